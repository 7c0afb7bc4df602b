//! Writes Structured Text as HTML, Markdown or plain text.
//!
//! Nothing in a document can become markup. Text is escaped, a link to a [script
//! URL](is_script_url) is written as its text alone, and only `target`, `rel` and `title` are taken
//! from a link's meta. What a callback returns is trusted, so pass any text in it through
//! [`Format::escape`].
//!
//! ```
//! use datocms_runner::dast::{Document, Node, Paragraph};
//! use datocms_runner::render::{Format, Renderer};
//!
//! let document = Document {
//!     children: vec![Node::Paragraph(Paragraph::text("1 < 2")), Node::Block("Tea & cake")],
//! };
//!
//! let html = Renderer::html()
//!     .block(|name: &&str| format!("<aside>{}</aside>", Format::Html.escape(name)))
//!     .render(&document)?;
//!
//! assert_eq!(html, "<p>1 &lt; 2</p>\n<aside>Tea &amp; cake</aside>");
//! # Ok::<(), datocms_runner::render::Unrendered>(())
//! ```
//!
//! Only the caller knows what a block or a record looks like. One that has no callback is an
//! [`Unrendered`] error, and is never left out.

mod html;
mod markdown;
mod marks;
pub(crate) mod media;
mod renderer;
mod syntax;
mod text;
mod walk;

use crate::content::dast::Meta;
pub use crate::content::dast::url::is_script_url;
pub use renderer::Renderer;
use syntax::Syntax;
pub use walk::Unrendered;

/// A language to write in. Its methods help a callback to write safely.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// An HTML fragment.
    Html,
    /// CommonMark with GitHub's extensions, and HTML tags for what those cannot say.
    Markdown,
    /// The words alone, with empty lines between paragraphs and markers before list items.
    Text,
}

impl Format {
    /// `text` as markup that shows it. In HTML, that is also safe as a quoted attribute's value.
    ///
    /// ```
    /// use datocms_runner::render::Format;
    ///
    /// assert_eq!(Format::Html.escape("<b>"), "&lt;b&gt;");
    /// assert_eq!(Format::Markdown.escape("# *a*"), r"\# \*a\*");
    /// ```
    pub fn escape(self, text: &str) -> String {
        match self {
            Self::Html => html::escape(text),
            Self::Markdown => markdown::escape(text),
            Self::Text => text.to_owned(),
        }
    }

    /// A link around `content`, which is markup; for a [script URL](is_script_url), only `content`.
    ///
    /// ```
    /// use datocms_runner::render::Format;
    ///
    /// assert_eq!(Format::Markdown.link("/a b", &[], "*Go*"), "[*Go*](</a b>)");
    /// assert_eq!(Format::Html.link(" JavaScript:go()", &[], "Go"), "Go");
    /// ```
    pub fn link(self, url: &str, meta: &[Meta], content: &str) -> String {
        if is_script_url(url) { content.to_owned() } else { self.syntax().link(url, meta, content) }
    }

    fn syntax(self) -> &'static dyn Syntax {
        match self {
            Self::Html => &html::Html,
            Self::Markdown => &markdown::Markdown,
            Self::Text => &text::Text,
        }
    }
}
