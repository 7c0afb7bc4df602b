//! Recognises a value that an earlier release's converter wrote, where the journal cannot say.
//!
//! Today's converter may give another result, so converting the old value again proves nothing.
//! A record's history does: a run only ever writes a value that is empty or out of date, and it
//! makes up no words. An editor's change replaces a value that was neither.

use serde_json::Value;

use crate::records::{Fingerprint, is_blank};

/// Raised whenever the converter comes to give other results than the last release's.
pub(super) const CONVERTER: u32 = 1;

/// Whether a run wrote `value`, going by the old and new value of each version, oldest first.
pub(super) fn wrote(value: &Value, history: &[(Value, Value)]) -> bool {
    let wanted = Fingerprint::of(value);
    // The new value that a run last wrote and the old one that it came from, while it stands.
    let mut written: Option<(Fingerprint, Fingerprint)> = None;
    for [(_, before), (old, new)] in history.array_windows() {
        let (old_print, new_print) = (Fingerprint::of(old), Fingerprint::of(new));
        if new_print == Fingerprint::of(before) {
            continue;
        }
        let was_due = is_blank(before) || written.is_some_and(|(_, source)| source != old_print);
        written = (was_due && has_only_words_of(new, old)).then_some((new_print, old_print));
        if written.as_ref().is_some_and(|(print, _)| *print == wanted) {
            return true;
        }
    }
    false
}

/// One word in ten may be another, for those that markup cuts in two or spells with entities.
fn has_only_words_of(new: &Value, old: &Value) -> bool {
    let source = old.to_string();
    let (mut words, mut strangers) = (0, 0);
    let mut nodes = vec![&new["document"]];
    while let Some(node) = nodes.pop() {
        let text = node["value"].as_str().or(node["code"].as_str()).unwrap_or_default();
        for word in text.split(|c: char| !c.is_alphanumeric()).filter(|word| word.len() > 2) {
            words += 1;
            // Only the letters of ASCII are sure to be spelt as themselves.
            let is_known = source.contains(word) || (!word.is_ascii() && source.contains('&'));
            strangers += usize::from(!is_known);
        }
        nodes.extend(node["children"].as_array().into_iter().flatten());
    }
    strangers * 10 <= words
}
