//! Turns what a run did into words and JSON. Every form comes from the one [`Report`].

pub(crate) mod text;

use std::path::Path;

use serde::Serialize;

use crate::migration::{Ending, RunOutcome};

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
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Verdict {
    Done,
    /// New fields are filled, and wait for the swap.
    Filled,
    /// For a decision, with nothing destroyed.
    Stopped,
    Failed,
}

impl<'a> Report<'a> {
    /// `trouble` is the verdict of a run that did not get to its end.
    pub(crate) fn new(
        run: &'a RunOutcome,
        dry_run: bool,
        trouble: Option<Verdict>,
        warnings: &'a [String],
        seconds: f64,
    ) -> Self {
        let ended =
            |ending| run.migrations.iter().filter(move |migration| migration.ending == ending);
        let verdict =
            if ended(Ending::Filled).next().is_some() { Verdict::Filled } else { Verdict::Done };
        Self {
            status: trouble.unwrap_or(verdict),
            dry_run,
            environment_id: if dry_run { &run.source } else { &run.destination },
            run_migration_scripts: ended(Ending::Applied)
                .map(|migration| &*migration.path)
                .collect(),
            run,
            warnings,
            seconds: (seconds * 10.0).round() / 10.0,
        }
    }
}

/// "1 record", "2 records".
pub(crate) fn count(n: usize, noun: &str) -> String {
    format!("{n} {noun}{}", if n == 1 { "" } else { "s" })
}
