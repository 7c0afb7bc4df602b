//! Finds out which schedules and which stage a record gets back after its write was cut short.
//!
//! A schedule that is missing went either with a request of ours or because an editor cancelled
//! it. Bringing the second kind back would publish a draft, so in doubt we report and do not act.

use chrono::TimeDelta;

use crate::{
    api::cma::{RecordMeta, Schedule, Status},
    engine::records::{
        error::{Error, Result},
        pending::{PendingWrite, StageAndSchedules},
        read::Stored,
        workspace::Workspace,
        write::{save, schedules},
    },
};

/// Leaves in `pending` only the stage and schedules that the record has, or has lost through us.
pub(super) async fn reconcile(
    env: &Workspace,
    pending: &mut PendingWrite,
    record: &mut Stored,
) -> Result<()> {
    // An earlier recovery may have been killed in `saving_removes`.
    for Schedule { action, at, .. } in pending.stage_and_schedules.schedules.iter().map(probe) {
        if action.due(&record.meta) == Some(at) {
            env.client.unschedule(&record.id, action).await?;
            save::refresh(env, record).await?;
        }
    }
    // An editor may have set schedules since, which our next request could remove in turn.
    let before = record.meta.clone();
    let unscheduled = RecordMeta {
        publication_scheduled_at: None,
        unpublishing_scheduled_at: None,
        ..before.clone()
    };
    schedules::follow(env, pending, &unscheduled, &before).await?;

    let is_ours = Some(record.current.loose_fingerprint(&env.schema)) == pending.wanted_loosely;
    if is_ours && record.status == Status::Published {
        // Our publish accounts for whatever is missing.
        return Ok(());
    }
    let StageAndSchedules { stage, schedules } = &mut pending.stage_and_schedules;
    let is_gone = |schedule: &Schedule| schedule.action.due(&before).is_none();
    if let Some(gone) = schedules.iter().find(|schedule| is_gone(schedule))
        && is_ours
        && before.current_version != pending.read_at
        && saving_removes(env, record, gone).await?
    {
        return Ok(());
    }

    let give_up = |what: String| {
        env.events.warn(format!(
            "record {} had {what} when work on it began, and has it no longer; set it again unless \
             someone meant to change it",
            record.id
        ));
    };
    for gone in schedules.extract_if(.., |schedule| is_gone(schedule)) {
        give_up(format!("a schedule for {}", gone.at));
    }
    let is_moved = !is_ours && before.stage != *stage;
    if let Some(stage) = stage.take_if(|_| is_moved) {
        give_up(format!("the stage `{stage}`"));
    }
    Ok(())
}

/// Whether saving a record removes a schedule like this one. The API does not say, so we try.
async fn saving_removes(env: &Workspace, record: &mut Stored, schedule: &Schedule) -> Result<bool> {
    let attempt = async {
        env.client.schedule(&record.id, &probe(schedule)).await?;
        let saved = save::update(env, record, &record.current).await;
        if !saved.as_ref().is_ok_and(|now| schedule.action.due(&now.meta).is_none()) {
            env.client.unschedule(&record.id, schedule.action).await?;
        }
        saved
    };
    record.meta = attempt.await.map_err(Error::blocking)?.meta;
    Ok(schedule.action.due(&record.meta).is_none())
}

/// A schedule to try things on: too far off to fire, and known again if a kill leaves it behind.
fn probe(schedule: &Schedule) -> Schedule {
    let mut later = schedule.clone();
    later.at = later.at.checked_add_signed(TimeDelta::weeks(500)).unwrap_or(later.at);
    later
}
