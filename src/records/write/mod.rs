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
mod under_draft;

use self::{bulk::AwaitingPublish, plan::WritePlan};
use super::{
    environment::LockedEnvironment,
    error::{Result, moved},
    pending::{PendingWrite, Progress, StageAndSchedules},
    read::Stored,
};
use crate::cma::{RecordMeta, Status};

/// Returns the record if all that is left is a publish that `may_defer` lets it share with others.
pub(super) async fn carry_out(
    env: &LockedEnvironment,
    mut record: Stored,
    plan: &WritePlan,
    may_defer: bool,
) -> Result<Option<AwaitingPublish>> {
    // A stage or a schedule changes with no new version, so a listing may be out of date.
    let changes_live = record.live.is_some() && !matches!(plan, WritePlan::Save(_));
    if changes_live || StageAndSchedules::show_in(&record.meta) {
        save::refresh(env, &mut record).await?;
    }
    let mut pending = begin(env, &record, plan).await?;

    let content = match plan {
        WritePlan::PublishUnderDraft { live, draft } => {
            return under_draft::publish(env, &record, live, draft, pending).await.map(|()| None);
        }
        WritePlan::SaveAndPublish(content) => {
            publishable::check(env, &record, content).await?;
            content
        }
        WritePlan::Save(content) => content,
    };
    if !env.model(&record.model)?.draft_mode && pending.stage_and_schedules.is_empty() {
        // One request does it all, so there is nothing to recover.
        return save::save(env, &record, content).await.map(|_| None);
    }

    env.pending.store(&mut pending).await?;
    let saved = save::save_if_changed(env, &record, content).await?;
    if may_defer && suits_bulk_publish(env, &record, &saved, &pending) {
        return Ok(Some(AwaitingPublish { pending, saved, locales: content.locales.clone() }));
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

async fn begin(env: &LockedEnvironment, record: &Stored, plan: &WritePlan) -> Result<PendingWrite> {
    let stage_and_schedules = schedules::read(env, record).await?;
    let loosely = || plan.current().loose_fingerprint(&env.schema);
    Ok(PendingWrite {
        record: record.id.clone(),
        model: record.model.clone(),
        read_at: record.meta.current_version.clone(),
        wanted: plan.current().fingerprint(),
        wanted_loosely: (!stage_and_schedules.is_empty()).then(loosely),
        replaces: plan.replaces(record),
        has_pending_draft: record.live.is_some() && !matches!(plan, WritePlan::SaveAndPublish(_)),
        stage_and_schedules,
        progress: Progress::Saving,
        note: env.pending.get(&record.id).and_then(|earlier| earlier.note),
    })
}

/// A job publishes whatever is current when it runs, so only where that wider gap can do no harm.
fn suits_bulk_publish(
    env: &LockedEnvironment,
    read: &Stored,
    saved: &RecordMeta,
    pending: &PendingWrite,
) -> bool {
    (read.status, saved.status()) == (Status::Published, Status::Updated)
        && saved.published_at == read.meta.published_at
        && pending.note.is_none()
        && !env.is_primary
        && !publishable::any_field_publishes_links(&env.schema)
}
