//! Changes the live version of a record that has a pending draft.
//!
//! Only the current version can be saved, and only it can be published. So the live content passes
//! through it, while the draft waits in the journal and in the record's history.
//!
//! | Step | Progress stored before it | If the run is killed after it, the next one |
//! |---|---|---|
//! | 1. Save the changed draft, which proves that it can be saved again | `Saving` | Starts over |
//! | 2. Remove the schedules | `Parked` | Restores them, and starts over |
//! | 3. Save the changed live content | `Parked` | Saves the draft again, restores them, and starts over |
//! | 4. Publish it | `Displaced` | Saves the draft again, and restores them |
//! | 5. Save the draft again, whatever became of the publish | `Displaced` | Finds it there, and restores them |
//! | 6. Restore stage and schedules | `DraftBack` | Restores any that are still missing |
//!
//! After a kill at step 1, a draft with the very content of the live version looks like an
//! unpublished save of ours. It is published, which changes the status and no content.
//!
//! Records take each step side by side, and share their note and the reads between the steps. Each
//! has its own look and its own publish: a job could run after the draft is back.

mod report;
mod steps;

use std::{cell::RefCell, collections::HashMap, future::ready};

use futures::{StreamExt, stream};

use self::steps::DraftBack;
pub(in crate::engine::records) use self::steps::PendingDraft;
use crate::{
    api::cma::{ModelId, NESTED_PAGE, Record, RecordId, Version},
    engine::records::{
        error::{Error, Result, moved},
        pending::PendingWrite,
        read::Stored,
        workspace::Workspace,
    },
};

/// The most records in a batch, which one request reads.
pub(in crate::engine::records) const MOST: usize = NESTED_PAGE;
/// Enough to fill the rate limit. More would put other records' looks between a look and its publish.
const AT_ONCE: usize = 5;
/// A save may remove a schedule or reset a stage, and no lock guards those. So this many records
/// are read just before they are saved.
const SAVED_TOGETHER: usize = 10;

/// After an error the record has to be recovered.
pub(super) async fn publish(env: &Workspace, draft: PendingDraft) -> Result<()> {
    let batch = Batch { env, failed: RefCell::default() };
    let shared = batch.take_steps(vec![draft]).await;
    batch.failed.take().into_values().next().map_or(shared, Err)
}

/// As [`publish`], with an outcome for each.
///
/// If a shared request fails, they all count as moved. Each is then tried alone, and if the fault
/// lasts it meets that fault as its own.
pub(in crate::engine::records) async fn publish_all(
    env: &Workspace,
    drafts: Vec<PendingDraft>,
) -> Vec<(RecordId, ModelId, Result<()>)> {
    let records: Vec<_> =
        drafts.iter().map(|it| (it.record.id.clone(), it.record.model.clone())).collect();
    let batch = Batch { env, failed: RefCell::default() };
    let is_cut_short = batch.take_steps(drafts).await.is_err();
    let mut failed = batch.failed.take();
    let with_outcome = |(id, model)| {
        let error = failed.remove(&id).or_else(|| is_cut_short.then(moved));
        (id, model, error.map_or(Ok(()), Err))
    };
    records.into_iter().map(with_outcome).collect()
}

struct Batch<'e> {
    env: &'e Workspace,
    /// The records that have dropped out.
    failed: RefCell<HashMap<RecordId, Error>>,
}

/// The records that are still in a batch, each with what its last step has left.
type Members<T> = Vec<(PendingDraft, T)>;

