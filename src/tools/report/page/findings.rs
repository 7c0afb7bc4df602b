//! A run's findings by kind, each with the lines of TOML that resolve it.

use std::collections::BTreeMap;

use crate::{
    content::convert::Kind,
    engine::conversion::{Conversion, Located, label_for},
    tools::report::{Report, edits},
};

const EXAMPLES: usize = 3;

#[derive(Default)]
pub(super) struct Group<'a> {
    pub(super) count: usize,
    pub(super) examples: Vec<&'a Located>,
    /// Whether some conversion does not accept this kind of loss.
    pub(super) is_unaccepted: bool,
    /// Empty if no setting bears on it.
    pub(super) toml: String,
}

/// Losses come first.
pub(super) fn groups<'a>(
    report: &Report<'a>,
    conversions: &BTreeMap<String, Conversion>,
) -> BTreeMap<Kind, Group<'a>> {
    let mut groups = BTreeMap::<Kind, Group<'a>>::new();
    for outcome in report.outcomes() {
        let findings = &outcome.findings;
        for (&kind, count) in &findings.counts {
            let group = groups.entry(kind).or_default();
            group.count += count;
            group.is_unaccepted |= outcome.unaccepted.contains(&kind);
            group.toml.extend(conversions.get(&outcome.name()).and_then(|to| resolution(kind, to)));
        }
        for found in findings.losses.iter().chain(&findings.changes) {
            let examples = &mut groups.entry(found.finding.kind).or_default().examples;
            if examples.len() < EXAMPLES && examples.iter().all(|e| e.finding != found.finding) {
                examples.push(found);
            }
        }
    }
    groups
}

/// The questions of a stop have their lines in the verdict, where they are combined.
fn resolution(kind: Kind, conversion: &Conversion) -> Option<String> {
    let line = edits::mapping(kind, conversion)?.line;
    Some(format!("# In the [[convert]] table of {}\n{line}\n", conversion.name()))
}

/// `dead-image` reads "Dead image".
pub(super) fn title(kind: &Kind) -> String {
    label_for(&kind.as_str().replace('-', "_"))
}
