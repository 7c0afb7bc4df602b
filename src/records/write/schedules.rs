//! Keeps a record's workflow stage and schedules through a save and a publish, which may reset them.

use chrono::{DateTime, TimeDelta, Utc};

use crate::{
    cma::{Action, RecordId, RecordMeta},
    records::{
        content::Content,
        environment::LockedEnvironment,
        error::{Cause, Error, Obstacle, Result},
        pending::{PendingWrite, StageAndSchedules},
        read::Stored,
    },
};

/// A schedule that fires while a draft is parked would publish the wrong content.
const TOO_SOON: TimeDelta = TimeDelta::minutes(5);

/// Has a write that is about to begin keep the record's stage and schedules.
pub(super) async fn keep(
    env: &LockedEnvironment,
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
pub(in crate::records) async fn follow(
    env: &LockedEnvironment,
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

async fn with_changes(
    env: &LockedEnvironment,
    id: &RecordId,
    mut known: StageAndSchedules,
    then: &RecordMeta,
    now: &RecordMeta,
) -> Result<StageAndSchedules> {
    if now.stage != then.stage {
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

pub(super) fn refuse_if_due(env: &LockedEnvironment, pending: &PendingWrite) -> Result<()> {
    let mut schedules = pending.stage_and_schedules.schedules.iter();
    schedules.find_map(|schedule| too_soon(env, schedule.at)).map_or(Ok(()), |due| Err(due.into()))
}

pub(in crate::records) fn too_soon(env: &LockedEnvironment, at: DateTime<Utc>) -> Option<Obstacle> {
    let due = || Obstacle::new(Cause::Scheduled, format!("it has a schedule due at {at}"));
    (at < env.client.now() + TOO_SOON).then(due)
}

/// Removes the schedules that the record has `now`, until [`restore`].
pub(super) async fn remove(
    env: &LockedEnvironment,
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
    env: &LockedEnvironment,
    pending: &PendingWrite,
    now: &RecordMeta,
) -> Result<()> {
    let (id, StageAndSchedules { stage, schedules }) =
        (&pending.record, &pending.stage_and_schedules);
    for schedule in schedules.iter().filter(|schedule| schedule.action.due(now).is_none()) {
        if schedule.at > env.client.now() {
            env.client.schedule(id, schedule).await.map_err(|it| Error::from(it).blocking())?;
        } else {
            env.events.warn(format!(
                "record {id} had a schedule for {}, which passed while it was being migrated; check \
                 that it is published as intended",
                schedule.at
            ));
        }
    }
    if let Some(stage) = stage.as_ref().filter(|_| now.stage != *stage)
        && !env.client.move_to_stage(id, stage).await?
    {
        // The job gives no reason, and an editor's lock is the likely one.
        return Err(Cause::BeingEdited.because(format!("it cannot go back to stage `{stage}`")));
    }
    Ok(())
}
