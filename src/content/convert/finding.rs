//! What a conversion dropped or reshaped.

use std::{collections::BTreeMap, ops::Range};

use serde::{Deserialize, Serialize};

use super::{
    Format, Kind, Placeholder, Severity,
    audit::{self, Inventory},
};
use crate::content::dast::Node;

/// The most findings of one kind that a document lists before the rest are only counted.
const MAX_PER_KIND: usize = 20;

/// The most characters of the source that a finding quotes.
const MAX_QUOTED: usize = 80;

/// One thing that was dropped or reshaped.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Finding {
    /// What happened.
    pub kind: Kind,
    /// Whether content is gone.
    pub severity: Severity,
    /// To what. It quotes the source, so escape it before showing it.
    pub detail: String,
}

impl Finding {
    /// A finding with the severity of its kind.
    pub(crate) fn new(kind: Kind, detail: impl Into<String>) -> Self {
        Self { kind, severity: kind.severity(), detail: detail.into() }
    }
}

/// The findings of a conversion under way.
#[derive(Debug, Default)]
pub(super) struct Findings {
    list: Vec<Finding>,
    /// What has been left out on purpose.
    covered: Inventory,
}

impl Findings {
    pub(super) fn add(&mut self, kind: Kind, detail: impl Into<String>) {
        let finding = Finding::new(kind, detail);
        if self.list.last() != Some(&finding) {
            self.list.push(finding);
        }
    }

    /// Declares that `text` is left out on purpose, so that the audit does not miss it.
    pub(super) fn cover(&mut self, text: &str) {
        self.covered.add_raw_text(text);
    }

    /// As [`Self::cover`], for a `part` of `text` that may cut a word, and so takes its neighbours.
    pub(super) fn cover_part(&mut self, text: &str, part: Range<usize>) {
        let start = text.floor_char_boundary(part.start.saturating_sub(1));
        self.cover(&text[start..text.ceil_char_boundary(part.end + 1)]);
    }

    pub(super) fn cover_address(&mut self, url: &str) {
        self.covered.add_address(url);
    }

    /// Adds a loss for whatever `input` has that is neither in `nodes` nor covered.
    pub(super) fn audit(&mut self, input: &str, format: Format, nodes: &[Node<Placeholder>]) {
        for gone in audit::missing(input, format, nodes, std::mem::take(&mut self.covered)) {
            self.add(Kind::Missing, format!("{} is not in the result", quote(&gone)));
        }
    }

    /// Adds a loss for each word of `before` that is neither in its repair nor covered.
    pub(super) fn audit_repair(&mut self, before: &str, after: &str) {
        self.covered.add_text(after);
        self.audit(before, Format::Text, &[]);
    }

    /// A point to which [`Self::withdraw_since`] can return.
    pub(super) fn checkpoint(&self) -> usize {
        self.list.len()
    }

    pub(super) fn withdraw_since(&mut self, checkpoint: usize) {
        self.list.truncate(checkpoint);
    }

    /// Takes back the findings that a later stage has settled.
    pub(super) fn withdraw(&mut self, is_settled: impl Fn(&Finding) -> bool) {
        self.list.retain(|finding| !is_settled(finding));
    }

    /// The findings without repeats, and with a count in place of a long tail of one kind.
    pub(super) fn into_summary(self) -> Vec<Finding> {
        let mut listed = Vec::new();
        let mut counts = BTreeMap::<Kind, usize>::new();
        for finding in self.list {
            if !listed.contains(&finding) {
                let count = counts.entry(finding.kind).or_default();
                *count += 1;
                listed.extend((*count <= MAX_PER_KIND).then_some(finding));
            }
        }
        let tails = counts.into_iter().filter(|(_, count)| *count > MAX_PER_KIND);
        listed.extend(tails.map(|(kind, count)| {
            Finding::new(kind, format!("and {} more of this kind", count - MAX_PER_KIND))
        }));
        listed
    }
}

/// The start of `text` on one line, in quotation marks.
pub(super) fn quote(text: &str) -> String {
    quote_parts([text])
}

/// As [`quote`], for a text in several parts, of which only the first few are read.
pub(super) fn quote_parts<'a>(parts: impl IntoIterator<Item = &'a str>) -> String {
    let mut characters = parts.into_iter().flat_map(str::chars).skip_while(|c| c.is_whitespace());
    let mut quoted = String::with_capacity(MAX_QUOTED + 8);
    quoted.push('"');
    for character in characters.by_ref().take(MAX_QUOTED) {
        if !character.is_whitespace() {
            quoted.push(character);
        } else if !quoted.ends_with(' ') {
            quoted.push(' ');
        }
    }
    quoted.truncate(quoted.trim_end().len());
    quoted + if characters.next().is_some() { "…\"" } else { "\"" }
}

/// The detail of an `in-page-link`, by which it is withdrawn once the link is rewritten.
pub(super) fn lost_target(url: &str) -> String {
    format!("the target of the link to {} cannot be kept", quote(url))
}
