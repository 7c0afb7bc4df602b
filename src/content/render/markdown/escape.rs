//! Keeps text from being read as Markdown, with few backslashes that are not needed.

use crate::support::words::unix_lines;

/// Text that may stand anywhere in a paragraph.
pub(crate) fn escape(text: &str) -> String {
    let text = inline(&unix_lines(text));
    let lines = text.split('\n').map(|line| {
        let words = line.trim_ascii_start();
        let indent = if words.len() < line.len() { "&#32;" } else { "" };
        format!("{indent}{}", line_start(words))
    });
    lines.collect::<Vec<_>>().join("<br>")
}

/// Escapes what has a meaning in the middle of a line, GitHub's bare URLs and addresses included.
pub(super) fn inline(text: &str) -> String {
    let mut markdown = String::with_capacity(text.len());
    for (at, c) in text.char_indices() {
        let (before, after) = (&text[..at], &text[at + c.len_utf8()..]);
        let has_meaning = match c {
            '\\' | '`' | '*' | '[' | ']' | '<' | '~' | '|' => true,
            '_' => !(before.ends_with(is_word) && after.starts_with(is_word)),
            '&' => may_be_entity(after),
            ':' => after.starts_with("//"),
            '.' => {
                before.get(at.saturating_sub(3)..).is_some_and(|w| w.eq_ignore_ascii_case("www"))
            }
            '@' => before.ends_with(|c: char| c.is_ascii_graphic()),
            _ => false,
        };
        markdown.extend(has_meaning.then_some('\\'));
        markdown.push(c);
    }
    markdown
}

fn is_word(c: char) -> bool {
    c.is_ascii_alphanumeric()
}

fn may_be_entity(after_ampersand: &str) -> bool {
    let name = after_ampersand.strip_prefix('#').unwrap_or(after_ampersand);
    name.trim_start_matches(is_word).starts_with(';')
}

/// Escapes what has a meaning only at the start of a line. No inline markup starts that way.
pub(super) fn line_start(line: &str) -> String {
    let rest = line.trim_start_matches(|c: char| c.is_ascii_digit());
    let number = &line[..line.len() - rest.len()];
    let has_meaning = match rest.strip_prefix(['.', ')']) {
        Some(after) => !number.is_empty() && !after.starts_with(|c: char| c.is_ascii_graphic()),
        None => line.starts_with(['#', '>', '-', '+', '=', ':']),
    };
    if has_meaning { format!("{number}\\{rest}") } else { line.to_owned() }
}

/// What stands in the parentheses of a link or an image.
pub(crate) fn target(url: &str, title: Option<&str>) -> String {
    let url = literal(&url.replace(['\t', '\n', '\r'], ""), &['<', '>']);
    let is_bare = !url.is_empty() && !url.contains(|c: char| c.is_control() || " ()".contains(c));
    let url = if is_bare { url } else { format!("<{url}>") };
    match title {
        Some(title) => format!("{url} \"{}\"", literal(title, &['"', '\n', '\r'])),
        None => url,
    }
}

/// A fence's language, which must be one word.
pub(super) fn language(name: &str) -> String {
    literal(&name.split_whitespace().collect::<Vec<_>>().join("-"), &['`'])
}

/// Text in a place where only escapes and the `special` characters have a meaning.
fn literal(text: &str, special: &[char]) -> String {
    let mut markdown = String::with_capacity(text.len());
    for (at, c) in text.char_indices() {
        match c {
            // Some parsers take the closing quotation mark after two backslashes for escaped.
            '\\' if at + 1 == text.len() => markdown.push_str("&#92;"),
            '\\' => markdown.push_str(r"\\"),
            '&' if may_be_entity(&text[at + 1..]) => markdown.push_str("&amp;"),
            _ if special.contains(&c) => markdown.push_str(&format!("&#{};", u32::from(c))),
            _ => markdown.push(c),
        }
    }
    markdown
}
