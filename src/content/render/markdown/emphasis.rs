//! Chooses delimiters that CommonMark is sure to pair as they are meant.
//!
//! Whether `*` opens or closes depends on the characters on each side of it, and delimiters that
//! touch run together. So each mark near another has a character of its own.

use std::sync::LazyLock;

use regex::Regex;

use crate::{
    content::{dast::Mark, render::syntax::Around},
    support::pattern::pattern,
};

static WORD: LazyLock<Regex> = LazyLock::new(|| pattern(r"[\p{L}\p{M}\p{N}]"));
static BOUNDARY: LazyLock<Regex> = LazyLock::new(|| pattern(r"[\p{P}\p{Zs}\t\n[:punct:]]"));

/// `content` between delimiters, if the mark has any that work here.
pub(super) fn delimited(mark: &Mark, content: &str, around: Around) -> Option<String> {
    let delimiter = match mark {
        Mark::Strong => "**",
        Mark::Strikethrough => "~~",
        Mark::Emphasis if around.near_strong => "_",
        Mark::Emphasis => "*",
        _ => return None,
    };
    let (leading, rest) = content.split_at(content.len() - content.trim_start().len());
    let (words, trailing) = rest.split_at(rest.trim_end().len());
    if words.is_empty() {
        return Some(content.to_owned());
    }
    let fits = |inside: Option<char>, outside: Option<char>| {
        outside.is_none_or(|c| is(&BOUNDARY, c))
            || delimiter != "_" && inside.is_some_and(|c| is(&WORD, c))
    };
    let opens = fits(words.chars().next(), leading.chars().next_back().or(around.before));
    let closes = fits(words.chars().next_back(), trailing.chars().next().or(around.after));
    (opens && closes).then(|| format!("{leading}{delimiter}{words}{delimiter}{trailing}"))
}

fn is(class: &Regex, c: char) -> bool {
    class.is_match(c.encode_utf8(&mut [0; 4]))
}
