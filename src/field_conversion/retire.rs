//! The end of the old field: kept, destroyed, or found to have been destroyed already.
//!
//! Records are verified once more after the keys have changed hands, which is when writes to the
//! old field dry up.

use futures::TryStreamExt;

use super::{Error, Job, Result, job::version_key, pass::Pass, verify::catch_up};
use crate::{
    cma::{
        Head, Model, RecordMeta, Schema, Version,
        gate::{self, Check, Irreversible},
    },
    records::{Blocked, Cause, Goal, Obstacle},
};

pub(super) async fn keep(job: &Job<'_>) -> Result<()> {
    verify_all(job).await?;
    let schema = job.client().schema().await?;
    let Some((_, old)) = job.old_field(&schema) else {
        return account_for_loss(job, &schema).await;
    };
    job.outcome.borrow_mut().kept_field = Some(old.api_key.clone());
    Ok(())
}

pub(super) async fn destroy(job: &Job<'_>) -> Result<()> {
    let records = job.shared.workspace.records().await?;
    let check = OldField(Pass::new(job, &records)?);
    let proof = gate::prove(&job.shared.workspace.token, &check).await?;
    warn_of_late_saves(job, check.0.pair.old, &gate::carry_out(job.client(), proof).await?);
    Ok(())
}

/// The old field is gone, by a killed run's request or by someone else's.
///
/// Either way nothing can be verified any more, so the journal has to say which records were.
pub(super) async fn account_for_loss(job: &Job<'_>, schema: &Schema) -> Result<()> {
    let (state, workspace) = (job.state(), job.shared.workspace);
    let has_old_values = job.old_values_are_whole().get(&state.new).await?.is_some();
    if state.destroying {
        if has_old_values {
            let late = unverified(job, schema).await?.into_iter().map(|blocked| blocked.record);
            warn_of_late_saves(job, &job.conversion.field, &late.collect::<Vec<_>>());
        }
        return Ok(());
    }
    if has_old_values && state.skipped.is_none() {
        // Release 0.1 noted in the journal alone that it was about to destroy the field.
        return Ok(());
    }

    let mut blocked = unverified(job, schema).await?;
    if blocked.is_empty() {
        job.old_values_are_whole().put(&state.new, &true).await?;
    }
    blocked.retain(|blocked| {
        !workspace.decisions.keep_current.contains(&blocked.record)
            && !job.is_skipped(&blocked.record)
    });
    if !blocked.is_empty() {
        job.outcome.borrow_mut().blocked = blocked;
        return Err(Error::OldFieldGone(job.conversion.name()));
    }
    let name = job.conversion.name();
    workspace.events.warn(format!("someone else destroyed the old field of `{name}` in mid-swap"));
    Ok(())
}

pub(super) fn warn_of_late_saves(job: &Job<'_>, field: &str, records: &[String]) {
    if !records.is_empty() {
        job.shared.workspace.events.warn(format!(
            "these records were saved after their last check before `{field}` was destroyed; an \
             edit to that field would be lost, so please review them: {}",
            records.join(", ")
        ));
    }
}

/// Leaves every record right, and its old values in the journal.
async fn verify_all(job: &Job<'_>) -> Result<()> {
    let blocked = catch_up(job, None).await?;
    if !blocked.is_empty() {
        job.outcome.borrow_mut().blocked = blocked;
        return Err(Error::Blocked);
    }
    Ok(job.old_values_are_whole().put(&job.state().new, &true).await?)
}

/// The records whose current version the journal does not know to have been right.
async fn unverified(job: &Job<'_>, schema: &Schema) -> Result<Vec<Blocked>> {
    let records = job.shared.workspace.records_under(schema.clone());
    let (verified, mut blocked) = (job.verified_versions(), Vec::new());
    for model in schema.owners(records.model(&job.state().model)?) {
        let mut pages =
            std::pin::pin!(job.client().record_pages::<Head>(&model.id, Version::Current));
        while let Some(page) = pages.try_next().await? {
            for Head { id, meta, .. } in page {
                if verified.get(&version_key(&id, &meta)).await?.is_none() {
                    let detail = "its old value went before it was compared with the new one";
                    let obstacle = Obstacle { cause: Cause::Unverified, detail: detail.to_owned() };
                    blocked.push(records.blocked(&id, &model.id, obstacle));
                }
            }
        }
    }
    Ok(blocked)
}

/// The check before the old field goes: each of its values has its conversion in the new one.
struct OldField<'a>(Pass<'a>);

impl Check for OldField<'_> {
    type Error = Error;

    fn action(&self) -> Irreversible<'_> {
        Irreversible::DestroyField(&self.0.old.id)
    }

    fn models(&self) -> Vec<&Model> {
        self.0.owners.clone()
    }

    async fn verify(&self, _: &[String]) -> Result<()> {
        let job = self.0.job;
        verify_all(job).await?;
        job.change_state(|state| state.destroying = true).await
    }

    async fn moved(&self) -> Result<Vec<String>> {
        let Self(pass) = self;
        let has_moved = |id: &str, meta: &RecordMeta| !pass.is_known(id, meta);
        Ok(pass.job.client().record_ids(&pass.owners, has_moved).await?)
    }
}
