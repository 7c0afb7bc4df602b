//! A format, and the caller's own way with any node or mark.

use std::{collections::HashMap, fmt};

use super::{Format, syntax::Syntax};
use crate::content::dast::{
    Blockquote, Code, Heading, ItemLink, Link, List, ListItem, Mark, Paragraph,
};

/// Writes documents whose blocks hold a `B`.
///
/// A callback gets the node and, if that has children, their markup. It answers with a `String`,
/// or with an `Option<String>` in which `None` means "as if there were no callback".
///
/// ```
/// use datocms_runner::dast::{Document, Mark};
/// use datocms_runner::render::{Format, Renderer};
///
/// let document: Document<String> = serde_json::from_str(
///     r#"{"schema": "dast", "document": {"type": "root", "children": [
///         {"type": "heading", "level": 1, "children": [
///             {"type": "itemLink", "item": "42", "children": [
///                 {"type": "span", "marks": ["highlight"], "value": "Tea"}]}]}]}}"#,
/// )?;
///
/// let renderer = Renderer::markdown()
///     .heading(|heading, content| (heading.level == 1).then(|| format!("## {content}")))
///     .mark(Mark::Highlight, |content| format!("=={content}=="))
///     .record_link(|link, content| {
///         Format::Markdown.link(&format!("/posts/{}", link.item), &link.meta, content)
///     });
///
/// assert_eq!(renderer.render(&document)?, "## [==Tea==](/posts/42)");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use]
pub struct Renderer<'a, B> {
    format: Format,
    pub(super) has_heading_ids: bool,
    pub(super) hooks: Hooks<'a, B>,
}

type Callback<'a, T> = Box<dyn Fn(&T) -> Option<String> + 'a>;
pub(super) type Leaf<'a, T> = Option<Callback<'a, T>>;
pub(super) type Parent<'a, T> = Option<Box<dyn Fn(&T, &str) -> Option<String> + 'a>>;

pub(super) struct Hooks<'a, B> {
    pub(super) block: Leaf<'a, B>,
    pub(super) inline_block: Leaf<'a, B>,
    pub(super) inline_record: Leaf<'a, str>,
    pub(super) record_link: Parent<'a, ItemLink>,
    pub(super) link: Parent<'a, Link>,
    pub(super) paragraph: Parent<'a, Paragraph<B>>,
    pub(super) heading: Parent<'a, Heading<B>>,
    pub(super) list: Parent<'a, List<B>>,
    pub(super) list_item: Parent<'a, ListItem<B>>,
    pub(super) blockquote: Parent<'a, Blockquote<B>>,
    pub(super) code: Leaf<'a, Code>,
    pub(super) thematic_break: Option<String>,
    pub(super) marks: HashMap<Mark, Callback<'a, str>>,
}

impl<'a, B> Renderer<'a, B> {
    /// A renderer with no callbacks.
    pub fn new(format: Format) -> Self {
        let hooks = Hooks {
            block: None,
            inline_block: None,
            inline_record: None,
            record_link: None,
            link: None,
            paragraph: None,
            heading: None,
            list: None,
            list_item: None,
            blockquote: None,
            code: None,
            thematic_break: None,
            marks: HashMap::new(),
        };
        Self { format, has_heading_ids: false, hooks }
    }

    /// A renderer of [`Format::Html`].
    pub fn html() -> Self {
        Self::new(Format::Html)
    }

    /// A renderer of [`Format::Markdown`].
    pub fn markdown() -> Self {
        Self::new(Format::Markdown)
    }

    /// A renderer of [`Format::Text`].
    pub fn text() -> Self {
        Self::new(Format::Text)
    }

    /// Gives each heading in HTML the id that `anchors = "rewrite"` points links at.
    ///
    /// The id is the heading's words in lower case, joined by hyphens, with `-2`, `-3` and so on
    /// after a repeat. Other formats, and headings that a callback writes, get none.
    pub fn heading_ids(mut self) -> Self {
        self.has_heading_ids = self.format == Format::Html;
        self
    }

