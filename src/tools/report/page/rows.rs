//! The list of records: those that were kept, and every one that the run had trouble with.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet},
};

use super::shortlist::{Fate, FieldPair, Kept, Rank, Seen};
use crate::{
    api::cma::{RecordId, Site, Status, Version},
    content::convert::{Kind, Severity},
    engine::{
        conversion::Located,
        records::{Blocked, Cause},
    },
    tools::report::{Report, count},
};

#[derive(Default)]
pub(super) struct Rows<'a> {
    /// Worst first.
    pub(super) listed: Vec<Row<'a>>,
    /// Of all records, listed or not.
    pub(super) fates: BTreeMap<Fate, usize>,
}

pub(super) struct Row<'a> {
    pub(super) rank: Rank,
    pub(super) url: Option<String>,
    pub(super) blocked: Vec<&'a Blocked>,
    /// Findings that none of its pairs has: they came later, or concern the whole record.
    pub(super) further: Vec<&'a Located>,
    kept: Option<&'a Kept>,
    /// For a record that is not kept.
    looked_up_title: Option<&'a str>,
}

/// Rows by record and field.
struct Index<'a>(BTreeMap<(RecordId, String), Row<'a>>);

impl<'a> Rows<'a> {
    pub(super) fn new(report: &Report<'a>, site: &Site, seen: &'a Seen) -> Self {
        let mut fates = BTreeMap::<Fate, usize>::new();
        seen.fates().for_each(|fate| *fates.entry(fate).or_default() += 1);

        let mut listed: Vec<_> = Index::new(report, seen).0.into_values().collect();
        // Records are mended in the source, and a fork may not exist.
        let environment =
            if report.ended_early() { &report.run.source } else { report.environment_id };
        for Row { rank, url, blocked, looked_up_title, .. } in &mut listed {
            let (checked, model) = seen.recall(&rank.record, &rank.field).unzip();
            if let Some(count) = checked.and_then(|fate| fates.get_mut(&fate)) {
                *count -= 1;
            }
            *fates.entry(rank.fate).or_default() += 1;
            let link = |model| site.editor_url(environment, model, &rank.record);
            *url = blocked.iter().find_map(|it| it.url.clone()).or_else(|| link(model??));
            *looked_up_title = report.titles.get(&rank.record).map(String::as_str);
        }
        listed.sort_by(|a, b| a.rank.cmp(&b.rank));
        fates.retain(|_, count| *count > 0);
        Self { listed, fates }
    }

    pub(super) fn total(&self) -> usize {
        self.fates.values().sum()
    }

    pub(super) fn with(&self, fate: Fate) -> usize {
        self.fates.get(&fate).copied().unwrap_or_default()
    }

    pub(super) fn left_out(&self) -> usize {
        self.total().saturating_sub(self.listed.len())
    }

    /// Only hosts from which the check has fetched a picture, and `data:` if any is inline.
    pub(super) fn picture_sources(&self) -> BTreeSet<&str> {
        let pairs = self.listed.iter().flat_map(Row::pairs);
        pairs.flat_map(|pair| &pair.picture_sources).map(String::as_str).collect()
    }

    pub(super) fn picture_hosts(&self) -> Vec<&str> {
        self.picture_sources().into_iter().filter(|source| *source != "data:").collect()
    }

    /// How many records each cause blocks.
    pub(super) fn causes(&self) -> BTreeMap<Cause, usize> {
        let blocked = self.listed.iter().flat_map(|row| &row.blocked);
        let mut causes = BTreeMap::new();
        for (cause, _) in blocked.map(|it| (it.cause, &it.record)).collect::<BTreeSet<_>>() {
            *causes.entry(cause).or_default() += 1;
        }
        causes
    }

    pub(super) fn fields(&self) -> BTreeSet<&str> {
        self.listed.iter().map(|row| row.rank.field.as_str()).collect()
    }

    pub(super) fn locales(&self) -> BTreeSet<&str> {
        self.listed.iter().flat_map(Row::locales).collect()
    }
}

impl<'a> Index<'a> {
    fn new(report: &Report<'a>, seen: &'a Seen) -> Self {
        let mut index = Self(BTreeMap::new());
        for (rank, kept) in &seen.kept {
            let row = index.row(&rank.record, &rank.field);
            (row.rank, row.kept) = (rank.clone(), Some(kept));
        }
        for outcome in report.outcomes() {
            let field = outcome.name();
            for loss in &outcome.findings.losses {
                index.row(&loss.record, &field).add(loss);
            }
            for change in &outcome.findings.changes {
                let key = (change.record.clone(), field.clone());
                index.0.get_mut(&key).into_iter().for_each(|row| row.add(change));
            }
            outcome.blocked.iter().for_each(|blocked| index.block(blocked, &field));
        }
        let updates = report.run.migrations.iter().flat_map(|migration| &migration.updates);
        for blocked in updates.flat_map(|update| &update.blocked).chain(&report.run.unsettled) {
            index.block(blocked, &blocked.model);
        }
        index
    }

