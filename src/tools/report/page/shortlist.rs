//! Watches a run's records go by, and keeps the worst of them for the page.
//!
//! What is kept is the longest run from the top of the ranking that fits the bounds, so it does
//! not depend on the order in which records arrive. Of every other record a few bytes remain.

use std::{
    cell::{Ref, RefCell},
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet, HashMap},
};

use url::Url;

use super::view::{View, Viewer, marked, missing_words};
use crate::{
    api::cma::{ModelId, RecordId, Status, Version},
    content::convert::{Finding, Severity},
    engine::{
        conversion::{Checked, Conversion, Observer, ValueContext},
        records::is_blank,
    },
    support::digest::short_hash,
    tools::report::titles,
};

const MOST_RECORDS: usize = 2_000;
const MOST_BYTES: usize = 16_000_000;
/// One record must not crowd out all the others.
const MOST_BYTES_EACH: usize = MOST_BYTES / 8;

/// How a record fares, worst first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Fate {
    Blocked,
    Loses,
    /// No loss was reported, and yet some words are not found afterwards.
    Differs,
    Reshaped,
    Same,
    Empty,
}

/// Sorts worst first.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Rank {
    pub(super) fate: Fate,
    /// Losses, missing words, and other findings.
    pub(super) weight: Reverse<[usize; 3]>,
    pub(super) record: RecordId,
    /// As `model.field`.
    pub(super) field: String,
}

/// One record under one conversion.
pub(super) struct Kept {
    pub(super) title: Option<String>,
    pub(super) status: Status,
    /// Empty if they are too large to show.
    pub(super) pairs: Vec<FieldPair>,
}

/// One value, before and after.
pub(super) struct FieldPair {
    pub(super) version: Version,
    pub(super) locale: Option<String>,
    /// HTML, as is `after`.
    pub(super) before: String,
    pub(super) after: String,
    pub(super) source: String,
    pub(super) findings: Vec<Finding>,
    /// Where its pictures are loaded from, as sources of a Content Security Policy.
    pub(super) picture_sources: BTreeSet<String>,
}

#[derive(Default)]
pub(crate) struct Shortlist(RefCell<Seen>);

#[derive(Default)]
pub(super) struct Seen {
    pub(super) kept: BTreeMap<Rank, Kept>,
    /// By `model.field`; Rust code may ask for conversions that no file declares.
    pub(super) conversions: BTreeMap<String, Conversion>,
    bytes: usize,
    /// The worst record that had to go. No better one is admitted after it.
    cutoff: Option<Rank>,
    /// For every record, by a hash of its id and field: its fate, and its place in `models`.
    traces: HashMap<u64, (Fate, u16)>,
    models: Vec<ModelId>,
}

impl Shortlist {
    pub(super) fn seen(&self) -> Ref<'_, Seen> {
        self.0.borrow()
    }
}

impl Observer for Shortlist {
    fn checked(&self, context: &ValueContext<'_>, values: &[Checked]) {
        let viewer = Viewer { schema: context.schema, conversion: context.conversion };
        let sides = |value: &Checked| {
            let view = |side, format| viewer.view(side, format, &value.pictures);
            (view(&value.old, context.origin.format()), view(&value.new, None))
        };
        let values: Vec<_> = values.iter().filter(|value| !is_blank(&value.old)).collect();
        let views: Vec<_> = values.iter().copied().map(sides).collect();
        let rank = rank(context, &values, &views);

        let mut seen = self.0.borrow_mut();
        seen.trace(context, &rank);
        if seen.cutoff.as_ref().is_none_or(|cutoff| rank < *cutoff) {
            let pairs = values.into_iter().zip(&views).map(FieldPair::new).collect();
            seen.keep(rank, Kept { title: title(context), status: context.record.status, pairs });
        }
    }
}

