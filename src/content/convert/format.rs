//! The source formats. Migration files, flags and reports all take their list from here.

use crate::support::named::{Named, serde_by_name};

/// The language of a source text.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// HTML, as browsers read it, with the habits of WordPress, Word and Google Docs.
    Html,
    /// CommonMark with GitHub's extensions and raw HTML.
    Markdown,
    /// Plain text, in which an empty line ends a paragraph.
    Text,
    /// The JSON of a Storyblok rich text field.
    Storyblok,
}

impl Format {
    /// What a sentence calls it.
    pub(crate) fn label(self) -> &'static str {
        match self {
            Self::Html => "HTML",
            Self::Markdown => "Markdown",
            Self::Text => "plain text",
            Self::Storyblok => "Storyblok rich text",
        }
    }

    /// Whether its texts are JSON, which a JSON field can hold too.
    pub(crate) fn is_json(self) -> bool {
        self == Self::Storyblok
    }
}

impl Named for Format {
    fn all() -> impl Iterator<Item = Self> {
        [Self::Html, Self::Markdown, Self::Text, Self::Storyblok].into_iter()
    }

    fn name(self) -> &'static str {
        match self {
            Self::Html => "html",
            Self::Markdown => "markdown",
            Self::Text => "text",
            Self::Storyblok => "storyblok",
        }
    }
}

serde_by_name!(Format);
