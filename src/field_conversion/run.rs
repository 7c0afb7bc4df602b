//! Takes a migration's conversions through the five steps.
//!
//! Each step finds out from the project what is left to do, so repeating one is harmless. The
//! conversions move together: all are checked before any is expanded, and all are verified before
//! any is swapped.

use std::cmp::Reverse;

use super::{
    error::{Error, Result},
    job::Job,
    observer::Observers,
    outcome::{Outcome, Stage},
    spec::{Conversion, OldField, OnLoss},
    state::{Phase, State},
    steps,
    validate::validate_all,
};
use crate::{
    cma::{Model, Role, Schema},
    records::{Cache, LockedEnvironment},
};

/// Runs `conversions` for `migration`, and returns whether that went through the swap.
///
/// `outcomes` gets an entry for each, however the run ends.
pub(crate) async fn run(
    (env, observers): (&LockedEnvironment, &Observers),
    migration: &str,
    conversions: &[Conversion],
    no_swap: bool,
    outcomes: &mut Vec<Outcome>,
) -> Result<bool> {
    let env = env.reloaded().await?;
    let (schema, begun) = (&*env.schema, State::of(&env.notes, migration)?);
    // A swap that has begun is always finished: the site cannot rely on either field meanwhile.
    let swap = !no_swap || begun.iter().any(|entry| entry.note.is_in_mid_swap());
    validate_all(conversions, &begun, &mut schema.clone())?;
    let role = env.check_role(&owners(conversions, schema)).await?;

    // Inner blocks first: a field that holds them then keeps its old values in their final shape.
    let mut conversions: Vec<_> = conversions.iter().collect();
    conversions.sort_by_cached_key(|to| {
        Reverse(schema.model(&to.model).map(|model| schema.holders(model).len()))
    });

    let mut jobs = Vec::new();
    for (index, conversion) in conversions.into_iter().enumerate() {
        let entry = begun.iter().find(|entry| entry.note.is_for(conversion)).cloned();
        let is_resumed = entry.is_some();
        let begin = || State::begin(conversion, migration, begun.len() + index, schema);
        let job = Job::new(&env, observers, conversion, entry.map_or_else(begin, Ok)?);
        jobs.push(Job { is_resumed, ..job });
    }
    let mut is_repeat = false;
    let attempt = async || {
        if std::mem::replace(&mut is_repeat, true) {
            let env = env.reloaded().await?;
            jobs.iter_mut().for_each(|job| job.env = env.clone());
        }
        take_steps(&mut jobs, &role, swap).await
    };
    let result = env.despite_schema_changes(attempt).await;
    outcomes.extend(jobs.into_iter().map(|job| job.outcome));
    outcomes.iter_mut().for_each(|outcome| outcome.findings.sort());
    result.map(|()| swap)
}

/// The models whose records `conversions` change.
pub(crate) fn owners<'s>(conversions: &[Conversion], schema: &'s Schema) -> Vec<&'s Model> {
    let models = conversions.iter().filter_map(|conversion| schema.model(&conversion.model));
    let mut owners: Vec<_> = models.flat_map(|model| schema.owners(model)).collect();
    owners.sort_by_key(|model| &model.id);
    owners.dedup_by_key(|model| &model.id);
    owners
}

async fn take_steps(jobs: &mut [Job], role: &Role, swap: bool) -> Result<()> {
    let Some(env) = jobs.first().map(|job| job.env.clone()) else { return Ok(()) };
    let mut filling: Vec<_> = jobs.iter_mut().filter(|job| !job.state.has_begun_swap()).collect();
    let cache = Cache::new(&env.schema);
    for job in &mut filling {
        let (records, found, blocked) = steps::check(job, &cache).await?;
        (job.outcome.records, job.outcome.blocked) = (records, blocked);
        job.add(found);
    }
    if filling.iter().any(|job| would_begin_with_a_loss(job)) {
        return Err(Error::Loss);
    }

    for job in &mut filling {
        let (new_field, created_blocks) = steps::expand(job).await?;
        job.outcome.stage = job.outcome.stage.max(Stage::Expanded);
        (job.outcome.new_field, job.outcome.created_blocks) = (new_field, created_blocks);

        job.outcome.blocked = steps::fill_and_verify(job, &cache).await?;
        job.outcome.stage =
            if job.outcome.blocked.is_empty() { Stage::Filled } else { Stage::Expanded };
    }
    if filling.iter().any(|job| !job.outcome.blocked.is_empty()) {
        return Err(Error::Blocked);
    }

    // The swap does not begin if the token could not prove that the old field may go.
    let destroys = filling.iter().any(|job| job.conversion.old_field == OldField::Destroy);
    let may_swap = if swap && destroys { env.token.rely_on(role) } else { Ok(()) };
    if swap && may_swap.is_ok() {
        for job in jobs {
            steps::swap(job).await?;
        }
    } else {
        for job in filling {
            job.change_state(|state| state.phase = Phase::Filled).await?;
        }
    }
    Ok(may_swap?)
}

/// Once the new field exists, a loss holds up its own record and not the others.
fn would_begin_with_a_loss(job: &Job) -> bool {
    !job.is_resumed
        && job.outcome.stage == Stage::Unchanged
        && job.conversion.on_loss == OnLoss::Stop
        && !job.outcome.findings.losses.is_empty()
}
