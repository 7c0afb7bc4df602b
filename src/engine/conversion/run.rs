//! Takes a migration's conversions through the five steps.
//!
//! Each step finds out from the project what is left to do, so repeating one is harmless. The
//! conversions move together: all are checked before any is expanded, and all are verified before
//! any is swapped.

use super::{
    error::{Error, Result},
    job::Job,
    observer::Observers,
    outcome::{Outcome, Stage, Validators},
    spec::Conversion,
    state::{Phase, State},
    steps,
    validate::validate_all,
};
use crate::{
    api::cma::{Model, REWRITE, Role, Schema},
    engine::records::{Cache, Cause, LockedEnvironment, lifted},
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
    let (reloaded, role) = tokio::join!(env.reloaded(), env.token.client.role());
    let (env, role) = (reloaded?, role?);
    let (schema, begun) = (&*env.schema, State::of(&env.notes, migration)?);
    // A swap that has begun is always finished: the site cannot rely on either field meanwhile.
    let swap = !no_swap || begun.iter().any(|entry| entry.note.is_in_mid_swap());
    validate_all(
        conversions,
        &begun,
        &State::made_blocks(&env.notes, schema)?,
        &mut schema.clone(),
    )?;
    env.token.check(&role, REWRITE, &owners(conversions, schema))?;

    let mut jobs = Job::for_each((&env, observers), migration, conversions, no_swap)?;
    // Emptying a value is destroying it, for which the token has to be known to see every record.
    jobs.iter_mut().for_each(|job| job.may_empty &= env.token.rely_on(&role).is_ok());
    let mut is_repeat = false;
    let attempt = async || {
        if std::mem::replace(&mut is_repeat, true) {
            let env = env.reloaded().await?;
            jobs.iter_mut().for_each(|job| job.env = env.clone());
        }
        take_steps(&mut jobs, &role, swap).await
    };
    let result = env.despite_schema_changes(attempt).await;
    let any_is_lifted = || lifted::any(&env.notes).unwrap_or(true);
    let any_was_lifted = any_is_lifted();
    let put_back = steps::put_validators_back(&env).await;
    let validators = if any_is_lifted() { Validators::StillLifted } else { Validators::Back };
    let validators = any_was_lifted.then_some(validators);
    outcomes.extend(jobs.into_iter().map(|job| Outcome { validators, ..job.into_outcome() }));
    result?;
    put_back.map(|()| swap)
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
    steps::check_all(&mut filling, Some(&cache)).await?;
    if filling.iter().any(|job| would_begin_with_a_loss(job)) {
        filling.iter_mut().for_each(|job| steps::keep_questions(job));
        return Err(Error::Loss);
    }

    for job in &mut filling {
        let before = job.requests_so_far();
        let (new_field, created_blocks) = steps::expand(job).await?;
        job.outcome.stage = job.outcome.stage.max(Stage::Expanded);
        (job.outcome.new_field, job.outcome.created_blocks) = (new_field, created_blocks);

        job.outcome.blocked = steps::fill_and_verify(job, &cache).await?;
        job.outcome.requests.until_filled += job.requests_so_far() - before;
        job.outcome.still_invalid = job.invalid_records().all().await?;
        job.outcome.stage =
            if job.outcome.blocked.is_empty() { Stage::Filled } else { Stage::Expanded };
    }
    if filling.iter().any(|job| !job.outcome.blocked.is_empty()) {
        let needs_a_fork = env.is_primary && filling.iter().all(|job| fork_may_unblock(job));
        return Err(if needs_a_fork { Error::BlockedInPrimary } else { Error::Blocked });
    }

    // The swap does not begin if the token may hide records, which would read empty after it.
    let may_swap = if swap && !filling.is_empty() { env.token.rely_on(role) } else { Ok(()) };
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

fn fork_may_unblock(job: &Job) -> bool {
    let may_empty = job.conversion.destroys_old_field(false);
    let mut causes = job.outcome.blocked.iter().map(|blocked| blocked.cause);
    causes.all(|cause| cause == Cause::Invalid || (cause == Cause::TooLarge && may_empty))
}

/// A dead image or file holds up only its own record, and so does any loss once the new field exists.
fn would_begin_with_a_loss(job: &Job) -> bool {
    !job.is_resumed
        && job.outcome.stage == Stage::Unchanged
        && job.unaccepted().any(|kind| !kind.is_dead_file())
}
