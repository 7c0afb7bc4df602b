//! Turns HTML or Markdown into one kind of element tree, which CSS selectors can match.

mod front_matter;
mod html;
mod markdown;
mod shortcode;
mod sink;

use std::sync::LazyLock;

use regex::Regex;
use scraper::Html;

use super::{Error, Findings, pattern};

/// A parsed text.
pub(super) struct Source {
    pub(super) tree: Html,
    pub(super) origin: Origin,
}

/// What a tree was parsed from, which decides the conventions that apply to it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Origin {
    /// A whole HTML page.
    Page,
    /// The HTML of a post.
    Fragment,
    Markdown,
}

pub(super) fn html(input: &str) -> Result<Source, Error> {
    static FIRST_TAG: LazyLock<Regex> =
        LazyLock::new(|| pattern(r"(?s-u)\A(?:\s|<!--(?u:.)*?-->|<\?(?u:[^>])*>)*<(!?\w+)"));
    let first_tag = FIRST_TAG.captures(input).map(|found| found[1].to_ascii_lowercase());
    let (origin, opening) = match first_tag.as_deref() {
        Some("!doctype" | "html" | "head" | "body") => (Origin::Page, ""),
        // Outside a table the parser would drop these tags and run the cells' words together.
        Some("thead" | "tbody" | "tr" | "td" | "th") => (Origin::Fragment, "<body><table>"),
        _ => (Origin::Fragment, "<body>"),
    };
    Ok(Source { tree: html::parse(opening, &shortcode::expand(input))?, origin })
}

pub(super) fn markdown(input: &str, findings: &mut Findings) -> Result<Source, Error> {
    let body = front_matter::strip(input, findings);
    Ok(Source { tree: markdown::parse(body, findings)?, origin: Origin::Markdown })
}

/// Appends `text` so that it stays text, in an element or in a double-quoted attribute.
pub(super) fn push_escaped(html: &mut String, text: &str) {
    comrak::html::escape(html, text).expect("writing to a string cannot fail");
}
