//! Converts fields to Structured Text in five steps: check, expand, fill, verify, swap.
//!
//! Each step finds out from the project what is left to do, so repeating one
//! is harmless. A migration's conversions move together: all are checked before
//! any is expanded, and all are verified before any is swapped.

mod allow_lists;
mod check;
mod earlier;
mod expand;
mod expected;
mod fill;
mod job;
mod links;
mod mappings;
mod mismatch;
mod names;
mod outcome;
mod pass;
mod placeholders;
mod preview;
mod recipe;
mod restore;
mod retire;
mod settings;
mod skipped;
mod slots;
mod spec;
mod state;
mod swap;
mod undo;
mod validate;
mod verify;
mod witness;

use std::{cell::Cell, cmp::Reverse};

use miette::Diagnostic;

pub(crate) use self::{
    check::near_limits,
    job::Shared,
    mappings::Role,
    mismatch::{Mismatch, find_field, find_model, mismatch},
    names::{label_for, legacy_key},
    outcome::{Located, Outcome, Stage},
    pass::UNBORN,
    preview::{Preview, Previewed},
    skipped::{Skipped, finish_skipped, has_skipped, skipped_records},
    slots::Pair,
    spec::{Origin, Shape},
    state::State,
    undo::{Kept, Undo},
    validate::rehearse,
    witness::{Checked, Scene, Witness, Write},
};
use self::{job::Job, pass::Pass, state::Phase};
pub use self::{
    links::LinkRule,
    spec::{BlockMapping, Conversion, Flatten, OldField, OnLoss},
};
use crate::{
    cma::{self, Model, Schema, gate::Unproven},
    journal,
    records::{self, AsRecordsError, Cache, Caching},
};

type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error, Diagnostic)]
pub(crate) enum Error {
    #[error(transparent)]
    #[diagnostic(transparent)]
    Records(#[from] records::Error),

    #[error(transparent)]
    #[diagnostic(transparent)]
    Mismatch(#[from] Mismatch),

    #[error("some content would be lost, so the conversion did not begin")]
    #[diagnostic(help(
        "map a block for it or correct the records; to go on without it, set on_loss = \"accept\""
    ))]
    Loss,

    #[error(
        "some records are blocked; the others are done, and the old field of each is still there"
    )]
    #[diagnostic(help(
        "fix them and run the same command again, or pass --skip-record ID for each: the old \
         field is then kept"
    ))]
    Blocked,

    #[error("the old field of `{0}` was destroyed, and this journal does not have its values")]
    #[diagnostic(help(
        "nothing was changed; roll back from the folder whose .runner/ ran the migration, in that \
         environment or a fork that runner made of it; or promote an environment from before it"
    ))]
    NoOldValues(String),

    #[error("rolling back would discard what was edited since the migration")]
    #[diagnostic(help(
        "copy those edits, then pass --discard-edits; or pass --skip-record ID for each, which keeps the new field"
    ))]
    EditedSince,

    #[error("someone else destroyed the old field of `{0}` before every record was verified")]
    #[diagnostic(help("the new field has what was converted by then; check the records in it"))]
    OldFieldGone(String),
}

impl From<Unproven> for Error {
    fn from(error: Unproven) -> Self {
        Self::Records(error.into())
    }
}

impl AsRecordsError for Error {
    fn as_records_error(&self) -> Option<&records::Error> {
        if let Self::Records(error) = self { Some(error) } else { None }
    }
}

impl From<cma::Error> for Error {
    fn from(error: cma::Error) -> Self {
        Self::Records(error.into())
    }
}

impl From<journal::Error> for Error {
    fn from(error: journal::Error) -> Self {
        Self::Records(error.into())
    }
}

