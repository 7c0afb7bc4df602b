//! What each element is for, going by HTML alone.

use super::{
    element::{Element, NodeRef},
    script::Position,
};
use crate::content::convert::flat::Marks;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Role {
    /// Part of the line, with these marks added.
    Inline(Marks),
    /// Starts and ends a line, and means no more.
    Block,
    Paragraph,
    Heading(u8),
    Quote,
    /// The source of a quotation if it ends one, and otherwise the title of a work.
    Cite,
    /// The source of a quotation if it ends one.
    Footer,
    List,
    Item,
    Term,
    Details,
    Summary,
    Preformatted,
    Break,
    Rule,
    Link,
    Image,
    Embed,
    /// Holds the URL of a WordPress embed.
    EmbedWrapper,
    Table,
    Row,
    Cell,
    Figure,
    Caption,
    Shifted(Position),
    /// Shown between these two texts.
    Enclosed(&'static str, &'static str),
    Button,
    Input,
    Form,
    Formula,
    Drawing,
    Script,
    NoScript,
    /// Shows something that has no words to keep.
    Widget,
    StyleSheet,
    Base,
    /// Has content that browsers do not show.
    Unseen,
    /// Has no content.
    Ignored,
    Unknown,
}

impl Role {
    pub(super) fn of_markup(element: Element) -> Self {
        match Self::of_name(element.name()) {
            role @ (Self::Block | Self::Paragraph) => Self::of_aria(element).unwrap_or(role),
            role => role,
        }
    }

    /// Word for the web has no other way to mark a heading.
    fn of_aria(element: Element) -> Option<Self> {
        let level = || element.get("aria-level").and_then(|level| level.parse().ok()).unwrap_or(2);
        match element.get("role")?.to_ascii_lowercase().as_str() {
            "heading" => Some(Self::Heading(u8::clamp(level(), 1, 6))),
            "list" => Some(Self::List),
            "listitem" => Some(Self::Item),
            _ => None,
        }
    }

    fn of_name(name: &str) -> Self {
        match name {
            "p" => Self::Paragraph,
            "a" => Self::Link,
            "b" | "strong" => Self::Inline(Marks::STRONG),
            "i" | "em" | "dfn" => Self::Inline(Marks::EMPHASIS),
            "u" | "ins" => Self::Inline(Marks::UNDERLINE),
            "s" | "strike" | "del" => Self::Inline(Marks::STRIKETHROUGH),
            "code" | "kbd" | "samp" | "tt" | "var" => Self::Inline(Marks::CODE),
            "mark" => Self::Inline(Marks::HIGHLIGHT),
            "span" | "abbr" | "acronym" | "bdi" | "bdo" | "big" | "blink" | "data" | "font"
            | "label" | "marquee" | "meter" | "nobr" | "output" | "picture" | "progress" | "rb"
            | "ruby" | "slot" | "small" | "time" | "head" | "thead" | "tbody" | "tfoot" => {
                Self::Inline(Marks::NONE)
            }
            "div" | "address" | "article" | "aside" | "body" | "caption" | "center" | "dd"
            | "dialog" | "dl" | "fieldset" | "header" | "hgroup" | "html" | "legend" | "main"
            | "nav" | "search" | "section" => Self::Block,
            "h1" => Self::Heading(1),
            "h2" => Self::Heading(2),
            "h3" => Self::Heading(3),
            "h4" => Self::Heading(4),
            "h5" => Self::Heading(5),
            "h6" => Self::Heading(6),
            "blockquote" => Self::Quote,
            "cite" => Self::Cite,
            "footer" => Self::Footer,
            "ul" | "ol" | "menu" | "dir" => Self::List,
            "li" => Self::Item,
            "dt" => Self::Term,
            "details" => Self::Details,
            "summary" => Self::Summary,
            "pre" | "listing" | "plaintext" | "xmp" => Self::Preformatted,
            "br" => Self::Break,
            "hr" => Self::Rule,
            "img" => Self::Image,
            "iframe" | "video" | "audio" | "embed" | "object" | "oembed" => Self::Embed,
            "table" => Self::Table,
            "tr" => Self::Row,
            "td" | "th" => Self::Cell,
            "figure" => Self::Figure,
            "figcaption" => Self::Caption,
            "sup" => Self::Shifted(Position::Raised),
            "sub" => Self::Shifted(Position::Lowered),
            "q" => Self::Enclosed("“", "”"),
            "rt" => Self::Enclosed("(", ")"),
            "button" => Self::Button,
            "input" => Self::Input,
            "form" => Self::Form,
            "math" => Self::Formula,
            "svg" => Self::Drawing,
            "script" => Self::Script,
            "noscript" => Self::NoScript,
            "canvas" | "map" | "select" | "textarea" | "frameset" => Self::Widget,
            "style" => Self::StyleSheet,
            "base" => Self::Base,
            "title" | "template" | "noembed" | "noframes" | "datalist" => Self::Unseen,
            "annotation" | "area" | "col" | "colgroup" | "link" | "meta" | "param" | "rp"
            | "source" | "track" | "wbr" | "xml" => Self::Ignored,
            // Word's own elements, such as <o:p>, wrap ordinary text.
            _ if name.contains(':') => Self::Inline(Marks::NONE),
            _ => Self::Unknown,
        }
    }

    /// Whether the element stands on lines of its own.
    pub(super) fn is_block(self) -> bool {
        use Role::*;
        matches!(
            self,
            Block
                | Paragraph
                | Heading(_)
                | Quote
                | Footer
                | List
                | Item
                | Term
                | Details
                | Summary
                | Preformatted
                | Rule
                | EmbedWrapper
                | Table
                | Row
                | Cell
                | Figure
                | Caption
                | Form
        )
    }
}

/// Whether the node is an element that no line of text runs through.
pub(crate) fn ends_line(node: NodeRef) -> bool {
    Element::wrap(node).map(Role::of).is_some_and(|role| role.is_block() || role == Role::Break)
}
