//! What a run or a rollback did, as a program sees it.

use std::fmt;

use serde::{Serialize, Serializer};

use crate::{
    content::convert::Finding,
    engine::{
        conversion::{self, Stage},
        migration::{Ending, MigrationOutcome, RollbackOutcome},
        records::Blocked,
    },
    tools::report::{Facts, Report, Verdict, text},
};

/// What a run did, or what a dry run found that it would do.
///
/// It displays as the summary of `runner migrate`, and serializes as its `--json`.
pub struct Outcome {
    pub(super) facts: Facts,
    pub(super) dry_run: bool,
    pub(super) trouble: Option<Verdict>,
    pub(super) warnings: Vec<String>,
}

/// What a run did to one field.
#[derive(Debug, Clone, Copy)]
pub struct FieldOutcome<'a>(&'a conversion::Outcome);

/// A record that holds up a run or a rollback.
#[derive(Debug, Clone, Copy)]
pub struct BlockedRecord<'a>(&'a Blocked);

/// What a rollback did. It serializes as the `--json` of `runner rollback`.
#[derive(Debug, Serialize)]
pub struct Rollback(pub(crate) RollbackOutcome);

impl Outcome {
    /// The environment that was changed, or would be.
    pub fn environment(&self) -> &str {
        &self.facts.run.destination
    }

    /// The file names of the migrations that ran to their end.
    pub fn applied(&self) -> impl Iterator<Item = &str> {
        self.migrations().filter(|it| it.ending == Ending::Applied).map(|it| it.name.as_str())
    }

    /// Each field that a conversion got to.
    pub fn fields(&self) -> impl Iterator<Item = FieldOutcome<'_>> {
        self.migrations().flat_map(|migration| &migration.conversions).map(FieldOutcome)
    }

    /// The records that need a person.
    pub fn blocked(&self) -> impl Iterator<Item = BlockedRecord<'_>> {
        self.facts.run.blocked().map(BlockedRecord)
    }

    /// What a person should look at, although it did not stop the run.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    fn migrations(&self) -> impl Iterator<Item = &MigrationOutcome> {
        self.facts.run.migrations.iter()
    }

    pub(crate) fn report(&self) -> Report<'_> {
        Report::new(&self.facts, self.dry_run, self.trouble, &self.warnings)
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines = text::summary(&self.report());
        lines.iter().try_for_each(|line| {
            writeln!(f, "{}", crate::support::words::escape_controls(&line.text))
        })
    }
}

impl fmt::Debug for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report().fmt(f)
    }
}

impl Serialize for Outcome {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.report().serialize(serializer)
    }
}

impl<'a> FieldOutcome<'a> {
    /// As `model.field`.
    pub fn name(self) -> String {
        self.0.name()
    }

    /// Whether it is Structured Text now, under its own key.
    pub fn is_swapped(self) -> bool {
        self.0.stage == Stage::Swapped
    }

    /// How many records were written.
    pub fn written(self) -> usize {
        self.0.written.total()
    }

    /// What was lost and what was reshaped, each with its record's id. A long list is cut short.
    pub fn findings(self) -> impl Iterator<Item = (&'a str, &'a Finding)> {
        let findings = self.0.findings.losses.iter().chain(&self.0.findings.changes);
        findings.map(|located| (located.record.as_str(), &located.finding))
    }
}

impl<'a> BlockedRecord<'a> {
    /// The record's id.
    pub fn id(self) -> &'a str {
        self.0.record.as_str()
    }

    /// What is in the way.
    pub fn reason(self) -> &'a str {
        &self.0.reason
    }
}

impl Rollback {
    /// The migration's file name. `None` if there was nothing to undo.
    pub fn migration(&self) -> Option<&str> {
        self.0.migration.as_deref()
    }

    /// The fields that are as they were, each as `model.field`.
    pub fn restored_fields(&self) -> &[String] {
        &self.0.restored_fields
    }

    /// The records that need a person.
    pub fn blocked(&self) -> impl Iterator<Item = BlockedRecord<'_>> {
        self.0.blocked.iter().map(BlockedRecord)
    }
}
