//! Closes what an author left open, where a browser would let it swallow the rest of the text.
//!
//! Well-formed markup comes through unchanged, and is not copied.

use std::borrow::Cow;

use htmlize::escape_attribute;
use memchr::{memchr, memchr_iter, memchr2};

/// What stands between the tags of an element whose content is not shown as text.
#[derive(Clone, Copy, PartialEq)]
enum Inside {
    /// Text in which no tag counts.
    Raw,
    /// Markup, of which these elements are its own parts.
    Parts(&'static [&'static str]),
    /// The same, and others of its kind.
    Nested(&'static [&'static str]),
}

const SHAPES: &[&str] = &["circle", "defs", "g", "line", "path", "polygon", "rect", "use"];

const SWALLOWERS: [(&str, Inside); 17] = [
    ("iframe", Inside::Raw),
    ("noembed", Inside::Raw),
    ("noframes", Inside::Raw),
    ("noscript", Inside::Raw),
    ("script", Inside::Raw),
    ("style", Inside::Raw),
    ("textarea", Inside::Raw),
    ("title", Inside::Raw),
    ("audio", Inside::Parts(&["source", "track"])),
    ("video", Inside::Parts(&["source", "track"])),
    ("canvas", Inside::Parts(&[])),
    ("datalist", Inside::Parts(&[])),
    ("map", Inside::Parts(&["area"])),
    ("select", Inside::Parts(&[])),
    ("object", Inside::Nested(&["param", "embed"])),
    ("svg", Inside::Nested(SHAPES)),
    ("template", Inside::Nested(&[])),
];

const VOID: &[&str] =
    &["img", "area", "base", "col", "embed", "input", "link", "meta", "param", "source", "track"];

/// The elements that take all that follows as their own if they are never closed.
pub(super) fn swallowers() -> impl Iterator<Item = &'static str> {
    SWALLOWERS.iter().map(|(name, _)| *name)
}

pub(super) fn mend(input: &str) -> Cow<'_, str> {
    let mut mender = Mender {
        input,
        output: String::new(),
        copied: 0,
        comment_end: Next::default(),
        data_end: Next::default(),
        tags: Default::default(),
    };
    let mut at = 0;
    while let Some(found) = memchr(b'<', &input.as_bytes()[at..]) {
        at = mender.markup(at + found);
    }
    if mender.output.is_empty() {
        return input.into();
    }
    (mender.output + &input[mender.copied..]).into()
}

struct Mender<'a> {
    input: &'a str,
    output: String,
    /// How much of the input the output stands for.
    copied: usize,
    comment_end: Next,
    data_end: Next,
    /// The next start tag and end tag of each of [`SWALLOWERS`].
    tags: [(Next, Next); SWALLOWERS.len()],
}

impl Mender<'_> {
    fn replace(&mut self, start: usize, end: usize, text: &str) {
        self.output.extend([&self.input[self.copied..start], text]);
        self.copied = end;
    }

    /// Reads what starts with the `<` at `at`, and returns where to go on.
    fn markup(&mut self, at: usize) -> usize {
        let input = self.input;
        match &input.as_bytes()[at + 1..] {
            [b'!', b'-', b'-', ..] => {
                let ends = |rest: &[u8]| rest.starts_with(b"-->") || rest.starts_with(b"--!>");
                self.comment_end.find(input, at + 2, b'-', ends).unwrap_or_else(|| self.as_text(at))
            }
            // XML's literal sections, in which Confluence keeps code, are comments to HTML.
            rest if rest.starts_with(b"![CDATA[") => {
                let start = at + "<![CDATA[".len();
                let end = self.data_end.find(input, start, b']', |rest| rest.starts_with(b"]]>"));
                let Some(end) = end else { return self.as_text(at) };
                self.replace(at, end + "]]>".len(), &escape_attribute(&input[start..end]));
                self.copied
            }
            [first, ..] if first.is_ascii_alphabetic() => self.start_tag(at),
            [b'/', first, ..] if first.is_ascii_alphabetic() => self.end_tag(at),
            _ => at + 1,
        }
    }

    fn as_text(&mut self, at: usize) -> usize {
        self.replace(at, at + 1, "&lt;");
        at + 1
    }

    /// Gives an end tag its `>`, if another tag starts before one comes.
    fn end_tag(&mut self, at: usize) -> usize {
        let end = at + "</".len() + name_at(self.input, at + "</".len()).len();
        let rest = &self.input.as_bytes()[end..];
        if memchr2(b'<', b'>', rest).is_some_and(|next| rest[next] == b'<') {
            self.replace(end, end, ">");
        }
        end
    }

    fn start_tag(&mut self, at: usize) -> usize {
        let name = name_at(self.input, at + 1);
        let (end, is_self_closed) = match tag_end(self.input.as_bytes(), at + 1 + name.len()) {
            TagEnd::At(end) => (end, false),
            TagEnd::SelfClosed(end) => (end, true),
            TagEnd::Lacks(missing, end) => {
                self.replace(end, end, missing);
                (end + usize::from(missing != ">"), false)
            }
            TagEnd::Prose => return self.as_text(at),
            TagEnd::Never => {
                self.replace(at, self.input.len(), &self.input[at..].replace('<', "&lt;"));
                return self.copied;
            }
        };
        let is = |other: &str| name.eq_ignore_ascii_case(other);
        if let Some(index) = SWALLOWERS.iter().position(|(other, _)| is(other)) {
            return self.swallower(index, end, is_self_closed);
        }
        // The shortest names are HTML's own, where `<p/>` and `<a/>` are start tags.
        if is_self_closed && name.len() > 2 && !VOID.iter().copied().any(is) {
            self.replace(end - "/>".len(), end, &format!("></{name}>"));
        }
        end
    }

    /// Gives the element whose start tag ends at `end` an end tag, unless it has its own.
    fn swallower(&mut self, index: usize, end: usize, is_self_closed: bool) -> usize {
        let (input, (name, inside)) = (self.input, SWALLOWERS[index]);
        let (next_start, next_end) = &mut self.tags[index];
        let closing = next_end.find(input, end, b'<', |rest| is_tag(rest, b"</", name));
        // A script may write another's start tag.
        let may_hold_its_kind = !is_self_closed
            && (matches!(inside, Inside::Nested(_)) || name == "script" && !starts_tag(input, end));
        let mut opening = || next_start.find(input, end, b'<', |rest| is_tag(rest, b"<", name));
        let own = closing.filter(|at| may_hold_its_kind || opening().is_none_or(|next| *at < next));
        match (own, inside) {
            (Some(closing), Inside::Raw) => closing,
            (Some(_), _) => end,
            (None, _) if is_self_closed => {
                self.replace(end - "/>".len(), end, &format!("></{name}>"));
                end
            }
            (None, _) => {
                let end = match inside {
                    Inside::Parts(parts) | Inside::Nested(parts) => after_parts(input, end, parts),
                    Inside::Raw => end,
                };
                self.replace(end, end, &format!("</{name}>"));
                end
            }
        }
    }
}

