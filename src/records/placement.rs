//! A record's workflow stage and schedules, which an update or a publish may reset.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use super::{Cause, Records, Result, flight::Flight};
use crate::cma::{Action, RecordMeta, Schedule};

/// A schedule that fires while a draft is in transit would publish the wrong content.
const TOO_SOON: TimeDelta = TimeDelta::minutes(5);

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Placement {
    pub(super) stage: Option<String>,
    pub(super) schedules: Vec<Schedule>,
}

impl Placement {
    pub(super) fn is_empty(&self) -> bool {
        self.stage.is_none() && self.schedules.is_empty()
    }

    /// Whether a record has any placement.
    pub(super) fn shows_in(meta: &RecordMeta) -> bool {
        meta.stage.is_some() || Action::ALL.iter().any(|action| action.due(meta).is_some())
    }

    fn due(&self, action: Action) -> Option<&Schedule> {
        self.schedules.iter().find(|schedule| schedule.action == action)
    }
}

impl Records<'_> {
    pub(super) async fn placement(&self, id: &str, meta: &RecordMeta) -> Result<Placement> {
        let unplaced = RecordMeta { stage: None, ..meta.clone() };
        self.follow_placement(id, &Placement::default(), &unplaced, meta).await
    }

    /// Has `flight` take on whatever someone else did to its record between `then` and `now`.
    pub(super) async fn follow_placement_of(
        &self,
        flight: &mut Flight,
        then: &RecordMeta,
        now: &RecordMeta,
    ) -> Result<()> {
        let placement = self.follow_placement(&flight.record, &flight.placement, then, now).await?;
        if placement != flight.placement {
            flight.placement = placement;
            self.workspace.save_flight(flight).await?;
        }
        Ok(())
    }

    /// `known`, with whatever someone else did to it between our look `then` and `now`.
    async fn follow_placement(
        &self,
        id: &str,
        known: &Placement,
        then: &RecordMeta,
        now: &RecordMeta,
    ) -> Result<Placement> {
        let mut placement = known.clone();
        if now.stage != then.stage {
            placement.stage.clone_from(&now.stage);
        }
        for action in Action::ALL {
            let known_at = known.due(action).map(|schedule| schedule.at);
            let (then, now) = (action.due(then), action.due(now));
            if now == known_at || (now.is_none() && then.is_none()) {
                continue;
            }
            placement.schedules.retain(|schedule| schedule.action != action);
            if now.is_some() {
                let schedules = self.client().schedules(id).await?.unwrap_or_default();
                let schedule = schedules.into_iter().find(|schedule| schedule.action == action);
                placement.schedules.push(schedule.ok_or_else(|| {
                    Cause::Scheduled
                        .because("it has a schedule whose details the API does not show")
                })?);
            }
        }
        Ok(placement)
    }

    pub(super) fn refuse_if_due(&self, placement: &Placement) -> Result<()> {
        let soon = self.client().now() + TOO_SOON;
        match placement.schedules.iter().find(|schedule| schedule.at < soon) {
            Some(schedule) => {
                Err(Cause::Scheduled.because(format!("it has a schedule due at {}", schedule.at)))
            }
            None => Ok(()),
        }
    }

    /// Removes the schedules that a record still has, until [`restore`](Self::restore).
    pub(super) async fn suspend(
        &self,
        id: &str,
        placement: &Placement,
        meta: &RecordMeta,
    ) -> Result<()> {
        for schedule in placement.schedules.iter().filter(|s| s.action.due(meta).is_some()) {
            self.client().unschedule(id, schedule.action).await?;
        }
        Ok(())
    }

    /// Gives a record back whatever of `placement` it has lost.
    pub(super) async fn restore(
        &self,
        id: &str,
        placement: &Placement,
        meta: &RecordMeta,
    ) -> Result<()> {
        for schedule in placement.schedules.iter().filter(|s| s.action.due(meta).is_none()) {
            if schedule.at > self.client().now() {
                self.client().schedule(id, schedule).await?;
            } else {
                self.workspace.events.warn(format!(
                    "record {id} had a schedule for {}, which passed while it was being migrated; \
                     check that it is published as intended",
                    schedule.at
                ));
            }
        }
        if let Some(stage) = placement.stage.as_ref().filter(|_| meta.stage != placement.stage)
            && !self.client().move_to_stage(id, stage).await?
        {
            // The job gives no reason, and an editor's lock is the likely one.
            return Err(Cause::BeingEdited.because(format!("it cannot go back to stage `{stage}`")));
        }
        Ok(())
    }
}
