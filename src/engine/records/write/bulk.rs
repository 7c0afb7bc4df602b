//! Republishes many records with one job, while other writes go on.
//!
//! A record that does not come out as planned keeps its pending write, and `settle` then has it
//! recovered singly like any other.

use std::{
    cell::RefCell,
    collections::{BTreeSet, HashMap},
    time::Duration,
};

use chrono::TimeDelta;
use futures::future::try_join_all;

use super::publish::finish;
use crate::{
    api::cma::{Attempts, Head, Record, RecordId, RecordMeta, Status, Version},
    engine::records::{
        error::{Error, Result},
        notes::Entry,
        pending::{
            PendingWrite, StageAndSchedules,
            publishes::{BulkPublish, LATEST, Landing, Meant, SentPublish},
        },
        workspace::Workspace,
    },
    support::pause::pause,
};

/// The most records that one job takes.
pub(in crate::engine::records) const MOST: usize = 200;
/// Below this, single publishes cost no more requests.
const FEWEST: usize = 3;
/// How often, and how far apart, we look whether a killed run's job has ended.
const LOOKS_FOR_A_JOB: usize = 10;
const BETWEEN_LOOKS: Duration = Duration::from_secs(1);

/// A published record that we have saved.
pub(in crate::engine::records) struct AwaitingPublish {
    pub(super) pending: PendingWrite,
    pub(super) saved: RecordMeta,
    pub(super) locales: BTreeSet<String>,
}

impl AwaitingPublish {
    pub(in crate::engine::records) fn id(&self) -> &RecordId {
        &self.pending.record
    }
}

pub(in crate::engine::records) async fn publish_all(
    env: &Workspace,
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

async fn publish_by_job(env: &Workspace, records: &[AwaitingPublish]) -> Result<()> {
    let meant = |it: &AwaitingPublish| Meant::new(&it.pending.record, &it.saved);
    let (note, sent_at) = (RecordId::random(), env.client.now());
    env.notes
        .put(&note, &BulkPublish { sent_at, records: records.iter().map(meant).collect() })
        .await?;

    // Each record that any attempt was sent for.
    let sent = RefCell::new(HashMap::new());
    let still_wanted = async || {
        let untouched = untouched(env, records).await?;
        sent.borrow_mut().extend(untouched.iter().map(|it| (&it.pending.record, *it)));
        Ok::<_, Error>(ids(&untouched))
    };
    let attempts = Attempts::default();
    unless_refused(env.client.publish_all_if(&attempts, still_wanted).await)?;

    let sent = sent.into_inner();
    let job = BulkPublish { sent_at, records: sent.values().copied().map(meant).collect() };
    let after = look_after(env, &job).await?;
    close_job(env, &Entry { id: note, note: job }, &after, attempts.unanswered()).await?;
    let published = sent.values().filter(|it| {
        after.get(&it.pending.record).is_some_and(|now| now.status() == Status::Published)
    });
    try_join_all(published.map(|it| env.pending.close(&it.pending))).await.map(drop)
}

/// Accounts for the jobs of runs that did not see them end. One that may still run is waited for.
pub(in crate::engine::records) async fn close_abandoned_jobs(env: &Workspace) -> Result<()> {
    for entry in env.notes.all::<BulkPublish>()? {
        let job = &entry.note;
        let may_run = env.client.now() < job.sent_at + LATEST;
        let mut looks_left = if may_run { LOOKS_FOR_A_JOB } else { 0 };
        let (after, has_ended) = loop {
            let after = look_after(env, job).await?;
            let still_waits = |it: &Meant| {
                after.get(&it.record).is_some_and(|now| {
                    now.current_version == it.version && now.published() == it.published_at
                })
            };
            let has_ended = landing(job, &after).is_some() && !job.records.iter().any(still_waits);
            if has_ended || looks_left == 0 {
                break (after, has_ended);
            }
            looks_left -= 1;
            pause(BETWEEN_LOOKS).await;
        };
        close_job(env, &entry, &after, usize::from(may_run && !has_ended)).await?;
    }
    Ok(())
}

async fn look_after(env: &Workspace, job: &BulkPublish) -> Result<HashMap<RecordId, RecordMeta>> {
    let ids = Vec::from_iter(job.records.iter().map(|it| it.record.clone()));
    let records = env.client.records::<Head>(&ids, Version::Current, false).await?;
    Ok(records.into_iter().map(|record| (record.id, record.meta)).collect())
}

/// Removes a job's note, once each record on which it may have gone wrong is in the journal.
async fn close_job(
    env: &Workspace,
    Entry { id, note: job }: &Entry<BulkPublish>,
    after: &HashMap<RecordId, RecordMeta>,
    unanswered: usize,
) -> Result<()> {
    let landing = landing(job, after).unwrap_or(Landing::Unknown);
    let is_open = |meant: &&Meant| {
        after.get(&meant.record).is_some_and(|now| {
            unanswered > 0 || (now.published() != meant.published_at && !is_live(meant, now))
        })
    };
    let remember = |meant: &Meant| {
        let (meant, landing) = (meant.clone(), landing.clone());
        env.publishes.put(SentPublish { meant, sent_at: job.sent_at, landing, unanswered })
    };
    try_join_all(job.records.iter().filter(is_open).map(remember)).await?;
    env.notes.remove(id).await
}

/// When a job ran, going by the records that it has published as it was meant to.
fn landing(job: &BulkPublish, after: &HashMap<RecordId, RecordMeta>) -> Option<Landing> {
    let published =
        |meant: &Meant| after.get(&meant.record).filter(|now| is_live(meant, now))?.published();
    let mut times = Vec::from_iter(job.records.iter().filter_map(published));
    times.retain(|time| *time < job.sent_at + LATEST);
    let (first, last) = (*times.iter().min()?, *times.iter().max()?);
    // The record in question may have been the job's first or its last.
    let pace = (last - first) / (times.len() as i32 - 1).max(1);
    let margin = pace * 2 + TimeDelta::milliseconds(2);
    Some(Landing::Job { from: first - margin, until: last + margin })
}

fn is_live(meant: &Meant, now: &RecordMeta) -> bool {
    now.status() == Status::Published && now.current_version == meant.version
}

/// Those that nobody has saved, published, unpublished or scheduled since our save.
async fn untouched<'a>(
    env: &Workspace,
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
