//! Follows a run, and reports on it however it ends.

use std::{path::Path, time::Duration};

use super::{
    failure::{Done, Failure, FailureKind},
    outcome::Outcome,
    page_file::PageFile,
    report_file::ReportFile,
};
use crate::{
    api::cma::{self, Client, Schema, Target},
    engine::migration::{self, Destination, Migration, Migrator, Route, RunOutcome},
    support::{events::Events, words::first_few},
    tools::{
        release::Frozen,
        report::{Cost, Facts, Fired, Freeze, Report, Schemas, edits, page::Trouble, text, titles},
    },
};

/// How long a look at the project may hold up the report of a run that is over.
const PATIENCE: Duration = Duration::from_secs(10);

/// A run that is over, however it has ended.
pub(super) struct Ended {
    pub(super) run: RunOutcome,
    pub(super) result: Result<(), Failure>,
    /// The schema that it started from.
    pub(super) before: Schema,
    pub(super) seconds: f64,
}

pub(super) struct Review {
    page: Option<PageFile>,
    dry_run: bool,
    /// In a dry run: the project itself, and the requests that it took to find the route.
    original: Option<(Client, u64)>,
    /// `None` until the run has begun.
    facts: Option<Facts>,
    report_file: Option<ReportFile>,
}

impl Review {
    pub(super) fn open(page: Option<&Path>, dry_run: bool) -> Result<Self, Failure> {
        let page = page.map(PageFile::create).transpose()?;
        Ok(Self { page, dry_run, original: None, facts: None, report_file: None })
    }

    /// Call this with the project's own migrator, before any copy is made.
    pub(super) fn follow(&mut self, migrator: &mut Migrator) {
        if let Some(page) = &self.page {
            migrator.observers.push(page.shortlist.clone());
        }
        let client = &migrator.client;
        self.original = self.dry_run.then(|| (client.clone(), client.traffic().requests));
    }

    /// Gathers what the report needs to say about a run, and returns its result.
    pub(super) async fn take_in(
        &mut self,
        migrator: &Migrator,
        route: &Route,
        migrations: &[Migration],
        ended: Ended,
    ) -> Result<(), Failure> {
        let Ended { run, result, before, seconds } = ended;
        let is_unforked = matches!(route.destination, Destination::New { .. }) && !run.forked;
        let after = async {
            match run.migrations.is_empty() || is_unforked {
                true => Some(before.clone()),
                false => briefly(migrator.client.in_environment(route.target()).schema()).await,
            }
        };
        let (after, fired) = tokio::join!(after, self.fired(&migrator.client, route));

        let mut facts = Facts {
            edits: edits(&run, migrations, &migrator.assets.file),
            has_page: self.page.is_some(),
            run,
            seconds,
            site: before.site.clone(),
            schemas: None,
            declared: migrations.iter().flat_map(Migration::conversions).cloned().collect(),
            cost: Cost::default(),
            is_unforked,
            titles: titles::Titles::new(),
            report_file: None,
        };
        let trouble = result.as_ref().err().map(Failure::verdict);
        let named = Report::new(&facts, self.dry_run, trouble, &[]).named_records();
        let start = migrator.client.in_environment(&route.start().id);
        facts.titles = briefly(titles::look_up(&start, &before, &named)).await.unwrap_or_default();
        facts.cost =
            Cost { webhooks: fired, ..self.cost(&migrator.client, facts.run.uploads, seconds) };
        if trouble.is_none() {
            facts.cost.freeze = self.freeze(migrator, route, migrations, &facts).await;
        }
        let ledger = migrator.ledger.clone();
        facts.schemas = after.map(|after| Schemas { before, after, ledger });
        if let Some(schemas) = facts.schemas.as_ref().filter(|_| route.writes_primary()) {
            warn_of_revalidation(&migrator.events, &schemas.with_changed_validators());
        }
        if self.dry_run || trouble.is_some() && facts.run.source != facts.run.destination {
            facts.link_to_source(self.dry_run);
        }
        self.facts = Some(facts);
        self.report_file = ReportFile::for_changes(migrator, "migrate");
        match (result, migrator.questions.raise_postponed()) {
            (result, Ok(())) => result,
            (Ok(()), Err(unanswered)) => Err(migration::Error::from(unanswered).into()),
            (Err(failure), Err(unanswered)) => {
                migrator.events.warn(format!("the real run would also have {unanswered}"));
                Err(failure)
            }
        }
    }

