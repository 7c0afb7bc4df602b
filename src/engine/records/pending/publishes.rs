//! Remembers each publish until it is known what it has put live.
//!
//! A publish takes no lock, so it may catch a draft that an editor saved in the instant before. It
//! may also land after we have given up on its answer, or after the run was killed.

use std::{
    cell::{Cell, RefCell},
    collections::BTreeMap,
    time::Duration,
};

use chrono::{DateTime, TimeDelta, Utc};
use serde::{Deserialize, Serialize};

use crate::{
    api::cma::{ModelId, RecordId, RecordMeta, VersionId},
    engine::{
        journal::{Journal, Table},
        records::{error::Result, notes::Note},
    },
};

/// How long a publish that got no answer is waited for, before a draft takes its version's place.
const GRACE: TimeDelta = TimeDelta::seconds(5);
/// No publish takes effect later than this after it was sent.
pub(in crate::engine::records) const LATEST: TimeDelta = TimeDelta::minutes(5);

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(in crate::engine::records) struct SentPublish {
    pub(in crate::engine::records) meant: Meant,
    pub(in crate::engine::records) sent_at: DateTime<Utc>,
    pub(in crate::engine::records) landing: Landing,
    /// The attempts that may be yet to take effect.
    pub(in crate::engine::records) unanswered: usize,
}

/// The version that a publish is for, and its record as our last look saw it.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(in crate::engine::records) struct Meant {
    pub(in crate::engine::records) record: RecordId,
    pub(in crate::engine::records) version: VersionId,
    pub(in crate::engine::records) published_at: Option<DateTime<Utc>>,
}

/// When a publish took effect.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(in crate::engine::records) enum Landing {
    Unknown,
    /// Its answer showed this version live.
    Answered {
        version: VersionId,
        at: Option<DateTime<Utc>>,
    },
    /// Its job published the other records between these times.
    Job {
        from: DateTime<Utc>,
        until: DateTime<Utc>,
    },
}

/// A bulk publish. Its job outlives the run and the run's disk, so it is a note in the ledger.
#[derive(Serialize, Deserialize)]
pub(in crate::engine::records) struct BulkPublish {
    pub(in crate::engine::records) sent_at: DateTime<Utc>,
    pub(in crate::engine::records) records: Vec<Meant>,
}

/// A race between our publish and an editor. It stays in the journal until a run has stopped for it.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(in crate::engine::records) struct Incident {
    pub(in crate::engine::records) record: RecordId,
    pub(in crate::engine::records) model: ModelId,
    /// The version that we meant to publish.
    pub(in crate::engine::records) meant: VersionId,
    pub(in crate::engine::records) race: Race,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(in crate::engine::records) enum Race {
    /// Our publish has put this version of an editor's live, and it still is.
    Caught(VersionId),
    /// It had, and that version is live no longer.
    TakenBack(VersionId),
    /// Either we or an editor have published this version.
    InDoubt(VersionId),
    /// Someone took the record, or a locale of it, offline just before our publish.
    UndidUnpublishing,
}

impl Note for BulkPublish {
    const KIND: &'static str = "bulk-publish";
}

impl Meant {
    pub(in crate::engine::records) fn new(record: &RecordId, ours: &RecordMeta) -> Self {
        let version = ours.current_version.clone();
        Self { record: record.clone(), version, published_at: ours.published() }
    }
}

/// The publishes whose effect is still open, and the races that they have had, by record.
pub(crate) struct SentPublishes {
    sent_table: Table<SentPublish>,
    incident_table: Table<Incident>,
    sent: RefCell<BTreeMap<RecordId, SentPublish>>,
    incidents: RefCell<BTreeMap<RecordId, Incident>>,
    /// Whether a publish of this run has shown that the API leaves no gap of its own in a history.
    pub(in crate::engine::records) has_seen_no_gap: Cell<bool>,
}

impl SentPublishes {
    pub(crate) async fn load(journal: &Journal) -> Result<Self> {
        let sent_table = journal.table::<SentPublish>("publishes");
        let incident_table = journal.table::<Incident>("incidents");
        let sent = sent_table.all().await?.into_iter().map(|it| (it.meant.record.clone(), it));
        let incidents = incident_table.all().await?.into_iter().map(|it| (it.record.clone(), it));
        Ok(Self {
            sent: RefCell::new(sent.collect()),
            incidents: RefCell::new(incidents.collect()),
            sent_table,
            incident_table,
            has_seen_no_gap: Cell::new(false),
        })
    }

    pub(in crate::engine::records) fn get(&self, record: &RecordId) -> Option<SentPublish> {
        self.sent.borrow().get(record).cloned()
    }

    pub(in crate::engine::records) fn incident(&self, record: &RecordId) -> Option<Incident> {
        self.incidents.borrow().get(record).cloned()
    }

    pub(in crate::engine::records) fn incidents(&self) -> Vec<Incident> {
        self.incidents.borrow().values().cloned().collect()
    }

    /// Whether the record has an open publish or an incident.
    pub(in crate::engine::records) fn concern(&self, record: &RecordId) -> bool {
        self.sent.borrow().contains_key(record) || self.incidents.borrow().contains_key(record)
    }

    /// Each record that they [`concern`](Self::concern).
    pub(in crate::engine::records) fn records(&self) -> Vec<RecordId> {
        let (sent, incidents) = (self.sent.borrow(), self.incidents.borrow());
        let others = incidents.keys().filter(|record| !sent.contains_key(*record));
        sent.keys().chain(others).cloned().collect()
    }

    /// How much longer the unanswered publishes of `records` are to be waited for.
    pub(in crate::engine::records) fn grace_left(
        &self,
        records: &[RecordId],
        now: DateTime<Utc>,
    ) -> Duration {
        let sent = records.iter().filter_map(|record| self.get(record));
        let last = sent.filter(|it| it.unanswered > 0).map(|it| it.sent_at).max();
        last.and_then(|sent_at| (sent_at + GRACE - now).min(GRACE).to_std().ok())
            .unwrap_or_default()
    }

    pub(in crate::engine::records) async fn put(&self, sent: SentPublish) -> Result<()> {
        self.sent_table.put(&sent.meant.record, &sent).await?;
        self.sent.borrow_mut().insert(sent.meant.record.clone(), sent);
        Ok(())
    }

    pub(in crate::engine::records) async fn close(&self, record: &RecordId) -> Result<()> {
        self.sent_table.remove(record).await?;
        self.sent.borrow_mut().remove(record);
        Ok(())
    }

    pub(in crate::engine::records) async fn report(&self, incident: Incident) -> Result<()> {
        self.incident_table.put(&incident.record, &incident).await?;
        self.incidents.borrow_mut().insert(incident.record.clone(), incident);
        Ok(())
    }

    pub(in crate::engine::records) async fn forget_incidents(&self) -> Result<()> {
        self.incident_table.clear().await?;
        self.incidents.borrow_mut().clear();
        Ok(())
    }
}
