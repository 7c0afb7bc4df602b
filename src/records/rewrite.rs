//! Changes one record: choose the route that its status calls for, and start over if it moves.

use std::borrow::Cow;

use super::{
    Cause, Change, Content, Error, Records, Result, Stored, blocks, bulk::Due, flight::Flight,
    payload, placement::Placement,
};
use crate::cma::{Head, Record, Status, Version};

const ATTEMPTS: usize = 8;

impl Records<'_> {
    /// Returns whether anything was written.
    pub(super) async fn rewrite<C: Change>(&self, mut record: Stored, change: &C) -> Result<bool> {
        let mut wrote = false;
        for attempt in 0..ATTEMPTS {
            let unsettled = self.workspace.flights.get(&record.id);
            let recovered = match unsettled.clone() {
                Some(flight) => self.recover(flight).await,
                None => Ok(()),
            };
            if recovered.as_ref().is_err_and(|error| !self.may_mend(&record.id, error)) {
                return recovered.map(|()| wrote);
            }
            if attempt > 0 || unsettled.is_some() {
                let Some(fresh) = self.load(&record.id).await? else { return Ok(false) };
                record = fresh;
            }
            match self.attempt(&mut record, change).await {
                Ok(true) => return Ok(true),
                Ok(false) => return recovered.map(|()| wrote),
                // It may be stale because our own write landed and its answer was lost.
                Err(error) if error.is_stale() => wrote = true,
                Err(error) => return Err(self.wind_up(&record.id, error).await),
            }
        }
        let error =
            Cause::KeepsChanging.because("it changed each time that it was about to be written");
        Err(self.wind_up(&record.id, error).await)
    }

    /// A version of ours whose publish is refused may be mended by writing another.
    fn may_mend(&self, id: &str, error: &Error) -> bool {
        matches!(error, Error::Api(error) if error.is_refusal())
            && self.workspace.flights.get(id).is_some_and(|flight| flight.transit.is_none())
    }

    async fn attempt<C: Change>(&self, record: &mut Stored, change: &C) -> Result<bool> {
        let draft = change.apply(record, record.current_version(), &record.current).await?;
        let live = match &record.live {
            Some(live) => change.apply(record, Version::Published, live).await?,
            None => None,
        };
        if draft.is_none() && live.is_none() {
            return Ok(false);
        }
        let has_unique =
            self.model(&record.model)?.fields.iter().any(|f| f.has_validator("unique"));
        let _alone = match live.is_some() && has_unique {
            true => Some(self.unique_values.lock().await),
            false => None,
        };
        self.workspace.check_stop()?;

        // A stage or a schedule changes with no new version, so a listing may be out of date.
        if live.is_some() || Placement::shows_in(&record.meta) {
            self.refresh(record).await?;
        }
        let draft = draft.as_ref().unwrap_or(&record.current);
        let wanted = draft.fingerprint();
        let placement = self.placement(&record.id, &record.meta).await?;
        let mut flight = Flight {
            record: record.id.clone(),
            model: record.model.clone(),
            read_at: record.meta.current_version.clone(),
            replaces: vec![record.current.fingerprint(), wanted.clone()],
            wanted,
            wanted_loosely: (!placement.is_empty()).then(|| draft.loose_fingerprint(&self.schema)),
            placement,
            has_pending_draft: false,
            suspended: false,
            transit: None,
            note: self.workspace.flights.get(&record.id).and_then(|earlier| earlier.note),
        };

        let Some(was_live) = &record.live else {
            if record.status == Status::Published {
                self.refuse_unpublishable(record, draft).await?;
            }
            return self.direct::<C>(record, draft, flight).await.map(|()| true);
        };
        let (before, after) =
            (was_live.fingerprint(), live.as_ref().unwrap_or(was_live).fingerprint());
        let differ_by_our_work = after == flight.wanted && before != record.current.fingerprint();
        if C::REPEATABLE && live.is_some() && differ_by_our_work {
            // No editor's draft: a run wrote this record and did not get to publish it.
            flight.replaces.push(before);
            self.refuse_unpublishable(record, draft).await?;
            return self.direct::<C>(record, draft, flight).await.map(|()| true);
        }

        // The draft is to go live only if an editor publishes it meanwhile.
        flight.has_pending_draft = true;
        flight.replaces.retain(|print| ![&before, &after].contains(&print));
        match &live {
            Some(live) => self.transit(record, draft, live, flight).await?,
            None => self.direct::<C>(record, draft, flight).await?,
        }
        Ok(true)
    }

    /// One write, then a publish if the content that it replaces is live.
    async fn direct<C: Change>(
        &self,
        record: &Stored,
        wanted: &Content,
        mut flight: Flight,
    ) -> Result<()> {
        if !self.model(&record.model)?.draft_mode && flight.placement.is_empty() {
            return self.write(record, wanted).await.map(drop);
        }
        self.workspace.save_flight(&mut flight).await?;
        let written = if *wanted == record.current {
            record.meta.clone()
        } else {
            self.write(record, wanted).await?.meta
        };
        let is_plain = record.status == Status::Published
            && written.status() == Status::Updated
            && written.published_at == record.meta.published_at
            && flight.note.is_none();
        if C::REPEATABLE && is_plain && !self.workspace.is_primary && !self.publishes_links() {
            return self
                .publish_later(Due { flight, written, locales: wanted.locales.clone() })
                .await;
        }
        // Selective publishing can change the live content and leave `published_at` alone.
        let is_known = record.status == Status::Published && wanted.locales.len() <= 1;
        let (since, was_pending) = (record.meta.published_at.as_deref(), flight.has_pending_draft);
        match self.land(flight, &written, since.filter(|_| is_known)).await? {
            // An editor got in between, and the live version still has to be changed.
            Status::Updated if !was_pending => Err(moved()),
            _ => Ok(()),
        }
    }

    /// Makes `wanted` the current version, if the record is still as it was read.
    pub(super) async fn write(&self, held: &Stored, wanted: &Content) -> Result<Head> {
        let written = self.put(held, wanted).await?;
        // A new block takes defaults in place of its nulls; only a second write can undo that.
        if !matches!(blocks::with_defaults(&wanted.fields, &self.schema), Cow::Owned(filled) if filled != wanted.fields)
        {
            return Ok(written);
        }
        let stored = self.read_back(&written).await?;
        Ok(self.undo_defaults(&stored, wanted).await?.unwrap_or(written))
    }

    /// Writes again if `stored` differs from `wanted` in defaults alone.
    pub(super) async fn undo_defaults(
        &self,
        stored: &Stored,
        wanted: &Content,
    ) -> Result<Option<Head>> {
        let held = &stored.current;
        if held.fingerprint() == wanted.fingerprint()
            || held.loose_fingerprint(&self.schema) != wanted.loose_fingerprint(&self.schema)
        {
            return Ok(None);
        }
        self.put(stored, &payload::with_ids_of(held, wanted)).await.map(Some)
    }

    /// One update, locked on the version that `held` was read at.
    pub(super) async fn put(&self, held: &Stored, wanted: &Content) -> Result<Head> {
        let payload = payload::between(&held.current, wanted, self.model(&held.model)?);
        Ok(self.client().update_record(&held.id, payload, &held.meta.current_version).await?)
    }

    /// The version that we have just written, with its blocks and without the live one.
    pub(super) async fn read_back(&self, written: &Head) -> Result<Stored> {
        let read = self.client().record(&written.id, Version::Current).await?;
        let read = read.filter(|read| read.meta.current_version == written.meta.current_version);
        let read = read.ok_or_else(moved)?;
        let (model, status) = (read.model().to_owned(), read.status());
        let current = self.content(&model, read.attributes).await?;
        Ok(Stored { id: read.id, model, status, meta: read.meta, current, live: None })
    }

    /// Brings the record's stage and schedules up to date, unless it has moved on altogether.
    pub(super) async fn refresh(&self, record: &mut Stored) -> Result<()> {
        let now = self.client().record(&record.id, Version::Current).await?;
        let is_unmoved =
            |now: &Record| now.status() == record.status && now.meta.is_as(&record.meta);
        record.meta = now.filter(is_unmoved).ok_or_else(moved)?.meta;
        Ok(())
    }
}

/// The error that makes [`Records::rewrite`] read the record again.
pub(super) fn moved() -> Error {
    Cause::KeepsChanging.because("it changed while it was being written")
}
