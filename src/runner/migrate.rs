//! A run from start to end: find its route, then migrate, rehearse or release along it.

use std::{path::PathBuf, time::Instant};

use super::{
    failure::Failure,
    outcome::Outcome,
    plan_file::{self, PlanFile},
    review::{Ended, Review},
    settings::Settings,
};
use crate::{
    api::cma::ForkOptions,
    engine::{
        migration::{Destination, Migration, Migrator, Route, RunOutcome},
        records,
    },
    support::events::{Event, Events},
    tools::{
        plan::Recording,
        rehearsal::Rehearsal,
        release::{self, Build},
    },
};

/// The environment that a run changes.
#[derive(Debug, Clone)]
#[must_use]
pub struct Target {
    /// `None` is the primary.
    pub(crate) source: Option<String>,
    pub(crate) in_place: bool,
    /// `None` names the fork after its source.
    pub(crate) fork: Option<String>,
}

impl Target {
    /// A fork of the primary called `name`. One that an earlier run made is resumed.
    pub fn fork(name: &str) -> Self {
        Self { source: None, in_place: false, fork: Some(name.to_owned()) }
    }

    /// A fork of `source` called `name`.
    pub fn fork_of(source: &str, name: &str) -> Self {
        Self { source: Some(source.to_owned()), ..Self::fork(name) }
    }

    /// An environment that exists. The primary needs [`allow_primary`](super::Runner::allow_primary).
    pub fn in_place(environment: &str) -> Self {
        Self { source: Some(environment.to_owned()), in_place: true, fork: None }
    }
}

/// What the flags of `runner migrate` add to a plain run.
#[derive(Default)]
pub(crate) struct RunOptions {
    pub(crate) dry_run: bool,
    pub(crate) no_swap: bool,
    pub(crate) promote: bool,
    /// The build trigger to fire after the promotion.
    pub(crate) build_trigger: Option<String>,
    pub(crate) fast_fork: bool,
    /// Start a fast fork or maintenance mode although people are editing.
    pub(crate) force: bool,
    pub(crate) plan: Option<PathBuf>,
    pub(crate) save_plan: Option<PathBuf>,
    /// Where the review page goes.
    pub(crate) report: Option<PathBuf>,
}

pub(super) async fn run(
    settings: &Settings,
    target: &Target,
    how: &RunOptions,
) -> Result<Outcome, Failure> {
    let (events, mut review) =
        (settings.events(), Review::open(how.report.as_deref(), how.dry_run)?);
    let result = attempt(settings, &events, (target, how), &mut review).await;
    review.close(&events, result)
}

async fn attempt(
    settings: &Settings,
    events: &Events,
    (target, how): (&Target, &RunOptions),
    review: &mut Review,
) -> Result<(), Failure> {
    let migrations = settings.migrations(events)?;
    let plan = how.plan.as_deref().map(plan_file::read).transpose()?;
    let plan_file = how.save_plan.as_deref().map(PlanFile::reserve).transpose()?;
    let mut migrator = settings.connect(events.clone()).await?;
    let is_release = how.promote && !how.dry_run;
    (migrator.choices.no_swap, migrator.choices.release) = (how.no_swap, is_release);
    migrator.choices.is_for_promotion = how.promote;
    if how.dry_run {
        migrator.client = migrator.client.read_only();
    }
    let build = match &how.build_trigger {
        Some(name) => Some(Build::find(&migrator, name).await?),
        None => None,
    };
    let build = build.as_ref();

    if is_release && let Some(primary) = release::finish_if_released(&migrator, &migrations).await?
    {
        let route = Route::in_place(primary);
        let ended = execute(&migrator, &route, &[], Scope::Released { build }).await?;
        return review.take_in(&migrator, &route, &[], ended).await;
    }
    // This only reads, so a request to stop need not wait for it.
    let prepare = async {
        let route = route(settings, &migrator, target, how).await?;
        if let Some(plan) = plan {
            plan.enforce(&mut migrator, route.start(), &migrations).await?;
        }
        Ok::<_, Failure>(route)
    };
    let route = settings.stop.run_until_cancelled(prepare).await;
    let route = route.ok_or(records::Error::Interrupted)??;

    review.follow(&mut migrator);
    if how.dry_run {
        return rehearse(&migrator, &route, &migrations, plan_file, review).await;
    }
    let scope =
        if is_release { Scope::Release { force: how.force, build } } else { Scope::Migrate };
    let ended = execute(&migrator, &route, &migrations, scope).await?;
    review.take_in(&migrator, &route, &migrations, ended).await
}

/// How far a run goes.
#[derive(Clone, Copy)]
enum Scope<'a> {
    Migrate,
    /// Through promotion, with the primary frozen. `force` ignores open editors.
    Release {
        force: bool,
        build: Option<&'a Build>,
    },
    /// For a release that has nothing left to migrate.
    Released {
        build: Option<&'a Build>,
    },
}

/// Runs the migrations. Fails only if it cannot begin.
async fn execute(
    migrator: &Migrator,
    route: &Route,
    migrations: &[Migration],
    scope: Scope<'_>,
) -> Result<Ended, Failure> {
    let started = Instant::now();
    let before = migrator.client.in_environment(&route.start().id).schema().await?;
    let mut run = RunOutcome::default();
    let result = match scope {
        Scope::Migrate => migrator.migrate(route, migrations, &mut run).await.map_err(Into::into),
        Scope::Release { force, build } => {
            let result = release::release(migrator, route, migrations, force, &mut run).await;
            release::then_build(migrator, result, build, &mut run.build_trigger).await
        }
        Scope::Released { build } => {
            run.source = route.source.id.clone();
            run.destination = route.target().to_owned();
            release::then_build(migrator, Ok(()), build, &mut run.build_trigger).await
        }
    };
    let seconds = started.elapsed().as_secs_f64();
    Ok(Ended { run, result: result.map_err(Failure::from), before, seconds })
}

async fn route(
    settings: &Settings,
    migrator: &Migrator,
    target: &Target,
    how: &RunOptions,
) -> Result<Route, Failure> {
    if target.in_place {
        let source = migrator.environment(target.source.as_deref()).await?;
        if !how.dry_run {
            settings.consent(&source)?;
        }
        return Ok(Route::in_place(source));
    }
    let options = ForkOptions { fast: how.fast_fork, force: how.fast_fork && how.force };
    let route =
        migrator.route_to_fork(target.source.as_deref(), target.fork.as_deref(), options).await?;
    if let Destination::Resumed(fork) = &route.destination {
        let (environment, forked_at) = (fork.id.clone(), fork.meta.created_at.clone());
        migrator.events.emit(Event::Resuming { environment, forked_at });
    }
    Ok(route)
}

async fn rehearse(
    migrator: &Migrator,
    route: &Route,
    migrations: &[Migration],
    plan_file: Option<PlanFile>,
    review: &mut Review,
) -> Result<(), Failure> {
    let mut copy = Rehearsal::prepare(migrator, route, migrations).await?;
    let plan = match plan_file {
        Some(_) => Some(Recording::begin(&mut copy.migrator, route.start(), migrations).await?),
        None => None,
    };
    let run = async {
        let ended = execute(&copy.migrator, &copy.route, migrations, Scope::Migrate).await?;
        review.take_in(&copy.migrator, &copy.route, migrations, ended).await
    };
    let result = copy.watching(run).await?;
    copy.warn_of_project_changes();
    // Code may have caught that error and carried on, or failed because of it.
    copy.refuse_unserved()?;
    result?;
    Ok(plan_file.zip(plan).map_or(Ok(()), |(file, plan)| file.save(plan))?)
}
