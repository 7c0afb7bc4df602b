//! The text of the paragraph being read.
//!
//! White space waits as a gap until words follow it, so no paragraph starts or ends with any, and
//! none is doubled or lost at the edge of an element.

use crate::content::convert::flat::{Look, Marks, Run, is_blank};

#[derive(Debug, Default)]
pub(super) struct Line {
    runs: Vec<Run>,
    /// Whether a reader would see anything of the runs.
    shows: bool,
    /// Whether the runs are a checkbox or a note's number, whose text has yet to come.
    awaits_text: bool,
    gap: Gap,
    /// The look of the text in which the gap began.
    gap_look: Look,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Gap {
    #[default]
    None,
    /// The end of a line in the source: a space, except between characters that use none.
    Wrap,
    Space,
    /// The end of a line in the source that counts as a break, unless a `<br>` already made one.
    Newline,
    Breaks(usize),
}

impl Line {
    pub(super) fn runs(&self) -> &[Run] {
        &self.runs
    }

    pub(super) fn is_blank(&self) -> bool {
        !self.shows
    }

    pub(super) fn await_text(&mut self) {
        self.awaits_text = true;
        self.add_gap(Gap::Space, Look::default());
    }

    pub(super) fn awaits_text(&self) -> bool {
        self.awaits_text
    }

    pub(super) fn is_at_break(&self) -> bool {
        self.gap >= Gap::Newline
    }

    pub(super) fn last_char(&self) -> Option<char> {
        self.runs.last()?.text.chars().next_back()
    }

    pub(super) fn add_gap(&mut self, gap: Gap, look: Look) {
        if self.gap == Gap::None {
            self.gap_look = look;
        }
        self.gap = match (self.gap, gap) {
            (Gap::Breaks(some), Gap::Breaks(more)) => Gap::Breaks(some + more),
            (Gap::Wrap, Gap::Wrap) => Gap::Space,
            (old, new) => old.max(new),
        };
        if self.is_at_break() && self.is_blank() {
            self.runs.clear();
        }
    }

    pub(super) fn write(&mut self, words: &str, look: Look) {
        self.fill_gap(words, look);
        self.append(words, look);
    }

    /// Writes `text` straight after the last words, leaving any gap for the next.
    pub(super) fn append(&mut self, text: &str, look: Look) {
        self.awaits_text = false;
        self.shows =
            self.shows || !is_blank(text) || look.link.is_some() && !text.trim().is_empty();
        match self.runs.last_mut() {
            Some(run) if run.look == look => run.text.push_str(text),
            _ => self.runs.push(Run { text: text.to_owned(), look }),
        }
    }

    fn fill_gap(&mut self, words: &str, next: Look) {
        let gap = std::mem::take(&mut self.gap);
        let Some(previous) = self.runs.last().filter(|_| gap != Gap::None) else { return };
        let mut look = self.gap_look;
        // A gap at the edge of a link is not part of it, nor of the marks inside it.
        if look.link.is_some() && (previous.look.link != look.link || next.link != look.link) {
            let shared = previous.look.marks.shared_with(next.marks);
            look = Look { marks: shared.without(Marks::UNDERLINE), link: None };
        }
        let neighbours = self.last_char().zip(words.chars().next());
        match gap {
            Gap::Wrap if neighbours.is_some_and(|(a, b)| need_no_space(a, b)) => {}
            Gap::Breaks(count) => self.append(&"\n".repeat(count), look),
            Gap::Newline => self.append("\n", look),
            _ if neighbours.is_some_and(|(before, _)| before == ' ') => {}
            _ => self.append(" ", look),
        }
    }

    /// Ends the line, and returns its runs unless they show nothing.
    pub(super) fn take(&mut self) -> Option<Vec<Run>> {
        (self.gap, self.awaits_text) = (Gap::None, false);
        if !std::mem::take(&mut self.shows) {
            self.runs.clear();
            return None;
        }
        while self.runs.pop_if(|run| run.text.trim().is_empty()).is_some() {}
        let last = &mut self.runs.last_mut()?.text;
        let words_end = last.trim_end().len();
        last.truncate(
            last[words_end..].find(['\n', '\t', ' ']).map_or(last.len(), |at| words_end + at),
        );
        Some(std::mem::take(&mut self.runs))
    }
}

/// Chinese and Japanese put no space between words, so a wrapped line must not gain one.
fn need_no_space(before: char, after: char) -> bool {
    let is_cjk = |c| matches!(c, '\u{3001}'..='\u{30FF}' | '\u{3400}'..='\u{9FFF}' | '\u{20000}'..='\u{2FFFF}');
    let is_wide_punctuation = |c| matches!(c, '\u{FF01}'..='\u{FF0F}' | '\u{FF1A}'..='\u{FF1F}');
    is_cjk(before) && (is_cjk(after) || is_wide_punctuation(after))
        || is_wide_punctuation(before) && is_cjk(after)
}
