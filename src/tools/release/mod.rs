//! Makes a migrated fork the primary, without leaving anything behind.
//!
//! Promotion merges nothing: whatever changed in the primary after the fork is
//! gone from the live site. So it is looked for first.

mod build;
mod freeze;
mod left_behind;
mod maintenance;
mod promotion;

use miette::Diagnostic;

pub(crate) use self::{
    build::{Build, BuildError},
    freeze::Frozen,
    maintenance::disown_maintenance,
};
use self::{maintenance::Maintenance, promotion::Promotion};
use crate::{
    api::cma::{
        self, Environment, READ,
        gate::{self, Unproven},
    },
    engine::{
        conversion::{Skipped, State, skipped_records},
        journal,
        migration::{
            self, Concern, Destination, Ledger, Migration, Migrator, Question, Route, RunOutcome,
            Standing,
        },
        records::{self, lifted, unfinished_records},
    },
};

type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error, Diagnostic)]
pub(crate) enum Error {
    #[error(transparent)]
    #[diagnostic(transparent)]
    Run(#[from] migration::Error),

    #[error(transparent)]
    #[diagnostic(transparent)]
    Build(#[from] BuildError),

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

    #[error(
        "`{environment}` is the primary now, but this changed in `{primary}` in the instant before, \
         and is left behind: {changes}"
    )]
    #[diagnostic(help("make those changes again in `{environment}`; `{primary}` still has them"))]
    Raced { environment: String, primary: String, changes: String },

    #[error("a release starts from the primary, and `{0}` is a sandbox")]
    #[diagnostic(help("leave out --source, and `source` in the config"))]
    NotFromPrimary(String),
}

macro_rules! from_lower_errors {
    ($($error:ty),*) => {$(
        impl From<$error> for Error {
            fn from(error: $error) -> Self {
                Self::Run(error.into())
            }
        }
    )*};
}
from_lower_errors!(
    cma::Error,
    Unproven,
    journal::Error,
    records::Error,
    crate::engine::conversion::Error
);

impl Error {
    fn api(&self) -> Option<&cma::Error> {
        if let Self::Run(error) = self { error.api() } else { None }
    }
}

/// What the user has to say about a promotion.
#[derive(Clone, Copy, Default)]
pub(crate) struct Consent {
    /// To leave behind whatever only the primary has.
    pub(crate) left_behind: bool,
    /// To promote a fork whose new fields are filled and not swapped.
    pub(crate) unfinished: bool,
}

/// Promotes the environment `name`, unless it is the primary already.
pub(crate) async fn promote(
    migrator: &Migrator,
    name: &str,
    migrations: &[Migration],
    consent: Consent,
) -> Result<Environment> {
    let fork = read_ledger(migrator, Some(name)).await?;
    let mut maintenance = Maintenance::read(migrator, &fork).await?;
    let result = switch_to(migrator, &fork, migrations, consent, &mut maintenance).await;
    // A release that has the fork is still counting on maintenance mode.
    if result.is_ok() || fork.lock_holder()?.is_none() {
        maintenance.restore(Some(&fork)).await?;
    }
    result?;
    Ok(migrator.environment(Some(name)).await?)
}

async fn switch_to(
    migrator: &Migrator,
    fork: &Ledger,
    migrations: &[Migration],
    consent: Consent,
    maintenance: &mut Maintenance<'_>,
) -> Result<()> {
    if fork.environment.meta.primary {
        return Ok(());
    }
    refuse_unfinished(fork, consent)?;
    confirm_promotion(migrator, fork, migrations, consent).await?;
    let primary = migrator.environment(None).await?;
    let token = migrator.token(&primary.id);
    let mut schema = None;
    if !consent.left_behind {
        // A record that is hidden in the fork would pass for one that only the primary has.
        let models: Vec<_> = fork.schema.models.iter().filter(|model| !model.is_block).collect();
        migrator.token(&fork.environment.id).may::<Error>(READ, &models).await?;
        schema = Some(token.client.schema().await?);
    }
    let compared = None;
    let check = Promotion { migrator, fork, primary: &primary, schema, maintenance, compared };
    let late = gate::carry_out(&migrator.client, gate::prove(&token, check).await?).await?;
    if late.is_empty() {
        return Ok(());
    }
    let (environment, primary) = (fork.environment.id.clone(), primary.id.clone());
    Err(Error::Raced { environment, primary, changes: late.join("; ") })
}

