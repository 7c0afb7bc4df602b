//! Counts what content holds, with one example of each thing, in bounded memory.

use std::collections::BTreeMap;

use serde::Serialize;

use super::markup::Markup;
use crate::convert::Kind;

/// Content can have any number of class names. Beyond these, those seen only once are forgotten.
const MOST_SIGNS: usize = 2_000;
const LONGEST_EXAMPLE: usize = 160;

/// Something in content that bears on its migration.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Sign {
    Image,
    ImageCaption,
    ImageLink,
    RelativeImage,
    Table,
    Embed,
    EmbedCaption,
    RawHtml,
    /// A newline in Markdown that looks meant.
    LineBreak,
    InPageLink,
    Loss(Kind),
    /// A value that the converter refuses.
    Refused,
    Markup(Markup),
}

/// How often something was seen, and where first.
#[derive(Debug, Clone, Serialize)]
pub(super) struct Seen {
    pub(super) count: usize,
    pub(super) record: String,
    pub(super) example: String,
}

#[derive(Debug, Default)]
pub(super) struct Census(BTreeMap<Sign, Seen>);

impl Census {
    pub(super) fn add(&mut self, sign: Sign, record: &str, example: &str) {
        if let Some(seen) = self.0.get_mut(&sign) {
            seen.count += 1;
            return;
        }
        if self.0.len() >= MOST_SIGNS && matches!(sign, Sign::Markup(_)) {
            self.0.retain(|sign, seen| seen.count > 1 || !matches!(sign, Sign::Markup(_)));
            if self.0.len() >= MOST_SIGNS {
                return;
            }
        }
        let example = example.chars().take(LONGEST_EXAMPLE).collect();
        self.0.insert(sign, Seen { count: 1, record: record.to_owned(), example });
    }

    pub(super) fn absorb(&mut self, other: Self) {
        for (sign, seen) in other.0 {
            self.0.entry(sign).and_modify(|ours| ours.count += seen.count).or_insert(seen);
        }
    }

    pub(super) fn get(&self, sign: &Sign) -> Option<&Seen> {
        self.0.get(sign)
    }

    pub(super) fn count(&self, sign: &Sign) -> usize {
        self.get(sign).map_or(0, |seen| seen.count)
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (&Sign, &Seen)> {
        self.0.iter()
    }
}
