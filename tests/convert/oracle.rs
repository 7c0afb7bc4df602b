//! Says which words a conversion lost with no finding. The fuzz target uses this file too.
//!
//! It shares no code with the converter's own last check: it reads the source with a browser's
//! parser, and looks for each word in the result's JSON. Only words in capitals are followed, since
//! no markup and no key of that JSON is spelt so.

use datocms_runner::convert::{Converted, Format, Kind, Severity};
use scraper::{ElementRef, Html, Node};
use serde_json::Value;

/// Elements whose content a browser does not show as text.
const UNSHOWN: &str = "script style rp annotation";

/// Elements in which a browser takes tags for text.
const RAW: &str = "iframe noembed noframes noscript plaintext textarea title xmp";

/// The kinds of change that leave words out, or respell them.
const DROPPING: [Kind; 6] = [
    Kind::Hidden,
    Kind::Decoration,
    Kind::Formula,
    Kind::Attribute,
    Kind::Callout,
    Kind::LinkLabel,
];

/// Whether any finding says that words are gone.
pub(crate) fn admits_a_gap(converted: &Converted) -> bool {
    converted.findings.iter().any(|it| it.severity == Severity::Loss || DROPPING.contains(&it.kind))
}

/// The words that `input` shows and `converted` lacks.
pub(crate) fn absent_words(input: &str, format: Format, converted: &Converted) -> Vec<String> {
    let shown = match format {
        Format::Html => shown_by_html(input),
        Format::Markdown => shown_by_markdown(input),
        Format::Storyblok => shown_by_storyblok(&serde_json::from_str(input).unwrap_or_default()),
        _ => input.to_owned(),
    };
    let mut result = serde_json::to_string(&converted.document).unwrap();
    // A word may be cut into several spans.
    result.retain(|c| c.is_ascii_uppercase());
    let words = outside_brackets(&shown).flat_map(|it| it.split(|c: char| !c.is_ascii_uppercase()));
    words.filter(|word| word.len() > 2 && !result.contains(word)).map(str::to_owned).collect()
}

/// What stands in brackets may be a shortcode, a heading's id, or a tag that a browser took for text.
fn outside_brackets(text: &str) -> impl Iterator<Item = &str> {
    let mut parts = text.split(['[', '{', '<']);
    let first = parts.next();
    first.into_iter().chain(parts.filter_map(|part| Some(part.rsplit_once([']', '}', '>'])?.1)))
}

/// A page in which no word runs through a tag, and no [`RAW`] element hides the tags after it.
fn with_tags_apart(input: &str) -> String {
    let is_raw = |tag: &str| {
        let tag = tag.trim_start_matches('/');
        RAW.split(' ')
            .any(|raw| tag.get(..raw.len()).is_some_and(|it| it.eq_ignore_ascii_case(raw)))
    };
    // To a browser this starts a comment, which may end inside a tag. The converter reads it as text.
    let input = input.replace("<![CDATA[", " ");
    let mut parts = input.split('<');
    let start = format!("<body>{}", parts.next().unwrap_or_default());
    parts.fold(start, |page, tag| page + if is_raw(tag) { " <x" } else { " <" } + tag)
}

fn shown_by_html(input: &str) -> String {
    let is_unshown = |element: ElementRef| {
        UNSHOWN.split(' ').any(|name| name == element.value().name())
            || element.attr("style").is_some_and(|css| css.to_lowercase().contains("mso-list"))
    };
    let (mut shown, mut in_words_bullet) = (String::new(), false);
    for node in Html::parse_document(&with_tags_apart(input)).tree.root().descendants() {
        match node.value() {
            Node::Comment(comment) if comment.contains("[if !supportLists") => {
                in_words_bullet = true;
            }
            Node::Comment(comment) if comment.starts_with("[endif") => in_words_bullet = false,
            Node::Text(text)
                if !in_words_bullet
                    && !node.ancestors().filter_map(ElementRef::wrap).any(is_unshown) =>
            {
                shown.extend([text, " "]);
            }
            _ => {}
        }
    }
    shown
}

fn shown_by_markdown(input: &str) -> String {
    let mut options = comrak::Options::default();
    options.extension.footnotes = true;
    options.extension.table = true;
    options.render.r#unsafe = true;
    shown_by_html(&comrak::markdown_to_html(input, &options))
}

fn shown_by_storyblok(node: &Value) -> String {
    let inner = node["content"].as_array().into_iter().flatten().map(shown_by_storyblok);
    inner.fold(node["text"].as_str().unwrap_or_default().to_owned(), |all, it| all + " " + &it)
}
