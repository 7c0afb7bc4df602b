//! Tells a value that a run wrote from an editor's, which is never overwritten or discarded.
//!
//! The journal knows what this machine wrote. Where it does not, the record's history may show an
//! old value that converts to it. Any other value counts as an editor's.

use serde_json::Value;

use super::backfill::{Backfill, pairing};
use crate::{
    api::cma::Version,
    engine::{
        conversion::{
            location::ValueLocation,
            value::{Images, adopt_kinds},
        },
        records::{Cause, Content, Error, Fingerprint, Obstacle, Place, Result, Stored, is_blank},
    },
};

impl Backfill<'_> {
    /// Whether `new` is empty, was written by us, or is the conversion of an earlier old value.
    pub(super) async fn is_ours(&self, record: &Stored, new: &Value) -> Result<bool> {
        Ok(is_blank(new)
            || self.is_in_journal(record, new).await?
            || self.past_value_behind(record, new).await?.is_some())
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
        let (mut ours, _) = match self.expected(at, old, Images::Find).await {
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