fn rank(context: &ValueContext<'_>, values: &[&Checked], views: &[(View, View)]) -> Rank {
    let found = |severity| {
        values.iter().flat_map(|value| &value.findings).filter(|f| f.severity == severity).count()
    };
    let missing = views
        .iter()
        .zip(values)
        .map(|((before, after), it)| missing_words(before, after, &it.findings))
        .sum();
    let weight = [found(Severity::Loss), missing, found(Severity::Change)];
    let fate = match weight {
        [(1..), _, _] => Fate::Loses,
        [_, (1..), _] => Fate::Differs,
        [_, _, (1..)] => Fate::Reshaped,
        _ if values.is_empty() => Fate::Empty,
        _ => Fate::Same,
    };
    let (record, field) = (context.record.id.clone(), context.conversion.name());
    Rank { fate, weight: Reverse(weight), record, field }
}

fn title(ValueContext { schema, record, .. }: &ValueContext<'_>) -> Option<String> {
    titles::title(schema, schema.model_by_id(&record.model)?, &record.current.fields)
}

impl FieldPair {
    fn new((value, (before, after)): (&Checked, &(View, View))) -> Self {
        let (before, after) = marked(before, after);
        Self {
            version: value.version,
            locale: value.locale.clone(),
            before,
            after,
            source: value.old.as_str().map_or_else(|| format!("{:#}", value.old), str::to_owned),
            findings: value.findings.clone(),
            picture_sources: value
                .pictures
                .iter()
                .filter_map(|it| source_of(&it.address))
                .collect(),
        }
    }
}

/// `None` for a host whose name could say something else in a policy.
fn source_of(address: &str) -> Option<String> {
    if address.starts_with("data:") {
        return Some("data:".to_owned());
    }
    let origin = Url::parse(address).ok()?.origin().ascii_serialization();
    let is_plain = origin.chars().all(|c| c.is_ascii_alphanumeric() || ":/.-".contains(c));
    (is_plain && origin.starts_with("http")).then_some(origin)
}

impl Kept {
    fn bytes(&self) -> usize {
        let of = |pair: &FieldPair| {
            let findings: usize = pair.findings.iter().map(|finding| finding.detail.len()).sum();
            pair.before.len() + pair.after.len() + pair.source.len() + findings
        };
        self.pairs.iter().map(of).sum()
    }
}

impl Seen {
    fn trace(&mut self, context: &ValueContext<'_>, rank: &Rank) {
        self.conversions.entry(rank.field.clone()).or_insert_with(|| context.conversion.clone());
        let model = &context.record.model;
        let place = self.models.iter().position(|known| known == model).unwrap_or_else(|| {
            self.models.push(model.clone());
            self.models.len() - 1
        });
        let key = short_hash((&rank.record, &rank.field));
        let earlier = self.traces.insert(key, (rank.fate, place.try_into().unwrap_or(u16::MAX)));
        if earlier.is_some() && !self.kept.contains_key(rank) {
            // It has changed since the check before the fork.
            let is_it =
                |it: &Rank, _: &mut Kept| (&it.record, &it.field) == (&rank.record, &rank.field);
            self.bytes -= self.kept.extract_if(.., is_it).map(|(_, it)| it.bytes()).sum::<usize>();
        }
    }

    fn keep(&mut self, rank: Rank, mut kept: Kept) {
        if kept.bytes() > MOST_BYTES_EACH {
            kept.pairs = Vec::new();
        }
        self.bytes += kept.bytes();
        self.bytes -= self.kept.insert(rank, kept).map_or(0, |replaced| replaced.bytes());
        while (self.kept.len() > MOST_RECORDS || self.bytes > MOST_BYTES)
            && let Some((rank, dropped)) = self.kept.pop_last()
        {
            self.bytes -= dropped.bytes();
            self.cutoff = Some(rank);
        }
    }

    /// A record's fate when it was checked, and the id of its model.
    pub(super) fn recall(&self, record: &str, field: &str) -> Option<(Fate, Option<&str>)> {
        let &(fate, place) = self.traces.get(&short_hash((record, field)))?;
        Some((fate, self.models.get(usize::from(place)).map(ModelId::as_str)))
    }

    pub(super) fn fates(&self) -> impl Iterator<Item = Fate> {
        self.traces.values().map(|(fate, _)| *fate)
    }
}