/// Runs `conversions` for `migration`, and returns whether that went through the swap.
///
/// `outcomes` gets an entry for each, however the run ends.
pub(crate) async fn run(
    shared: Shared<'_>,
    migration: &str,
    conversions: &[Conversion],
    no_swap: bool,
    outcomes: &mut Vec<Outcome>,
) -> Result<bool> {
    let records = shared.workspace.records().await?;
    let begun = State::of(&shared.workspace.notes, migration)?;
    let states: Vec<_> = begun.iter().map(|entry| entry.note.clone()).collect();
    // Half a swap is no place to stop.
    let swap = !no_swap || states.iter().any(State::is_in_mid_swap);
    rehearse(conversions, &states, &mut records.schema.clone())?;

    let role = shared.workspace.check_role(&owners(conversions, &records.schema)).await?;

    // Inner blocks first: a field that holds them then keeps its old values in their final shape.
    let schema = &records.schema;
    let mut conversions: Vec<_> = conversions.iter().collect();
    conversions.sort_by_cached_key(|to| {
        Reverse(schema.model(&to.model).map(|model| schema.holders(model).len()))
    });

    let mut jobs = Vec::new();
    for (index, conversion) in conversions.into_iter().enumerate() {
        jobs.push(match begun.iter().find(|entry| entry.note.is_for(conversion)) {
            Some(entry) => Job::resume(shared, conversion, entry.clone()),
            None => {
                Job::begin(shared, conversion, (migration, begun.len() + index), &records.schema)?
            }
        });
    }
    let first_reading = Cell::new(Some(records));
    let attempt = async || match first_reading.take() {
        Some(records) => steps(&jobs, &records, &role, swap).await,
        None => steps(&jobs, &shared.workspace.records().await?, &role, swap).await,
    };
    let result = shared.workspace.despite_schema_changes(attempt).await;
    outcomes.extend(jobs.iter().map(|job| job.outcome.take()));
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

async fn steps(
    jobs: &[Job<'_>],
    records: &records::Records<'_>,
    role: &cma::Role,
    swap: bool,
) -> Result<()> {
    let filling: Vec<_> = jobs.iter().filter(|job| !job.state().has_begun_swap()).collect();
    let cache = Cache::new(&records.schema);
    for job in &filling {
        check::check(&Pass::new(job, records)?, &cache).await?;
    }
    // Once the new field exists, a loss holds up its own record and not the others.
    let loses = |job: &&Job| {
        !job.resumed
            && job.outcome.borrow().stage == Stage::Unchanged
            && job.conversion.on_loss == OnLoss::Stop
            && !job.outcome.borrow().findings.losses.is_empty()
    };
    if filling.iter().any(loses) {
        return Err(Error::Loss);
    }

    for job in &filling {
        expand_and_fill(job, &cache).await?;
    }
    if filling.iter().any(|job| !job.outcome.borrow().blocked.is_empty()) {
        return Err(Error::Blocked);
    }

    // A swap that cannot end is better not begun.
    let destroys = |job: &Job| job.conversion.old_field == OldField::Destroy;
    let may_swap = match swap && filling.iter().any(|job| destroys(job)) {
        true => records.workspace.token.rely_on(role),
        false => Ok(()),
    };
    if swap && may_swap.is_ok() {
        for job in jobs {
            swap::swap(job).await?;
        }
    } else {
        for job in filling {
            job.change_state(|state| state.phase = Phase::Filled).await?;
        }
    }
    Ok(may_swap?)
}

async fn expand_and_fill(job: &Job<'_>, cache: &Cache) -> Result<()> {
    expand::expand(job).await?;
    let records = job.shared.workspace.records().await?;
    let pass = Pass::new(job, &records)?;
    let (needed, total) = (job.needed_blocks.borrow().len(), job.outcome.borrow().records.total());
    job.step("fill", Some(total));
    let all = records.select(&pass.owners, &|_| true, Caching::Reuse(cache));
    let blocked = fill::fill(&pass, all).await?;
    job.step("verify", Some(total));
    let mut blocked = verify::verify(&pass, blocked).await?;

    // An editor may have added content that needs one more block model.
    if !blocked.is_empty() && job.needed_blocks.borrow().len() > needed {
        expand::expand(job).await?;
        blocked = verify::catch_up(job, None).await?;
    }
    let mut outcome = job.outcome.borrow_mut();
    outcome.stage = if blocked.is_empty() { Stage::Filled } else { Stage::Expanded };
    outcome.blocked = blocked;
    Ok(())
}
