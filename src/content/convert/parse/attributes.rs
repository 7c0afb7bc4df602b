//! Counts the attributes of a tag that the tokenizer is still reading.
//!
//! The tokenizer compares each attribute with all before it, and says nothing until the tag ends.
//! Where the tag began is not known either, so every `<` is followed as if it began one.

#[derive(Clone, Copy)]
enum State {
    Opened,
    TagName,
    BeforeName,
    Name,
    AfterName,
    BeforeValue,
    Unquoted,
    SingleQuoted,
    DoubleQuoted,
}

use State::*;

const STATES: [State; 9] = [
    Opened,
    TagName,
    BeforeName,
    Name,
    AfterName,
    BeforeValue,
    Unquoted,
    SingleQuoted,
    DoubleQuoted,
];

/// For each state, the most attributes of any tag that may be in it.
#[derive(Default)]
pub(super) struct OpenTags([Option<usize>; STATES.len()]);

impl OpenTags {
    pub(super) fn read(&mut self, text: &str) {
        for byte in text.bytes() {
            let mut next = Self::default();
            next.0[Opened as usize] = (byte == b'<').then_some(0);
            for (state, count) in STATES.into_iter().zip(self.0) {
                if let Some(count) = count
                    && let Some((state, added)) = step(state, byte)
                {
                    let most = &mut next.0[state as usize];
                    *most = (*most).max(Some(count + added));
                }
            }
            *self = next;
        }
    }

    pub(super) fn most_attributes(&self) -> usize {
        self.0.into_iter().flatten().max().unwrap_or_default()
    }
}

/// The state after `byte` and the number of attributes that it starts, unless the tag is over.
fn step(state: State, byte: u8) -> Option<(State, usize)> {
    let is_space = byte.is_ascii_whitespace();
    let next = match (state, byte) {
        (SingleQuoted, b'\'') | (DoubleQuoted, b'"') => BeforeName,
        (SingleQuoted | DoubleQuoted, _) => state,
        (_, b'>') => return None,
        (Opened, b'/') => Opened,
        (Opened, _) => byte.is_ascii_alphabetic().then_some(TagName)?,
        (BeforeValue, b'\'') => SingleQuoted,
        (BeforeValue, b'"') => DoubleQuoted,
        (BeforeValue, _) if is_space => BeforeValue,
        (Name | AfterName, _) if is_space => AfterName,
        _ if is_space => BeforeName,
        (BeforeValue | Unquoted, _) => Unquoted,
        (_, b'/') => BeforeName,
        (Name | AfterName, b'=') => BeforeValue,
        (BeforeName | AfterName, _) => return Some((Name, 1)),
        (TagName | Name, _) => state,
    };
    Some((next, 0))
}
