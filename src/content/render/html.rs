//! HTML. Tag and attribute names come only from this file, never from a document.

use super::syntax::{Around, Gap, Syntax, highlighted};
use crate::{
    content::dast::{Code, ListStyle, Mark, Meta},
    support::words::unix_lines,
};

pub(super) struct Html;

impl Syntax for Html {
    fn text(&self, text: &str) -> String {
        escape(&unix_lines(text)).replace('\n', "<br>")
    }

    fn code_span(&self, text: &str) -> String {
        marked(&Mark::Code, &self.text(text))
    }

    fn mark(&self, mark: &Mark, content: &str, _: Around) -> String {
        marked(mark, content)
    }

    fn link(&self, url: &str, meta: &[Meta], content: &str) -> String {
        let [target, rel, title] =
            ["target", "rel", "title"].map(|name| (name, meta_value(meta, name)));
        element("a", &[("href", Some(url)), target, rel, title], content)
    }

    /// The converter takes links that touch for buttons, and would put a space between them.
    fn append(&self, line: &mut String, markup: &str) {
        if line.ends_with("</a>") && markup.starts_with("<a ") {
            line.push_str("<!---->");
        }
        line.push_str(markup);
    }

    fn paragraph(&self, style: Option<&str>, content: &str) -> String {
        element("p", &[("data-style", style)], content)
    }

    fn heading(&self, level: u8, style: Option<&str>, content: &str) -> String {
        heading(level, None, style, content)
    }

    fn list(&self, style: ListStyle, content: &str) -> String {
        element(if style == ListStyle::Numbered { "ol" } else { "ul" }, &[], content)
    }

    fn list_item(&self, _: Option<usize>, content: &str) -> String {
        element("li", &[], content)
    }

    fn code(&self, code: &Code) -> String {
        let lines = highlighted(code);
        let attributes =
            [("data-language", code.language.as_deref()), ("data-line", lines.as_deref())];
        element("pre", &attributes, &element("code", &[], &escape(&code.code)))
    }

    fn blockquote(&self, attribution: Option<&str>, content: &str) -> String {
        let footer = attribution.map(|source| element("footer", &[], &self.text(source)));
        element("blockquote", &[], &format!("{content}{}", footer.unwrap_or_default()))
    }

    fn thematic_break(&self) -> &'static str {
        "<hr>"
    }

    fn gap(&self, _: Gap) -> &'static str {
        "\n"
    }
}

pub(super) fn heading(level: u8, id: Option<&str>, style: Option<&str>, content: &str) -> String {
    element(&format!("h{level}"), &[("id", id), ("data-style", style)], content)
}

pub(super) fn marked(mark: &Mark, content: &str) -> String {
    let tag = match mark {
        Mark::Strong => "strong",
        Mark::Emphasis => "em",
        Mark::Underline => "u",
        Mark::Strikethrough => "s",
        Mark::Code => "code",
        Mark::Highlight => "mark",
        Mark::Custom(name) => return element("span", &[("data-mark", Some(name))], content),
    };
    element(tag, &[], content)
}

pub(super) fn meta_value<'a>(meta: &'a [Meta], name: &str) -> Option<&'a str> {
    meta.iter().find(|entry| entry.id == name).map(|entry| entry.value.as_str())
}

/// An attribute with no value is not written.
pub(super) type Attributes<'a> = &'a [(&'static str, Option<&'a str>)];

pub(super) fn element(tag: &str, attributes: Attributes, content: &str) -> String {
    format!("{}{content}</{tag}>", opening(tag, attributes))
}

/// Always on one line, so that Markdown can hold it too.
pub(super) fn opening(tag: &str, attributes: Attributes) -> String {
    let attributes = attributes.iter().filter_map(|(name, value)| {
        Some(format!(" {name}=\"{}\"", escape((*value)?).replace('\n', "&#10;")))
    });
    format!("<{tag}{}>", attributes.collect::<String>())
}

pub(super) fn escape(text: &str) -> String {
    let mut html = String::with_capacity(text.len());
    let mut chars = text.chars().peekable();
    while let Some(c) = chars.next() {
        match c {
            '&' => html.push_str("&amp;"),
            '<' => html.push_str("&lt;"),
            '>' => html.push_str("&gt;"),
            '"' => html.push_str("&quot;"),
            '\'' => html.push_str("&#39;"),
            '\r' => html.push_str("&#13;"),
            '\0' => html.push(char::REPLACEMENT_CHARACTER),
            // WordPress, and so the converter, would read this as a shortcode.
            '[' if chars.peek().is_some_and(char::is_ascii_lowercase) => html.push_str("&#91;"),
            _ => html.push(c),
        }
    }
    html
}
