//! What the survey found out about one field. The summary, the JSON and the draft all read this.

use std::{cmp::Reverse, collections::BTreeSet, path::PathBuf};

use serde::{Serialize, Serializer};

use super::{
    census::{Census, Seen, Sign},
    format::Evidence,
    markup::{Markup, RuleDraft},
    old_site::OldSite,
    pairs,
};
use crate::{
    api::cma::{Field, Model, RecordId},
    content::convert::{Format, Kind},
    engine::{
        assets::Source,
        conversion::{Conversion, Flatten, Origin},
        records::Tally,
    },
};

/// The most kinds of recurring markup that one field lists.
const MOST_RECURRING: usize = 10;

#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Candidate {
    pub(crate) model: String,
    pub(crate) field: String,
    pub(super) label: String,
    pub(super) in_block: bool,
    pub(super) format: Origin,
    /// `None` for Modular Content.
    #[serde(rename = "formatEvidence")]
    pub(super) evidence: Option<Evidence>,
    pub(super) format_note: Option<String>,
    pub(super) records: Tally,
    /// The records that fail a validator already.
    pub(super) invalid: usize,
    /// Those in which it has a value.
    pub(super) locales: BTreeSet<String>,
    pub(super) images: usize,
    pub(super) tables: usize,
    pub(super) embeds: usize,
    pub(super) raw_html: usize,
    pub(super) blocks: Vec<BlockUse>,
    /// Those that remain with `conversion`.
    pub(super) losses: Vec<Loss>,
    /// Values that cannot be converted at all.
    pub(super) refused: Option<Seen>,
    pub(super) near_limit: NearLimit,
    pub(super) recurring: Vec<Recurring>,
    pub(super) old_site: OldSite,
    pub(super) conversion: Conversion,
    /// The keys of the mapped block models that the project lacks.
    pub(super) new_blocks: BTreeSet<String>,
    /// Why it gets no draft.
    pub(crate) skipped: Option<String>,
    /// The draft, once it is written.
    pub(crate) file: Option<PathBuf>,
    #[serde(skip)]
    pub(super) census: Census,
}

/// One block model of a Modular Content field.
#[derive(Debug, Serialize)]
pub(super) struct BlockUse {
    pub(super) block: String,
    pub(super) count: usize,
    /// `None` if it stays a block.
    pub(super) flatten: Option<Flatten>,
    pub(super) note: Option<String>,
}

#[derive(Debug, Serialize)]
pub(super) struct Loss {
    pub(super) kind: Kind,
    #[serde(flatten)]
    pub(super) seen: Seen,
}

#[derive(Debug, Default, Serialize)]
pub(super) struct NearLimit {
    pub(super) count: usize,
    /// The first few.
    pub(super) records: Vec<Large>,
}

#[derive(Debug, Serialize)]
pub(super) struct Large {
    pub(super) record: RecordId,
    pub(super) detail: String,
}

#[derive(Debug, Serialize)]
pub(super) struct Recurring {
    pub(super) markup: String,
    #[serde(flatten)]
    pub(super) seen: Seen,
    #[serde(serialize_with = "as_lines")]
    pub(super) rule: RuleDraft,
}

fn as_lines<S: Serializer>(rule: &RuleDraft, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(rule.lines())
}

impl Candidate {
    /// With all that `census` tells, and nothing yet about records.
    pub(super) fn new(
        model: &Model,
        field: &Field,
        conversion: Conversion,
        census: Census,
    ) -> Self {
        let (mut losses, mut recurring) = (Vec::new(), Vec::new());
        for (sign, seen) in census.iter() {
            let seen = seen.clone();
            match sign {
                Sign::Loss(kind) => losses.push(Loss { kind: *kind, seen }),
                Sign::Markup(markup) if seen.count > 1 => {
                    let for_pair = match markup {
                        Markup::Shortcode(name) => pairs::rule(name, &census),
                        _ => None,
                    };
                    let rule = for_pair.unwrap_or_else(|| markup.rule());
                    recurring.push(Recurring { markup: markup.name(), seen, rule });
                }
                _ => {}
            }
        }
        recurring.sort_by_key(|found| Reverse(found.seen.count));
        recurring.truncate(MOST_RECURRING);
        Self {
            model: model.api_key.clone(),
            field: field.api_key.clone(),
            label: field.label.clone(),
            in_block: model.is_block,
            format: conversion.from.unwrap_or(Origin::Markup(Format::Text)),
            evidence: None,
            format_note: None,
            records: Tally::default(),
            invalid: 0,
            locales: BTreeSet::new(),
            images: census.count(&Sign::Image),
            tables: census.count(&Sign::Table),
            embeds: census.count(&Sign::Embed),
            raw_html: census.count(&Sign::RawHtml),
            blocks: Vec::new(),
            losses,
            refused: census.get(&Sign::Refused).cloned(),
            near_limit: NearLimit::default(),
            recurring,
            old_site: OldSite::default(),
            conversion,
            new_blocks: BTreeSet::new(),
            skipped: None,
            file: None,
            census,
        }
    }

    /// Looks for images with a relative URL on a site that `others` have, each with its field.
    /// Failing that, they are lost.
    pub(super) fn place_relative_images(&mut self, others: &[(Conversion, String)]) {
        let relative = self.census.get(&Sign::RelativeImage);
        let Some(seen) = relative.filter(|_| self.old_site.url.is_none()) else { return };
        if let Some((other, url)) = others.iter().min_by_key(|(it, _)| it.model != self.model) {
            (self.old_site.url, self.old_site.taken_from) = (Some(url.clone()), Some(other.name()));
            return;
        }
        match self.losses.iter_mut().find(|loss| loss.kind == Kind::ImageUrl) {
            Some(loss) => loss.seen.count += seen.count,
            None => {
                let example = format!("{:.100} {}", seen.example, Source::RELATIVE);
                self.losses
                    .push(Loss { kind: Kind::ImageUrl, seen: Seen { example, ..seen.clone() } });
            }
        }
    }
}
