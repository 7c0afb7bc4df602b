//! Turns what a run did into words, JSON and a page. Every form comes from the one [`Report`].

mod causes;
mod conclusion;
mod cost;
mod edits;
pub(crate) mod lines;
pub(crate) mod page;
pub(crate) mod rollback;
mod schema;
pub(crate) mod text;
pub(crate) mod titles;

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
};

use serde::Serialize;

pub(crate) use self::{
    causes::Causes,
    cost::{Cost, Fired, Freeze},
    edits::edits,
    schema::Schemas,
};
use self::{causes::EXAMPLES, edits::Edit, lines::Extent, titles::Titles};
use crate::{
    api::cma::{RecordId, Site},
    content::convert::{Kind, Severity},
    engine::{
        conversion::{Conversion, Outcome},
        migration::{Ending, RunOutcome},
        records::Cause,
    },
    support::words::count,
};

/// What is known of a run once it is over.
pub(crate) struct Facts {
    pub(crate) run: RunOutcome,
    pub(crate) seconds: f64,
    pub(crate) site: Site,
    /// `None` if the schema could not be read afterwards.
    pub(crate) schemas: Option<Schemas>,
    /// What the migration files ask for, whether or not the run got there.
    pub(crate) declared: Vec<Conversion>,
    pub(crate) cost: Cost,
    /// Whether the run was to make a fork, and ended before that.
    pub(crate) is_unforked: bool,
    /// Of the records that the summary names, as far as they could be read.
    pub(crate) titles: Titles,
    pub(crate) edits: Vec<Edit>,
    /// Whether a review page was asked for.
    pub(crate) has_page: bool,
    /// Where the whole report is, if the run has changed anything.
    pub(crate) report_file: Option<PathBuf>,
}

impl Facts {
    /// Has blocked records open in the source: a dry run's fork does not exist, and edits in a
    /// real one may be lost. What concerns only a real fork's own writes is still mended there.
    pub(crate) fn link_to_source(&mut self, dry_run: bool) {
        let source = self.run.source.clone();
        let is_in_source = |cause| {
            use Cause::{ForeignValue, SavedIntoEmptied, StrandedDraft, Unverified};
            let is_in_fork =
                matches!(cause, ForeignValue | SavedIntoEmptied | StrandedDraft | Unverified);
            dry_run || !(is_in_fork || cause.is_race())
        };
        for blocked in self.run.blocked_mut().filter(|it| is_in_source(it.cause)) {
            let model =
                self.schemas.as_ref().and_then(|schemas| schemas.before.model(&blocked.model));
            blocked.url =
                model.and_then(|model| self.site.editor_url(&source, &model.id, &blocked.record));
        }
    }
}

#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Report<'a> {
    pub(crate) status: Verdict,
    pub(crate) dry_run: bool,
    /// As the official CLI has it: in a dry run, the source.
    environment_id: &'a str,
    /// As the official CLI has it: the paths of the migrations that ran, or would.
    run_migration_scripts: Vec<&'a Path>,
    #[serde(flatten)]
    pub(crate) run: &'a RunOutcome,
    pub(crate) warnings: &'a [String],
    pub(crate) seconds: f64,
    /// `None` if the schema could not be read afterwards.
    schema_changes: Option<Vec<schema::Change>>,
    cost: &'a Cost,
    /// The lines that answer a stop.
    edits: &'a [Edit],
    report_file: Option<&'a Path>,
    #[serde(skip)]
    extent: Extent,
    #[serde(skip)]
    is_unforked: bool,
    #[serde(skip)]
    titles: &'a Titles,
    #[serde(skip)]
    has_page: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Verdict {
    Done,
    /// New fields are filled, and wait for the swap.
    Filled,
    /// For a decision.
    Stopped,
    Failed,
}

