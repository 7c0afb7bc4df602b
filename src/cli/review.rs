//! Follows a run, and reports on it however it ends.

use std::{
    path::PathBuf,
    time::{Duration, Instant},
};

use super::{
    failure::{Exit, Failure},
    page_file::PageFile,
    terminal::Terminal,
};
use crate::{
    cma::{self, Client},
    migration::{Migration, Migrator, Route, RunOutcome},
    release,
    report::{Cost, Facts, Fired, Report, Schemas, Target, page::Trouble, text},
};

/// How long a look at the project may hold up the report of a run that is over.
const PATIENCE: Duration = Duration::from_secs(10);

/// How far a run goes.
#[derive(Clone, Copy)]
pub(super) enum Scope<'a> {
    /// For a release that has nothing left to do.
    Nothing,
    Migrate,
    /// Through promotion, with the primary frozen. `force` ignores open editors.
    Release {
        force: bool,
        terminal: &'a Terminal,
    },
}

#[derive(clap::Args)]
#[group(skip)]
pub(super) struct Args {
    /// Write a page for review: the verdict, and records before and after
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
}

pub(super) struct Review {
    page: Option<PageFile>,
    dry_run: bool,
    /// In a dry run: the project itself, and the requests that it took to find the route.
    original: Option<(Client, u64)>,
    /// `None` until the run has begun.
    facts: Option<Facts>,
}

impl Review {
    pub(super) fn open(args: &Args, dry_run: bool) -> Result<Self, Failure> {
        let page = args.report.as_deref().map(PageFile::create).transpose()?;
        Ok(Self { page, dry_run, original: None, facts: None })
    }

    /// Call this with the project's own runner, before any copy is made.
    pub(super) fn follow(&mut self, runner: &mut Migrator) {
        if let Some(page) = &self.page {
            runner.observers.push(page.shortlist.clone());
        }
        let client = &runner.client;
        self.original = self.dry_run.then(|| (client.clone(), client.traffic().requests));
    }

    /// Runs the migrations, and notes what they did.
    pub(super) async fn execute(
        &mut self,
        runner: &Migrator,
        route: &Route,
        migrations: &[Migration],
        scope: Scope<'_>,
    ) -> Result<(), Failure> {
        let (started, mut run) = (Instant::now(), RunOutcome::default());
        let before = runner.client.in_environment(&route.start().id).schema().await?;
        let result = match scope {
            Scope::Migrate => runner.migrate(route, migrations, &mut run).await.map_err(Into::into),
            Scope::Nothing => {
                (run.source, run.destination) = (route.source.id.clone(), route.target().into());
                Ok(())
            }
            Scope::Release { force, terminal } => {
                let ask = |question: &str| terminal.ask(question).unwrap_or(true);
                release::release(runner, route, migrations, (force, &ask), &mut run).await
            }
        };
        let seconds = started.elapsed().as_secs_f64();

        let after = match run.migrations.is_empty() {
            true => Some(before.clone()),
            false => briefly(runner.client.in_environment(route.target()).schema()).await,
        };
        let cost = self.cost(&runner.client, route, run.uploads, seconds).await;
        let declared = migrations.iter().flat_map(Migration::conversions).cloned().collect();
        let (site, ledger) = (before.site.clone(), runner.ledger.clone());
        let schemas = after.map(|after| Schemas { before, after, ledger });
        let mut facts = Facts { run, seconds, site, schemas, declared, cost };
        if self.dry_run {
            facts.link_to_source();
        }
        self.facts = Some(facts);
        Ok(result?)
    }

    /// `worker` is the client that did the work, on the project or on its copy.
    async fn cost(&self, worker: &Client, route: &Route, uploads: usize, seconds: f64) -> Cost {
        let project = self.original.as_ref().map_or(worker, |(client, _)| client);
        let raised = worker.raised();
        let webhooks = match raised.is_empty() {
            true => Some(Vec::new()),
            false => briefly(project.webhooks()).await.flatten(),
        };
        let is_primary = route.start().meta.primary && route.start().id == route.target();
        let target = Target { id: route.target(), is_primary };
        let (requests, limit) = (worker.traffic().requests, project.rate_limit());
        let cost = match &self.original {
            Some((_, routing)) => Cost::counted(routing + requests, seconds)
                .estimate(limit.map(cma::requests_per_second)),
            None => Cost::counted(requests, seconds),
        };
        Cost {
            uploads,
            rate_limit: limit.map(u32::from),
            webhooks: webhooks.map(|webhooks| Fired::among(&webhooks, &raised, target)),
            ..cost
        }
    }

    /// Reports, and hands `result` on.
    pub(super) fn close(
        self,
        terminal: &Terminal,
        result: Result<(), Failure>,
    ) -> Result<(), Failure> {
        let trouble = result.as_ref().err().map(|Failure { exit, message, help }| Trouble {
            verdict: exit.verdict(),
            message,
            help: help.as_deref(),
        });
        let (verdict, warnings) = (trouble.map(|trouble| trouble.verdict), terminal.warnings());
        let facts = self.facts.as_ref();
        let report = facts.map(|facts| Report::new(facts, self.dry_run, verdict, &warnings));
        if let Some(report) = &report {
            terminal.answer(report, &text::summary(report));
        }

        let Some(page) = self.page else { return result };
        let path = page.path.display();
        match page.write(report.as_ref().zip(facts), trouble) {
            Ok(()) => terminal.tell(&format!("The review page is {path}.")),
            Err(error) => {
                let message = format!("the run is over, but {path} could not be written: {error}");
                if result.is_ok() {
                    return Err(Failure::new(Exit::Failed, message));
                }
                terminal.events().warn(message);
            }
        }
        result
    }
}

/// `None` if the API does not answer soon; the report then says what it lacks.
async fn briefly<T>(look: impl Future<Output = cma::Result<T>>) -> Option<T> {
    tokio::time::timeout(PATIENCE, look).await.ok()?.ok()
}
