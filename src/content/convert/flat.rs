//! A document between reading and assembly: a flat list of pieces in reading order.
//!
//! Each piece names the list item or quotation that it stood in, and those may nest in any way.
//! So reading need not know what dast forbids, and assembly need not know HTML.

use super::{Placeholder, finding::quote_parts};
use crate::content::dast::{Code, Mark, Meta};

/// The deepest nesting of list items and quotations. A level of a list is four levels of JSON, and
/// the value must stay readable inside nested blocks by a parser that stops at 128.
pub(super) const MAX_NESTING: usize = 12;

#[derive(Debug, Default)]
pub(super) struct FlatDocument {
    pub(super) pieces: Vec<Piece>,
    pub(super) containers: Vec<Container>,
    pub(super) links: Vec<Target>,
}

/// An index into [`FlatDocument::containers`].
pub(super) type ContainerId = usize;

/// An index into [`FlatDocument::links`].
pub(super) type LinkId = usize;

/// Tells the items of one list from those of the next.
pub(super) type ListId = usize;

#[derive(Debug)]
pub(super) struct Piece {
    pub(super) container: Option<ContainerId>,
    pub(super) content: Content,
}

#[derive(Debug)]
pub(super) enum Content {
    Paragraph(Vec<Run>),
    Heading(u8, Vec<Run>),
    /// Who said the quotation that this piece ends.
    Attribution(Vec<Run>),
    Code(Code),
    Block(Box<Placeholder>),
    Rule,
}

impl Content {
    pub(super) fn runs(&self) -> &[Run] {
        match self {
            Self::Paragraph(runs) | Self::Heading(_, runs) | Self::Attribution(runs) => runs,
            Self::Code(_) | Self::Block(_) | Self::Rule => &[],
        }
    }
}

#[derive(Debug)]
pub(super) struct Container {
    pub(super) parent: Option<ContainerId>,
    /// 1 when it has no parent.
    pub(super) depth: usize,
    pub(super) shape: Shape,
}

#[derive(Debug)]
pub(super) enum Shape {
    Quote,
    Item(Item),
}

#[derive(Debug)]
pub(super) struct Item {
    pub(super) list: ListId,
    /// `None` for a bullet.
    pub(super) number: Option<i64>,
}

impl Item {
    /// What stands before the item where it has to be written as text.
    pub(super) fn marker(&self) -> String {
        self.number.map_or_else(|| "• ".to_owned(), |number| format!("{number}. "))
    }
}

/// Where a link leads.
#[derive(Debug, PartialEq)]
pub(super) struct Target {
    pub(super) url: String,
    pub(super) meta: Vec<Meta>,
}

impl Target {
    pub(super) fn bytes(&self) -> usize {
        self.url.len() + self.meta.iter().map(|entry| entry.value.len()).sum::<usize>()
    }
}

/// Text with one look.
#[derive(Debug)]
pub(super) struct Run {
    pub(super) text: String,
    pub(super) look: Look,
}

impl Run {
    pub(super) fn plain(text: impl Into<String>) -> Self {
        Self { text: text.into(), look: Look::default() }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Look {
    pub(super) marks: Marks,
    pub(super) link: Option<LinkId>,
}

/// A set of the standard marks.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Marks(u8);

impl Marks {
    pub(super) const NONE: Self = Self(0);
    pub(super) const STRONG: Self = Self(1);
    pub(super) const EMPHASIS: Self = Self(2);
    pub(super) const UNDERLINE: Self = Self(4);
    pub(super) const STRIKETHROUGH: Self = Self(8);
    pub(super) const CODE: Self = Self(16);
    pub(super) const HIGHLIGHT: Self = Self(32);

    pub(super) const EACH: &[(Self, Mark)] = &[
        (Self::STRONG, Mark::Strong),
        (Self::EMPHASIS, Mark::Emphasis),
        (Self::UNDERLINE, Mark::Underline),
        (Self::STRIKETHROUGH, Mark::Strikethrough),
        (Self::CODE, Mark::Code),
        (Self::HIGHLIGHT, Mark::Highlight),
    ];

    pub(super) fn has(self, any: Self) -> bool {
        self.0 & any.0 != 0
    }

    pub(super) fn with(self, more: Self) -> Self {
        Self(self.0 | more.0)
    }

    pub(super) fn without(self, fewer: Self) -> Self {
        Self(self.0 & !fewer.0)
    }

    pub(super) fn shared_with(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub(super) fn to_vec(self) -> Vec<Mark> {
        Self::EACH.iter().filter(|(bit, _)| self.has(*bit)).map(|(_, mark)| mark.clone()).collect()
    }
}

pub(super) fn text_of(runs: &[Run]) -> String {
    runs.iter().map(|run| run.text.as_str()).collect()
}

/// The start of the runs' text, for a finding.
pub(super) fn quote_runs(runs: &[Run]) -> String {
    quote_parts(runs.iter().map(|run| run.text.as_str()))
}

/// Whether a reader would see nothing of `text`.
pub(super) fn is_blank(text: &str) -> bool {
    text.chars().all(|c| c.is_whitespace() || matches!(c, '\u{200B}'..='\u{200F}' | '\u{FEFF}'))
}
