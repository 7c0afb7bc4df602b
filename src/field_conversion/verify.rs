//! Step 4: reads every record back, and sends whatever is behind to be filled again.
//!
//! A record is right when, in both versions, each new value is the conversion
//! of the old value as it is now. Its old values then go into the journal.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{fill::fill, job::pairing, pass::Pass, slots::Slot, spec::Origin};
use crate::{
    cma::{RecordMeta, Version},
    digest::short_hash,
    records::{Blocked, Fingerprint, Goal, Result, Stored, is_blank},
};

/// An old value, kept for a rollback.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct OldValue {
    pub(super) version: Version,
    pub(super) place: String,
    pub(super) value: Value,
    /// The loose fingerprint of what it became.
    pub(super) became: Fingerprint,
}

/// Returns the records that cannot be made right, starting from those that are `blocked`.
pub(super) async fn verify(pass: &Pass<'_>, blocked: Vec<Blocked>) -> Result<Vec<Blocked>> {
    pass.records.settle(&pass.owners, pass, blocked).await
}

impl Goal for Pass<'_> {
    fn is_known(&self, id: &str, listed: &RecordMeta) -> bool {
        self.job.verified.borrow().contains(&self.stamp(id, listed))
    }

    async fn is_reached(&self, record: &Stored) -> Result<bool> {
        let mut old_values = Vec::new();
        for (version, content) in record.versions() {
            let mut is_known = true;
            for slot in self.slots(record, content)? {
                let (old, new) =
                    (slot.get(content, self.pair.old), slot.get(content, self.pair.new));
                let print = Fingerprint::of(new);
                let pairing = pairing(record, &slot, &Fingerprint::of(old), &print);
                is_known &= self.job.conversions.borrow().contains(&pairing);
                let became = print.loosened(new, &self.records.schema);
                old_values.push(OldValue {
                    version,
                    place: slot.place,
                    value: old.clone(),
                    became,
                });
            }
            if !is_known && self.fill_version(record, version, content).await?.0.is_some() {
                return Ok(false);
            }
        }
        self.job.old_values().put(&record.id, &old_values).await?;
        self.job.verified.borrow_mut().insert(self.stamp(&record.id, &record.meta));
        Ok(true)
    }

    async fn pursue(&self, ids: &[String]) -> Result<Vec<Blocked>> {
        fill(self, self.records.fetch(ids)).await
    }
}

impl Pass<'_> {
    /// Changes whenever either version of a record does.
    fn stamp(&self, id: &str, meta: &RecordMeta) -> u64 {
        // Blocks in an old value are kept under their fields' keys, which a swap changes.
        let blocks = self
            .records
            .schema
            .models
            .iter()
            .filter(|m| m.is_block && self.origin == Origin::Modular);
        let keys: Vec<_> =
            blocks.flat_map(|model| &model.fields).map(|f| (&f.id, &f.api_key)).collect();
        short_hash((id, &meta.current_version, meta.status(), &meta.published_at, keys))
    }

    /// Whether a record has an old value whose new value is empty.
    pub(super) fn reads_empty(&self, record: &Stored) -> Result<bool> {
        for (_, content) in record.versions() {
            let is_empty = |slot: &Slot| {
                is_blank(slot.get(content, self.pair.new))
                    && !is_blank(slot.get(content, self.pair.old))
            };
            if self.slots(record, content)?.iter().any(is_empty) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
