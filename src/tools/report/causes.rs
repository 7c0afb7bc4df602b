//! Records that lose content or are blocked, grouped by cause, with a few examples of each.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use super::{
    count,
    lines::{Line, Tone},
    titles::{self, Titles},
};
use crate::{
    api::cma::{RecordId, Version},
    content::convert::Kind,
    engine::{
        conversion::{Located, Outcome},
        records::{Blocked, Cause},
    },
    support::words::{clipped, pattern_of},
};

/// The most examples of one cause.
pub(crate) const EXAMPLES: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Subject {
    Loss(Kind),
    Blocked(Cause),
}

struct Case<'a> {
    record: &'a RecordId,
    field: Option<&'a str>,
    locale: Option<&'a str>,
    version: Option<Version>,
    detail: &'a str,
    url: Option<&'a str>,
}

#[derive(Default)]
struct Group<'a> {
    cases: Vec<Case<'a>>,
    /// How often it happens, which may be more often than is listed.
    times: usize,
    /// Whether it is a loss that the migration accepts, so that nothing is left to do.
    is_accepted: bool,
}

#[derive(Default)]
pub(crate) struct Causes<'a>(BTreeMap<Subject, Group<'a>>);

impl<'a> Causes<'a> {
    pub(crate) fn of(blocked: &'a [Blocked]) -> Self {
        let mut causes = Self::default();
        causes.add_blocked(blocked);
        causes
    }

    /// Adds the losses of one conversion that `is_wanted` picks.
    pub(super) fn add_losses(&mut self, outcome: &'a Outcome, is_wanted: impl Fn(Kind) -> bool) {
        for Located { record, version, locale, finding } in &outcome.findings.losses {
            if is_wanted(finding.kind) {
                self.0.entry(Subject::Loss(finding.kind)).or_default().cases.push(Case {
                    record,
                    field: Some(&outcome.field),
                    locale: locale.as_deref(),
                    version: Some(*version),
                    detail: &finding.detail,
                    url: None,
                });
            }
        }
        let losses = outcome.findings.counts.iter();
        for (&kind, times) in losses.filter(|(kind, _)| super::is_loss(**kind) && is_wanted(**kind))
        {
            let group = self.0.entry(Subject::Loss(kind)).or_default();
            group.times += times;
            group.is_accepted = !outcome.unaccepted.contains(&kind);
        }
    }

    /// A record that is blocked by a loss which is listed already is not listed again.
    pub(super) fn add_blocked(&mut self, blocked: impl IntoIterator<Item = &'a Blocked>) {
        let losses = self.0.iter().filter(|(subject, _)| matches!(subject, Subject::Loss(_)));
        let listed: HashSet<_> =
            losses.flat_map(|(_, it)| &it.cases).map(|it| (it.record, it.detail)).collect();
        for Blocked { record, cause, reason, place, url, .. } in blocked {
            if reason.split_once(": ").is_some_and(|(_, loss)| listed.contains(&(record, loss))) {
                continue;
            }
            let group = self.0.entry(Subject::Blocked(*cause)).or_default();
            group.times += 1;
            group.cases.push(Case {
                record,
                field: place.field.as_deref(),
                locale: place.locale.as_deref(),
                version: place.version,
                detail: reason,
                url: url.as_deref(),
            });
        }
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    /// The records that [`Self::lines`] may name.
    pub(crate) fn named_records(&self) -> impl Iterator<Item = RecordId> {
        self.0.values().flat_map(|group| group.examples(EXAMPLES)).map(|case| case.record.clone())
    }

    /// Each cause with its count, up to `examples` records, and what to do.
    pub(crate) fn lines(&self, titles: &Titles, examples: usize) -> Vec<Line> {
        let mut lines = Vec::new();
        for (subject, group) in &self.0 {
            let records = group.records();
            let (heading, remedy) = match *subject {
                Subject::Loss(kind) => {
                    let bound = if group.cases.len() < group.times { "at least " } else { "" };
                    let (times, records) = (count(group.times, "time"), count(records, "record"));
                    (
                        format!("{kind}, {times} in {bound}{records}: {}", kind.meaning()),
                        kind.remedy(),
                    )
                }
                Subject::Blocked(cause) => (
                    format!("{} blocked: {}", count(records, "record"), cause.meaning()),
                    cause.remedy(),
                ),
            };
            lines.push(Line::new(format!("  {heading}")).toned(Tone::Wary));
            let shown = group.examples(examples);
            for case in &shown {
                lines.push(Line::new(format!("    {}", case.describe(titles))));
                let url = case.url.filter(|_| shown.len() == 1 && records == 1);
                lines.extend(url.map(|url| Line::new(format!("      {url}"))));
            }
            if let more @ 1.. =
                records - shown.iter().map(|it| it.record).collect::<HashSet<_>>().len()
            {
                let more = count(more, "more record");
                lines.push(Line::new(format!("    … and {more}")));
            }
            if !group.is_accepted {
                lines.push(Line::new(format!("    What to do: {remedy}")));
            }
        }
        lines
    }

    /// Whether there are cases that [`Self::lines`] only counts.
    pub(crate) fn has_more_than(&self, examples: usize) -> bool {
        self.0.values().any(|group| group.cases.len() > examples)
    }
}

impl<'a> Group<'a> {
    fn records(&self) -> usize {
        self.cases.iter().map(|case| case.record).collect::<BTreeSet<_>>().len()
    }

    /// First those whose details differ in more than an id or an address, then other records.
    fn examples(&self, most: usize) -> Vec<&Case<'a>> {
        let (mut patterns, mut records) = (HashSet::new(), HashSet::new());
        let novel = self.cases.iter().filter(|case| patterns.insert(pattern_of(case.detail)));
        let varied = novel.chain(&self.cases).filter(|case| records.insert(case.record));
        let mut shown = HashSet::new();
        let all = varied.chain(&self.cases).filter(|case| shown.insert((case.record, case.detail)));
        all.take(most).collect()
    }
}

impl Case<'_> {
    /// `"Harbour opens" 48213 (body, it, draft): …`
    fn describe(&self, titles: &Titles) -> String {
        let version = self.version.map(|version| match version {
            Version::Published => "published",
            Version::Current => "draft",
        });
        let place: Vec<_> = [self.field, self.locale, version].into_iter().flatten().collect();
        let place =
            if place.is_empty() { String::new() } else { format!(" ({})", place.join(", ")) };
        format!("{}{place}: {}", titles::name(titles, self.record), clipped(self.detail, 300))
    }
}
