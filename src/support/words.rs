//! Phrases that messages in every layer share, and what a reader sees of text.

use std::borrow::{Borrow, Cow};

const MOST_LISTED: usize = 15;
const FEW: usize = 8;

/// Offers the name nearest to `wrong`, or else lists the `things` that there are.
pub(crate) fn did_you_mean<'a>(
    wrong: &str,
    known: impl Iterator<Item = &'a str>,
    things: &str,
) -> String {
    let known: Vec<_> = known.collect();
    let wrong = wrong.to_lowercase();
    let scored = known.iter().map(|name| (strsim::jaro_winkler(&wrong, name), name));
    if let Some((0.8.., nearest)) = scored.max_by(|a, b| a.0.total_cmp(&b.0)) {
        return format!("did you mean `{nearest}`?");
    }
    if known.is_empty() {
        return format!("there are no {things} here; check that this is the right place");
    }
    let listed: Vec<_> = known.iter().take(MOST_LISTED).map(|name| format!("`{name}`")).collect();
    let more = if known.len() > MOST_LISTED { " and more" } else { "" };
    format!("the {things} are {}{more}", listed.join(", "))
}

/// "1 record", "2 records".
pub(crate) fn count(n: usize, noun: &str) -> String {
    format!("{n} {noun}{}", if n == 1 { "" } else { "s" })
}

/// The first few `phrases` on one line, and how many more there are.
pub(crate) fn first_few(phrases: &[impl Borrow<str>]) -> String {
    match phrases.split_at_checked(FEW) {
        Some((first, more @ [_, ..])) => format!("{}; and {} more", first.join("; "), more.len()),
        _ => phrases.join("; "),
    }
}

/// At most `most` characters of `text`, and a sign that it goes on.
pub(crate) fn clipped(text: &str, most: usize) -> String {
    match text.char_indices().nth(most) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

/// Equal for messages that differ only in ids, numbers and addresses.
pub(crate) fn pattern_of(message: &str) -> String {
    let varies =
        |word: &str| word.contains(|c: char| c.is_numeric() || c.is_uppercase() || c == '/');
    message.split_whitespace().filter(|word| !varies(word)).collect::<Vec<_>>().join(" ")
}

/// Spells out what could move the cursor, or reorder the text around it.
pub(crate) fn escape_controls(text: &str) -> String {
    let is_unsafe =
        |c: char| c.is_control() || matches!(c, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
    text.chars().fold(String::with_capacity(text.len()), |mut shown, c| {
        if is_unsafe(c) {
            shown.extend(c.escape_default())
        } else {
            shown.push(c)
        }
        shown
    })
}

/// Whether a reader sees nothing of `c`.
pub(crate) fn is_unseen(c: char) -> bool {
    c.is_whitespace()
        || c.is_control()
        || matches!(c, '\u{AD}' | '\u{200B}'..='\u{200F}' | '\u{2060}'..='\u{2064}' | '\u{FEFF}')
}

/// `text` with every line ending in `\n`.
pub(crate) fn unix_lines(text: &str) -> Cow<'_, str> {
    if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n").into()
    } else {
        text.into()
    }
}
