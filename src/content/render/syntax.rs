//! What each format must be able to write. Every `content` is markup, already written.

use crate::content::dast::{Code, ListStyle, Mark, Meta};

pub(super) trait Syntax {
    /// Text in a line.
    fn text(&self, text: &str) -> String;
    /// Text in a line, marked as code.
    fn code_span(&self, text: &str) -> String;
    fn mark(&self, mark: &Mark, content: &str, around: Around) -> String;
    fn link(&self, url: &str, meta: &[Meta], content: &str) -> String;

    /// Adds the markup of an inline node to a line.
    fn append(&self, line: &mut String, markup: &str) {
        line.push_str(markup);
    }

    /// Makes a whole line the content of a paragraph or a heading.
    fn finish(&self, line: String, _: Lines) -> String {
        line
    }

    fn paragraph(&self, _style: Option<&str>, content: &str) -> String {
        content.to_owned()
    }

    fn heading(&self, level: u8, style: Option<&str>, content: &str) -> String;

    fn list(&self, _: ListStyle, content: &str) -> String {
        content.to_owned()
    }

    /// `number` is `None` for a bullet.
    fn list_item(&self, number: Option<usize>, content: &str) -> String;
    fn code(&self, code: &Code) -> String;
    fn blockquote(&self, attribution: Option<&str>, content: &str) -> String;
    fn thematic_break(&self) -> &'static str;
    /// What stands between two siblings.
    fn gap(&self, gap: Gap) -> &'static str;
}

/// What stands on each side of a mark, which decides the delimiters that Markdown can use.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Around {
    pub(super) before: Option<char>,
    pub(super) after: Option<char>,
    /// Whether any text in the mark, or next to it, is bold.
    pub(super) near_strong: bool,
}

/// How many lines of the output some content may take.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Lines {
    One,
    Many,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Gap {
    /// Between list items, or between an item's text and its nested list.
    Tight,
    /// Between two lists of one style, which must not read as one.
    Lists,
    Wide,
}

/// A list item in a format that shows nesting by indentation.
pub(super) fn hanging(number: Option<usize>, content: &str) -> String {
    let marker = number.map_or_else(|| "- ".to_owned(), |number| format!("{number}. "));
    prefixed(&marker, &" ".repeat(marker.len()), content)
}

/// Starts the first line with `first` and each other with `rest`.
pub(super) fn prefixed(first: &str, rest: &str, content: &str) -> String {
    let prefixes = std::iter::once(first).chain(std::iter::repeat(rest));
    let lines = prefixes.zip(content.split('\n')).map(|(prefix, line)| match line {
        "" => prefix.trim_end().to_owned(),
        _ => format!("{prefix}{line}"),
    });
    lines.collect::<Vec<_>>().join("\n")
}

/// The highlighted lines as highlighters name them, counted from 1: `1,3-4`.
pub(super) fn highlighted(code: &Code) -> Option<String> {
    let mut lines: Vec<_> = code.highlight.iter().map(|line| u64::from(*line) + 1).collect();
    lines.sort_unstable();
    lines.dedup();
    let ranges = lines.chunk_by(|line, next| line + 1 == *next).map(|range| match range {
        [first, .., last] => format!("{first}-{last}"),
        _ => range.iter().map(u64::to_string).collect(),
    });
    (!lines.is_empty()).then(|| ranges.collect::<Vec<_>>().join(","))
}
