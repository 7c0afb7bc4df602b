//! The document and the nodes that stand on lines of their own.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{
    Inline, Span,
    wire::{self, Envelope, OnlyChild, Root},
};

/// A Structured Text value, in JSON `{"schema":"dast","document":{"type":"root",…}}`.
#[derive(Debug, Clone, PartialEq)]
pub struct Document<B> {
    /// The top-level nodes.
    pub children: Vec<Node<B>>,
}

/// A child of the root.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "camelCase")]
#[serde(bound(serialize = "B: Serialize", deserialize = "B: Deserialize<'de>"))]
pub enum Node<B> {
    /// A paragraph.
    Paragraph(Paragraph<B>),
    /// A heading.
    Heading(Heading<B>),
    /// A bulleted or numbered list.
    List(List<B>),
    /// Preformatted text.
    Code(Code),
    /// A quotation.
    Blockquote(Blockquote<B>),
    /// An instance of a block model.
    #[serde(with = "wire::item")]
    Block(B),
    /// A horizontal rule.
    ThematicBreak,
}

/// A paragraph.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Paragraph<B> {
    /// A style that a plugin defines.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub style: Option<String>,
    /// The text.
    pub children: Vec<Inline<B>>,
}

impl<B> Paragraph<B> {
    /// A paragraph of unmarked text.
    pub fn text(text: impl Into<String>) -> Self {
        Self::new(vec![Inline::Span(Span::text(text))])
    }

    /// A paragraph with no style.
    pub fn new(children: Vec<Inline<B>>) -> Self {
        Self { style: None, children }
    }
}

/// A heading.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Heading<B> {
    /// From 1 to 6.
    pub level: u8,
    /// A style that a plugin defines.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub style: Option<String>,
    /// The text.
    pub children: Vec<Inline<B>>,
}

/// A list. Numbering always starts at 1.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(bound(serialize = "B: Serialize", deserialize = "B: Deserialize<'de>"))]
pub struct List<B> {
    /// Bullets or numbers.
    pub style: ListStyle,
    /// The items.
    #[serde(with = "wire::typed")]
    pub children: Vec<ListItem<B>>,
}

/// What stands before each item of a [`List`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum ListStyle {
    /// A bullet.
    Bulleted,
    /// Its number.
    Numbered,
}

/// An item of a [`List`].
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ListItem<B> {
    /// The item's paragraphs and nested lists.
    pub children: Vec<ListChild<B>>,
}

/// What a [`ListItem`] can hold.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "camelCase")]
pub enum ListChild<B> {
    /// A paragraph.
    Paragraph(Paragraph<B>),
    /// A nested list.
    List(List<B>),
}

/// Preformatted text.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Code {
    /// The text, with its line breaks and indentation.
    pub code: String,
    /// The language to highlight it as.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub language: Option<String>,
    /// The lines to draw attention to, counted from 0.
    #[serde(default, skip_serializing_if = "Vec::is_empty", deserialize_with = "wire::or_empty")]
    pub highlight: Vec<u32>,
}

/// A quotation.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(bound(serialize = "B: Serialize", deserialize = "B: Deserialize<'de>"))]
pub struct Blockquote<B> {
    /// Who said it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub attribution: Option<String>,
    /// What was said.
    #[serde(with = "wire::typed")]
    pub children: Vec<Paragraph<B>>,
}

impl<B: Serialize> Serialize for Document<B> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Envelope::Dast { document: Root::Root { children: &self.children } }.serialize(serializer)
    }
}

impl<'de, B: Deserialize<'de>> Deserialize<'de> for Document<B> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Envelope::Dast { document: Root::Root { children } } =
            Envelope::deserialize(deserializer)?;
        Ok(Self { children })
    }
}

impl<B> OnlyChild for Paragraph<B> {
    const TYPE: &'static str = "paragraph";
}

impl<B> OnlyChild for ListItem<B> {
    const TYPE: &'static str = "listItem";
}
