//! Makes a migrated fork the primary, without leaving anything behind.
//!
//! Promotion merges nothing: whatever changed in the primary after the fork is
//! gone from the live site. So it is looked for first.

mod left_behind;

use miette::Diagnostic;

use crate::{
    cma::{self, Environment},
    field_conversion::State,
    migration::{self, Ledger, Migration, Route, RunOutcome, Runner, Standing},
    records::{self, drafts_in_transit},
};

type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error, Diagnostic)]
pub(crate) enum Error {
    #[error(transparent)]
    #[diagnostic(transparent)]
    Run(#[from] migration::Error),

    #[error("`{environment}` was not promoted: {what} is unfinished there")]
    #[diagnostic(help(
        "finish it with `runner migrate --source {environment} --in-place`, or with `runner \
         rollback --source {environment}`; --allow-unfinished promotes what --no-swap has filled"
    ))]
    Unfinished { environment: String, what: String },

    #[error(
        "`{environment}` was not promoted: `{primary}` has changed since the fork, and this would be left behind: {changes}"
    )]
    #[diagnostic(help(
        "destroy `{environment}` and migrate a fresh fork, best with `runner migrate --promote`; \
         `runner promote {environment} --force` leaves those changes behind"
    ))]
    LeftBehind { environment: String, primary: String, changes: String },

    #[error("`{environment}` was not promoted: it is not a fork of the primary, `{primary}`")]
    #[diagnostic(help(
        "to go back to it, or to switch all the same, run `runner promote {environment} --force`; \
         whatever only `{primary}` has is then left behind there"
    ))]
    NotAFork { environment: String, primary: String },

    #[error("a release starts from the primary, and `{0}` is a sandbox")]
    #[diagnostic(help("leave out --source, and `source` in the config"))]
    NotFromPrimary(String),
}

impl From<cma::Error> for Error {
    fn from(error: cma::Error) -> Self {
        Self::Run(error.into())
    }
}

impl From<records::Error> for Error {
    fn from(error: records::Error) -> Self {
        Self::Run(error.into())
    }
}

/// The guards that the user has waived.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Waivers {
    pub(crate) left_behind: bool,
    /// For a fork whose new fields are filled and not swapped.
    pub(crate) unfinished: bool,
}

/// Promotes the environment `name`, unless it is the primary already.
pub(crate) async fn promote(
    runner: &Runner,
    name: &str,
    migrations: &[Migration],
    waivers: Waivers,
) -> Result<Environment> {
    let candidate = runner.environment(Some(name)).await?;
    if candidate.meta.primary {
        return Ok(candidate);
    }
    let environment = name.to_owned();
    let ledger = Ledger::read(&runner.client, &candidate, &runner.ledger).await?;
    let mut unfinished = ledger.unfinished()?;
    unfinished
        .retain(|migration| !(waivers.unfinished && awaits_only_its_swap(&ledger, migration)));
    let migration = unfinished.pop();
    let record =
        drafts_in_transit(&ledger.notes)?.pop().map(|id| format!("the work on record {id}"));
    let run = ledger.lock_holder()?.map(|holder| format!("the run of {holder}"));
    if let Some(what) = migration.or(record).or(run) {
        return Err(Error::Unfinished { environment, what });
    }

    for migration in migrations {
        if ledger.standing(migration)? == Standing::Pending {
            runner.events.warn(format!("{} has not run in `{name}`", migration.name));
        }
    }
    if !waivers.left_behind {
        runner.events.step("look for changes in the primary since the fork", None);
        left_behind::refuse(runner, &ledger).await?;
    }
    if runner.stop.is_cancelled() {
        return Err(records::Error::Interrupted.into());
    }
    Ok(runner.client.promote(name).await?)
}

fn awaits_only_its_swap(ledger: &Ledger, migration: &str) -> bool {
    let states = State::of(&ledger.notes, migration).unwrap_or_default();
    !states.is_empty() && states.iter().all(|entry| entry.note.is_at_rest())
}

/// Ends a release that has nothing left to migrate, and returns the primary if that is the case.
///
/// It is also how a release that was killed just after its promotion gets maintenance lifted.
pub(crate) async fn finish_if_released(
    runner: &Runner,
    migrations: &[Migration],
) -> Result<Option<Environment>> {
    let primary = runner.environment(None).await?;
    let ledger = Ledger::read(&runner.client, &primary, &runner.ledger).await?;
    for migration in migrations {
        if ledger.standing(migration)? != Standing::Applied {
            return Ok(None);
        }
    }
    if ledger.is_being_released()? {
        thaw(runner).await?;
        ledger.note_release(false).await?;
    }
    Ok(Some(primary))
}

/// Maintenance on, fork, migrate, promote, maintenance off. `force` ignores open editors.
pub(crate) async fn release(
    runner: &Runner,
    route: &Route,
    migrations: &[Migration],
    force: bool,
    outcome: &mut RunOutcome,
) -> Result<()> {
    if !route.source.meta.primary {
        return Err(Error::NotFromPrimary(route.source.id.clone()));
    }
    (outcome.source, outcome.destination) = (route.source.id.clone(), route.target().to_owned());
    runner.preflight(route, migrations).await?;

    let frozen = async {
        runner.events.step("turn maintenance mode on", None);
        runner.client.set_maintenance(true, force).await?;
        runner.migrate(route, migrations, outcome).await?;
        fork_ledger(runner, route).await?.note_release(true).await?;
        promote(runner, route.target(), migrations, Waivers::default()).await
    };
    let result = frozen.await;
    outcome.promoted = result.is_ok();

    // A release that has the fork is still counting on the freeze.
    if !matches!(&result, Err(Error::Run(error)) if error.is_another_run()) {
        thaw(runner).await?;
    }
    result?;
    Ok(fork_ledger(runner, route).await?.note_release(false).await?)
}

async fn fork_ledger(runner: &Runner, route: &Route) -> Result<Ledger> {
    let fork = runner.environment(Some(route.target())).await?;
    Ok(Ledger::read(&runner.client, &fork, &runner.ledger).await?)
}

async fn thaw(runner: &Runner) -> Result<()> {
    runner.events.step("turn maintenance mode off", None);
    let warn = |_: &_| {
        runner.events.warn("maintenance mode may still be on: run `runner maintenance off`")
    };
    Ok(runner.client.set_maintenance(false, false).await.inspect_err(warn)?)
}
