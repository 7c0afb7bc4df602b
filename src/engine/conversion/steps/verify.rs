//! Step 4: reads every record back, and sends whatever is behind to be filled again.
//!
//! A record is right when, in both versions, each new value is the conversion
//! of the old value as it is now. Its old values then go into the journal.

use std::hash::Hash;

use super::{
    backfill::{Backfill, pairing},
    expand::expand,
    obstacles::get_round,
};
use crate::{
    api::cma::{Paging, RecordId, RecordMeta},
    engine::{
        conversion::{
            error::Result,
            job::{Job, OldValue},
            spec::Origin,
            value::Images,
        },
        records::{self, Blocked, Cache, Caching, Fingerprint, Goal, Stored, rewrite_each, settle},
    },
};

/// Fills every record, then verifies it. Returns those that cannot be made right.
#[tracing::instrument(name = "fill", skip_all, fields(field = job.conversion.name()))]
pub(in crate::engine::conversion) async fn fill_and_verify(
    job: &mut Job,
    cache: &Cache,
) -> Result<Vec<Blocked>> {
    let foreseen = std::mem::take(&mut job.outcome.blocked);
    // A validator that is only suspected stays until the API names it.
    let invalid = foreseen.iter().filter(|it| it.validators.iter().any(|it| it.is_certain));
    get_round(job, &invalid.cloned().collect::<Vec<_>>()).await?;
    job.read_schema().await?;
    let mut reading = 0;
    let mut blocked = with_backfill(job, None, async |backfill| {
        let job = backfill.job;
        let (env, owners, total) = (&job.env, job.owners(), job.outcome.records.total());
        job.announce("fill", Some(total));
        let all = env.records.select(&owners, &|_| true, Caching::Reuse(cache), Paging::AsNeeded);
        let blocked = rewrite_each(env, all, backfill).await?;
        job.announce("verify", Some(total));
        let before = job.requests_so_far();
        let blocked = settle(env, &owners, backfill, blocked).await;
        reading = job.requests_so_far() - before;
        blocked
    })
    .await?;
    job.outcome.requests.reading = reading;
    // A refusal need not name its validator.
    for it in blocked.iter_mut().filter(|it| it.validators.is_empty()) {
        let known = foreseen.iter().filter(|known| known.record == it.record);
        it.validators
            .extend(known.flat_map(|it| &it.validators).filter(|it| !it.is_certain).cloned());
    }
    if get_round(job, &blocked).await? {
        blocked = verify(job, None).await?;
    }
    // The check has seen the other records too, so it can say more than the API's refusal.
    for it in &mut blocked {
        let is_same = |known: &&Blocked| (&known.record, known.cause) == (&it.record, it.cause);
        if let Some(known) = foreseen.iter().find(is_same) {
            it.clone_from(known);
        }
    }
    Ok(blocked)
}

/// Verifies `only` some records, or all. Returns those that cannot be made right.
#[tracing::instrument(name = "verify", skip_all, fields(field = job.conversion.name()))]
pub(super) async fn verify(job: &mut Job, only: Option<&[RecordId]>) -> Result<Vec<Blocked>> {
    loop {
        job.read_schema().await?;
        // Once the swap has begun no run expands, and the migration may have gained a mapping since.
        if job.missing_blocks().next().is_some() {
            (_, job.outcome.created_blocks) = expand(job).await?;
            job.read_schema().await?;
        }
        let blocked = with_backfill(job, only, async |backfill| {
            settle(&backfill.job.env, &backfill.job.owners(), backfill, Vec::new()).await
        })
        .await?;
        if !get_round(job, &blocked).await? {
            return Ok(blocked);
        }
    }
}

/// Does `work`, and keeps what it found even if it fails: a run that stops says what it has done.
async fn with_backfill(
    job: &mut Job,
    only: Option<&[RecordId]>,
    work: impl AsyncFnOnce(&Backfill<'_>) -> records::Result<Vec<Blocked>>,
) -> Result<Vec<Blocked>> {
    let backfill = Backfill { only, ..Backfill::new(job)? };
    let blocked = work(&backfill).await;
    let found = backfill.found.take();
    job.add(found);
    Ok(blocked?)
}

impl Goal for Backfill<'_> {
    fn only(&self) -> Option<&[RecordId]> {
        self.only
    }

    fn is_known(&self, id: &RecordId, listed: &RecordMeta) -> bool {
        self.job.verified.contains(self.stamp(id, listed))
    }

    async fn is_reached(&self, record: &Stored) -> records::Result<bool> {
        let mut old_values = Vec::new();
        for (version, content) in record.versions() {
            let content = &*self.with_old_values(record, version, content).await?;
            for at in self.locations(record, content)? {
                let (old, new) = self.values(&at, content);
                let (old_print, print) = (Fingerprint::of(old), Fingerprint::of(new));
                let is_conversion =
                    || self.job.converted.contains(pairing(record, &at, &old_print, &print));
                if !is_conversion()
                    && self.fill_version(record, version, content).await?.0.is_some()
                {
                    return Ok(false);
                }
                let became = if is_conversion() {
                    print.loosened(new, &self.job.env.schema)
                } else {
                    // An editor's value stands here, and a rollback must not take it for ours.
                    self.print(&self.expected(&at, old, Images::Assume).await?.value.0)
                };
                old_values.push(OldValue { version, place: at.place, value: old.clone(), became });
            }
        }
        let (values, versions) = (self.job.old_values(), self.job.verified_versions());
        let version = version_key(&record.id, &record.meta);
        tokio::try_join!(values.put(&record.id, &old_values), versions.put(&version, &()))?;
        self.job.verified.insert(self.stamp(&record.id, &record.meta));
        Ok(true)
    }
}

impl Backfill<'_> {
    /// Changes whenever either version of a record does.
    fn stamp(&self, id: &RecordId, meta: &RecordMeta) -> impl Hash {
        // Blocks in an old value are kept under their fields' keys, which a swap changes.
        let is_modular = self.converter.origin == Origin::Modular;
        let blocks = self.job.env.schema.models.iter().filter(|it| it.is_block && is_modular);
        let keys: Vec<_> =
            blocks.flat_map(|it| &it.fields).map(|it| (&it.id, &it.api_key)).collect();
        (id, meta.stamp(), keys)
    }
}

/// The key of a record's current version in [`Job::verified_versions`].
pub(super) fn version_key(record: &RecordId, meta: &RecordMeta) -> String {
    format!("{record}/{}", meta.current_version)
}
