//! Decides how much of its placement a record gets back after its flight was cut short.
//!
//! A schedule that is missing went either with a request of ours or because an editor cancelled
//! it. Bringing the second kind back would publish a draft, so in doubt we report and do not act.

use chrono::TimeDelta;

use super::{Error, Records, Result, Stored, flight::Flight};
use crate::cma::{RecordMeta, Schedule, Status};

impl Records<'_> {
    /// Leaves in the placement of `flight` only what the record has, or has lost through us.
    pub(super) async fn reconcile(&self, flight: &mut Flight, record: &mut Stored) -> Result<()> {
        self.remove_stand_ins(flight, record).await?;
        self.adopt_new_schedules(flight, record).await?;
        let is_ours = Some(record.current.loose_fingerprint(&self.schema)) == flight.wanted_loosely;
        if is_ours && record.status == Status::Published {
            return Ok(());
        }

        let before = record.meta.clone();
        let is_gone = |schedule: &Schedule| schedule.action.due(&before).is_none();
        if let Some(gone) = flight.placement.schedules.iter().find(|schedule| is_gone(schedule))
            && is_ours
            && before.current_version != flight.read_at
            && self.saving_removes(record, gone).await?
        {
            return Ok(());
        }

        let give_up = |what: String| {
            self.workspace.events.warn(format!(
                "record {} had {what} when work on it began, and has it no longer; set it again \
                 unless someone meant to change it",
                record.id
            ));
        };
        for gone in flight.placement.schedules.extract_if(.., |schedule| is_gone(schedule)) {
            give_up(format!("a schedule for {}", gone.at));
        }
        let is_moved = !is_ours && before.stage != flight.placement.stage;
        if let Some(stage) = flight.placement.stage.take_if(|_| is_moved) {
            give_up(format!("the stage `{stage}`"));
        }
        Ok(())
    }

    async fn remove_stand_ins(&self, flight: &Flight, record: &mut Stored) -> Result<()> {
        for Schedule { action, at, .. } in flight.placement.schedules.iter().map(stand_in) {
            if action.due(&record.meta) == Some(at) {
                self.client().unschedule(&record.id, action).await?;
                self.refresh(record).await?;
            }
        }
        Ok(())
    }

    /// Those that an editor has set since, which our next request may remove in turn.
    async fn adopt_new_schedules(&self, flight: &mut Flight, record: &Stored) -> Result<()> {
        let unscheduled = RecordMeta {
            publication_scheduled_at: None,
            unpublishing_scheduled_at: None,
            ..record.meta.clone()
        };
        self.follow_placement_of(flight, &unscheduled, &record.meta).await
    }

    /// Whether saving a record removes a schedule like this one. The API does not say, so we try.
    async fn saving_removes(&self, record: &mut Stored, schedule: &Schedule) -> Result<bool> {
        let attempt = async {
            self.client().schedule(&record.id, &stand_in(schedule)).await?;
            let saved = self.put(record, &record.current).await;
            if !saved.as_ref().is_ok_and(|now| schedule.action.due(&now.meta).is_none()) {
                self.client().unschedule(&record.id, schedule.action).await?;
            }
            saved
        };
        // As an obstacle, a refusal keeps the flight open instead of passing for a refused publish.
        let blocking = |error: Error| error.into_obstacle().map_or_else(|fatal| fatal, Error::from);
        record.meta = attempt.await.map_err(blocking)?.meta;
        Ok(schedule.action.due(&record.meta).is_none())
    }
}

/// A schedule to try things on: too far off to fire, and known again if a kill leaves it behind.
fn stand_in(schedule: &Schedule) -> Schedule {
    let mut later = schedule.clone();
    later.at = later.at.checked_add_signed(TimeDelta::weeks(500)).unwrap_or(later.at);
    later
}
