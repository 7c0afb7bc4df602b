//! Gets round what blocks records, where the migration allows it: see [`get_round`].

use std::time::Duration;

use futures::future::try_join_all;

use crate::{
    engine::{
        conversion::{
            error::Result,
            job::Job,
            state::{Phase, State},
        },
        records::{Blocked, Cause, LockedEnvironment, Validator, lifted},
    },
    support::pause::pause,
};

/// Waits for the API to revalidate records after a validator has gone, in seconds.
const REVALIDATION: &[u64] = &[1, 2, 4, 8, 15, 30, 60, 60, 60];
/// The same where few records can be concerned.
pub(super) const SHORT_REVALIDATION: &[u64] = &[1, 2, 4, 8];

/// Leaves among the `blocked` of the job's outcome only those that need a person.
pub(in crate::engine::conversion) fn keep_questions(job: &mut Job) {
    let may_lift = job.may_lift();
    job.outcome.blocked.retain(|blocked| !may_lift || blocked.validators.is_empty());
    job.outcome.oversized.clear();
}

/// Has oversized records make room, and lifts the validators that invalid ones fail.
///
/// Returns whether trying the `blocked` records again may now succeed.
pub(super) async fn get_round(job: &mut Job, blocked: &[Blocked]) -> Result<bool> {
    let mut has_more_room = false;
    for blocked in blocked.iter().filter(|it| it.cause == Cause::TooLarge && job.may_empty) {
        has_more_room |= job.outcome.oversized.insert(blocked.record.clone());
    }
    let mut in_the_way = Vec::new();
    if !job.outcome.oversized.is_empty() && job.state.phase != Phase::Undoing {
        if !job.state.has_emptied {
            job.change_state(|state| state.has_emptied = true).await?;
        }
        in_the_way.extend(demands_of_old_field(job));
    }

    let (invalid, table) =
        (blocked.iter().filter(|it| it.cause == Cause::Invalid), job.invalid_records());
    if job.may_lift() {
        let liftable = invalid.clone().filter(|blocked| !blocked.validators.is_empty());
        try_join_all(liftable.clone().map(|it| table.put(&it.record, &it.record))).await?;
        // While the API revalidates, its marks cast suspicion on validators that are not in the way.
        let is_due = |it: &&Validator| it.is_certain || job.revalidation.is_empty();
        in_the_way.extend(liftable.flat_map(|blocked| &blocked.validators).filter(is_due).cloned());
    }
    if lifted::lift(&job.env, &in_the_way).await? {
        job.revalidation = REVALIDATION;
        return Ok(true);
    }
    // A record that is not known to fail a validator may only be waiting for the API to notice.
    let is_waiting = invalid.clone().any(|it| it.validators.iter().all(|it| !it.is_certain));
    match job.revalidation {
        [seconds, later @ ..] if is_waiting && !has_more_room => {
            job.env.stop.run_until_cancelled(pause(Duration::from_secs(*seconds))).await;
            job.revalidation = later;
            Ok(true)
        }
        _ => Ok(has_more_room),
    }
}

/// Puts lifted validators back. A field with emptied values waits for its swap or its rollback.
pub(crate) async fn put_validators_back(env: &LockedEnvironment) -> Result<()> {
    let states = env.notes.all::<State>()?.into_iter().map(|entry| entry.note);
    let emptied = states.filter(State::has_emptied_values);
    Ok(lifted::put_back(env, &Vec::from_iter(emptied.map(|state| state.old))).await?)
}

/// The validators that an empty value may fail.
fn demands_of_old_field(job: &Job) -> impl Iterator<Item = Validator> {
    job.old_field().into_iter().flat_map(|(_, old)| {
        let demands = old.validators.iter().filter(|(name, rule)| match name.as_str() {
            "size" | "length" => !rule["min"].is_null() || !rule["eq"].is_null(),
            name => name == "required",
        });
        demands.map(|(name, _)| Validator {
            field: old.id.to_string(),
            name: name.clone(),
            is_certain: true,
        })
    })
}
