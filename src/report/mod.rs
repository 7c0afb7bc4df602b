//! Turns what a run did into words, JSON and a page. Every form comes from the one [`Report`].

mod cost;
pub(crate) mod page;
mod schema;
pub(crate) mod text;

use std::path::Path;

use serde::Serialize;

pub(crate) use self::{
    cost::{Cost, Fired, Target},
    schema::Schemas,
};
use crate::words::count;
use crate::{
    cma::Site,
    field_conversion::{Conversion, Outcome},
    migration::{Ending, RunOutcome},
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
}

impl Facts {
    /// A dry run's fork does not exist, so its records open in the source.
    pub(crate) fn link_to_source(&mut self) {
        let source = self.run.source.clone();
        for blocked in self.run.blocked_mut() {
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
        }
    }

    fn conversions(&self) -> impl Iterator<Item = &'a Outcome> + use<'a> {
        self.run.migrations.iter().flat_map(|migration| &migration.conversions)
    }

    /// A script talks to the API itself, so the cost lacks its requests.
    fn ran_script(&self) -> bool {
        let is_native = |name: &str| name.ends_with(".toml") || name.ends_with(".rs");
        self.run.migrations.iter().any(|migration| !is_native(&migration.name))
    }

    fn ended_early(&self) -> bool {
        matches!(self.status, Verdict::Stopped | Verdict::Failed)
    }
}
