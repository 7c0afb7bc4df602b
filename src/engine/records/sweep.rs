//! Works through many records at once, and winds down without cutting any short.

use std::{cell::RefCell, future::ready, ops::AddAssign};

use futures::{Stream, StreamExt};
use serde::Serialize;
use tracing::Instrument;

use super::{
    error::{Blocked, Error, Result},
    read::Stored,
    workspace::Workspace,
};
use crate::{api::cma::Status, support::events::Event};

/// Records under way at once: a second's worth of requests, which keeps the rate
/// limit's window full at several times the usual latency, within these bounds.
const FEWEST_WORKERS: usize = 8;
const MOST_WORKERS: usize = 40;

/// Records by the status that they had.
#[derive(Debug, Clone, Copy, Default, Serialize)]
pub(crate) struct Tally {
    pub(crate) published: usize,
    pub(crate) draft: usize,
    pub(crate) updated: usize,
}

impl Tally {
    pub(crate) fn add(&mut self, status: Status) {
        match status {
            Status::Published => self.published += 1,
            Status::Draft => self.draft += 1,
            Status::Updated => self.updated += 1,
        }
    }

    pub(crate) fn total(&self) -> usize {
        self.published + self.draft + self.updated
    }
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.published += other.published;
        self.draft += other.draft;
        self.updated += other.updated;
    }
}

/// Does `work` on each record, and returns those that met an obstacle.
///
/// Any other error, or a request to stop, starts no more records. Those under way are finished
/// first, since one may have its draft parked.
pub(crate) async fn for_each(
    env: &Workspace,
    records: impl Stream<Item = Result<Stored>>,
    work: impl AsyncFn(Stored) -> Result<()>,
) -> Result<Vec<Blocked>> {
    let per_second = env.client.rate_limit().map_or(MOST_WORKERS, |limit| limit.get() as usize / 3);
    sweep(env, records, per_second.clamp(FEWEST_WORKERS, MOST_WORKERS), work).await
}

/// As [`for_each`], one record after the other.
pub(super) async fn for_each_in_turn(
    env: &Workspace,
    records: impl Stream<Item = Result<Stored>>,
    work: impl AsyncFn(Stored) -> Result<()>,
) -> Result<Vec<Blocked>> {
    sweep(env, records, 1, work).await
}

async fn sweep(
    env: &Workspace,
    records: impl Stream<Item = Result<Stored>>,
    workers: usize,
    work: impl AsyncFn(Stored) -> Result<()>,
) -> Result<Vec<Blocked>> {
    let (blocked, failure) = (RefCell::new(Vec::new()), RefCell::new(None));
    let fail = |error| {
        failure.borrow_mut().get_or_insert(error);
    };
    let visit = async |record: Result<Stored>| {
        let record = match record {
            Ok(record) => record,
            Err(error) => return fail(error),
        };
        let (id, model) = (record.id.clone(), record.model.clone());
        let outcome = work(record).instrument(tracing::debug_span!("record", %id)).await;
        match outcome.map_err(Error::into_obstacle) {
            Ok(()) => {}
            Err(Ok(obstacle)) => {
                tracing::info!(%id, cause = ?obstacle.cause, "blocked");
                blocked.borrow_mut().push(env.blocked(&id, &model, obstacle));
            }
            Err(Err(error)) => fail(error),
        }
        env.events.emit(Event::Advanced);
    };
    records
        .take_until(env.stop.cancelled())
        .take_while(|_| ready(failure.borrow().is_none()))
        .for_each_concurrent(workers, &visit)
        .await;

    failure.take().map_or_else(|| env.check_stop(), Err)?;
    let mut blocked = blocked.take();
    blocked.sort_by(|a: &Blocked, b| a.record.cmp(&b.record));
    Ok(blocked)
}
