//! Works through many records at once, and winds down without cutting any short.

use std::{cell::RefCell, future::ready, ops::AddAssign};

use futures::{Stream, StreamExt};
use serde::Serialize;

use super::{Blocked, Change, Error, Obstacle, Records, Result, Stored};
use crate::{cma::Status, events::Event};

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

impl Records<'_> {
    /// Does `work` on each record, and returns those that met an obstacle.
    ///
    /// Any other error, or a request to stop, starts no more records; the ones
    /// under way are finished first, since a draft may be in transit.
    pub(crate) async fn for_each(
        &self,
        records: impl Stream<Item = Result<Stored>>,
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
            match work(record).await.map_err(Error::into_obstacle) {
                Ok(()) => {}
                Err(Ok(obstacle)) => blocked.borrow_mut().push(self.blocked(&id, &model, obstacle)),
                Err(Err(error)) => fail(error),
            }
            self.workspace.events.emit(Event::Advanced);
        };
        let per_second =
            self.client().rate_limit().map_or(MOST_WORKERS, |limit| limit.get() as usize / 3);
        records
            .take_until(self.workspace.stop.cancelled())
            .take_while(|_| ready(failure.borrow().is_none()))
            .for_each_concurrent(per_second.clamp(FEWEST_WORKERS, MOST_WORKERS), &visit)
            .await;

        failure.take().map_or_else(|| self.workspace.check_stop(), Err)?;
        let mut blocked = blocked.take();
        blocked.sort_by(|a: &Blocked, b| a.record.cmp(&b.record));
        Ok(blocked)
    }

    /// Applies `change` to each record that the user has not set aside.
    ///
    /// `written` hears of each one that needed it, with the status that it had.
    pub(crate) async fn rewrite_each(
        &self,
        records: impl Stream<Item = Result<Stored>>,
        change: &impl Change,
        written: impl AsyncFn(&str, Option<Status>) -> Result<()>,
    ) -> Result<Vec<Blocked>> {
        let work = async |record: Stored| {
            if self.workspace.decisions.skip.contains(&record.id) {
                return Ok(());
            }
            let (id, status) = (record.id.clone(), record.status);
            let wrote = self.rewrite(record, change).await?;
            written(&id, wrote.then_some(status)).await
        };
        let blocked = self.for_each(records, work).await;
        let published = self.publish_due().await;
        blocked.and_then(|blocked| published.map(|()| blocked))
    }

    pub(crate) fn blocked(&self, record: &str, model: &str, obstacle: Obstacle) -> Blocked {
        Blocked {
            record: record.to_owned(),
            model: self.schema.model_by_id(model).map_or(model, |model| &model.api_key).to_owned(),
            cause: obstacle.cause,
            reason: obstacle.detail,
            url: self.editor_url(record, model),
        }
    }

    /// Where a record opens in the DatoCMS editor.
    pub(crate) fn editor_url(&self, record: &str, model: &str) -> Option<String> {
        self.schema.site.editor_url(self.client().environment_id()?, model, record)
    }
}
