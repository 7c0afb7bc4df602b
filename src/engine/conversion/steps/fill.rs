//! Step 3: writes the conversion of each old value into the new field.
//!
//! Only a value that is empty or ours is overwritten: see `ownership`.

use futures::future::try_join_all;

use super::{
    backfill::{Backfill, pairing},
    ownership::written_key,
};
use crate::{
    api::cma::{RecordId, Status, Version},
    engine::{
        conversion::{
            location::ValueLocation,
            observer::Write,
            value::{Converted, Images},
        },
        records::{Cause, Change, Content, Fingerprint, Obstacle, Place, Result, Stored, is_blank},
    },
};

impl Change for Backfill<'_> {
    const REPEATABLE: bool = true;

    async fn apply(
        &self,
        record: &Stored,
        version: Version,
        content: &Content,
    ) -> Result<Option<Content>> {
        let whole = self.with_old_values(record, version, content).await?;
        let (Some(filled), fresh) = self.fill_version(record, version, &whole).await? else {
            return Ok(None);
        };
        let filled = self.with_room_made(record, version, (content, filled)).await?;
        // The journal has each value before the project does, so that a later run knows it as ours.
        let written = self.job.written_values();
        let note = async |print| written.put(&written_key(record, print), &()).await;
        try_join_all(fresh.iter().map(note)).await?;
        Ok(Some(filled))
    }

    async fn done(&self, _: &RecordId, written: Option<Status>) -> Result<()> {
        written.into_iter().for_each(|status| self.found.borrow_mut().written.add(status));
        Ok(())
    }
}

impl Backfill<'_> {
    /// One version as it should be, if it is not, and the fingerprints of its new values.
    pub(super) async fn fill_version(
        &self,
        record: &Stored,
        version: Version,
        content: &Content,
    ) -> Result<(Option<Content>, Vec<Fingerprint>)> {
        let (mut filled, mut fresh) = (None::<Content>, Vec::new());
        for (index, at) in self.locations(record, content)?.into_iter().enumerate() {
            let now = filled.as_ref().unwrap_or(content);
            let (old, new) = self.values(&at, now);
            let (old_print, new_print) = (Fingerprint::of(old), Fingerprint::of(new));
            if self.job.converted.contains(pairing(record, &at, &old_print, &new_print)) {
                continue;
            }
            if self.job.state.has_emptied && is_blank(old) {
                // The new value may be the only copy.
                continue;
            }
            if self.job.state.is_swapped() && !self.is_ours(record, new).await? {
                // The record was skipped, and an editor has written it anew.
                continue;
            }

            let expected = self.expected(&at, old, Images::Upload).await?;
            self.admit(record, version, &at, &expected)?;
            let (value, print) = expected.value;
            self.job.converted.insert(pairing(record, &at, &old_print, &print));
            if new_print == print || self.is_edit_since_swap(record, &at, now, &value).await? {
                continue;
            }
            let print = print.loosened(&value, &self.job.env.schema);
            if self.print(new) != print && !self.is_ours(record, new).await? {
                return Err(self.foreign_value(&at, version).into());
            }
            let (locale, linked_files) = (at.locale.as_deref(), &expected.files.linked);
            let write = Write { version, locale, index, value: &value, linked_files };
            for observer in &self.job.observers {
                observer.writing(&self.context(record), &write)?;
            }
            fresh.push(print);
            at.set(filled.get_or_insert_with(|| content.clone()), self.fields.new, value);
        }
        Ok((filled, fresh))
    }

    /// Blocks the record if the value would lose content.
    fn admit<T>(
        &self,
        record: &Stored,
        version: Version,
        at: &ValueLocation,
        new: &Converted<T>,
    ) -> Result<()> {
        if let Some(loss) = new.findings.iter().find(|it| !self.job.conversion.accepts(it.kind)) {
            let cause = if loss.kind.is_dead_file() { Cause::Image } else { Cause::Loss };
            let (kind, place) = (loss.kind.as_str(), at.whereabouts());
            let obstacle = Obstacle::new(cause, format!("{kind}{place}: {}", loss.detail));
            let place = Place::new(&self.job.conversion.field, at.locale.as_deref(), version);
            return Err(obstacle.at(place).into());
        }
        let mut found = self.found.borrow_mut();
        found.findings.add(&record.id, version, at.locale.as_deref(), &new.findings);
        Ok(())
    }
}
