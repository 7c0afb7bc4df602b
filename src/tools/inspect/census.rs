//! Counts what content holds, with one example of each thing, in bounded memory.

use std::collections::BTreeMap;

use serde::Serialize;

use super::{addresses::Addresses, markup::Markup};
use crate::content::convert::Kind;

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
    Shortcode(String, Trait),
}

/// Something about one use of a shortcode.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Trait {
    Occurs,
    /// It has a closing tag.
    Closed,
    /// It has a closing tag, in a format that only a pattern can match.
    InPlainText,
    Attribute(String),
    /// An attribute whose name cannot stand in a rule.
    OddAttribute,
    /// Its content has markup, or several lines.
    Marked,
    /// Its content has something that would be a block.
    Container,
    /// It stands where no block can.
    Confined,
    /// The sentence goes on after it.
    InSentence,
}

impl Sign {
    /// Whether content can have any number of different ones.
    fn is_unbounded(&self) -> bool {
        matches!(self, Self::Markup(_) | Self::Shortcode(..))
    }
}

/// How often something was seen, and where first.
#[derive(Debug, Clone, Serialize)]
pub(super) struct Seen {
    pub(super) count: usize,
    pub(super) record: String,
    pub(super) example: String,
}

#[derive(Debug, Default)]
pub(super) struct Census {
    signs: BTreeMap<Sign, Seen>,
    pub(super) addresses: Addresses,
}

impl Census {
    pub(super) fn add(&mut self, sign: Sign, record: &str, example: &str) {
        if let Some(seen) = self.signs.get_mut(&sign) {
            seen.count += 1;
            return;
        }
        if self.signs.len() >= MOST_SIGNS && sign.is_unbounded() {
            self.signs.retain(|sign, seen| seen.count > 1 || !matches!(sign, Sign::Markup(_)));
            if self.signs.len() >= MOST_SIGNS {
                return;
            }
        }
        let example = example.chars().take(LONGEST_EXAMPLE).collect();
        self.signs.insert(sign, Seen { count: 1, record: record.to_owned(), example });
    }

    pub(super) fn absorb(&mut self, other: Self) {
        self.addresses.absorb(other.addresses);
        for (sign, seen) in other.signs {
            self.signs.entry(sign).and_modify(|ours| ours.count += seen.count).or_insert(seen);
        }
    }

    pub(super) fn get(&self, sign: &Sign) -> Option<&Seen> {
        self.signs.get(sign)
    }

    pub(super) fn count(&self, sign: &Sign) -> usize {
        self.get(sign).map_or(0, |seen| seen.count)
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (&Sign, &Seen)> {
        self.signs.iter()
    }
}
