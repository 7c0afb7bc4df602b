//! Reads text: what its white space means, and where a paragraph ends.

use std::sync::LazyLock;

use regex::Regex;

use super::{Reader, element::NodeRef, line::Gap, style::WhiteSpace, wordpress};
use crate::{
    content::convert::{
        Kind,
        finding::quote,
        flat::{Content, Marks, Run, quote_runs},
        shortcode::{self, Tag},
    },
    support::pattern::pattern,
};

/// A Hugo or Liquid tag, or a Markdown link in a place where Markdown is not read.
static TEMPLATE_TAG_OR_LINK: LazyLock<Regex> = LazyLock::new(|| {
    pattern(r"(?x) \{\{[<%][^{}]*\}\} | \{%[^{}]*%\} | \[[^\[\]]+\]\(https?:[^()\ ]*\)")
});

/// WordPress's own shortcodes, which their names alone tell from prose.
const WORDPRESS_SHORTCODES: [&str; 7] =
    ["gallery", "playlist", "wpvideo", "caption", "embed", "audio", "video"];

impl Reader<'_> {
    pub(super) fn text(&mut self, text: &str, node: NodeRef) {
        if self.word.is_in_marker() {
            return self.findings.cover(text);
        }
        match self.context.white_space {
            WhiteSpace::Keep => self.verbatim(text),
            WhiteSpace::Collapse | WhiteSpace::KeepLines => self.collapsing(text, node),
        }
    }

    fn verbatim(&mut self, text: &str) {
        for (index, line) in text.split('\n').enumerate() {
            if index > 0 {
                self.line.add_gap(Gap::Breaks(1), self.context.look);
            }
            if !line.is_empty() {
                self.write(line);
            }
        }
    }

    fn collapsing(&mut self, text: &str, node: NodeRef) {
        let mut rest = text;
        while !rest.is_empty() {
            let (space, after) = rest.split_at(rest.len() - rest.trim_ascii_start().len());
            let (words, after) = after.split_at(words_length(after));
            rest = after;
            if !space.is_empty() {
                self.white_space(space);
            }
            if words.is_empty() {
                continue;
            }
            let ends_line =
                || after.starts_with('\n') || after.is_empty() && node.next_sibling().is_none();
            if self.is_loose_classic()
                && self.line.is_at_break()
                && wordpress::is_embeddable(words)
                && ends_line()
            {
                self.end_line();
            }
            self.write(words);
        }
    }

    /// Whether the text here is laid out by its line ends.
    fn is_loose_classic(&self) -> bool {
        self.is_classic && !self.context.in_paragraph
    }

    fn white_space(&mut self, space: &str) {
        let gap = match space.bytes().filter(|byte| *byte == b'\n').count() {
            0 => Gap::Space,
            count if self.context.white_space == WhiteSpace::KeepLines => Gap::Breaks(count),
            2.. if self.is_loose_classic() => return self.end_line(),
            // An indented line is markup laid out for its author, not text for its reader.
            1 if self.is_loose_classic() && space.ends_with('\n') => Gap::Newline,
            _ => Gap::Wrap,
        };
        if gap == Gap::Newline && self.bare_url(self.line.runs()).is_some() {
            self.end_line();
        }
        self.line.add_gap(gap, self.context.look);
    }

    pub(super) fn space(&mut self) {
        self.line.add_gap(Gap::Space, self.context.look);
    }

    /// Outside a paragraph, two breaks in a row are how authors make one.
    pub(super) fn line_break(&mut self) {
        let is_loose = !self.context.in_paragraph && self.context.white_space != WhiteSpace::Keep;
        if is_loose && self.line.is_at_break() {
            self.end_line();
        } else {
            self.line.add_gap(Gap::Breaks(1), self.context.look);
        }
    }

    pub(super) fn write(&mut self, words: &str) {
        let look = self.context.look;
        if let Some(link) = look.link {
            self.link_uses[link].has_text |= !words.trim().is_empty();
            if self.line.runs().last().is_none_or(|run| run.look.link != look.link) {
                self.budget.spend(self.flat.links[link].bytes());
            }
        }
        match self.context.position {
            Some(position) => self.line.write(&position.spell(words), look),
            None => self.line.write(words, look),
        }
    }

    /// Writes a closing bracket or quotation mark, with no gap before it.
    pub(super) fn write_closing(&mut self, text: &str) {
        self.line.append(text, self.context.look);
    }

    pub(super) fn end_line(&mut self) {
        let Some(runs) = self.line.take() else { return };
        if let Some(url) = self.bare_url(&runs) {
            return self.embed_bare_url(url.to_owned());
        }
        if let Some(link) = self.context.look.link {
            self.link_uses[link].spans_blocks |= runs.iter().any(|run| run.look.link == Some(link));
        }
        self.report_unread_markup(&runs);
        self.push(match self.context.heading {
            Some(level) => Content::Heading(level, runs),
            None => Content::Paragraph(runs),
        });
    }

    /// Ends the line for a block that stood in it.
    pub(super) fn interrupt_line(&mut self) {
        if !self.line.is_blank() && !self.line.is_at_break() {
            let detail = format!("a block ends the paragraph {}", quote_runs(self.line.runs()));
            self.findings.add(Kind::Nesting, detail);
        }
        self.end_line();
    }

    fn report_unread_markup(&mut self, runs: &[Run]) {
        let prose = runs.iter().filter(|run| !run.look.marks.has(Marks::CODE));
        for run in prose {
            for markup in unread_markup(&run.text) {
                self.findings.add(Kind::Shortcode, format!("{} stays as text", quote(markup)));
            }
        }
    }
}

/// The shortcodes, template tags and Markdown links in `text`, in order and without overlaps.
fn unread_markup(text: &str) -> impl Iterator<Item = &str> {
    let shortcodes = shortcode::tags(text).filter(is_unlike_prose).map(|tag| tag.range);
    let others = TEMPLATE_TAG_OR_LINK.find_iter(text).map(|found| found.range());
    let mut ranges: Vec<_> = shortcodes.chain(others).collect();
    ranges.sort_by_key(|range| range.start);
    ranges.dedup_by(|later, earlier| later.start < earlier.end);
    ranges.into_iter().map(|range| &text[range])
}

fn is_unlike_prose(tag: &Tag) -> bool {
    if !tag.has_conventional_name() {
        return false;
    }
    if tag.is_closing {
        return tag.is_bare_closing();
    }
    let name_stands_alone = tag.arguments.is_empty() || tag.arguments.starts_with(' ');
    tag.starts_with_named_attribute()
        || (name_stands_alone && WORDPRESS_SHORTCODES.contains(&tag.name))
}

/// The length of the words that start `text`, with the single spaces between them.
fn words_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let ends_words = |at: &usize| match bytes[*at] {
        b' ' => bytes.get(at + 1).is_none_or(u8::is_ascii_whitespace),
        byte => byte.is_ascii_whitespace(),
    };
    (0..bytes.len()).find(ends_words).unwrap_or(bytes.len())
}
