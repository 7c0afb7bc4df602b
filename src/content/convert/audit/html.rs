//! Finds the words and addresses in HTML without building a tree.
//!
//! Unlike a browser, it lets nothing that is never closed swallow the text after it.

use htmlize::{unescape, unescape_attribute};
use memchr::{memchr, memchr_iter};

use super::Inventory;

pub(super) fn scan(html: &str, found: &mut Inventory) {
    let mut scanner = Scanner { found, absent: Vec::new(), trusts_quotes: true };
    let mut rest = html;
    while let Some(at) = memchr(b'<', rest.as_bytes()) {
        scanner.text(&rest[..at]);
        let inside = &rest[at + 1..];
        rest = scanner.markup(inside).unwrap_or(inside);
    }
    scanner.text(rest);
}

struct Scanner<'a> {
    found: &'a mut Inventory,
    /// Endings that were searched for in vain, and need not be again.
    absent: Vec<&'static str>,
    /// Until a quotation mark in a tag turns out to have no partner.
    trusts_quotes: bool,
}

impl Scanner<'_> {
    fn text(&mut self, text: &str) {
        if !text.is_empty() {
            self.found.add_text(&unescape(text));
        }
    }

    /// Reads what follows a `<`, and returns the text after it. `None` if it is not markup.
    fn markup<'t>(&mut self, text: &'t str) -> Option<&'t str> {
        match text.as_bytes() {
            [b'!', b'-', b'-', ..] => self.after(&text[1..], "-->"),
            _ if text.starts_with("![CDATA[") => Some(&text["![CDATA[".len()..]),
            [b'/', name, ..] if name.is_ascii_alphabetic() => Some(self.tag(&text[1..])?.1),
            [b'!' | b'?' | b'/', ..] => self.after(text, ">"),
            [name, ..] if name.is_ascii_alphabetic() => self.element(text),
            _ => None,
        }
    }

    fn element<'t>(&mut self, text: &'t str) -> Option<&'t str> {
        let (tag, rest) = self.tag(text)?;
        let is = |name: &str| tag.name.eq_ignore_ascii_case(name);
        if let Some(address) = tag.address.filter(|_| !tag.is_footnote_link) {
            self.found.addresses.push(unescape_attribute(address.trim()).into_owned());
        }
        let ending = if is("script") {
            "</script"
        } else if is("style") {
            "</style"
        } else if tag.is_footnote_link {
            "</a"
        } else {
            return Some(rest);
        };
        Some(self.after(rest, ending).unwrap_or(rest))
    }

    /// The text after the next `ending`, in either case.
    fn after<'t>(&mut self, text: &'t str, ending: &'static str) -> Option<&'t str> {
        if self.absent.contains(&ending) {
            return None;
        }
        let bytes = text.as_bytes();
        let is_ending = |at: &usize| {
            let candidate = bytes.get(*at..at + ending.len());
            candidate.is_some_and(|candidate| candidate.eq_ignore_ascii_case(ending.as_bytes()))
        };
        let at = memchr_iter(ending.as_bytes()[0], bytes).find(is_ending);
        if at.is_none() {
            self.absent.push(ending);
        }
        Some(&text[at? + ending.len()..])
    }

    fn tag<'t>(&mut self, text: &'t str) -> Option<(Tag<'t>, &'t str)> {
        if self.trusts_quotes {
            let read = Tag::read(text);
            self.trusts_quotes = read.is_some();
            if read.is_some() {
                return read;
            }
        }
        let rest = self.after(text, ">")?;
        let whole = Tag::read(&text[..text.len() - rest.len()]);
        Some((whole.map_or_else(Tag::default, |(tag, _)| tag), rest))
    }
}

#[derive(Default)]
struct Tag<'t> {
    name: &'t str,
    /// What it links to or shows.
    address: Option<&'t str>,
    /// A link that Markdown's renderer adds between a note and its reference.
    is_footnote_link: bool,
}

impl<'t> Tag<'t> {
    /// The tag that `text` starts with, and the text after it. `None` if it never ends.
    fn read(text: &'t str) -> Option<(Self, &'t str)> {
        let until = |text: &'t str, ends: fn(u8) -> bool| {
            let end = text.bytes().position(|byte| byte.is_ascii_whitespace() || ends(byte))?;
            Some(text.split_at(end))
        };
        let (name, mut rest) = until(text, |byte| matches!(byte, b'/' | b'>'))?;
        let mut tag = Self { name, ..Self::default() };
        loop {
            rest = rest.trim_start_matches(|c: char| c == '/' || c.is_ascii_whitespace());
            if let Some(after) = rest.strip_prefix('>') {
                return Some((tag, after));
            }
            // A name may start with `=`.
            let first = rest.chars().next()?.len_utf8();
            let (tail, _) = until(&rest[first..], |byte| matches!(byte, b'/' | b'>' | b'='))?;
            let (attribute, after) = rest.split_at(first + tail.len());
            let mut value = "";
            rest = after.trim_ascii_start();
            if let Some(after) = rest.strip_prefix('=').map(str::trim_ascii_start) {
                (value, rest) = match after.as_bytes().first()? {
                    quote @ (b'"' | b'\'') => {
                        let end = memchr(*quote, &after.as_bytes()[1..])? + 1;
                        (&after[1..end], &after[end + 1..])
                    }
                    _ => until(after, |byte| byte == b'>')?,
                };
            }
            tag.note(attribute, value);
        }
    }

    fn note(&mut self, attribute: &str, value: &'t str) {
        let owners: &[&str] = match attribute.to_ascii_lowercase().as_str() {
            "href" => &["a"],
            "data" => &["object"],
            "src" => &["img", "iframe", "video", "audio", "source", "embed", "script"],
            _ => &[],
        };
        if owners.iter().any(|owner| owner.eq_ignore_ascii_case(self.name)) {
            self.address.get_or_insert(value);
        }
        self.is_footnote_link |= matches!(attribute, "data-footnote-ref" | "data-footnote-backref");
    }
}
