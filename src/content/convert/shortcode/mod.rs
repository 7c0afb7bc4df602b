//! The grammar of WordPress's shortcodes, for everything that looks for one.
//!
//! Prose has brackets too, and `[sic]` is a well-formed tag. So this says only where a tag is and what
//! its parts are, and each caller decides which tags it takes for shortcodes.

mod enclose;
mod expand;

use std::{ops::Range, sync::LazyLock};

use regex::Regex;

pub(crate) use self::{enclose::Shortcode, expand::is_read_without_rule};
pub(super) use self::{enclose::enclose, expand::expand};
use crate::support::pattern::pattern;

static TAG: LazyLock<Regex> = LazyLock::new(|| {
    pattern(r"\A\[(?<slash>/?)(?<name>[\w-]+)(?<arguments>(?:[\s=][^\[\]]*|/)?)\]")
});

/// WordPress makes quotation marks curly in the text that it shows.
static ATTRIBUTE: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r#"(?x) (?: ([\w-]*) \s*=\s* )?
        (?: "([^"]*)" | '([^']*)' | [“”„″]([^“”„″]*)[“”″] | [‘’′]([^‘’′]*)[‘’′] | (\S+) )"#,
    )
});

/// `[name]`, `[name arguments]`, `[name=value]`, `[name/]` or `[/name]`.
#[derive(Debug)]
pub(crate) struct Tag<'a> {
    /// The whole tag, with its brackets.
    pub(crate) source: &'a str,
    /// Where it stands in the text that it was found in.
    pub(crate) range: Range<usize>,
    pub(crate) name: &'a str,
    /// All that stands between the name and the closing bracket.
    pub(crate) arguments: &'a str,
    pub(crate) is_closing: bool,
    /// Whether a second bracket stands before it, which is how authors quote a shortcode.
    is_quoted: bool,
}

/// One of a tag's arguments.
#[derive(Debug, PartialEq)]
struct Attribute<'a> {
    /// In lower case. `None` for a value that stands alone.
    name: Option<String>,
    /// Without its quotation marks.
    value: &'a str,
}

/// The tags in `text`, in order.
pub(crate) fn tags(text: &str) -> impl Iterator<Item = Tag<'_>> {
    text.match_indices('[').filter_map(|(start, _)| Tag::at(text, start))
}

/// Whether a tag can have this name.
pub(super) fn is_name(name: &str) -> bool {
    Tag::at(&format!("[{name}]"), 0).is_some_and(|tag| tag.name == name)
}

impl<'a> Tag<'a> {
    /// The tag that starts at the byte `start` of `text`, if one does.
    fn at(text: &'a str, start: usize) -> Option<Self> {
        let (before, rest) = text.split_at(start);
        let found = TAG.captures(rest)?;
        let source = found.get_match().as_str();
        Some(Self {
            source,
            range: start..start + source.len(),
            name: found.name("name")?.as_str(),
            arguments: found.name("arguments")?.as_str(),
            is_closing: !found["slash"].is_empty(),
            is_quoted: before.ends_with('['),
        })
    }

    /// Whether its name is spelt as plugins spell theirs: lower-case ASCII that starts with a letter.
    pub(crate) fn has_conventional_name(&self) -> bool {
        self.name.starts_with(|c: char| c.is_ascii_lowercase()) && is_lower_case_word(self.name)
    }

    /// Whether it is `[/name]` and nothing more.
    pub(crate) fn is_bare_closing(&self) -> bool {
        self.is_closing && self.arguments.is_empty()
    }

    /// Whether it starts as `[name key=`, which prose does not.
    pub(super) fn starts_with_named_attribute(&self) -> bool {
        let first = self.arguments.strip_prefix(' ').and_then(|rest| rest.split_once('='));
        first.is_some_and(|(key, _)| is_lower_case_word(key))
    }

    /// Whether it ends in a slash. A slash that ends a bare URL is part of that URL.
    fn closes_itself(&self) -> bool {
        let ends_value = |c: char| c.is_whitespace() || "\"'”″’′".contains(c);
        let before_slash = self.arguments.strip_suffix('/');
        before_slash.is_some_and(|rest| rest.is_empty() || rest.ends_with(ends_value))
    }

    fn attributes(&self) -> impl Iterator<Item = Attribute<'a>> {
        let length = self.arguments.len() - usize::from(self.closes_itself());
        ATTRIBUTE.captures_iter(&self.arguments[..length]).filter_map(|found| {
            let name = found.get(1).filter(|name| !name.is_empty());
            let value = found.iter().skip(2).flatten().next()?;
            let name = name.map(|name| name.as_str().to_lowercase());
            Some(Attribute { name, value: value.as_str() })
        })
    }

    /// The value of the first attribute that has one of these names.
    fn attribute(&self, names: &[&str]) -> Option<&'a str> {
        let mut attributes = self.attributes();
        let found = attributes.find(|attribute| {
            attribute.name.as_deref().is_some_and(|name| names.contains(&name))
        })?;
        Some(found.value)
    }
}

fn is_lower_case_word(word: &str) -> bool {
    !word.is_empty() && word.chars().all(|c| matches!(c, 'a'..='z' | '0'..='9' | '_' | '-'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tags_are_found_among_other_brackets() {
        let text = "é [a b=1] [] [c.d] [[e]] [f [/a] [g/]";

        let found: Vec<_> = tags(text).map(|tag| &text[tag.range]).collect();

        assert_eq!(found, ["[a b=1]", "[e]", "[/a]", "[g/]"]);
    }

    #[test]
    fn attributes_lose_their_quotation_marks_and_the_closing_slash() {
        let tag = Tag::at("[a=first URL = '/b c' size=”2″ /]", 0).unwrap();

        let attributes: Vec<_> = tag.attributes().collect();

        let expected = [
            Attribute { name: None, value: "first" },
            Attribute { name: Some("url".to_owned()), value: "/b c" },
            Attribute { name: Some("size".to_owned()), value: "2" },
        ];
        assert_eq!(attributes, expected);
    }
}
