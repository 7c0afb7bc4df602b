//! Compares two views word by word, whatever marks and elements the words are in.

use std::{
    collections::HashMap,
    ops::Range,
    time::{Duration, Instant},
};

use similar::{Algorithm, DiffTag, capture_diff_slices_deadline};

use super::View;

/// After this, the rest of a comparison is marked more coarsely.
const PATIENCE: Duration = Duration::from_millis(250);

/// The HTML of both sides, with `del` around what went and `ins` around what came.
pub(crate) fn marked(before: &View, after: &View) -> (String, String) {
    let (old, new) = (before.tokens(), after.tokens());
    let (old_texts, new_texts) = (before.texts(&old), after.texts(&new));
    let deadline = Some(Instant::now() + PATIENCE);
    let (mut gone, mut added) = (Vec::new(), Vec::new());
    for step in capture_diff_slices_deadline(Algorithm::Myers, &old_texts, &new_texts, deadline) {
        if step.tag() != DiffTag::Equal {
            gone.extend(old.get(step.old_range()).and_then(extent));
            added.extend(new.get(step.new_range()).and_then(extent));
        }
    }
    (before.html(&gone, "del"), after.html(&added, "ins"))
}

/// How many of the words before are nowhere afterwards. A word that moved is not missing.
pub(crate) fn missing_words(before: &View, after: &View) -> usize {
    let mut left = HashMap::<&str, usize>::new();
    for word in after.texts(&after.tokens()) {
        *left.entry(word).or_default() += 1;
    }
    let mut prose = before.tokens();
    prose.retain(|token| !before.is_aside(token));
    let words =
        before.texts(&prose).into_iter().filter(|word| word.starts_with(char::is_alphanumeric));
    let mut take = |word| left.get_mut(word).filter(|n| **n > 0).map(|n| *n -= 1);
    words.filter(|word| take(*word).is_none()).count()
}

fn extent(tokens: &[Range<usize>]) -> Option<Range<usize>> {
    Some(tokens.first()?.start..tokens.last()?.end)
}

impl View {
    /// Words, and every other visible character on its own.
    fn tokens(&self) -> Vec<Range<usize>> {
        let (mut tokens, mut in_word) = (Vec::<Range<usize>>::new(), false);
        for (at, c) in self.text.char_indices() {
            let end = at + c.len_utf8();
            match tokens.last_mut() {
                Some(word) if in_word && joins(c) => word.end = end,
                _ if is_unseen(c) => {}
                _ => tokens.push(at..end),
            }
            in_word = joins(c);
        }
        tokens
    }

    fn texts(&self, tokens: &[Range<usize>]) -> Vec<&str> {
        tokens.iter().map(|token| self.text.get(token.clone()).unwrap_or_default()).collect()
    }

    fn is_aside(&self, token: &Range<usize>) -> bool {
        let next = self.asides.partition_point(|aside| aside.end <= token.start);
        self.asides.get(next).is_some_and(|aside| aside.contains(&token.start))
    }
}

/// Raised and lowered characters stand alone, as do those of scripts that put no spaces.
fn joins(c: char) -> bool {
    c.is_alphanumeric()
        && !matches!(c, '¹' | '²' | '³' | '⁰'..='ₜ' | '\u{0E00}'..='\u{0EFF}' | '\u{2E80}'..='\u{9FFF}')
}

fn is_unseen(c: char) -> bool {
    c.is_whitespace()
        || c.is_control()
        || matches!(c, '\u{AD}' | '\u{200B}'..='\u{200F}' | '\u{2060}'..='\u{2064}' | '\u{FEFF}')
}