    /// Writes each block, from its payload.
    pub fn block<R: Into<Option<String>>>(mut self, write: impl Fn(&B) -> R + 'a) -> Self {
        self.hooks.block = leaf(write);
        self
    }

    /// Writes each inline block, from its payload.
    pub fn inline_block<R: Into<Option<String>>>(mut self, write: impl Fn(&B) -> R + 'a) -> Self {
        self.hooks.inline_block = leaf(write);
        self
    }

    /// Writes each inline record, from its id.
    pub fn inline_record<R: Into<Option<String>>>(
        mut self,
        write: impl Fn(&str) -> R + 'a,
    ) -> Self {
        self.hooks.inline_record = leaf(write);
        self
    }

    /// Writes each link to a record. [`Format::link`] makes a link once its URL is known.
    pub fn record_link<R: Into<Option<String>>>(
        mut self,
        write: impl Fn(&ItemLink, &str) -> R + 'a,
    ) -> Self {
        self.hooks.record_link = parent(write);
        self
    }

    /// Overrides links. It is never called for a [script URL](super::is_script_url).
    pub fn link<R: Into<Option<String>>>(mut self, write: impl Fn(&Link, &str) -> R + 'a) -> Self {
        self.hooks.link = parent(write);
        self
    }

    /// Overrides paragraphs, those in lists and quotations too.
    pub fn paragraph<R: Into<Option<String>>>(
        mut self,
        write: impl Fn(&Paragraph<B>, &str) -> R + 'a,
    ) -> Self {
        self.hooks.paragraph = parent(write);
        self
    }

    /// Overrides headings.
    pub fn heading<R: Into<Option<String>>>(
        mut self,
        write: impl Fn(&Heading<B>, &str) -> R + 'a,
    ) -> Self {
        self.hooks.heading = parent(write);
        self
    }

    /// Overrides lists, at any depth.
    pub fn list<R: Into<Option<String>>>(
        mut self,
        write: impl Fn(&List<B>, &str) -> R + 'a,
    ) -> Self {
        self.hooks.list = parent(write);
        self
    }

    /// Overrides list items, marker and all.
    pub fn list_item<R: Into<Option<String>>>(
        mut self,
        write: impl Fn(&ListItem<B>, &str) -> R + 'a,
    ) -> Self {
        self.hooks.list_item = parent(write);
        self
    }

    /// Overrides quotations. The content is the paragraphs, without the attribution.
    pub fn blockquote<R: Into<Option<String>>>(
        mut self,
        write: impl Fn(&Blockquote<B>, &str) -> R + 'a,
    ) -> Self {
        self.hooks.blockquote = parent(write);
        self
    }

    /// Overrides code blocks.
    pub fn code<R: Into<Option<String>>>(mut self, write: impl Fn(&Code) -> R + 'a) -> Self {
        self.hooks.code = leaf(write);
        self
    }

    /// Overrides horizontal rules.
    pub fn thematic_break(mut self, markup: impl Into<String>) -> Self {
        self.hooks.thematic_break = Some(markup.into());
        self
    }

    /// Overrides one mark. The content is all the neighbouring text that has it.
    pub fn mark<R: Into<Option<String>>>(
        mut self,
        mark: Mark,
        write: impl Fn(&str) -> R + 'a,
    ) -> Self {
        self.hooks.marks.insert(mark, Box::new(move |content| write(content).into()));
        self
    }

    pub(super) fn syntax(&self) -> &'static dyn Syntax {
        self.format.syntax()
    }
}

impl<B> fmt::Debug for Renderer<'_, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Renderer").field("format", &self.format).finish_non_exhaustive()
    }
}

fn leaf<'a, T: ?Sized, R: Into<Option<String>>>(write: impl Fn(&T) -> R + 'a) -> Leaf<'a, T> {
    Some(Box::new(move |node| write(node).into()))
}

fn parent<'a, T, R: Into<Option<String>>>(write: impl Fn(&T, &str) -> R + 'a) -> Parent<'a, T> {
    Some(Box::new(move |node, content| write(node, content).into()))
}
