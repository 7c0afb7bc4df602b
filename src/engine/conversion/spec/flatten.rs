//! An entry of `[convert.blocks]`: a block that becomes ordinary nodes.

use serde::{Deserialize, Serialize};

use crate::{
    content::convert::Format,
    support::named::{Named, serde_by_name},
};

/// How a Modular Content block turns into ordinary Structured Text nodes.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[must_use]
pub struct Flatten {
    #[serde(rename = "as")]
    pub(crate) shape: Shape,
    pub(crate) field: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) language: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) attribution: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) level: Option<u8>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Shape {
    Markup(Format),
    StructuredText,
    Heading,
    Quote,
    Code,
}

impl Named for Shape {
    fn all() -> impl Iterator<Item = Self> {
        let nodes = [Self::StructuredText, Self::Heading, Self::Quote, Self::Code];
        Format::all().map(Self::Markup).chain(nodes)
    }

    fn name(self) -> &'static str {
        match self {
            Self::Markup(format) => format.name(),
            Self::StructuredText => "structured_text",
            Self::Heading => "heading",
            Self::Quote => "quote",
            Self::Code => "code",
        }
    }
}

serde_by_name!(Shape);

impl Flatten {
    fn new(shape: Shape, field: &str) -> Self {
        Self { shape, field: field.to_owned(), language: None, attribution: None, level: None }
    }

    /// The block's `field` holds text in `format`.
    pub fn markup(format: Format, field: &str) -> Self {
        Self::new(Shape::Markup(format), field)
    }

    /// The block's `field` holds Markdown.
    pub fn markdown(field: &str) -> Self {
        Self::markup(Format::Markdown, field)
    }

    /// The block's `field` holds HTML.
    pub fn html(field: &str) -> Self {
        Self::markup(Format::Html, field)
    }

    /// The block's `field` holds plain text.
    pub fn text(field: &str) -> Self {
        Self::markup(Format::Text, field)
    }

    /// The block's `field` is Structured Text already.
    pub fn structured_text(field: &str) -> Self {
        Self::new(Shape::StructuredText, field)
    }

    /// The block's `field` is the text of a heading of `level`.
    pub fn heading(field: &str, level: u8) -> Self {
        Self { level: Some(level), ..Self::new(Shape::Heading, field) }
    }

    /// The block's `field` is the text of a quotation.
    pub fn quote(field: &str) -> Self {
        Self::new(Shape::Quote, field)
    }

    /// The block's `field` is source code.
    pub fn code(field: &str) -> Self {
        Self::new(Shape::Code, field)
    }

    /// Takes the language of [code](Self::code) from `field`.
    pub fn language(self, field: &str) -> Self {
        Self { language: Some(field.to_owned()), ..self }
    }

    /// Takes the source of a [quotation](Self::quote) from `field`.
    pub fn attribution(self, field: &str) -> Self {
        Self { attribution: Some(field.to_owned()), ..self }
    }

    /// The block's fields whose values are kept.
    pub(in crate::engine::conversion) fn fields(&self) -> impl Iterator<Item = &String> {
        std::iter::once(&self.field).chain(&self.language).chain(&self.attribution)
    }
}
