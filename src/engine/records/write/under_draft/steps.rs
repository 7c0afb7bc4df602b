//! One record's part in each step.

use super::report;
use crate::{
    api::cma::{Head, Record, Status, Version},
    engine::records::{
        content::Content,
        error::{Cause, Error, Result, moved},
        pending::{ParkedDraft, PendingWrite, Progress, StageAndSchedules},
        read::Stored,
        validators::faults,
        workspace::Workspace,
        write::{
            publish::{self, ExpectedLive},
            publishable, save, schedules,
        },
    },
};

/// A record with a pending draft, and what its two versions should hold.
pub(in crate::engine::records) struct PendingDraft {
    /// As it was read.
    pub(in crate::engine::records::write) record: Stored,
    pub(in crate::engine::records::write) live: Content,
    pub(in crate::engine::records::write) draft: Content,
    pub(in crate::engine::records::write) pending: PendingWrite,
}

/// A record whose draft is current again.
pub(super) struct DraftBack {
    saved: Head,
    /// Its progress while the draft was away.
    earlier: Progress,
    /// The live content as the API stored it.
    live: Content,
    published: Result<()>,
}

impl PendingDraft {
    /// Blocks the record while nothing is at risk, if a later step would be refused.
    pub(super) async fn check(&mut self, env: &Workspace, now: Option<Record>) -> Result<()> {
        let Self { record, live, draft, pending } = self;
        // A stage or a schedule changes with no new version, so a listing may be out of date.
        let may_be_in_a_batch = !StageAndSchedules::show_in(&record.meta);
        save::refresh_from(record, now)?;
        if may_be_in_a_batch && StageAndSchedules::show_in(&record.meta) {
            return Err(moved());
        }
        schedules::keep(env, pending, record, draft).await?;
        if !env.model(&record.model)?.draft_saving {
            let is_coming = *draft != record.current;
            publishable::refuse_invalid(env, record, (Version::Current, draft), is_coming)?;
        }
        publishable::check(env, record, live).await?;
        schedules::refuse_if_due(env, pending)
    }

    /// Step 1. Returns the record with that draft, which is then to be stored as parked.
    pub(super) async fn save_draft(&mut self, env: &Workspace) -> Result<Stored> {
        let Self { record, live, draft, pending } = self;
        let meta = save::save_if_changed(env, record, draft).await?;
        if meta.status() != record.status || meta.published_at != record.meta.published_at {
            return Err(moved());
        }
        schedules::follow_save(env, pending, &record.meta, &meta).await?;
        let model = env.model(&record.model)?;
        pending.progress = Progress::Parked(ParkedDraft {
            version: meta.current_version.clone(),
            draft_print: draft.loose_fingerprint(&env.schema),
            live_print: live.loose_fingerprint(&env.schema),
            layout: Some(Content::layout(model, &env.schema)),
            draft: Some(draft.keyed_by_id(model, &env.schema)),
            live: Some(live.keyed_by_id(model, &env.schema)),
        });
        Ok(Stored { meta, current: draft.clone(), live: None, ..record.clone() })
    }

    /// Steps 2 and 3. The record was read just `now`, for a stage or a schedule that it has got since.
    pub(super) async fn displace(
        &mut self,
        env: &Workspace,
        mut with_draft: Stored,
        now: Option<Record>,
    ) -> Result<Head> {
        let pending = &mut self.pending;
        let then = with_draft.meta.clone();
        save::refresh_from(&mut with_draft, now)?;
        schedules::follow(env, pending, &then, &with_draft.meta).await?;
        schedules::refuse_if_due(env, pending)?;
        schedules::remove(env, pending, &with_draft.meta).await?;
        let saved = save::update(env, &with_draft, &self.live).await;
        match (&saved, pending.progress.parked().cloned()) {
            (Ok(saved), Some(parked)) => {
                pending.progress = Progress::Displaced(parked, saved.meta.current_version.clone());
            }
            (Err(Error::Api(error)), _) if error.left_no_trace() => {
                pending.progress = Progress::DraftBack;
            }
            _ => {}
        }
        env.pending.store_in_journal(pending).await?;
        let saved = saved?;
        schedules::follow_save(env, pending, &with_draft.meta, &saved.meta).await?;
        Ok(saved)
    }

    /// Returns the record with the live content as its current version, as the API has stored that.
    pub(super) async fn read_back(
        &mut self,
        env: &Workspace,
        saved: &Head,
        now: Option<Record>,
    ) -> Result<Stored> {
        let stored = save::as_saved(env, saved, now).await?;
        schedules::follow(env, &mut self.pending, &saved.meta, &stored.meta).await?;
        match save::undo_defaults(env, &stored, &self.live).await? {
            Some(repaired) => {
                if let Progress::Displaced(_, version) = &mut self.pending.progress {
                    version.clone_from(&repaired.meta.current_version);
                }
                env.pending.store_in_journal(&self.pending).await?;
                save::read_back(env, &repaired).await
            }
            None => Ok(stored),
        }
    }

    /// Steps 4 and 5. `is_live` is the published version, if that was read after `with_live`.
    pub(super) async fn publish(
        &mut self,
        env: &Workspace,
        with_live: Stored,
        is_live: Option<Record>,
    ) -> Result<DraftBack> {
        let published = self.publish_displaced(env, &with_live, is_live).await;
        publish::await_unanswered(env, std::slice::from_ref(&with_live.id)).await;
        let saved = save::save(env, &with_live, &self.draft).await?;
        // From here a save by someone else is a save on top of the draft, and no cause for alarm.
        let earlier = std::mem::replace(&mut self.pending.progress, Progress::DraftBack);
        env.pending.store_in_journal(&self.pending).await?;
        Ok(DraftBack { saved, earlier, live: with_live.current, published })
    }

    /// Step 4, provided that the API has stored the live content exactly and finds it valid.
    async fn publish_displaced(
        &mut self,
        env: &Workspace,
        with_live: &Stored,
        is_live: Option<Record>,
    ) -> Result<()> {
        let Self { record, live, pending, .. } = self;
        if with_live.is_invalid(with_live.name_of_current()) {
            let values = faults::values(&env.schema, env.model(&record.model)?, live);
            let explained = faults::explain(&values, Version::Published, true);
            return Err(explained.unwrap_or(faults::unexplained(Version::Published)).into());
        }
        if with_live.current.fingerprint() != live.fingerprint() {
            return Err(
                Cause::Refused.because("the API alters its published content when that is saved")
            );
        }
        let any_of = record.live.iter().map(Content::fingerprint).collect();
        let mut expected = ExpectedLive { any_of, known_at: None };
        if let Some(is_live) = is_live
            && expected.any_of.contains(&env.records.content(is_live).await?.fingerprint())
        {
            expected.known_at = with_live.meta.published_at.as_deref();
        }
        let now = publish::publish(env, pending, &with_live.meta, &expected).await?;
        if now.status() == Status::Published { Ok(()) } else { Err(moved()) }
    }

    /// Step 6. After a failure the record is recovered, which takes that step too.
    pub(super) async fn finish(
        &self,
        env: &Workspace,
        DraftBack { saved, earlier, live, published }: DraftBack,
        now: Option<Record>,
    ) -> Result<()> {
        if let (Ok(stored), Some(parked)) =
            (save::as_saved(env, &saved, now).await, earlier.parked())
        {
            report::differences(env, (&self.draft, &parked.version), &stored);
            report::new_ids(
                env,
                &self.record,
                [(&self.draft, &stored.current), (&self.live, &live)],
            );
        }
        published?;
        schedules::restore(env, &self.pending, &saved.meta).await
    }
}
