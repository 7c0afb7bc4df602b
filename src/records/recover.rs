//! Settles a flight that was cut short, going by what the record holds now.
//!
//! The same code serves after a lost answer, an editor's save and a kill. It
//! overwrites only a version that is provably ours.

use super::{
    Blocked, Cause, Content, Error, Records, Result, Stored, Workspace,
    flight::{Flight, Transit},
    placement::Placement,
};
use crate::cma::Status;

/// Where a draft that was in transit has ended up.
enum Draft {
    /// It is the current version, or someone has carried on from it.
    Safe,
    /// Our copy of the live content is still in its place.
    Displaced,
    /// Someone saved on top of that copy.
    Buried,
}

impl Workspace {
    /// Settles what earlier runs left, and returns the records that cannot be.
    pub(crate) async fn recover(&self) -> Result<Vec<Blocked>> {
        let open = self.flights.all().len();
        if open == 0 {
            return Ok(Vec::new());
        }
        self.events.step(format!("finish {open} that an earlier run left half-way"), None);
        self.despite_schema_changes(async || self.records().await?.recover_all().await).await
    }
}

impl Records<'_> {
    async fn recover_all(&self) -> Result<Vec<Blocked>> {
        let mut blocked = Vec::new();
        for flight in self.workspace.flights.all() {
            let Err(error) = self.recover(flight.clone()).await else { continue };
            let obstacle = error.into_obstacle()?;
            // Skipping a record gives up its publication, but never a draft.
            if flight.transit.is_none() && self.workspace.decisions.skip.contains(&flight.record) {
                self.workspace.close_flight(&flight).await?;
            } else {
                blocked.push(self.blocked(&flight.record, &flight.model, obstacle));
            }
        }
        Ok(blocked)
    }

    /// Leaves a record in order after `error`, and returns what to report.
    pub(super) async fn wind_up(&self, id: &str, error: Error) -> Error {
        let Some(flight) = self.workspace.flights.get(id) else { return error };
        match (self.recover(flight).await, error.into_obstacle()) {
            (_, Err(fatal)) | (Err(fatal), Ok(_)) => fatal,
            (Ok(()), Ok(obstacle)) => obstacle.into(),
        }
    }

    pub(super) async fn recover(&self, mut flight: Flight) -> Result<()> {
        let Some(mut record) = self.load(&flight.record).await? else {
            return self.workspace.close_flight(&flight).await;
        };
        let is_displaced =
            |transit: &Transit| transit.displaced_by.as_ref() == Some(&record.meta.current_version);
        if flight.note.as_ref().is_some_and(|note| self.workspace.notes.record(note).is_none())
            && !flight.transit.as_ref().is_some_and(is_displaced)
        {
            // With its note gone it never got far, or another machine has settled it.
            (flight.transit, flight.placement) = (None, Placement::default());
        }
        if !flight.suspended && !flight.placement.is_empty() {
            self.reconcile(&mut flight, &mut record).await?;
        }

        if let Some(transit) = flight.transit.take() {
            // If this fails the schedules stay suspended: they would publish the wrong content.
            self.bring_back(&record, &transit).await?;
            self.workspace.flights.remember(&flight).await?;
            record = self.load(&flight.record).await?.unwrap_or(record);
        }
        if record.current.fingerprint() != flight.wanted {
            flight.replaces.clear();
        } else if record.status == Status::Updated && !flight.has_pending_draft {
            self.refuse_linked_drafts(&record, &record.current).await?;
        }
        self.land(flight, &record.meta, None).await.map(drop)
    }

    async fn bring_back(&self, record: &Stored, transit: &Transit) -> Result<()> {
        let print = |content: &Content| content.loose_fingerprint(&self.schema);
        let history = self.history(&record.id, &record.model).await?;
        // Trusted only if it shows the draft where we left it.
        let start = history.iter().position(|(id, content)| {
            *id == transit.version && print(content) == transit.draft_print
        });
        let since = start.and_then(|start| history.get(start..));
        let draft = transit.draft.as_ref().or(since.and_then(|since| Some(&since.first()?.1)));

        let version = &transit.version;
        let stranded = |why: &str| {
            Cause::StrandedDraft
                .because(format!("its pending draft is version {version} in its history: {why}"))
        };
        let outcome = match (self.locate(record, transit, since), draft) {
            (Draft::Safe, Some(draft)) if record.meta.current_version != *version => {
                self.undo_defaults(record, draft).await.map(drop)
            }
            (Draft::Safe, _) => Ok(()),
            _ if self.workspace.decisions.keep_current.contains(&record.id) => Ok(()),
            (Draft::Displaced, Some(draft)) => self.write(record, draft).await.map(drop),
            (Draft::Displaced, None) => {
                Err(stranded("the journal is gone and that version cannot be read"))
            }
            (Draft::Buried, _) => {
                Err(stranded("someone saved the record while the draft was set aside"))
            }
        };
        outcome.map_err(|error| match error.into_obstacle() {
            Ok(obstacle) if obstacle.cause == Cause::StrandedDraft => obstacle.into(),
            Ok(obstacle) if obstacle.cause.may_pass() => obstacle.cause.because(format!(
                "its pending draft, version {version}, waits to be written back: {obstacle}"
            )),
            Ok(obstacle) => stranded(&format!("it cannot be written back: {obstacle}")),
            Err(fatal) => fatal,
        })
    }

    /// `since` is the record's history from the draft's own version on.
    fn locate(
        &self,
        record: &Stored,
        transit: &Transit,
        since: Option<&[(String, Content)]>,
    ) -> Draft {
        let print = |content: &Content| content.loose_fingerprint(&self.schema);
        let (version, current) = (&record.meta.current_version, print(&record.current));
        if transit.draft_print == transit.live_print {
            // Only the status tells the two apart.
            let is_ours = current == transit.live_print && record.status == Status::Published;
            return if is_ours { Draft::Displaced } else { Draft::Safe };
        }
        if *version == transit.version || current == transit.draft_print {
            return Draft::Safe;
        }

        let prints: Vec<_> =
            since.unwrap_or_default().iter().map(|(_, content)| print(content)).collect();
        let mut from_ours =
            prints.iter().skip_while(|print| **print != transit.live_print).peekable();
        let was_displaced = from_ours.peek().is_some() || transit.displaced_by.is_some();
        if from_ours.any(|print| *print == transit.draft_print) {
            Draft::Safe
        } else if current == transit.live_print || transit.displaced_by.as_ref() == Some(version) {
            Draft::Displaced
        } else if since.is_some() && !was_displaced && !self.api_rewrites_html() {
            Draft::Safe
        } else {
            Draft::Buried
        }
    }

    /// If it does, a version of ours may be in the history under a fingerprint that we do not know.
    fn api_rewrites_html(&self) -> bool {
        let mut sanitizers =
            self.schema.fields().filter_map(|field| field.validators.get("sanitized_html"));
        sanitizers.any(|validator| validator["sanitize_before_validation"] == true)
    }
}
