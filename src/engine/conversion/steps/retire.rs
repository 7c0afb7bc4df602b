//! The end of the old field: kept, destroyed, or found to have been destroyed already.
//!
//! Records are verified once more after the keys have changed hands, which is when writes to the
//! old field dry up.

use futures::TryStreamExt;

use super::{
    backfill::Backfill,
    verify::{verify, version_key},
};
use crate::{
    api::cma::{
        Head, Model, RecordId, RecordMeta, Version,
        gate::{self, Check, Irreversible},
    },
    engine::{
        conversion::{
            error::{Error, Result},
            job::Job,
        },
        records::{Blocked, Cause, Goal, Obstacle},
    },
};

/// Returns the key that the old field is kept under, unless someone has destroyed it.
pub(super) async fn keep(job: &mut Job) -> Result<Option<String>> {
    verify_all(job).await?;
    job.read_schema().await?;
    match job.old_field() {
        Some((_, old)) => Ok(Some(old.api_key.clone())),
        None => account_for_loss(job).await.map(|()| None),
    }
}

pub(super) async fn destroy(job: &mut Job) -> Result<()> {
    job.read_schema().await?;
    let (env, key) = (job.env.clone(), Backfill::new(job)?.old.api_key.clone());
    let proof = gate::prove(&env.token, OldField(job)).await?;
    let late = gate::carry_out(&env.client, proof).await?;
    warn_of_late_saves(job, &key, &late);
    Ok(())
}

/// The old field is gone, by a killed run's request or by someone else's.
///
/// Either way nothing can be verified any more, so the journal has to say which records were.
pub(super) async fn account_for_loss(job: &mut Job) -> Result<()> {
    let has_old_values = job.old_values_are_whole().get(&job.state.new).await?.is_some();
    if job.state.destroying {
        if has_old_values {
            let late: Vec<_> = unverified(job).await?.into_iter().map(|it| it.record).collect();
            warn_of_late_saves(job, &job.conversion.field, &late);
        }
        return Ok(());
    }
    if has_old_values && job.state.skipped.is_none() {
        // A note from before `destroying`: only the journal says that the field was about to go.
        return Ok(());
    }

    let mut blocked = unverified(job).await?;
    if blocked.is_empty() {
        job.old_values_are_whole().put(&job.state.new, &true).await?;
    }
    blocked.retain(|Blocked { record, .. }| {
        !job.env.decisions.keep_current.contains(record) && !job.env.is_skipped(record)
    });
    let name = job.conversion.name();
    job.stop_for(blocked, Error::OldFieldGone(name.clone()))?;
    job.env.events.warn(format!("someone else destroyed the old field of `{name}` in mid-swap"));
    Ok(())
}

pub(super) fn warn_of_late_saves(job: &Job, field: &str, records: &[RecordId]) {
    if !records.is_empty() {
        job.env.events.warn(format!(
            "these records were saved after their last check before `{field}` was destroyed; an \
             edit to that field would be lost, so please review them: {}",
            records.join(", ")
        ));
    }
}

/// Leaves every record right, and its old values in the journal.
async fn verify_all(job: &mut Job) -> Result<()> {
    let blocked = verify(job, None).await?;
    job.stop_for(blocked, Error::Blocked)?;
    Ok(job.old_values_are_whole().put(&job.state.new, &true).await?)
}

/// The records whose current version the journal does not know to have been right.
async fn unverified(job: &Job) -> Result<Vec<Blocked>> {
    let (verified, mut blocked) = (job.verified_versions(), Vec::new());
    for model in job.owners() {
        let mut pages =
            std::pin::pin!(job.env.client.record_pages::<Head>(&model.id, Version::Current));
        while let Some(page) = pages.try_next().await? {
            for Head { id, meta, .. } in page {
                if verified.get(&version_key(&id, &meta)).await?.is_none() {
                    let detail = "its old value went before it was compared with the new one";
                    let obstacle = Obstacle::new(Cause::Unverified, detail);
                    blocked.push(job.env.blocked(&id, &model.id, obstacle));
                }
            }
        }
    }
    Ok(blocked)
}

/// The check before the old field goes: each of its values has its conversion in the new one.
struct OldField<'a>(&'a mut Job);

impl Check for OldField<'_> {
    type Error = Error;
    type Moved = RecordId;

    fn action(&self) -> Irreversible<'_> {
        Irreversible::DestroyField(&self.0.state.old)
    }

    fn models(&self) -> Vec<&Model> {
        self.0.owners()
    }

    async fn verify(&mut self, _: &[RecordId]) -> Result<()> {
        verify_all(self.0).await?;
        self.0.change_state(|state| state.destroying = true).await
    }

    async fn moved(&self) -> Result<Vec<RecordId>> {
        let backfill = Backfill::new(self.0)?;
        let has_moved = |id: &RecordId, meta: &RecordMeta| !backfill.is_known(id, meta);
        Ok(self.0.env.client.record_ids(&self.0.owners(), has_moved).await?)
    }
}
