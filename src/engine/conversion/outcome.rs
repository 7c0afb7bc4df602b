//! What a conversion found and did, whether or not it got to the end.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use serde::Serialize;

use super::value::Used;
use crate::{
    api::cma::{RecordId, Version},
    content::convert::{Finding, Kind, Severity},
    engine::records::{Blocked, Tally},
    support::digest::short_hash,
};

/// Findings beyond these are counted and not listed, to bound memory.
const MOST_LOSSES: usize = 10_000;
const MOST_CHANGES: usize = 1_000;

#[derive(Debug, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Outcome {
    /// The name of its file, without the extension.
    #[serde(skip)]
    pub(crate) migration: String,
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
    /// The kinds of loss among them that the migration does not accept.
    pub(crate) unaccepted: Vec<Kind>,
    /// A record may be here more than once, for different reasons.
    pub(crate) blocked: Vec<Blocked>,
    /// Records that were too large for both fields, so that the old one was emptied early.
    pub(crate) oversized: BTreeSet<RecordId>,
    /// Records that validators were lifted for. They are as invalid as they were.
    pub(crate) still_invalid: Vec<RecordId>,
    /// Skipped records whose new field is empty, although the old one is not.
    pub(crate) left_empty: Vec<RecordId>,
    /// Skipped records whose new field has the conversion of an earlier text.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) left_outdated: Vec<RecordId>,
    #[serde(flatten)]
    pub(crate) hosts: Hosts,
    /// How many fewer requests its pass would have taken in a fork of a primary that was filled
    /// already. The first conversion of a pass has the figure for all.
    #[serde(skip)]
    pub(crate) requests_saved_by_fill: u64,
    /// As its migration left them. `None` if none was lifted.
    #[serde(skip)]
    pub(crate) validators: Option<Validators>,
}

/// What the content needs of other hosts.
#[derive(Debug, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Hosts {
    /// How many URLs in the new values still lead to the old site, by host.
    pub(crate) old_site_links: BTreeMap<String, usize>,
    /// A few of those URLs.
    pub(crate) old_site_examples: Vec<String>,
    /// The images and files that their servers deny, and that only `accept_urls` lets go.
    pub(crate) unavailable_urls: BTreeSet<String>,
    /// Whether a file was not fetched because its host is private.
    #[serde(skip)]
    pub(crate) has_private: bool,
}

/// What has become of lifted validators.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Validators {
    Back,
    StillLifted,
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

/// What one step found in the records, and did to them.
#[derive(Default)]
pub(super) struct Found {
    pub(super) written: Tally,
    pub(super) findings: Findings,
    pub(super) used: Used,
}

#[derive(Debug, Default, Serialize)]
pub(crate) struct Findings {
    pub(crate) counts: BTreeMap<Kind, usize>,
    pub(crate) losses: Vec<Located>,
    pub(crate) changes: Vec<Located>,
    /// By [`Located::key`]: each step finds the same things again.
    #[serde(skip)]
    seen: HashMap<u64, Kind>,
}

#[derive(Debug, Clone, Serialize)]
pub(crate) struct Located {
    pub(crate) record: RecordId,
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

    pub(crate) fn needs_a_decision(&self) -> bool {
        !self.unaccepted.is_empty() || !self.blocked.is_empty()
    }
}

impl Located {
    /// Both versions of a record count as one.
    fn key(&self) -> u64 {
        short_hash((&self.record, &self.locale, self.finding.kind, &self.finding.detail))
    }
}

impl Findings {
    /// Adds one value's findings. Those that this record and locale already have are left out.
    pub(super) fn add(
        &mut self,
        record: &RecordId,
        version: Version,
        locale: Option<&str>,
        found: &[Finding],
    ) {
        for finding in found.iter().cloned() {
            let (record, locale) = (record.clone(), locale.map(str::to_owned));
            self.insert(Located { record, version, locale, finding });
        }
    }

    fn insert(&mut self, located: Located) {
        let is_new = self.count(located.key(), located.finding.kind);
        let (list, most) = match located.finding.severity {
            Severity::Loss => (&mut self.losses, MOST_LOSSES),
            Severity::Change => (&mut self.changes, MOST_CHANGES),
        };
        // Links from outside can be updated only from a whole list of the ids that changed.
        let has_room = list.len() < most || located.finding.kind == Kind::Anchor;
        list.extend((is_new && has_room).then_some(located));
    }

    /// Returns whether the finding is new.
    fn count(&mut self, key: u64, kind: Kind) -> bool {
        let is_new = self.seen.insert(key, kind).is_none();
        *self.counts.entry(kind).or_default() += usize::from(is_new);
        is_new
    }

    /// Records are visited concurrently; reports should not show it.
    pub(super) fn sort(&mut self) {
        for list in [&mut self.losses, &mut self.changes] {
            list.sort_by(|a, b| (&a.record, &a.locale).cmp(&(&b.record, &b.locale)));
        }
    }
}
