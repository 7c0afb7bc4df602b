//! Republishes many records with one job, while other writes go on.
//!
//! A job publishes whatever is current when it runs, so the gap in which an
//! editor's save can go live is wider than for a single publish. That is why
//! the primary never uses it. A record that does not come out as planned keeps
//! its flight open, and is then settled singly like any other.

use std::{
    cell::RefCell,
    collections::{BTreeSet, HashMap},
};

use futures::future::try_join_all;

use super::{Error, Records, Result, flight::Flight, placement::Placement};
use crate::cma::{Head, Record, RecordMeta, Status, Version};

/// The most that one job takes.
const MOST: usize = 200;
/// Below this, single publishes cost no more requests.
const FEWEST: usize = 3;

/// A published record that we have written, and that awaits its publish.
pub(super) struct Due {
    pub(super) flight: Flight,
    pub(super) written: RecordMeta,
    pub(super) locales: BTreeSet<String>,
}

impl Records<'_> {
    /// Adds a record to the next job, and runs that job if it is full.
    pub(super) async fn publish_later(&self, due: Due) -> Result<()> {
        self.due.borrow_mut().push(due);
        if self.due.borrow().len() < MOST { Ok(()) } else { self.publish_due().await }
    }

    pub(super) async fn publish_due(&self) -> Result<()> {
        let due = self.due.take();
        if due.len() >= FEWEST {
            return unless_refused(self.publish_together(&due).await);
        }
        for Due { flight, written, .. } in due {
            unless_refused(self.land(flight, &written, None).await.map(drop))?;
        }
        Ok(())
    }

    async fn publish_together(&self, due: &[Due]) -> Result<()> {
        // Each record that any attempt was sent for.
        let sent = RefCell::new(HashMap::new());
        let still_wanted = async || {
            let untouched = self.untouched(due).await?;
            sent.borrow_mut()
                .extend(untouched.iter().map(|due| (due.flight.record.as_str(), *due)));
            Ok::<_, Error>(untouched.iter().map(|due| due.flight.record.clone()).collect())
        };
        self.client().publish_all_if(still_wanted).await?;

        let sent = sent.into_inner();
        let ids: Vec<_> = sent.keys().collect();
        let after = self.client().records::<Head>(&ids, Version::Current, false).await?;
        let landed = after.iter().filter_map(|now| {
            let Due { flight, written, .. } = sent.get(now.id.as_str())?;
            self.report_race(&now.id, written, &now.meta);
            (now.status() == Status::Published).then(|| self.workspace.close_flight(flight))
        });
        try_join_all(landed).await.map(drop)
    }

    /// Those that nobody has saved, published, unpublished or scheduled since our write.
    async fn untouched<'a>(&self, due: &'a [Due]) -> Result<Vec<&'a Due>> {
        let ids =
            |due: &[&'a Due]| due.iter().map(|due| due.flight.record.as_str()).collect::<Vec<_>>();
        let mut due: Vec<_> = due.iter().collect();

        // Taking one locale offline changes neither the version nor `published_at`.
        let localized: Vec<_> = due.iter().copied().filter(|due| due.locales.len() > 1).collect();
        let mut live_locales = HashMap::new();
        for live in
            self.client().records::<Record>(&ids(&localized), Version::Published, false).await?
        {
            let model = live.model().to_owned();
            live_locales.insert(live.id, self.content(&model, live.attributes).await?.locales);
        }
        due.retain(|due| {
            due.locales.len() <= 1 || live_locales.get(&due.flight.record) == Some(&due.locales)
        });

        let now = self.client().records::<Head>(&ids(&due), Version::Current, false).await?;
        let now: HashMap<_, _> = now.iter().map(|record| (&record.id, &record.meta)).collect();
        due.retain(|due| {
            now.get(&due.flight.record)
                .is_some_and(|now| now.is_as(&due.written) && !Placement::shows_in(now))
        });
        Ok(due)
    }
}

/// A refusal is left for the record's own turn, which will name it.
fn unless_refused(outcome: Result<()>) -> Result<()> {
    outcome.or_else(|error| error.into_obstacle().map(drop))
}