impl<'a> Report<'a> {
    /// `trouble` is the verdict of a run that did not get to its end.
    pub(crate) fn new(
        facts: &'a Facts,
        dry_run: bool,
        trouble: Option<Verdict>,
        warnings: &'a [String],
    ) -> Self {
        let Facts { run, seconds, cost, .. } = facts;
        let ended =
            |ending| run.migrations.iter().filter(move |migration| migration.ending == ending);
        let verdict =
            if ended(Ending::Filled).next().is_some() { Verdict::Filled } else { Verdict::Done };
        let status = trouble.unwrap_or(verdict);
        let unfinished = if status == Verdict::Done { &[][..] } else { &facts.declared };
        Self {
            status,
            dry_run,
            environment_id: if dry_run { &run.source } else { &run.destination },
            run_migration_scripts: ended(Ending::Applied)
                .map(|migration| &*migration.path)
                .collect(),
            run,
            warnings,
            seconds: (seconds * 10.0).round() / 10.0,
            schema_changes: facts.schemas.as_ref().map(|schemas| schemas.changes(unfinished)),
            cost,
            edits: if status == Verdict::Stopped { &facts.edits } else { &[] },
            report_file: facts.report_file.as_deref(),
            extent: Extent::Summary,
            is_unforked: facts.is_unforked,
            titles: &facts.titles,
            has_page: facts.has_page,
        }
    }

    /// The same report, whose text leaves nothing out.
    pub(crate) fn whole(self) -> Self {
        Self { extent: Extent::Whole, ..self }
    }

    /// How many cases of one cause its text names.
    fn examples(&self) -> usize {
        self.extent.at_most(EXAMPLES)
    }

    /// Where the cases are that its text only counts.
    fn fuller_list(&self) -> &'static str {
        if self.report_file.is_some() { "the report file" } else { "--json" }
    }

    fn conversions(&self) -> impl Iterator<Item = &'a Outcome> + use<'a> {
        self.run.migrations.iter().flat_map(|migration| &migration.conversions)
    }

    /// With the conversions whose skipped records were tried again.
    fn outcomes(&self) -> impl Iterator<Item = &'a Outcome> + use<'a> {
        self.conversions().chain(&self.run.skipped)
    }

    /// What holds up the run.
    fn questions(&self) -> Causes<'a> {
        let mut causes = Causes::default();
        for outcome in self.conversions().filter(|_| self.ended_early()) {
            causes.add_losses(outcome, |kind| outcome.unaccepted.contains(&kind));
        }
        causes.add_blocked(self.run.blocked());
        causes
    }

    fn accepted_losses(&self) -> Causes<'a> {
        let mut causes = Causes::default();
        for outcome in self.outcomes() {
            causes.add_losses(outcome, |kind| !outcome.unaccepted.contains(&kind));
        }
        causes
    }

    /// The records whose titles the summary can use.
    pub(crate) fn named_records(&self) -> Vec<RecordId> {
        let (questions, accepted) = (self.questions(), self.accepted_losses());
        let mut ids: BTreeSet<_> =
            questions.named_records().chain(accepted.named_records()).collect();
        for outcome in self.conversions() {
            ids.extend(outcome.still_invalid.iter().take(EXAMPLES).cloned());
            ids.extend(outcome.oversized.iter().take(EXAMPLES).cloned());
        }
        Vec::from_iter(ids)
    }

    /// Picks the words for what was done, or for what a dry run foresees.
    fn tense(&self, done: &'static str, foreseen: &'static str) -> &'static str {
        if self.dry_run { foreseen } else { done }
    }

    /// A script talks to the API itself, so the cost lacks its requests.
    fn ran_script(&self) -> bool {
        let is_native = |name: &str| name.ends_with(".toml") || name.ends_with(".rs");
        self.run.migrations.iter().any(|migration| !is_native(&migration.name))
    }

    /// Code can reach the project by means of its own, which a dry run does not see.
    fn ran_code(&self) -> bool {
        self.run.migrations.iter().any(|migration| migration.runs_code)
    }

    /// Whether it is a dry run that got to its end, and has only a question about the whole run left.
    fn only_asks(&self) -> bool {
        let mut endings = self.run.migrations.iter().map(|migration| migration.ending);
        self.dry_run
            && self.status == Verdict::Stopped
            && !self.run.migrations.is_empty()
            && self.run.blocked().next().is_none()
            && endings.all(|ending| ending != Ending::Stopped)
    }

    fn ended_early(&self) -> bool {
        matches!(self.status, Verdict::Stopped | Verdict::Failed)
    }
}

fn is_loss(kind: Kind) -> bool {
    kind.severity() == Severity::Loss
}