fn refuse_unfinished(fork: &Ledger, consent: Consent) -> Result<()> {
    let awaits_only_its_swap = |migration: &str| {
        let states = State::of(&fork.notes, migration).unwrap_or_default();
        !states.is_empty() && states.iter().all(|entry| entry.note.is_at_rest())
    };
    let mut unfinished = fork.unfinished()?;
    unfinished.retain(|migration| !(consent.unfinished && awaits_only_its_swap(migration)));
    let record =
        unfinished_records(&fork.notes)?.pop().map(|id| format!("the work on record {id}"));
    let run = fork.lock_holder()?.map(|holder| format!("the run of {holder}"));
    let lifted = lifted::any(&fork.notes)?.then(|| "putting lifted validators back".to_owned());
    match lifted.or(unfinished.pop()).or(record).or(run) {
        Some(what) => Err(Error::Unfinished { environment: fork.environment.id.clone(), what }),
        None => Ok(()),
    }
}

/// Asks about what the site would lack with `fork` as its primary.
async fn confirm_promotion(
    migrator: &Migrator,
    fork: &Ledger,
    migrations: &[Migration],
    consent: Consent,
) -> Result<()> {
    let name = &fork.environment.id;
    let mut pending = Vec::new();
    for migration in migrations {
        if fork.standing(migration)? == Standing::Pending {
            pending.push(migration);
        }
    }
    let mut skipped = live_skipped(migrator, fork).await?;
    if pending.is_empty() && skipped.is_empty() {
        return Ok(());
    }

    let primary = read_ledger(migrator, None).await?;
    if !consent.left_behind {
        // No answer would get past this.
        left_behind::forked_at(migrator, &fork.environment, &primary.environment).await?;
    }
    let online_already = live_skipped(migrator, &primary).await?;
    skipped.retain(|it| {
        online_already.iter().all(|old| (&old.record, &old.field) != (&it.record, &it.field))
    });
    let mut not_run = Vec::new();
    for migration in pending {
        // Whoever goes back by force means to leave the primary's migrations behind.
        if consent.left_behind && primary.standing(migration)? != Standing::Pending {
            migrator.events.warn(format!("{} has not run in `{name}`", migration.name));
        } else {
            not_run.push(migration.name.as_str());
        }
    }

    let mut concerns = Vec::new();
    if !not_run.is_empty() {
        let verb = if not_run.len() == 1 { "has" } else { "have" };
        let detail = format!("{} {verb} not run in `{name}`", not_run.join(", "));
        concerns.push(Concern { question: Question::PendingMigrations, detail });
    }
    for of_field in skipped.chunk_by(|a, b| a.field == b.field) {
        let ids = Vec::from_iter(of_field.iter().map(|it| it.record.as_str())).join(", ");
        let field = &of_field[0].field;
        let reading = Skipped::reading(of_field);
        let detail = format!("`{field}` reads {reading} in live records that were skipped: {ids}");
        if migrator.questions.is_accepted(Question::SkippedRecords) {
            migrator.events.warn(&detail);
        }
        concerns.push(Concern { question: Question::SkippedRecords, detail });
    }
    Ok(migrator.questions.confirm(concerns).map_err(migration::Error::from)?)
}

/// The skipped records of an environment whose published version reads empty.
async fn live_skipped(migrator: &Migrator, ledger: &Ledger) -> Result<Vec<Skipped>> {
    let client = migrator.client.in_environment(&ledger.environment.id);
    let mut skipped = skipped_records(&client, &ledger.schema, &ledger.notes).await?;
    skipped.retain(|skipped| skipped.is_live);
    Ok(skipped)
}

