//! Looks at every record and rewrites those that are behind, until a look finds none.

use std::{cell::RefCell, collections::BTreeMap, time::Duration};

use super::{Blocked, Caching, Cause, Obstacle, Records, Result, Stored};
use crate::cma::{Model, RecordMeta, Unparsed};

const MOST_ROUNDS: usize = 25;
/// Waits for an obstacle that may pass, such as an editor's lock, in milliseconds.
const PATIENCE: [u64; 7] = [100, 200, 500, 1000, 2000, 4000, 8000];

/// A state that every record should reach.
pub(crate) trait Goal {
    /// The records that it concerns, if not all: then no listing is needed.
    fn only(&self) -> Option<&[String]> {
        None
    }
    /// Whether the listing alone shows that a record has reached it.
    fn is_known(&self, id: &str, listed: &RecordMeta) -> bool;
    async fn is_reached(&self, record: &Stored) -> Result<bool>;
    /// Rewrites the records `ids`.
    async fn pursue(&self, ids: &[String]) -> Result<Vec<Blocked>>;
}

impl Records<'_> {
    /// Returns the records that cannot get there, starting from those known to be `blocked`.
    pub(crate) async fn settle(
        &self,
        models: &[&Model],
        goal: &impl Goal,
        blocked: Vec<Blocked>,
    ) -> Result<Vec<Blocked>> {
        let by_id = |blocked: Vec<Blocked>| blocked.into_iter().map(|b| (b.record.clone(), b));
        let mut blocked: BTreeMap<_, _> = by_id(blocked).collect();
        let mut patience = PATIENCE.into_iter().map(Duration::from_millis);
        for round in 1..=MOST_ROUNDS {
            if blocked.values().any(|blocked| blocked.cause.may_pass()) {
                let Some(pause) = patience.next() else { break };
                self.workspace.stop.run_until_cancelled(tokio::time::sleep(pause)).await;
                blocked.retain(|_, blocked| !blocked.cause.may_pass());
            }
            let behind = self.behind(models, goal, &blocked).await?;
            if behind.is_empty() {
                break;
            }
            blocked.extend(by_id(goal.pursue(&behind.keys().cloned().collect::<Vec<_>>()).await?));

            for (id, model) in behind.iter().filter(|_| round == MOST_ROUNDS) {
                let detail = "it read back differently each time that it was written".to_owned();
                let obstacle = Obstacle { cause: Cause::KeepsChanging, detail };
                blocked.entry(id.clone()).or_insert_with(|| self.blocked(id, model, obstacle));
            }
        }
        Ok(blocked.into_values().collect())
    }

    /// The model of each record that is behind, by its id.
    async fn behind(
        &self,
        models: &[&Model],
        goal: &impl Goal,
        blocked: &BTreeMap<String, Blocked>,
    ) -> Result<BTreeMap<String, String>> {
        let (flights, skip) = (&self.workspace.flights, &self.workspace.decisions.skip);
        let is_open = |id: &String| !blocked.contains_key(id) && !skip.contains(id);
        let wanted = |listed: &Unparsed| {
            is_open(&listed.id)
                && (flights.is_open(&listed.id) || !goal.is_known(&listed.id, &listed.meta))
        };

        let behind = RefCell::new(BTreeMap::new());
        let look = async |record: Stored| {
            // An obstacle counts as behind: writing the record will name it, or get past it.
            let reached = match goal.is_reached(&record).await {
                Ok(reached) => reached && !flights.is_open(&record.id),
                Err(error) => error.into_obstacle().map(|_| false)?,
            };
            if !reached {
                behind.borrow_mut().insert(record.id, record.model);
            }
            Ok(())
        };
        match goal.only() {
            Some(ids) => {
                let open: Vec<_> = ids.iter().filter(|id| is_open(id)).cloned().collect();
                self.for_each(self.fetch(&open), look).await?
            }
            None => self.for_each(self.select(models, &wanted, Caching::No), look).await?,
        };
        Ok(behind.take())
    }
}
