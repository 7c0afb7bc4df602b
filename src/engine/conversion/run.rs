//! Takes the conversions of one or more migrations through the five steps, together.
//!
//! Each step finds out from the project what is left to do, so repeating one is harmless.

use super::{
    error::{Error, Result},
    observer::Observers,
    outcome::{Outcome, Stage, Validators},
    pass::{Declared, Job, Pass},
    spec::Conversion,
    state::{Progress, State},
    steps,
    validate::validate_all,
};
use crate::{
    api::cma::{Model, PAGE, REWRITE, Role, Schema},
    engine::records::{Blocked, Cause, Workspace, lifted},
};

/// The requests of a conversion that has nothing to write: its note, and a schema.
const FOR_EACH_CONVERSION: u64 = 2;

/// Whether a run is to go through the swap.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Swap {
    Now,
    Later,
}

/// How far a pass has come.
pub(crate) struct Ending {
    /// One for each conversion, however the pass has ended.
    pub(crate) outcomes: Vec<Outcome>,
    pub(crate) result: Result<Swap>,
}

pub(crate) async fn run(
    env: &Workspace,
    observers: &Observers,
    migrations: &[Declared<'_>],
    swap: Swap,
) -> Ending {
    let (mut pass, role) = match prepare(env, observers, migrations).await {
        Ok(prepared) => prepared,
        Err(error) => return Ending { outcomes: Vec::new(), result: Err(error) },
    };
    // A swap that has begun is always finished: the site cannot rely on either field meanwhile.
    let has_begun = pass.jobs.iter().any(|job| job.state.is_in_mid_swap());
    let swap = if has_begun { Swap::Now } else { swap };
    // Emptying a value is destroying it, for which the token has to be known to see every record.
    if env.token.rely_on(&role).is_ok() {
        allow_emptying(&mut pass, swap);
    }

    let mut finished = Vec::new();
    let mut is_repeat = false;
    let attempt = async || {
        if std::mem::replace(&mut is_repeat, true) {
            pass.read_schema().await?;
        }
        take_steps(&mut pass, &role, swap, &mut finished).await
    };
    let result = env.despite_schema_changes(attempt).await;

    let any_is_lifted = || lifted::any(&env.notes).unwrap_or(true);
    let any_was_lifted = any_is_lifted();
    let put_back = steps::put_validators_back(env).await;
    let validators = if any_is_lifted() { Validators::StillLifted } else { Validators::Back };
    let validators = any_was_lifted.then_some(validators);

    finished.extend(pass.jobs);
    finished.sort_by_key(|job| job.state.order);
    let outcomes = finished.into_iter().map(|job| Outcome { validators, ..job.into_outcome() });
    Ending { outcomes: outcomes.collect(), result: result.and(put_back).map(|()| swap) }
}

async fn prepare(
    env: &Workspace,
    observers: &Observers,
    migrations: &[Declared<'_>],
) -> Result<(Pass, Role)> {
    let (reloaded, role) = tokio::join!(env.reloaded(), env.token.client.role());
    let (env, role) = (reloaded?, role?);
    let begun = State::unfinished(&env.notes)?;
    let ours = State::made_blocks(&env.notes, &env.schema)?;
    for migration in migrations {
        validate_all(migration.conversions, &begun, &ours, &mut (*env.schema).clone())?;
        env.token.check(&role, REWRITE, &owners(migration.conversions, &env.schema))?;
    }
    Ok((Pass::for_declared(&env, observers, migrations).await?, role))
}

/// A site may read the old field in the primary, before a later swap, and where it is kept.
fn allow_emptying(pass: &mut Pass, swap: Swap) {
    for job in &mut pass.jobs {
        job.may_empty = !pass.env.is_primary
            && swap == Swap::Now
            && job.conversion.destroys_old_field_in_a_sandbox();
    }
}

/// The jobs that have got through their swap move from the pass to `finished`.
async fn take_steps(
    pass: &mut Pass,
    role: &Role,
    swap: Swap,
    finished: &mut Vec<Job>,
) -> Result<()> {
    steps::set_swapped_aside(pass, finished).await?;
    if pass.jobs.iter().any(|job| !job.state.has_begun_swap()) {
        fill_and_verify(pass).await?;
        // The swap does not begin if the token may hide records, which would read empty after it.
        let may_swap = pass.env.token.rely_on(role);
        if swap == Swap::Later || may_swap.is_err() {
            for job in pass.jobs.iter_mut().filter(|job| !job.state.has_begun_swap()) {
                job.change_state(&pass.env, |state| state.progress = Progress::Filled).await?;
            }
            return if swap == Swap::Later { Ok(()) } else { Ok(may_swap?) };
        }
    }
    steps::swap(pass, finished).await
}

/// Steps 1 to 4. They change an old value only to make room in an oversized record.
async fn fill_and_verify(pass: &mut Pass) -> Result<()> {
    let before_check = pass.requests_so_far();
    let foreseen = steps::check(pass).await?;
    if pass.jobs.iter().any(would_begin_with_a_loss) {
        pass.report_blocked(steps::needing_a_decision(pass, foreseen));
        return Err(Error::Loss);
    }
    steps::expand(pass).await?;
    let blocked = steps::fill(pass, &foreseen).await?;
    let before_verify = pass.requests_so_far();
    let blocked = steps::verify_filled(pass, blocked, &foreseen).await?;

    for job in &mut pass.jobs {
        let schema = &pass.env.schema;
        let is_held_up =
            |it: &Blocked| schema.model(&it.model).is_some_and(|it| job.concerns(schema, it));
        if !blocked.iter().any(is_held_up) {
            job.outcome.stage = job.outcome.stage.max(Stage::Filled);
        }
        job.outcome.still_invalid = job.traces.invalid_records().all().await?;
    }
    let until_now = pass.requests_so_far();
    note_saving(pass, until_now - before_check, until_now - before_verify);

    let needs_a_fork = pass.env.is_primary && blocked.iter().all(|it| fork_may_unblock(pass, it));
    pass.stop_for(blocked, if needs_a_fork { Error::BlockedInPrimary } else { Error::Blocked })
}

/// A dead image or file holds up only its own record, and so does any loss once the new field exists.
fn would_begin_with_a_loss(job: &Job) -> bool {
    !job.is_resumed
        && job.outcome.stage == Stage::Unchanged
        && job.unaccepted().iter().any(|kind| !kind.is_dead_file())
}

fn fork_may_unblock(pass: &Pass, blocked: &Blocked) -> bool {
    let may_empty = pass.jobs.iter().any(|job| job.conversion.destroys_old_field_in_a_sandbox());
    blocked.cause == Cause::Invalid || (blocked.cause == Cause::TooLarge && may_empty)
}

/// Notes how many of the `requests` of steps 1 to 4 a fork of a filled primary would not take.
///
/// Its check would read what verifying has, which took `reading`. The other steps would only list.
fn note_saving(pass: &mut Pass, requests: u64, reading: u64) {
    let most = |count: fn(&Job) -> usize| pass.jobs.iter().map(count).max().unwrap_or(0) as u64;
    let listing = (most(|job| job.outcome.records.total()).div_ceil(PAGE as u64))
        .max(pass.owners().len() as u64);
    let catching_up = reading + 3 * listing + FOR_EACH_CONVERSION * (pass.jobs.len() as u64 + 1);
    // These cannot be written in the primary.
    let left = most(|job| job.outcome.oversized.len() + job.outcome.still_invalid.len());
    let written = most(|job| job.found.borrow().written.total()).max(1);
    if let Some(job) = pass.jobs.first_mut() {
        job.outcome.requests_saved_by_fill =
            requests.saturating_sub(catching_up) * written.saturating_sub(left) / written;
    }
}

/// Checks `migrations` on the source of a fork, which is only read, so that content is mended there.
pub(crate) async fn check_source(
    source: &Workspace,
    observers: &Observers,
    migrations: &[Declared<'_>],
    swap: Swap,
) -> Result<Vec<Outcome>> {
    let mut pass = Pass::for_declared(source, observers, migrations).await?;
    pass.jobs.retain(|job| !job.state.has_begun_swap());
    allow_emptying(&mut pass, swap);
    if !pass.jobs.is_empty() {
        let foreseen = steps::check(&mut pass).await?;
        pass.report_blocked(steps::needing_a_decision(&pass, foreseen));
    }
    Ok(pass.jobs.into_iter().map(Job::into_outcome).collect())
}

/// The models whose records `conversions` change.
pub(crate) fn owners<'s>(conversions: &[Conversion], schema: &'s Schema) -> Vec<&'s Model> {
    let models = conversions.iter().filter_map(|conversion| schema.model(&conversion.model));
    let mut owners: Vec<_> = models.flat_map(|model| schema.owners(model)).collect();
    owners.sort_by_key(|model| &model.id);
    owners.dedup_by_key(|model| &model.id);
    owners
}