/// Remembers where a search ended, so that no stretch of the input is searched twice.
#[derive(Default)]
struct Next(usize);

impl Next {
    /// The first place from `from` on that has the byte `first` and `matches`.
    fn find(
        &mut self,
        input: &str,
        from: usize,
        first: u8,
        matches: impl Fn(&[u8]) -> bool,
    ) -> Option<usize> {
        let bytes = input.as_bytes();
        if self.0 < from {
            let mut places = memchr_iter(first, &bytes[from..]).map(|at| from + at);
            self.0 = places.find(|at| matches(&bytes[*at..])).unwrap_or(bytes.len());
        }
        (self.0 < bytes.len()).then_some(self.0)
    }
}

/// How a start tag ends. A `usize` is an offset in the input.
enum TagEnd {
    At(usize),
    SelfClosed(usize),
    /// It needs this quotation mark or bracket there.
    Lacks(&'static str, usize),
    /// It is words, as in `a<b then</p>`.
    Prose,
    Never,
}

fn tag_end(bytes: &[u8], mut at: usize) -> TagEnd {
    let mut has_value = false;
    let mut value_end = 0;
    while let Some(byte) = bytes.get(at) {
        at += 1;
        match byte {
            b'>' if bytes[at - 2] == b'/' && value_end != at - 1 => return TagEnd::SelfClosed(at),
            b'>' => return TagEnd::At(at),
            b'<' if has_value => return TagEnd::Lacks(">", at - 1),
            b'<' => return TagEnd::Prose,
            b'=' => {
                has_value = true;
                at = bytes.len() - bytes[at..].trim_ascii_start().len();
                let rest = &bytes[at..];
                if let Some(quote @ (b'"' | b'\'')) = rest.first() {
                    let length = memchr(*quote, &rest[1..]);
                    if let Some(bracket) = runaway(&rest[1..], length) {
                        let quote = if *quote == b'"' { "\"" } else { "'" };
                        return TagEnd::Lacks(quote, at + 1 + bracket);
                    }
                    at += length.map_or(rest.len(), |length| length + 2);
                } else {
                    let ends = |byte: &u8| byte.is_ascii_whitespace() || *byte == b'>';
                    at += rest.iter().position(ends).unwrap_or(rest.len());
                }
                value_end = at;
            }
            _ => {}
        }
    }
    TagEnd::Never
}

/// The `>` at which a quoted value was meant to end, if the quotation mark after `length` bytes is
/// missing or opens something else.
fn runaway(text: &[u8], length: Option<usize>) -> Option<usize> {
    let Some(length) = length else { return memchr(b'>', text) };
    let (value, after) = (&text[..length], &text[length + 1..]);
    let closes = after.first().is_none_or(|byte| byte.is_ascii_whitespace() || *byte == b'>')
        || after.starts_with(b"/>");
    if closes { None } else { memchr(b'>', value).filter(|at| value[*at..].contains(&b'<')) }
}

fn name_at(input: &str, at: usize) -> &str {
    let length = input.as_bytes()[at..].iter().position(ends_name);
    &input[at..length.map_or(input.len(), |length| at + length)]
}

fn ends_name(byte: &u8) -> bool {
    byte.is_ascii_whitespace() || matches!(byte, b'/' | b'>' | b'<')
}

fn is_tag(text: &[u8], opening: &[u8], name: &str) -> bool {
    let parts = text.strip_prefix(opening).and_then(|text| text.split_at_checked(name.len()));
    parts.is_some_and(|(found, rest)| {
        found.eq_ignore_ascii_case(name.as_bytes()) && rest.first().is_some_and(ends_name)
    })
}

fn starts_tag(input: &str, at: usize) -> bool {
    matches!(input.as_bytes()[at..].trim_ascii_start(), [b'<', b'/' | b'a'..=b'z', ..])
}

/// The end of the tags named in `parts` that follow `at`.
fn after_parts(input: &str, mut at: usize, parts: &[&str]) -> usize {
    loop {
        let rest = input.as_bytes()[at..].trim_ascii_start();
        let is_part = parts.iter().any(|it| is_tag(rest, b"<", it) || is_tag(rest, b"</", it));
        match is_part.then(|| tag_end(input.as_bytes(), input.len() - rest.len() + 1)) {
            Some(TagEnd::At(end) | TagEnd::SelfClosed(end)) => at = end,
            _ => return at,
        }
    }
}
