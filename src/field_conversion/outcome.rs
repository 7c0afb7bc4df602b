//! What a conversion found and did, whether or not it got to the end.

use std::collections::{BTreeMap, HashSet};

use serde::Serialize;

use crate::{
    cma::Version,
    convert::{Finding, Kind, Severity},
    digest::short_hash,
    records::{Blocked, Tally},
};

/// Findings beyond these are counted and not listed, to bound memory.
const MOST_LOSSES: usize = 10_000;
const MOST_CHANGES: usize = 1_000;

#[derive(Debug, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Outcome {
    pub(crate) model: String,
    pub(crate) field: String,
    pub(crate) stage: Stage,
    /// The new field's key, once it exists.
    pub(crate) new_field: Option<String>,
    /// The old field's key after the swap, if it was kept.
    pub(crate) kept_field: Option<String>,
    /// Whether the last skipped record that needed the kept field is finished.
    pub(crate) kept_field_can_go: bool,
    pub(crate) created_blocks: Vec<String>,
    pub(crate) records: Tally,
    pub(crate) written: Tally,
    pub(crate) findings: Findings,
    pub(crate) blocked: Vec<Blocked>,
    /// Skipped records whose new field lacks what the old one has.
    pub(crate) left_empty: Vec<String>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Stage {
    #[default]
    Unchanged,
    /// The new field exists, and some records may lack their value.
    Expanded,
    Filled,
    /// The fields have changed keys, and the old one is still there.
    Swapping,
    Swapped,
}

#[derive(Debug, Default, Serialize)]
pub(crate) struct Findings {
    pub(crate) counts: BTreeMap<Kind, usize>,
    pub(crate) losses: Vec<Located>,
    pub(crate) changes: Vec<Located>,
    /// Every pass over a record finds the same things again.
    #[serde(skip)]
    seen: HashSet<u64>,
}

#[derive(Debug, Clone, Serialize)]
pub(crate) struct Located {
    pub(crate) record: String,
    pub(crate) version: Version,
    pub(crate) locale: Option<String>,
    #[serde(flatten)]
    pub(crate) finding: Finding,
}

impl Outcome {
    /// `model.field`.
    pub(crate) fn name(&self) -> String {
        format!("{}.{}", self.model, self.field)
    }
}

impl Findings {
    /// Adds one value's findings. Those that this record and locale already have are left out.
    pub(super) fn add(
        &mut self,
        record: &str,
        version: Version,
        locale: Option<&str>,
        found: &[Finding],
    ) {
        for finding in found {
            if !self.seen.insert(short_hash((record, locale, finding.kind, &finding.detail))) {
                continue;
            }
            *self.counts.entry(finding.kind).or_default() += 1;
            let (list, most) = match finding.severity {
                Severity::Loss => (&mut self.losses, MOST_LOSSES),
                Severity::Change => (&mut self.changes, MOST_CHANGES),
            };
            // Links from outside can be updated only from a whole list of the ids that changed.
            if list.len() < most || finding.kind == Kind::Anchor {
                let (record, locale) = (record.to_owned(), locale.map(str::to_owned));
                list.push(Located { record, version, locale, finding: finding.clone() });
            }
        }
    }

    /// Records are visited concurrently; reports should not show it.
    pub(super) fn sort(&mut self) {
        for list in [&mut self.losses, &mut self.changes] {
            list.sort_by(|a, b| (&a.record, &a.locale).cmp(&(&b.record, &b.locale)));
        }
    }
}
