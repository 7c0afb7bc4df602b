//! Changes the live version of a record that has a pending draft.
//!
//! Only the current version can be written, and only it can be published. So
//! the live content passes through it, while the draft waits in the journal
//! and in the record's history:
//!
//! 1. Write the changed draft, which proves that it can be written back.
//! 2. Note where the draft is, and suspend the record's schedules.
//! 3. Write the changed live content, and read it back.
//! 4. Publish it.
//! 5. Write the draft back, whatever became of the publish.
//! 6. Read it back, restore stage and schedules, and drop the note.

use super::{
    Cause, Content, Records, Result, Stored, blocks,
    flight::{Flight, Transit},
    publish::Expected,
    rewrite::moved,
};
use crate::cma::Status;

impl Records<'_> {
    pub(super) async fn transit(
        &self,
        record: &Stored,
        draft: &Content,
        live: &Content,
        mut flight: Flight,
    ) -> Result<()> {
        let model = self.model(&record.model)?;
        if record.meta.is_current_version_valid == Some(false) && !model.draft_saving {
            return Err(Cause::Invalid.because("its draft fails the model's validations"));
        }
        self.refuse_unpublishable(record, live).await?;
        self.refuse_if_due(&flight.placement)?;

        self.workspace.save_flight(&mut flight).await?;
        let mut held = Stored { current: draft.clone(), live: None, ..record.clone() };
        if *draft != record.current {
            held.meta = self.write(record, draft).await?.meta;
        }
        if held.meta.status() != Status::Updated
            || held.meta.published_at != record.meta.published_at
        {
            return Err(moved());
        }

        let displaced = self.displace(&held, live, &mut flight).await?;
        let published = self.publish_displaced(record, &displaced, live, &mut flight).await;
        let restored = self.write(&displaced, draft).await?;

        // The draft is safe again, and must not be taken for displaced if someone saves now.
        let transit = flight.transit.take();
        self.workspace.flights.remember(&flight).await?;
        if let (Ok(stored), Some(transit)) = (self.read_back(&restored).await, transit) {
            self.report_differences(&stored, draft, &transit.version);
            self.report_new_ids(&record.id, [(draft, &stored.current), (live, &displaced.current)]);
        }
        published?;
        flight.replaces.clear();
        self.land(flight, &restored.meta, None).await.map(drop)
    }

    /// Puts the live content in the draft's place, and returns it as stored.
    async fn displace(
        &self,
        draft: &Stored,
        live: &Content,
        flight: &mut Flight,
    ) -> Result<Stored> {
        let mut transit = Transit {
            version: draft.meta.current_version.clone(),
            draft_print: draft.current.loose_fingerprint(&self.schema),
            live_print: live.loose_fingerprint(&self.schema),
            displaced_by: None,
            draft: Some(draft.current.clone()),
        };
        (flight.transit, flight.suspended) = (Some(transit.clone()), true);
        self.workspace.save_flight(flight).await?;
        self.suspend(&draft.id, &flight.placement, &draft.meta).await?;

        let sent = match self.put(draft, live).await {
            Err(super::Error::Api(error)) if error.left_no_trace() => {
                flight.transit = None;
                self.workspace.flights.remember(flight).await?;
                return Err(error.into());
            }
            outcome => outcome?,
        };
        transit.displaced_by = Some(sent.meta.current_version.clone());
        flight.transit = Some(transit);
        self.workspace.flights.remember(flight).await?;

        let stored = self.read_back(&sent).await?;
        match self.undo_defaults(&stored, live).await? {
            Some(repaired) => self.read_back(&repaired).await,
            None => Ok(stored),
        }
    }

    async fn publish_displaced(
        &self,
        record: &Stored,
        displaced: &Stored,
        live: &Content,
        flight: &mut Flight,
    ) -> Result<()> {
        if displaced.meta.is_current_version_valid == Some(false) {
            return Err(
                Cause::Invalid.because("its published version fails the model's validations")
            );
        }
        if displaced.current.fingerprint() != live.fingerprint() {
            return Err(
                Cause::Refused.because("the API alters its published content when that is saved")
            );
        }
        let before: Vec<_> = record.live.iter().map(Content::fingerprint).collect();
        let now = self
            .publish(flight, &displaced.meta, Expected { any_of: &before, since: None })
            .await?;
        if now.status() == Status::Published { Ok(()) } else { Err(moved()) }
    }

    fn report_differences(&self, stored: &Stored, draft: &Content, version: &str) {
        if stored.current.fingerprint() != draft.fingerprint() {
            self.workspace.events.warn(format!(
                "the API altered the draft of record {} when it was saved again; version {version} \
                 in its history is the draft as it was",
                stored.id
            ));
        }
    }

    /// A block that only one version has cannot keep its id.
    fn report_new_ids(&self, id: &str, versions: [(&Content, &Content); 2]) {
        let ids =
            |content| blocks::all(content).into_iter().filter_map(blocks::id).collect::<Vec<_>>();
        let mut lost = Vec::new();
        for (before, after) in versions {
            let kept = ids(&after.fields);
            lost.extend(ids(&before.fields).into_iter().filter(|id| !kept.contains(id)));
        }
        if !lost.is_empty() {
            self.workspace.events.warn(format!(
                "record {id}: blocks that only one of its versions had keep their content under new \
                 ids (were {})",
                lost.join(", ")
            ));
        }
    }
}