    fn row(&mut self, record: &str, field: &str) -> &mut Row<'a> {
        self.0.entry((record.into(), field.to_owned())).or_insert_with_key(|key| {
            let (record, field) = key.clone();
            let rank = Rank { fate: Fate::Empty, weight: Reverse([0; 3]), record, field };
            Row {
                rank,
                url: None,
                blocked: Vec::new(),
                further: Vec::new(),
                kept: None,
                looked_up_title: None,
            }
        })
    }

    fn block(&mut self, blocked: &'a Blocked, field: &str) {
        let row = self.row(&blocked.record, field);
        row.rank.fate = Fate::Blocked;
        row.blocked.push(blocked);
    }
}

impl<'a> Row<'a> {
    fn add(&mut self, found: &'a Located) {
        if self.pairs().iter().any(|pair| pair.findings.contains(&found.finding)) {
            return;
        }
        let Reverse([losses, _, changes]) = &mut self.rank.weight;
        let (fate, tally) = match found.finding.severity {
            Severity::Loss => (Fate::Loses, losses),
            Severity::Change => (Fate::Reshaped, changes),
        };
        *tally += 1;
        self.rank.fate = self.rank.fate.min(fate);
        self.further.push(found);
    }

    pub(super) fn title(&self) -> &str {
        self.kept
            .and_then(|kept| kept.title.as_deref())
            .or(self.looked_up_title)
            .unwrap_or(&self.rank.record)
    }

    pub(super) fn pairs(&self) -> &'a [FieldPair] {
        self.kept.map_or(&[], |kept| &kept.pairs)
    }

    pub(super) fn status(&self) -> Option<&'static str> {
        Some(match self.kept?.status {
            Status::Draft => "draft",
            Status::Published => "published",
            Status::Updated => "published, with a pending draft",
        })
    }

    /// "2 losses, 14 words missing".
    pub(super) fn gist(&self) -> String {
        if let Some(blocked) = self.blocked.first() {
            return blocked.cause.meaning().to_owned();
        }
        let Reverse([losses, missing, changes]) = self.rank.weight;
        let parts = [
            (losses, format!("{losses} lost")),
            (missing, format!("{} missing", count(missing, "word"))),
            (changes, format!("{changes} reshaped")),
        ];
        let parts = parts.into_iter().filter(|(n, _)| *n > 0).map(|(_, words)| words);
        parts.collect::<Vec<_>>().join(", ")
    }

    pub(super) fn kinds(&self) -> BTreeSet<Kind> {
        let further = self.further.iter().map(|found| &found.finding);
        let findings = self.pairs().iter().flat_map(|pair| &pair.findings).chain(further);
        findings.map(|finding| finding.kind).collect()
    }

    pub(super) fn locales(&self) -> BTreeSet<&'a str> {
        let further = self.further.iter().map(|found| &found.locale);
        let locales = self.pairs().iter().map(|pair| &pair.locale).chain(further);
        locales.filter_map(Option::as_deref).collect()
    }

    pub(super) fn has_pictures(&self) -> bool {
        self.pairs().iter().any(|pair| !pair.picture_sources.is_empty())
    }
}

impl Fate {
    pub(super) fn key(self) -> &'static str {
        self.words().0
    }

    pub(super) fn label(self) -> &'static str {
        self.words().1
    }

    pub(super) fn meaning(self) -> &'static str {
        self.words().2
    }

    fn words(self) -> (&'static str, &'static str, &'static str) {
        match self {
            Self::Blocked => ("blocked", "Blocked", "Cannot be written until someone steps in"),
            Self::Loses => ("loses", "Loses content", "Something has no place in the new field"),
            Self::Differs => ("differs", "Words differ", "Some words are not found afterwards"),
            Self::Reshaped => ("reshaped", "Reshaped", "All there, partly in another form"),
            Self::Same => ("same", "Reads the same", "Every word is kept"),
            Self::Empty => ("empty", "Empty", "There is nothing to convert"),
        }
    }
}

/// "Published, en".
pub(super) fn whereabouts(version: &Version, locale: &Option<String>) -> String {
    let version = if *version == Version::Published { "Published" } else { "Draft" };
    locale.as_ref().map_or_else(|| version.to_owned(), |locale| format!("{version}, {locale}"))
}
