//! Records that are too large to hold both fields.
//!
//! The write that fills such a record's new field empties its old one, whose value is in the journal
//! by then. Every step reads the record through [`Backfill::with_old_values`], and so sees it as if
//! it had both.

use std::borrow::Cow;

use serde_json::{Value, json};

use super::backfill::Backfill;
use crate::{
    api::cma::Version,
    engine::{
        conversion::{job::OldValue, location::ValueLocation},
        records::{Cause, Content, Obstacle, Place, Result, Stored, is_blank},
    },
};

impl Backfill<'_> {
    /// `content` with the old values that we have emptied. Blocks it if someone has saved into one.
    pub(super) async fn with_old_values<'c>(
        &self,
        record: &Stored,
        version: Version,
        content: &'c Content,
    ) -> Result<Cow<'c, Content>> {
        let mut whole = Cow::Borrowed(content);
        if !self.job.state.has_emptied {
            return Ok(whole);
        }
        for at in self.locations(record, content)? {
            let Some(emptied) = self.emptied_at(record, version, &at, content).await? else {
                continue;
            };
            if is_blank(at.get(content, self.fields.old)) {
                at.set(whole.to_mut(), self.fields.old, emptied);
                continue;
            }
            let detail = format!(
                "someone has saved into `{}`{}, which was emptied when its content moved to `{}`",
                self.fields.old,
                at.whereabouts(),
                self.fields.new
            );
            let place = Place::new(self.fields.old, at.locale.as_deref(), version);
            return Err(Obstacle::new(Cause::SavedIntoEmptied, detail).at(place).into());
        }
        Ok(whole)
    }

    /// The old value that made way for the new value at one location, if one did.
    async fn emptied_at(
        &self,
        record: &Stored,
        version: Version,
        at: &ValueLocation,
        content: &Content,
    ) -> Result<Option<Value>> {
        let (old, new) = self.values(at, content);
        if !is_blank(old) && (is_blank(new) || self.converts_to(record, at, old, new).await?) {
            return Ok(None);
        }
        let kept = self.job.emptied_values().get(&record.id).await?.unwrap_or_default();
        if is_blank(new) {
            let had_content = kept.iter().any(|it| it.place == at.place && it.version == version);
            let detail = "its content had moved to the new field, which someone has emptied since";
            return self.unless_accepted(record, had_content, detail).await;
        }
        // A block may have a new id by now, and a draft may have been published.
        let (print, is_block) = (self.print(new), self.fields.model.is_block);
        let nearest = |it: &&OldValue| (it.place == at.place, it.version == version);
        let sources =
            kept.iter().filter(|it| it.became == print && (is_block || it.place == at.place));
        if let Some(source) = sources.max_by_key(nearest) {
            return Ok(Some(source.value.clone()));
        }

        // Another machine wrote it, or an editor. In doubt it stands, and is never emptied in turn.
        let stood_alone = |(then_old, then_new): &(Value, Value)| {
            is_blank(then_old) && self.print(then_new) == print
        };
        let past = self.past(record, at).await?;
        if (is_blank(old) || past.iter().any(stood_alone))
            && let Some(value) = self.past_value_behind(record, new).await?
        {
            let source =
                OldValue { version, place: at.place.clone(), value: value.clone(), became: print };
            return self.keep_emptied(record, vec![source]).await.map(|()| Some(value));
        }
        let before_the_edit = kept.iter().filter(|it| it.place == at.place && is_blank(old));
        if let Some(source) = before_the_edit.max_by_key(nearest) {
            return Ok(Some(source.value.clone()));
        }
        let was_always_empty =
            past.iter().all(|(old, _)| is_blank(old)) && past.iter().any(|(_, new)| is_blank(new));
        let detail = "its old value is in neither the journal nor its history, so the new one is the only copy";
        self.unless_accepted(record, is_blank(old) && !was_always_empty, detail).await
    }

    /// Blocks a record that `is_in_doubt`, unless this journal has seen every record verified.
    async fn unless_accepted(
        &self,
        record: &Stored,
        is_in_doubt: bool,
        detail: &str,
    ) -> Result<Option<Value>> {
        if is_in_doubt
            && !self.job.env.decisions.keep_current.contains(&record.id)
            && self.job.old_values_are_whole().get(&self.job.state.new).await?.is_none()
        {
            return Err(Cause::Unverified.because(detail));
        }
        Ok(None)
    }

    /// `filled` as it is to be written over `stored`: without the old values that have no room.
    pub(super) async fn with_room_made(
        &self,
        record: &Stored,
        version: Version,
        (stored, filled): (&Content, Content),
    ) -> Result<Content> {
        if !self.job.state.has_emptied {
            return Ok(filled);
        }
        let is_oversized = self.job.outcome.oversized.contains(&record.id)
            || self.job.emptied_values().get(&record.id).await?.is_some();
        let (mut written, mut going) = (filled.clone(), Vec::new());
        for at in self.locations(record, stored)? {
            let ((stored_old, stored_new), (old, new)) =
                (self.values(&at, stored), self.values(&at, &filled));
            let (was_emptied, is_fresh) = (is_blank(stored_old), new != stored_new);
            if is_blank(old) || is_blank(new) || !(was_emptied || (is_oversized && is_fresh)) {
                continue;
            }
            if is_fresh {
                let (place, value) = (at.place.clone(), old.clone());
                going.push(OldValue { version, place, value, became: self.print(new) });
            }
            at.set(
                &mut written,
                self.fields.old,
                if old.is_array() { json!([]) } else { Value::Null },
            );
        }
        self.keep_emptied(record, going).await.map(|()| written)
    }

    /// Adds to the journal. Nothing is replaced, since the write that follows may not land.
    async fn keep_emptied(&self, record: &Stored, values: Vec<OldValue>) -> Result<()> {
        if values.is_empty() {
            return Ok(());
        }
        let table = self.job.emptied_values();
        let mut kept = table.get(&record.id).await?.unwrap_or_default();
        kept.retain(|known| !values.contains(known));
        kept.extend(values);
        Ok(table.put(&record.id, &kept).await?)
    }
}
