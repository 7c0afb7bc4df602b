//! Lifts validators and frees space for blocked records, where the migration allows it.

use std::time::Duration;

use futures::future::try_join_all;

use crate::{
    api::cma::Schema,
    engine::{
        conversion::{
            error::Result,
            pass::{Job, Pass},
            state::State,
        },
        records::{Blocked, Cause, Validator, Workspace, lifted},
    },
    support::pause::pause,
};

/// Waits for the API to revalidate records after a validator has gone, in seconds.
const REVALIDATION: &[u64] = &[1, 2, 4, 8, 15, 30, 60, 60, 60];
/// The same where few records can be concerned.
pub(in crate::engine::conversion) const SHORT_REVALIDATION: &[u64] = &[1, 2, 4, 8];

/// Those of `blocked` that [`unblock`] cannot help.
pub(in crate::engine::conversion) fn needing_a_decision(
    pass: &Pass,
    mut blocked: Vec<Blocked>,
) -> Vec<Blocked> {
    blocked.retain(|blocked| blocked.validators.is_empty() || !may_lift_for(pass, blocked));
    blocked
}

fn holds(schema: &Schema, job: &Job, blocked: &Blocked) -> bool {
    schema.model(&blocked.model).is_some_and(|model| job.concerns(schema, model))
}

/// A record is written once for all, so every conversion of its fields has to allow it.
fn may_lift_for(pass: &Pass, blocked: &Blocked) -> bool {
    let mut jobs = pass.jobs.iter().filter(|job| holds(&pass.env.schema, job, blocked));
    jobs.all(|job| job.may_lift(&pass.env))
}

/// Has oversized records make room, and lifts the validators that invalid ones fail.
///
/// Returns whether trying the `blocked` records again may now succeed.
pub(super) async fn unblock(pass: &mut Pass, blocked: &[Blocked]) -> Result<bool> {
    let has_more_room = allow_room(pass, blocked).await?;
    let emptying = pass.jobs.iter().filter(|job| job.state.has_emptied_values());
    let emptying = emptying.filter(|job| !job.outcome.oversized.is_empty());
    let mut in_the_way = Vec::from_iter(emptying.flat_map(|job| demands(&pass.env.schema, job)));

    let invalid = Vec::from_iter(blocked.iter().filter(|blocked| blocked.cause == Cause::Invalid));
    let liftable = invalid.iter().filter(|it| !it.validators.is_empty() && may_lift_for(pass, it));
    let liftable = Vec::from_iter(liftable);
    for job in &pass.jobs {
        let table = job.traces.invalid_records();
        let its_own = liftable.iter().filter(|blocked| holds(&pass.env.schema, job, blocked));
        try_join_all(its_own.map(|blocked| table.put(&blocked.record, &blocked.record))).await?;
    }
    // `is_valid` is stale for a while after a validator is removed, so wait before lifting suspects.
    let is_due = |validator: &&Validator| validator.is_certain || pass.revalidation.is_empty();
    in_the_way.extend(liftable.iter().flat_map(|it| &it.validators).filter(is_due).cloned());
    if lifted::lift(&pass.env, &in_the_way).await? {
        pass.revalidation = REVALIDATION;
        return Ok(true);
    }

    // A record that is not known to fail a validator may only be waiting for the API to notice.
    let is_waiting = invalid.iter().any(|it| it.validators.iter().all(|it| !it.is_certain));
    match pass.revalidation {
        [seconds, later @ ..] if is_waiting && !has_more_room => {
            pass.env.stop.run_until_cancelled(pause(Duration::from_secs(*seconds))).await;
            pass.revalidation = later;
            Ok(true)
        }
        _ => Ok(has_more_room),
    }
}

/// Lets the fold empty outgoing values of records that are too large. Returns whether any is new.
async fn allow_room(pass: &mut Pass, blocked: &[Blocked]) -> Result<bool> {
    let mut has_more_room = false;
    for job in pass.jobs.iter_mut().filter(|job| job.may_empty) {
        for blocked in blocked.iter().filter(|blocked| blocked.cause == Cause::TooLarge) {
            if holds(&pass.env.schema, job, blocked) {
                job.outcome.oversized.insert(blocked.record.clone());
                has_more_room |= pass.oversized.insert(blocked.record.clone());
            }
        }
        let is_announced = job.state.emptied_by.contains(&pass.journal_id);
        if !job.outcome.oversized.is_empty() && !is_announced && !job.state.is_undoing() {
            let journal = pass.journal_id.clone();
            job.change_state(&pass.env, |state| _ = state.emptied_by.insert(journal)).await?;
        }
    }
    Ok(has_more_room)
}

/// The validators of the old field that an empty value may fail.
fn demands(schema: &Schema, job: &Job) -> Vec<Validator> {
    let Some(old) = job.state.old_field(schema) else { return Vec::new() };
    let demands = old.validators.iter().filter(|(name, rule)| match name.as_str() {
        "size" | "length" => !rule["min"].is_null() || !rule["eq"].is_null(),
        name => name == "required",
    });
    let field = old.id.to_string();
    let validator =
        |name: &String| Validator { field: field.clone(), name: name.clone(), is_certain: true };
    demands.map(|(name, _)| validator(name)).collect()
}

/// Puts lifted validators back. A field with emptied values waits for its swap or its rollback.
pub(crate) async fn put_validators_back(env: &Workspace) -> Result<()> {
    let states = env.notes.all::<State>()?.into_iter().map(|entry| entry.note);
    let emptied = states.filter(State::has_emptied_values);
    Ok(lifted::put_back(env, &Vec::from_iter(emptied.map(|state| state.old))).await?)
}