/// Ends a release that has nothing left to migrate, and returns the primary if that is the case.
///
/// It is also how a release that was killed just after its promotion gets maintenance lifted.
pub(crate) async fn finish_if_released(
    migrator: &Migrator,
    migrations: &[Migration],
) -> Result<Option<Environment>> {
    let primary = read_ledger(migrator, None).await?;
    for migration in migrations {
        if primary.standing(migration)? != Standing::Applied {
            return Ok(None);
        }
    }
    Maintenance::read(migrator, &primary).await?.restore(Some(&primary)).await?;

    migrator.warn_of_history(&primary.notes, &primary.schema, migrations)?;
    let client = migrator.client.in_environment(&primary.environment.id);
    let skipped = skipped_records(&client, &primary.schema, &primary.notes).await?;
    if let ids @ [_, ..] = &*skipped.into_iter().map(|it| it.record).collect::<Vec<_>>() {
        migrator.events.warn(format!(
            "skipped records still read empty; `runner migrate --in-place` finishes them: {}",
            ids.join(", ")
        ));
    }
    Ok(Some(primary.environment))
}

/// Maintenance on, fork, migrate, promote, maintenance off. `force` ignores open editors.
pub(crate) async fn release(
    migrator: &Migrator,
    route: &Route,
    migrations: &[Migration],
    force: bool,
    outcome: &mut RunOutcome,
) -> Result<()> {
    if !route.source.meta.primary {
        return Err(Error::NotFromPrimary(route.source.id.clone()));
    }
    (outcome.source, outcome.destination) = (route.source.id.clone(), route.target().to_owned());
    let start = read_ledger(migrator, Some(&route.start().id)).await?;
    // A killed release may have left editors locked out, whatever becomes of this one.
    let mut maintenance = Maintenance::read(migrator, &start).await?;
    let mut fork = matches!(route.destination, Destination::Resumed(_)).then(|| start.clone());

    let result = async {
        migrator.preflight(route, migrations).await?;
        // The promotion will ask for this, and should not be the first to.
        let primary = migrator.token(&route.source.id);
        let models: Vec<_> = start.schema.models.iter().filter(|model| !model.is_block).collect();
        primary.rely_on(&primary.may::<Error>(READ, &models).await?)?;
        migrator.check_source((route, &start), migrations, outcome).await?;

        maintenance.turn_on(fork.as_ref(), force).await?;
        let mut migrator = migrator.clone();
        migrator.choices.owns_maintenance = maintenance.is_ours;
        fork = None;
        migrator.migrate(route, migrations, outcome).await?;
        let fork = fork.insert(read_ledger(&migrator, Some(route.target())).await?);
        switch_to(&migrator, fork, migrations, Consent::default(), &mut maintenance).await
    }
    .await;
    outcome.promoted = matches!(result, Ok(()) | Err(Error::Raced { .. }));

    // A release that has the fork is still counting on maintenance mode.
    if !matches!(&result, Err(Error::Run(error)) if error.is_another_run()) {
        if fork.is_none() {
            fork = read_ledger(migrator, Some(route.target())).await.ok();
        }
        maintenance.restore(fork.as_ref()).await?;
    }
    result
}

/// Fires `build` if the `result` of a release leaves it promoted, and notes its name in `fired`.
///
/// A release that finds its work done fires too: it may be the rerun of one that was killed.
pub(crate) async fn then_build<T>(
    migrator: &Migrator,
    result: Result<T>,
    build: Option<&Build>,
    fired: &mut Option<String>,
) -> Result<T> {
    if let (Some(build), Ok(_) | Err(Error::Raced { .. })) = (build, &result) {
        match build.fire(migrator).await {
            Ok(name) => *fired = Some(name),
            Err(error) if result.is_ok() => return Err(error.into()),
            Err(error) => migrator.events.warn(error.to_string()),
        }
    }
    result
}

/// Of the environment `name`, or of the primary.
async fn read_ledger(migrator: &Migrator, name: Option<&str>) -> Result<Ledger> {
    Ok(Ledger::read(&migrator.client, &migrator.environment(name).await?, &migrator.ledger).await?)
}
