//! Carries out a [`WritePlan`] for one record.
//!
//! Any request here may fail or be the last of a killed run. Whatever then has to be put right is
//! in the record's [`PendingWrite`] beforehand, and `recovery` takes it from there.

pub(super) mod bulk;
mod payload;
pub(super) mod plan;
pub(super) mod publish;
pub(super) mod publishable;
pub(super) mod save;
pub(super) mod schedules;
pub(super) mod under_draft;

use self::{bulk::AwaitingPublish, plan::WritePlan, under_draft::PendingDraft};
use super::{
    content::Content,
    error::{Result, moved},
    pending::{PendingWrite, Progress, StageAndSchedules},
    read::Stored,
    workspace::Workspace,
};
use crate::api::cma::{RecordMeta, Status};

/// What is left of a write, to be done together with others.
pub(super) enum Deferred {
    Publish(Box<AwaitingPublish>),
    /// Nothing is written yet.
    Draft(Box<PendingDraft>),
}

/// What of a write may wait for other records.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Batching {
    None,
    Publishes,
    DraftsToo,
}

/// Returns what is left to do, as far as `batching` allows that.
pub(super) async fn carry_out(
    env: &Workspace,
    mut record: Stored,
    plan: WritePlan,
    batching: Batching,
) -> Result<Option<Deferred>> {
    let mut pending = pending_write(env, &record, &plan);
    let (content, changes_live) = match plan {
        WritePlan::Save(content) => (content, false),
        WritePlan::SaveAndPublish(content) => (content, true),
        WritePlan::PublishUnderDraft { live, draft } => {
            let may_defer = batching == Batching::DraftsToo && suits_a_batch(env, &record, &live)?;
            let draft = PendingDraft { record, live, draft, pending };
            return match may_defer {
                true => Ok(Some(Deferred::Draft(draft.into()))),
                false => under_draft::publish(env, draft).await.map(|()| None),
            };
        }
    };
    let content = &content;
    // A stage or a schedule changes with no new version, so a listing may be out of date.
    if (changes_live && record.live.is_some()) || StageAndSchedules::show_in(&record.meta) {
        save::refresh(env, &mut record).await?;
    }
    schedules::keep(env, &mut pending, &record, content).await?;
    if changes_live {
        publishable::check(env, &record, content).await?;
    }
    if !env.model(&record.model)?.draft_mode && pending.stage_and_schedules.is_empty() {
        // One request does it all, so there is nothing to recover.
        return save::save(env, &record, content).await.map(|_| None);
    }

    env.pending.store(&mut pending).await?;
    let saved = match record.live {
        // It may be a save of ours that lacks only its publish.
        Some(_) => save::save_if_changed(env, &record, content).await?,
        None => save::save(env, &record, content).await?.meta,
    };
    schedules::follow_save(env, &mut pending, &record.meta, &saved).await?;
    if batching != Batching::None && suits_bulk_publish(env, &record, &saved, &pending) {
        let saved = AwaitingPublish { pending, saved, locales: content.locales.clone() };
        return Ok(Some(Deferred::Publish(saved.into())));
    }
    // Publishing one locale changes the live content and can leave `published_at` alone.
    let is_known = record.status == Status::Published && content.locales.len() <= 1;
    let known_at = record.meta.published_at.as_deref().filter(|_| is_known);
    let has_pending_draft = pending.has_pending_draft;
    match publish::finish(env, pending, &saved, known_at).await? {
        // An editor got in between, and the live version still has to be changed.
        Status::Updated if !has_pending_draft => Err(moved()),
        _ => Ok(None),
    }
}

/// Publishes `meant` over what is live, and leaves the record's current version as its draft.
///
/// The record may have a pending write that waits for a person. That is kept.
pub(super) async fn take_back(env: &Workspace, mut record: Stored, meant: Content) -> Result<()> {
    let draft = record.current.clone();
    record.live.get_or_insert_with(|| draft.clone());
    let plan = WritePlan::PublishUnderDraft { live: meant.clone(), draft: draft.clone() };
    let pending = PendingWrite {
        // Nothing that recovery finds here is to be published.
        replaces: Vec::new(),
        earlier: env.pending.get(&record.id).map(Box::new),
        ..pending_write(env, &record, &plan)
    };
    under_draft::publish(env, PendingDraft { record, live: meant, draft, pending }).await
}

fn pending_write(env: &Workspace, record: &Stored, plan: &WritePlan) -> PendingWrite {
    PendingWrite {
        record: record.id.clone(),
        model: record.model.clone(),
        read_at: record.meta.current_version.clone(),
        wanted: plan.current().fingerprint(),
        wanted_loosely: None,
        replaces: plan.replaces(record),
        has_pending_draft: record.live.is_some() && !matches!(plan, WritePlan::SaveAndPublish(_)),
        stage_and_schedules: StageAndSchedules::default(),
        progress: Progress::Saving,
        note: env.pending.get(&record.id).and_then(|earlier| earlier.note),
        earlier: None,
    }
}

/// A batch keeps drafts parked for longer, and its checks are older when it publishes. No version
/// lock guards a stage or a schedule, so an editor's change to one would be undone.
fn suits_a_batch(env: &Workspace, record: &Stored, live: &Content) -> Result<bool> {
    Ok(!env.is_primary
        && !StageAndSchedules::show_in(&record.meta)
        && publishable::published_along(env, record, live)?.is_empty())
}

/// A job publishes whatever is current when it runs, so only where that wider gap can do no harm.
fn suits_bulk_publish(
    env: &Workspace,
    read: &Stored,
    saved: &RecordMeta,
    pending: &PendingWrite,
) -> bool {
    (read.status, saved.status()) == (Status::Published, Status::Updated)
        && saved.published_at == read.meta.published_at
        && pending.note.is_none()
        && !env.publishes.concern(&read.id)
        && !env.is_primary
        && !publishable::any_field_publishes_links(&env.schema)
}
