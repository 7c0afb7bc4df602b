//! Tells a value that a run wrote from an editor's, which is never overwritten or discarded.
//!
//! The journal knows what this machine wrote. Where it does not, the record's history tells.

use serde_json::Value;

use super::backfill::{Backfill, pairing};
use crate::{
    cma::Version,
    field_conversion::{
        location::ValueLocation,
        state::CONVERTER,
        value::{Images, adopt_kinds},
    },
    records::{Cause, Content, Error, Fingerprint, Obstacle, Place, Result, Stored, is_blank},
};

impl Backfill<'_> {
    /// Whether `new` is empty, was written by us, or is the conversion of an earlier old value.
    pub(super) async fn is_ours(&self, record: &Stored, new: &Value) -> Result<bool> {
        Ok(is_blank(new)
            || self.is_in_journal(record, new).await?
            || self.past_value_behind(record, new).await?.is_some()
            || self.is_from_an_earlier_converter(record, new).await?)
    }

    pub(super) async fn is_in_journal(&self, record: &Stored, value: &Value) -> Result<bool> {
        let key = written_key(record, &self.print(value));
        Ok(self.job.written_values().get(&key).await?.is_some())
    }

    /// The old value whose conversion is `new`, from any version that the record has or had.
    pub(super) async fn past_value_behind(
        &self,
        record: &Stored,
        new: &Value,
    ) -> Result<Option<Value>> {
        let mut tried = Vec::new();
        let mut search = async |content: &Content| {
            for at in self.locations(record, content)? {
                let old = at.get(content, self.fields.old);
                if tried.contains(old) {
                    continue;
                }
                if self.converts_to(record, &at, old, new).await? {
                    return Ok(Some(old.clone()));
                }
                tried.push(old.clone());
            }
            Ok::<_, Error>(None)
        };
        for (_, content) in record.versions() {
            if let Some(old) = search(content).await? {
                return Ok(Some(old));
            }
        }
        for (_, content) in self.job.env.records.history(record).await?.iter().rev() {
            if let Some(old) = search(content).await? {
                return Ok(Some(old));
            }
        }
        Ok(None)
    }

    pub(super) async fn converts_to(
        &self,
        record: &Stored,
        at: &ValueLocation,
        old: &Value,
        new: &Value,
    ) -> Result<bool> {
        if self.job.converted.contains(pairing(
            record,
            at,
            &Fingerprint::of(old),
            &Fingerprint::of(new),
        )) {
            return Ok(true);
        }
        let (mut ours, _) = match self.expected(record, at, old, Images::Find).await {
            Err(Error::Obstacle(_)) => return Ok(false),
            expected => expected?.value,
        };
        // Whether a URL became a record link depended on that record's status at the time.
        if !self.job.conversion.links.is_empty() {
            adopt_kinds(&mut ours["document"], &new["document"]);
        }
        Ok(self.print(&ours) == self.print(new))
    }

    /// The obstacle that a value is which is not ours.
    pub(super) fn foreign_value(&self, at: &ValueLocation, version: Version) -> Obstacle {
        let (field, locale) = (self.fields.new, at.locale.as_deref());
        let detail = format!("someone else has put a value in `{field}`{}", at.whereabouts());
        Obstacle::new(Cause::ForeignValue, detail).at(Place::new(field, locale, version))
    }

    /// Today's converter may give another result, so converting the old value again proves nothing.
    async fn is_from_an_earlier_converter(&self, record: &Stored, new: &Value) -> Result<bool> {
        for (_, content) in record.versions().filter(|_| self.job.state.converter != CONVERTER) {
            for at in self.locations(record, content)? {
                if at.get(content, self.fields.new) == new
                    && a_run_wrote(new, &self.past(record, &at).await?)
                {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// Once the new field has the old one's key, it is the editors'. What they write there
    /// stands, provided that the old value has nothing that the new one never got.
    pub(super) async fn is_edit_since_swap(
        &self,
        record: &Stored,
        at: &ValueLocation,
        content: &Content,
        expected: &Value,
    ) -> Result<bool> {
        if self.fields.new != self.job.conversion.field && !self.job.state.is_swapped() {
            return Ok(false);
        }
        let (old, new) = self.values(at, content);
        let (old_print, wanted) = (self.print(old), self.print(expected));
        let past = self.past(record, at).await?;
        // The published version may be older than one that we have filled since.
        let is_later = |then: &&(Value, Value)| self.print(&then.1) != self.print(new);
        let up_to_this = past.iter().rev().skip_while(is_later);
        let mut since_old_changed = up_to_this.take_while(|(old, _)| self.print(old) == old_print);
        if since_old_changed.any(|(_, new)| self.print(new) == wanted) {
            return Ok(true);
        }
        // History may be cut short. Then: we did fill this value, and what is there is not ours.
        let was_filled = is_blank(old) || self.is_in_journal(record, expected).await?;
        Ok(was_filled && !self.is_ours(record, new).await?)
    }

    /// Whether no version in a record's history has a new value at this location.
    pub(super) async fn was_never_filled(
        &self,
        record: &Stored,
        at: &ValueLocation,
    ) -> Result<bool> {
        Ok(self.past(record, at).await?.iter().all(|(_, new)| is_blank(new)))
    }

    /// The old and new value that each version in a record's history has at this location.
    pub(super) async fn past(
        &self,
        record: &Stored,
        at: &ValueLocation,
    ) -> Result<Vec<(Value, Value)>> {
        let mut past = Vec::new();
        for (_, content) in self.job.env.records.history(record).await? {
            let same =
                self.locations(record, &content)?.into_iter().find(|it| it.place == at.place);
            let values = same.map(|then| self.values(&then, &content));
            past.extend(values.map(|(old, new)| (old.clone(), new.clone())));
        }
        Ok(past)
    }
}

pub(super) fn written_key(record: &Stored, print: &Fingerprint) -> String {
    format!("{}/{}", record.id, print.as_str())
}

/// Whether a run wrote `value`, going by the old and new value of each version, oldest first.
///
/// A run writes only over a value that is empty or out of date, and it makes up no words. An
/// editor's change replaces a value that was neither.
fn a_run_wrote(value: &Value, history: &[(Value, Value)]) -> bool {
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
