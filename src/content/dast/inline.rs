//! The nodes inside a paragraph or a heading.

use serde::{Deserialize, Serialize};

use super::wire::{self, OnlyChild};

/// A child of a paragraph or a heading.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "camelCase")]
#[serde(bound(serialize = "B: Serialize", deserialize = "B: Deserialize<'de>"))]
pub enum Inline<B> {
    /// Text.
    Span(Span),
    /// A link to a URL.
    Link(Link),
    /// A link to a record.
    ItemLink(ItemLink),
    /// A record shown in the line, by id.
    #[serde(with = "wire::item")]
    InlineItem(String),
    /// An instance of a block model shown in the line.
    #[serde(with = "wire::item")]
    InlineBlock(B),
}

/// Text with one set of marks. A line break is `\n`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Span {
    /// How the text looks.
    #[serde(default, skip_serializing_if = "Vec::is_empty", deserialize_with = "wire::or_empty")]
    pub marks: Vec<Mark>,
    /// The text.
    pub value: String,
}

impl Span {
    /// Unmarked text.
    pub fn text(text: impl Into<String>) -> Self {
        Self { marks: Vec::new(), value: text.into() }
    }
}

/// A way that text can look.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Mark {
    /// Bold.
    Strong,
    /// Italic.
    Emphasis,
    /// Underlined.
    Underline,
    /// Struck through.
    Strikethrough,
    /// Monospaced.
    Code,
    /// Highlighted.
    Highlight,
    /// A mark that a plugin defines.
    #[serde(untagged)]
    Custom(String),
}

impl Mark {
    /// The mark's name in JSON and in a field's editor settings.
    pub fn as_str(&self) -> &str {
        match self {
            Self::Strong => "strong",
            Self::Emphasis => "emphasis",
            Self::Underline => "underline",
            Self::Strikethrough => "strikethrough",
            Self::Code => "code",
            Self::Highlight => "highlight",
            Self::Custom(name) => name,
        }
    }
}

/// A link to a URL.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Link {
    /// Where it leads.
    pub url: String,
    /// Attributes such as `target`.
    #[serde(default, skip_serializing_if = "Vec::is_empty", deserialize_with = "wire::or_empty")]
    pub meta: Vec<Meta>,
    /// The text.
    #[serde(with = "wire::typed")]
    pub children: Vec<Span>,
}

/// A link to a record.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct ItemLink {
    /// The record's id.
    pub item: String,
    /// Attributes such as `target`.
    #[serde(default, skip_serializing_if = "Vec::is_empty", deserialize_with = "wire::or_empty")]
    pub meta: Vec<Meta>,
    /// The text.
    #[serde(with = "wire::typed")]
    pub children: Vec<Span>,
}

/// An attribute of a link.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Meta {
    /// Its name, such as `target`.
    pub id: String,
    /// Its value, such as `_blank`.
    pub value: String,
}

impl OnlyChild for Span {
    const TYPE: &'static str = "span";
}
