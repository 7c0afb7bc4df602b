//! Compares two views word by word, whatever marks and elements the words are in.

use std::{
    collections::HashSet,
    ops::Range,
    time::{Duration, Instant},
};

use similar::{Algorithm, DiffTag, capture_diff_slices_deadline};
use unicode_normalization::UnicodeNormalization;

use super::View;
use crate::{content::convert::Finding, support::words::is_unseen};

/// After this, the rest of a comparison is marked more coarsely.
const PATIENCE: Duration = Duration::from_millis(250);
/// With more bytes of new words than this, a value has been rewritten and not merely recut.
const MOST_RECUT: usize = 4_000;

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

/// How many of the words before are nowhere afterwards, with none of the `findings` to say why.
///
/// A word that moved, or of which a copy remains, is not missing. Nor is one that is only cut
/// differently, as "1st" is where its letters were raised.
pub(crate) fn missing_words(before: &View, after: &View, findings: &[Finding]) -> usize {
    let (old, new) = (before.tokens(), after.texts(&after.tokens()));
    let kept: HashSet<_> = new.iter().copied().collect();
    let prose: Vec<_> = old.iter().filter(|it| before.is_prose(it)).cloned().collect();
    let mut gone = before.texts(&prose);
    gone.retain(|word| !kept.contains(word));
    if gone.is_empty() {
        return 0;
    }
    let known: HashSet<_> = before.texts(&old).into_iter().collect();
    let recut: String =
        new.into_iter().filter(|word| !known.contains(word)).flat_map(|word| word.nfkc()).collect();
    let details = findings.iter().flat_map(|it| it.detail.split(|c: char| !c.is_alphanumeric()));
    let quoted: HashSet<_> = details.collect();
    let is_recut =
        |word: &str| recut.len() <= MOST_RECUT && recut.contains(&word.nfkc().collect::<String>());
    gone.into_iter().filter(|word| !quoted.contains(word) && !is_recut(word)).count()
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

    fn is_prose(&self, token: &Range<usize>) -> bool {
        let word = self.text.get(token.clone()).unwrap_or_default();
        word.starts_with(char::is_alphanumeric) && !self.is_aside(token) && !self.is_marker(token)
    }

    /// Whether it is the "1." or "a)" with which a line begins, which a real list has no text for.
    fn is_marker(&self, token: &Range<usize>) -> bool {
        let (ahead, rest) = (&self.text[..token.start], &self.text[token.end..]);
        let is_short = token.len() == 1
            || self.text[token.clone()].chars().all(|c| c.is_ascii_digit() || "ivxIVX".contains(c));
        let ahead = ahead.trim_end_matches([' ', '\t', '\u{A0}', '(']);
        is_short && rest.starts_with(['.', ')']) && (ahead.is_empty() || ahead.ends_with('\n'))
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