    /// The project itself, where `worker` did the work on it or on its copy.
    fn project<'a>(&'a self, worker: &'a Client) -> &'a Client {
        self.original.as_ref().map_or(worker, |(client, _)| client)
    }

    /// The webhooks that the writes of `worker` fire; `None` if they cannot be listed.
    async fn fired(&self, worker: &Client, route: &Route) -> Option<Vec<Fired>> {
        let raised = worker.raised();
        if raised.is_empty() {
            return Some(Vec::new());
        }
        let webhooks = briefly(self.project(worker).webhooks()).await??;
        let target = Target { id: route.target(), is_primary: route.writes_primary() };
        Some(Fired::among(&webhooks, &raised, target))
    }

    fn cost(&self, worker: &Client, uploads: usize, seconds: f64) -> Cost {
        let (requests, limit) = (worker.traffic().requests, self.project(worker).rate_limit());
        let cost = match &self.original {
            Some((_, routing)) => Cost::counted(routing + requests, seconds)
                .estimate(limit.map(cma::requests_per_second)),
            None => Cost::counted(requests, seconds),
        };
        Cost { uploads, rate_limit: limit.map(u32::from), ..cost }
    }

    /// `None` unless this is a dry run that took a new fork of the primary through every swap.
    async fn freeze(
        &self,
        copy: &Migrator,
        route: &Route,
        migrations: &[Migration],
        Facts { run, seconds, .. }: &Facts,
    ) -> Option<Freeze> {
        let (project, _) = self.original.as_ref()?;
        let is_like_a_release = route.source.meta.primary && run.forked && !copy.choices.no_swap;
        if !is_like_a_release || run.migrations.is_empty() {
            return None;
        }
        let Frozen { promote, after_fill } = Frozen::estimate(copy, migrations, run).await?;
        let pace = project.rate_limit().map(cma::requests_per_second);
        let each = seconds / run.traffic.requests.max(1) as f64;
        let cost = |requests| Cost::counted(requests, each * requests as f64).estimate(pace).into();
        Some(Freeze { promote: cost(promote), after_fill: cost(after_fill) })
    }

    /// Writes the page, and puts what was done into the `result`.
    pub(super) fn close(
        self,
        events: &Events,
        result: Result<(), Failure>,
    ) -> Result<Outcome, Failure> {
        let mut failure = result.err();
        let mut outcome = self.facts.map(|facts| Outcome {
            facts,
            dry_run: self.dry_run,
            trouble: failure.as_ref().map(Failure::verdict),
            warnings: events.warnings().clone(),
        });
        if let Some((outcome, file)) = outcome.as_mut().zip(self.report_file) {
            let whole = text::summary(&outcome.report().whole());
            outcome.facts.report_file = file.save(whole, failure.as_ref());
        }
        if let Some(page) = self.page {
            let message = failure.as_ref().map(Failure::to_string).unwrap_or_default();
            let trouble = failure.as_ref().map(|failure| Trouble {
                verdict: failure.verdict(),
                message: &message,
                help: failure.next_step(),
            });
            let report = outcome.as_ref().map(Outcome::report);
            let run = report.as_ref().zip(outcome.as_ref().map(|outcome| &outcome.facts));
            if let Err(error) = page.write(run, trouble) {
                let path = page.path.display();
                let message = format!("the run is over, but {path} could not be written: {error}");
                match failure {
                    Some(_) => events.warn(message),
                    None => failure = Some(Failure::new(FailureKind::Failed, message)),
                }
            }
        }
        match (outcome, failure) {
            (Some(outcome), None) => Ok(outcome),
            (Some(outcome), Some(failure)) => Err(failure.after(Done::Run(Box::new(outcome)))),
            (None, failure) => Err(failure.expect("only a failure keeps a run from beginning")),
        }
    }
}

fn warn_of_revalidation(events: &Events, fields: &[String]) {
    if !fields.is_empty() {
        events.warn(format!(
            "this run changes validators in the primary, so a site's requests with \
             `X-Exclude-Invalid` fail while DatoCMS revalidates, which can take minutes; `runner \
             migrate --promote` changes them in a fork: {}",
            first_few(fields)
        ));
    }
}

/// `None` if the API does not answer soon; the report then says what it lacks.
pub(super) async fn briefly<T>(look: impl Future<Output = cma::Result<T>>) -> Option<T> {
    tokio::time::timeout(PATIENCE, look).await.ok()?.ok()
}
