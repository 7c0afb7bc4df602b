//! Publishes our own version and no other.
//!
//! A publish takes no lock and sends live whatever is current. So we look just
//! before, and check just after.

use std::cell::{Cell, RefCell};

use super::{Error, Fingerprint, Records, Result, flight::Flight};
use crate::cma::{Record, RecordMeta, Status, Version};

/// What has to be live for a publish to go ahead.
pub(super) struct Expected<'a> {
    pub(super) any_of: &'a [Fingerprint],
    /// While the record's `published_at` is this, the live content is known to be one of them.
    pub(super) since: Option<&'a str>,
}

impl Records<'_> {
    /// Ends a flight whose current version is ours: republish if due, and put the record back.
    pub(super) async fn land(
        &self,
        mut flight: Flight,
        ours: &RecordMeta,
        since: Option<&str>,
    ) -> Result<Status> {
        let mut outcome = Ok(ours.clone());
        if ours.status() == Status::Updated && !flight.replaces.is_empty() {
            let any_of = flight.replaces.clone();
            outcome = self.publish(&mut flight, ours, Expected { any_of: &any_of, since }).await;
        }
        self.restore(&flight.record, &flight.placement, outcome.as_ref().unwrap_or(ours)).await?;
        let status = outcome?.status();
        self.workspace.close_flight(&flight).await?;
        Ok(status)
    }

    /// Publishes the version `ours` unless someone has touched the record; returns its state.
    pub(super) async fn publish(
        &self,
        flight: &mut Flight,
        ours: &RecordMeta,
        expected: Expected<'_>,
    ) -> Result<RecordMeta> {
        let id = flight.record.clone();
        let (tracked, latest, sent) =
            (RefCell::new(flight.clone()), RefCell::new(ours.clone()), Cell::new(false));
        let still_wanted = async || {
            let Some((now, wanted)) = self.look(&id, ours, &expected).await? else {
                return Ok(false);
            };
            let then = latest.replace(now.clone());
            // After an attempt that may have landed, a change could be our own doing.
            if wanted || !sent.get() {
                let mut flight = tracked.borrow().clone();
                self.follow_placement_of(&mut flight, &then, &now).await?;
                tracked.replace(flight);
            }
            sent.update(|sent| sent || wanted);
            Ok::<_, Error>(wanted)
        };
        let published = self.client().publish_if(&id, still_wanted).await;
        *flight = tracked.into_inner();

        let now = published?.map_or(latest.into_inner(), |record| record.meta);
        if sent.get() {
            self.report_race(&id, ours, &now);
        }
        Ok(now)
    }

    /// Warns if the publish that we sent for the version `ours` may have caught another.
    pub(super) fn report_race(&self, id: &str, ours: &RecordMeta, now: &RecordMeta) {
        if now.current_version != ours.current_version && now.published_at != ours.published_at {
            self.workspace.events.warn(format!(
                "record {id} was saved by someone in the instant that it was republished, so their \
                 version {} may have gone live; please review it",
                now.current_version
            ));
        }
    }

    /// The record's state, and whether it is fit to publish. `None` if it is gone.
    async fn look(
        &self,
        id: &str,
        ours: &RecordMeta,
        expected: &Expected<'_>,
    ) -> Result<Option<(RecordMeta, bool)>> {
        let mut live_is_expected =
            expected.since.is_some() && expected.since == ours.published_at.as_deref();
        if !live_is_expected
            && let Some(live) = self.client().record(id, Version::Published).await?
        {
            let model = live.model().to_owned();
            live_is_expected = expected
                .any_of
                .contains(&self.content(&model, live.attributes).await?.fingerprint());
        }
        let now = self.client().record(id, Version::Current).await?;
        Ok(now.map(|Record { meta: now, .. }| {
            let is_fit = live_is_expected && now.is_as(ours) && now.status() == Status::Updated;
            (now, is_fit)
        }))
    }
}
