//! Keeps a record's workflow stage and schedules through a save and a publish, which may reset them.

use chrono::{DateTime, TimeDelta, Utc};

use crate::{
    api::cma::{Action, RecordId, RecordMeta, Schedule, Status},
    engine::records::{
        content::Content,
        error::{Cause, Error, Obstacle, Result},
        pending::{PendingWrite, StageAndSchedules},
        read::Stored,
        workspace::Workspace,
    },
};

/// A schedule that fires while a draft is parked would publish the wrong content.
const TOO_SOON: TimeDelta = TimeDelta::minutes(5);

/// Has a write that is about to begin keep the record's stage and schedules.
pub(super) async fn keep(
    env: &Workspace,
    pending: &mut PendingWrite,
    record: &Stored,
    wanted: &Content,
) -> Result<()> {
    let (none, unstaged) =
        (StageAndSchedules::default(), RecordMeta { stage: None, ..record.meta.clone() });
    let kept = with_changes(env, &record.id, none, &unstaged, &record.meta).await?;
    pending.wanted_loosely = (!kept.is_empty()).then(|| wanted.loose_fingerprint(&env.schema));
    pending.stage_and_schedules = kept;
    Ok(())
}

/// Has `pending` take on whatever someone else did to its record between `then` and `now`.
pub(in crate::engine::records) async fn follow(
    env: &Workspace,
    pending: &mut PendingWrite,
    then: &RecordMeta,
    now: &RecordMeta,
) -> Result<()> {
    let known = pending.stage_and_schedules.clone();
    let changed = with_changes(env, &pending.record, known, then, now).await?;
    if changed != pending.stage_and_schedules {
        pending.stage_and_schedules = changed;
        env.pending.store(pending).await?;
    }
    Ok(())
}

/// As [`follow`], for the answer to a save of ours. That save may itself have removed the schedules
/// and reset the stage, so only a new schedule or another stage is someone else's doing.
pub(super) async fn follow_save(
    env: &Workspace,
    pending: &mut PendingWrite,
    before: &RecordMeta,
    saved: &RecordMeta,
) -> Result<()> {
    let mut then = RecordMeta {
        publication_scheduled_at: None,
        unpublishing_scheduled_at: None,
        ..saved.clone()
    };
    if saved.stage != before.stage
        && let Some(workflow) = &env.model(&pending.model)?.workflow
        && let Some(initial) = env.client.initial_stage(workflow).await?
        && saved.stage != Some(initial)
    {
        then.stage.clone_from(&before.stage);
    }
    follow(env, pending, &then, saved).await
}

async fn with_changes(
    env: &Workspace,
    id: &RecordId,
    mut known: StageAndSchedules,
    then: &RecordMeta,
    now: &RecordMeta,
) -> Result<StageAndSchedules> {
    if now.stage != then.stage || known.stage.is_none() {
        known.stage.clone_from(&now.stage);
    }
    for action in Action::ALL {
        let known_at = known.schedules.iter().find(|it| it.action == action).map(|it| it.at);
        let (then, now) = (action.due(then), action.due(now));
        if now == known_at || (now.is_none() && then.is_none()) {
            continue;
        }
        known.schedules.retain(|schedule| schedule.action != action);
        if now.is_some() {
            let schedules = env.client.schedules(id).await?.unwrap_or_default();
            let schedule = schedules.into_iter().find(|schedule| schedule.action == action);
            known.schedules.push(schedule.ok_or_else(|| {
                Cause::Scheduled.because("it has a schedule whose details the API does not show")
            })?);
        }
    }
    Ok(known)
}

pub(super) fn refuse_if_due(env: &Workspace, pending: &PendingWrite) -> Result<()> {
    let mut schedules = pending.stage_and_schedules.schedules.iter();
    schedules.find_map(|schedule| too_soon(env, schedule.at)).map_or(Ok(()), |due| Err(due.into()))
}

pub(in crate::engine::records) fn too_soon(env: &Workspace, at: DateTime<Utc>) -> Option<Obstacle> {
    let due = || Obstacle::new(Cause::Scheduled, format!("it has a schedule due at {at}"));
    (at < env.client.now() + TOO_SOON).then(due)
}

/// Removes the schedules that the record has `now`, until [`restore`].
pub(super) async fn remove(
    env: &Workspace,
    pending: &PendingWrite,
    now: &RecordMeta,
) -> Result<()> {
    let schedules = pending.stage_and_schedules.schedules.iter();
    for schedule in schedules.filter(|schedule| schedule.action.due(now).is_some()) {
        env.client.unschedule(&pending.record, schedule.action).await?;
    }
    Ok(())
}

/// Gives the record back the stage and the schedules that it lacks `now`.
pub(super) async fn restore(
    env: &Workspace,
    pending: &PendingWrite,
    now: &RecordMeta,
) -> Result<()> {
    let (id, StageAndSchedules { stage, schedules }) =
        (&pending.record, &pending.stage_and_schedules);
    let lacking = schedules.iter().filter(|schedule| schedule.action.due(now).is_none());
    let (coming, missed): (Vec<_>, Vec<_>) = lacking.partition(|it| it.at > env.client.now());
    for schedule in coming {
        env.client.schedule(id, schedule).await.map_err(|it| Error::from(it).blocking())?;
    }
    if let Some(stage) = stage.as_ref().filter(|_| now.stage != *stage)
        && !env.client.move_to_stage(id, stage).await?
    {
        // The job gives no reason, and an editor's lock is the likely one.
        return Err(Cause::BeingEdited.because(format!("it cannot go back to stage `{stage}`")));
    }
    carry_out_missed(env, pending, missed).await
}

/// Does what the schedules would have done that fell due while we had them suspended, provided that
/// the record is as its editor left it when they were set.
async fn carry_out_missed(
    env: &Workspace,
    pending: &PendingWrite,
    mut missed: Vec<&Schedule>,
) -> Result<()> {
    let id = &pending.record;
    missed.sort_by_key(|schedule| schedule.at);
    for schedule in missed {
        let Some(record) = env.records.load(id).await? else { return Ok(()) };
        let (deed, goal) = match schedule.action {
            Action::Publish => ("publication", Status::Published),
            Action::Unpublish => ("unpublication", Status::Draft),
        };
        if record.status == goal || env.decisions.keep_current.contains(id) {
            continue;
        }
        let missed = |why: &dyn std::fmt::Display| {
            Cause::MissedSchedule
                .because(format!("its {deed} was due at {}, and {why}", schedule.at))
        };
        if !is_untouched(env, pending, &record) {
            return Err(missed(&"someone has changed the record since"));
        }
        // From here on, what is live is the schedule's doing.
        env.publishes.close(id).await?;
        if let Err(error) = env.client.carry_out(id, schedule).await {
            return Err(missed(&Error::from(error).into_obstacle()?));
        }
        env.events.warn(format!(
            "the {deed} of record {id} was due at {} while runner had it suspended, and is done now",
            schedule.at
        ));
    }
    Ok(())
}

/// Whether the current version is the one that we read or the one that we made of it, and nobody
/// has taken the record offline.
fn is_untouched(env: &Workspace, pending: &PendingWrite, record: &Stored) -> bool {
    let fingerprint = record.current.fingerprint();
    let has_its_content = record.meta.current_version == pending.read_at
        || fingerprint == pending.wanted
        || pending.replaces.contains(&fingerprint)
        || Some(record.current.loose_fingerprint(&env.schema)) == pending.wanted_loosely;
    has_its_content && !(pending.has_pending_draft && record.status == Status::Draft)
}