impl Batch<'_> {
    /// Fails only if a shared request does.
    async fn take_steps(&self, drafts: Vec<PendingDraft>) -> Result<()> {
        let env = self.env;
        let mut all = Vec::new();
        for group in
            in_groups(drafts.into_iter().map(|draft| (draft, ())).collect(), SAVED_TOGETHER)
        {
            let group = self.with_current(group).await?;
            let mut group = self.each(group, async |it, ((), now)| it.check(env, now).await).await;
            env.pending.store_all(pending_writes(&mut group)).await?;
            all.extend(self.each(group, async |it, ()| it.save_draft(env).await).await);
        }
        env.pending.store_all(pending_writes(&mut all)).await?;

        let mut displaced = Vec::new();
        for group in in_groups(all, SAVED_TOGETHER) {
            let group = self.with_current(group).await?;
            let step =
                async |it: &mut PendingDraft, (parked, now)| it.displace(env, parked, now).await;
            displaced.extend(self.each(group, step).await);
        }
        let all = self.with_current(displaced).await?;
        let all =
            self.each(all, async |it, (saved, now)| it.read_back(env, &saved, now).await).await;
        let all = self.publish(all).await;

        // This read serves only to report, and the drafts are back with or without it.
        let now = self.read(&all, Version::Current).await.unwrap_or_default();
        let all = paired(all, now);
        let all = self.each(all, async |it, (back, now)| it.finish(env, back, now).await).await;
        env.pending.close_all(&Vec::from_iter(all.iter().map(|(it, ())| &it.pending))).await
    }

    /// Steps 4 and 5, a few records at a time. Only its live version shows that a record's locale
    /// has been taken offline, so that read must be no older than a look.
    async fn publish(&self, waiting: Members<Stored>) -> Members<DraftBack> {
        let mut back = Vec::new();
        for few in in_groups(waiting, AT_ONCE) {
            // A record that is not among these reads its own.
            let live = match few.len() {
                1 => Vec::new(),
                _ => self.read(&few, Version::Published).await.unwrap_or_default(),
            };
            let step =
                async |it: &mut PendingDraft, (ours, live)| it.publish(self.env, ours, live).await;
            back.extend(self.each(paired(few, live), step).await);
        }
        back
    }

    /// Takes a `step` with each record. Those that fail it drop out.
    async fn each<T, U>(
        &self,
        members: Members<T>,
        step: impl AsyncFn(&mut PendingDraft, T) -> Result<U>,
    ) -> Members<U> {
        let take = async |(mut draft, last): (PendingDraft, T)| match step(&mut draft, last).await {
            Ok(next) => Some((draft, next)),
            Err(error) => {
                self.failed.borrow_mut().insert(draft.record.id, error);
                None
            }
        };
        stream::iter(members).map(&take).buffer_unordered(AT_ONCE).filter_map(ready).collect().await
    }

    async fn with_current<T>(&self, members: Members<T>) -> Result<Members<(T, Option<Record>)>> {
        let records = self.read(&members, Version::Current).await?;
        Ok(paired(members, records))
    }

    async fn read<T>(&self, members: &Members<T>, version: Version) -> Result<Vec<Record>> {
        let ids: Vec<_> = members.iter().map(|(it, _)| it.record.id.clone()).collect();
        Ok(match &*ids {
            [id] => Vec::from_iter(self.env.client.record(id, version).await?),
            _ => self.env.client.records(&ids, version, true).await?,
        })
    }
}

fn in_groups<T>(mut members: Members<T>, size: usize) -> impl Iterator<Item = Members<T>> {
    std::iter::from_fn(move || {
        let group: Members<T> = members.drain(..members.len().min(size)).collect();
        (!group.is_empty()).then_some(group)
    })
}

/// Gives each member the one of `records` that is its own, if there is one.
fn paired<T>(members: Members<T>, records: Vec<Record>) -> Members<(T, Option<Record>)> {
    let mut records: HashMap<_, _> = records.into_iter().map(|it| (it.id.clone(), it)).collect();
    let with_own = |(draft, last): (PendingDraft, T)| {
        let own = records.remove(&draft.record.id);
        (draft, (last, own))
    };
    members.into_iter().map(with_own).collect()
}

fn pending_writes<T>(members: &mut Members<T>) -> Vec<&mut PendingWrite> {
    members.iter_mut().map(|(draft, _)| &mut draft.pending).collect()
}
