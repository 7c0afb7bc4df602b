//! Step 4: reads every record back, and sends whatever is behind to be filled again.
//!
//! A record is right when, in both versions, each new value is the conversion
//! of the old value as it is now. Its old values then go into the journal.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{
    expand::expand,
    fill::fill,
    job::{Job, pairing, version_key},
    pass::Pass,
    placeholders::Images,
    spec::Origin,
};
use crate::{
    cma::{RecordMeta, Version},
    digest::short_hash,
    records::{Blocked, Fingerprint, Goal, Result, Stored},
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

/// Verifies `only` some records, or all, and makes the block models that they have come to need.
pub(super) async fn catch_up(
    job: &Job<'_>,
    only: Option<&[String]>,
) -> super::Result<Vec<Blocked>> {
    loop {
        let records = job.shared.workspace.records().await?;
        let blocked = verify(&Pass { only, ..Pass::new(job, &records)? }, Vec::new()).await?;
        let is_missing = |key: &String| records.schema.model(key).is_none();
        if blocked.is_empty() || !job.needed_blocks.borrow().iter().any(is_missing) {
            return Ok(blocked);
        }
        expand(job).await?;
    }
}

impl Goal for Pass<'_> {
    fn is_known(&self, id: &str, listed: &RecordMeta) -> bool {
        self.job.verified.borrow().contains(&self.stamp(id, listed))
    }

    fn only(&self) -> Option<&[String]> {
        self.only
    }

    async fn is_reached(&self, record: &Stored) -> Result<bool> {
        let mut old_values = Vec::new();
        for (version, content) in record.versions() {
            for slot in self.slots(record, content)? {
                let (old, new) =
                    (slot.get(content, self.pair.old), slot.get(content, self.pair.new));
                let print = Fingerprint::of(new);
                let pairing = pairing(record, &slot, &Fingerprint::of(old), &print);
                let is_conversion = || self.job.conversions.borrow().contains(&pairing);
                if !is_conversion()
                    && self.fill_version(record, version, content).await?.0.is_some()
                {
                    return Ok(false);
                }
                let became = if is_conversion() {
                    print.loosened(new, &self.records.schema)
                } else {
                    // An editor's value stands here, and a rollback must not take it for ours.
                    self.print(&self.expected(record, &slot, old, Images::Assume).await?.value)
                };
                old_values.push(OldValue {
                    version,
                    place: slot.place,
                    value: old.clone(),
                    became,
                });
            }
        }
        let (values, versions) = (self.job.old_values(), self.job.verified_versions());
        let version = version_key(&record.id, &record.meta);
        tokio::try_join!(values.put(&record.id, &old_values), versions.put(&version, &()))?;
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
}
