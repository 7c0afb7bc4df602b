//! Looks at every record and rewrites those that are behind, until a look finds none.

use std::{cell::RefCell, collections::BTreeMap, time::Duration};

use super::{
    error::{Blocked, Cause, Obstacle, Result},
    read::{Caching, Stored},
    rewrite::{Change, rewrite_each},
    sweep::for_each,
    workspace::Workspace,
};
use crate::{
    api::cma::{Model, ModelId, Paging, RecordId, RecordMeta, Unparsed},
    support::pause::pause,
};

const MOST_ROUNDS: usize = 25;
/// Waits for an obstacle that may pass, such as an editor's lock, in milliseconds.
const PATIENCE: [u64; 7] = [100, 200, 500, 1000, 2000, 4000, 8000];

/// A [`Change`] that can tell whether a record has it.
pub(crate) trait Goal: Change {
    /// The records that it concerns, if not all: then no listing is needed.
    fn only(&self) -> Option<&[RecordId]> {
        None
    }
    /// Whether the listing alone shows that a record has it.
    fn is_known(&self, id: &RecordId, listed: &RecordMeta) -> bool;
    async fn is_reached(&self, record: &Stored) -> Result<bool>;
}

/// Returns the records of `models` that cannot reach `goal`, starting from those known `blocked`.
pub(crate) async fn settle(
    env: &Workspace,
    models: &[&Model],
    goal: &impl Goal,
    blocked: Vec<Blocked>,
) -> Result<Vec<Blocked>> {
    let by_id = |blocked: Vec<Blocked>| blocked.into_iter().map(|it| (it.record.clone(), it));
    let mut blocked: BTreeMap<_, _> = by_id(blocked).collect();
    let mut patience = PATIENCE.into_iter().map(Duration::from_millis);
    for round in 1..=MOST_ROUNDS {
        if blocked.values().any(|blocked| blocked.cause.may_pass()) {
            let Some(wait) = patience.next() else { break };
            env.stop.run_until_cancelled(pause(wait)).await;
            blocked.retain(|_, blocked| !blocked.cause.may_pass());
        }
        let behind = behind(env, models, goal, &blocked).await?;
        if behind.is_empty() {
            break;
        }
        let ids: Vec<_> = behind.keys().cloned().collect();
        blocked.extend(by_id(rewrite_each(env, env.records.fetch(&ids), goal).await?));

        for (id, model) in behind.iter().filter(|_| round == MOST_ROUNDS) {
            let detail = "it read back differently each time that it was written";
            let obstacle = Obstacle::new(Cause::KeepsChanging, detail);
            blocked.entry(id.clone()).or_insert_with(|| env.blocked(id, model, obstacle));
        }
    }
    Ok(blocked.into_values().collect())
}

async fn behind(
    env: &Workspace,
    models: &[&Model],
    goal: &impl Goal,
    blocked: &BTreeMap<RecordId, Blocked>,
) -> Result<BTreeMap<RecordId, ModelId>> {
    let counts = |id: &RecordId| !blocked.contains_key(id) && !env.is_skipped(id);
    let needs_a_look = |Unparsed { id, meta, .. }: &Unparsed| {
        counts(id) && (env.pending.has(id) || !goal.is_known(id, meta))
    };
    let behind = RefCell::new(BTreeMap::new());
    let look = async |record: Stored| {
        // An obstacle counts as behind: writing the record will name it, or get past it.
        let is_reached = match goal.is_reached(&record).await {
            Ok(is_reached) => is_reached && !env.pending.has(&record.id),
            Err(error) => error.into_obstacle().map(|_| false)?,
        };
        if !is_reached {
            behind.borrow_mut().insert(record.id, record.model);
        }
        Ok(())
    };
    match goal.only() {
        Some(ids) => {
            let ids: Vec<_> = ids.iter().filter(|id| counts(id)).cloned().collect();
            for_each(env, env.records.fetch(&ids), look).await?
        }
        None => {
            let listed = env.records.select(models, &needs_a_look, Caching::No, Paging::Ahead);
            for_each(env, listed, look).await?
        }
    };
    Ok(behind.take())
}
