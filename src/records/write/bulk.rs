//! Republishes many records with one job, while other writes go on.
//!
//! A record that does not come out as planned keeps its pending write, and `settle` then has it
//! recovered singly like any other.

use std::{
    cell::RefCell,
    collections::{BTreeSet, HashMap},
};

use futures::future::try_join_all;

use super::publish::{finish, report_race};
use crate::{
    cma::{Head, Record, RecordId, RecordMeta, Status, Version},
    records::{
        environment::LockedEnvironment,
        error::{Error, Result},
        pending::{PendingWrite, StageAndSchedules},
    },
};

/// The most records that one job takes.
pub(in crate::records) const MOST: usize = 200;
/// Below this, single publishes cost no more requests.
const FEWEST: usize = 3;

/// A published record that we have saved.
pub(in crate::records) struct AwaitingPublish {
    pub(super) pending: PendingWrite,
    pub(super) saved: RecordMeta,
    pub(super) locales: BTreeSet<String>,
}

pub(in crate::records) async fn publish_all(
    env: &LockedEnvironment,
    records: Vec<AwaitingPublish>,
) -> Result<()> {
    if records.len() >= FEWEST {
        return unless_refused(publish_by_job(env, &records).await);
    }
    for AwaitingPublish { pending, saved, .. } in records {
        unless_refused(finish(env, pending, &saved, None).await.map(drop))?;
    }
    Ok(())
}

async fn publish_by_job(env: &LockedEnvironment, records: &[AwaitingPublish]) -> Result<()> {
    // Each record that any attempt was sent for.
    let sent = RefCell::new(HashMap::new());
    let still_wanted = async || {
        let untouched = untouched(env, records).await?;
        sent.borrow_mut().extend(untouched.iter().map(|it| (&it.pending.record, *it)));
        Ok::<_, Error>(ids(&untouched))
    };
    env.client.publish_all_if(still_wanted).await?;

    let sent = sent.into_inner();
    let ids: Vec<_> = sent.keys().copied().cloned().collect();
    let after = env.client.records::<Head>(&ids, Version::Current, false).await?;
    let closings = after.iter().filter_map(|now| {
        let AwaitingPublish { pending, saved, .. } = sent.get(&now.id)?;
        report_race(env, &now.id, saved, &now.meta);
        (now.status() == Status::Published).then(|| env.pending.close(pending))
    });
    try_join_all(closings).await.map(drop)
}

/// Those that nobody has saved, published, unpublished or scheduled since our save.
async fn untouched<'a>(
    env: &LockedEnvironment,
    records: &'a [AwaitingPublish],
) -> Result<Vec<&'a AwaitingPublish>> {
    // Taking one locale offline changes neither the version nor `published_at`.
    let localized: Vec<_> = records.iter().filter(|it| it.locales.len() > 1).collect();
    let mut live_locales = HashMap::new();
    for live in env.client.records::<Record>(&ids(&localized), Version::Published, false).await? {
        live_locales.insert(live.id.clone(), env.records.content(live).await?.locales);
    }
    let has_its_locales = |it: &&AwaitingPublish| {
        it.locales.len() <= 1 || live_locales.get(&it.pending.record) == Some(&it.locales)
    };
    let mut records: Vec<_> = records.iter().filter(has_its_locales).collect();

    let now = env.client.records::<Head>(&ids(&records), Version::Current, false).await?;
    let now: HashMap<_, _> = now.iter().map(|record| (&record.id, &record.meta)).collect();
    records.retain(|it| {
        let now = now.get(&it.pending.record);
        now.is_some_and(|now| now.is_as(&it.saved) && !StageAndSchedules::show_in(now))
    });
    Ok(records)
}

fn ids(records: &[&AwaitingPublish]) -> Vec<RecordId> {
    records.iter().map(|it| it.pending.record.clone()).collect()
}

/// A refusal is left for the record's own recovery, which will name it.
fn unless_refused(outcome: Result<()>) -> Result<()> {
    outcome.or_else(|error| error.into_obstacle().map(drop))
}
