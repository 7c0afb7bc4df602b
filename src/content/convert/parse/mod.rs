//! Turns HTML or Markdown into one kind of element tree, which CSS selectors can match.

mod attributes;
mod drupal;
pub(super) mod html;
mod literal;
mod markdown;
mod mend;
mod repair;
mod storyblok;

use std::sync::LazyLock;

use regex::Regex;
use scraper::{ElementRef, Html};

use super::{
    Error, Findings, Format, LineBreaks, Rules,
    shortcode::{self, Shortcode, enclose},
};
use crate::support::pattern::pattern;

/// An element's attributes. One with an empty value is not written.
type Attributes<'a> = &'a [(&'static str, &'a str)];

/// A parsed text.
pub(super) struct Source {
    pub(super) tree: Html,
    pub(super) parsed_from: ParsedFrom,
    /// The Markdown that the tree stands for, where that is a repair of the input.
    pub(super) repaired: Option<String>,
}

impl Source {
    /// With an element for each shortcode that one of the `rules` names.
    pub(super) fn with_shortcodes(mut self, rules: &Rules) -> Self {
        if rules.shortcodes().next().is_some() {
            enclose(&mut self.tree.tree, |name| rules.shortcodes().any(|ours| ours == name));
        }
        self
    }
}

/// What a tree was parsed from, which decides the conventions that apply to it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum ParsedFrom {
    /// A whole HTML page.
    Page,
    /// The HTML of a post.
    Fragment,
    Markdown,
    Storyblok,
}

pub(super) fn html(input: &str, rules: &Rules, findings: &mut Findings) -> Result<Source, Error> {
    static FIRST_TAG: LazyLock<Regex> =
        LazyLock::new(|| pattern(r"(?s-u)\A(?:\s|<!--(?u:.)*?-->|<\?(?u:[^>])*>)*<(!?\w+)"));
    let first_tag = FIRST_TAG.captures(input).map(|found| found[1].to_ascii_lowercase());
    let (parsed_from, opening) = match first_tag.as_deref() {
        Some("!doctype" | "html" | "head" | "body") => (ParsedFrom::Page, ""),
        // Outside a table the parser would drop these tags and run the cells' words together.
        Some("thead" | "tbody" | "tr" | "td" | "th") if ends_as_table(input) => {
            (ParsedFrom::Fragment, "<body><table>")
        }
        _ => (ParsedFrom::Fragment, "<body>"),
    };
    let input = shortcode::expand(input, rules, findings);
    let mut tree = html::parse(opening, &input)?;
    drupal::make_figures(&mut tree, &input)?;
    Ok(Source { tree, parsed_from, repaired: None })
}

fn ends_as_table(input: &str) -> bool {
    let last_tag = input.trim_end().strip_suffix('>').and_then(|text| text.rsplit_once("</"));
    last_tag.is_some_and(|(_, name)| {
        ["td", "th", "tr", "tbody", "tfoot"].iter().any(|part| name.eq_ignore_ascii_case(part))
    })
}

pub(super) fn markdown(
    input: &str,
    line_breaks: LineBreaks,
    findings: &mut Findings,
) -> Result<Source, Error> {
    let (tree, repaired) = markdown::parse(input, line_breaks, findings)?;
    Ok(Source { tree, parsed_from: ParsedFrom::Markdown, repaired })
}

pub(super) fn storyblok(
    input: &str,
    rules: &Rules,
    findings: &mut Findings,
) -> Result<Source, Error> {
    Ok(Source {
        tree: storyblok::parse(input, rules, findings)?,
        parsed_from: ParsedFrom::Storyblok,
        repaired: None,
    })
}

/// Visits the shortcodes in HTML or Markdown that rules for the wanted names would be given.
pub(crate) fn each_shortcode(
    input: &str,
    format: Format,
    is_wanted: impl Fn(&str) -> bool,
    visit: impl FnMut(Shortcode<'_>),
) -> Result<(), Error> {
    let findings = &mut Findings::default();
    let Source { mut tree, .. } = match format {
        Format::Markdown => markdown(input, LineBreaks::default(), findings)?,
        _ => html(input, &Rules::default(), findings)?,
    };
    enclose(&mut tree.tree, is_wanted);
    let elements = tree.tree.root().descendants().filter_map(ElementRef::wrap);
    elements.filter_map(Shortcode::of).for_each(visit);
    Ok(())
}

/// Storyblok's rich text as HTML, without its bloks.
pub(crate) fn storyblok_as_html(input: &str) -> Result<String, Error> {
    Ok(storyblok::parse(input, &Rules::default(), &mut Findings::default())?.html())
}
