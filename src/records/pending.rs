//! What must be known about a record between our first write to it and our last.
//!
//! A pending write is in the journal before the request that it protects. If losing it could lose
//! a draft, a schedule or a stage, it is also a note in the ledger's model, because machines lose
//! their disks.

use std::{cell::RefCell, collections::BTreeMap, rc::Rc};

use serde::{Deserialize, Serialize};

use super::{
    content::{Content, Fingerprint},
    error::Result,
    notes::{Note, Notes},
};
use crate::{
    cma::{Action, ModelId, RecordId, RecordMeta, Schedule, VersionId},
    journal::{Journal, Table},
};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct PendingWrite {
    pub(super) record: RecordId,
    pub(super) model: ModelId,
    /// The record's version before our first write.
    pub(super) read_at: VersionId,
    /// The content that we mean the current version to end with.
    pub(super) wanted: Fingerprint,
    /// The wanted content, ignoring defaults that the API adds to new blocks. Taken only for a
    /// record with a stage or a schedule, whose recovery has to recognise our save.
    pub(super) wanted_loosely: Option<Fingerprint>,
    /// Our version is published only if the live content is one of these.
    pub(super) replaces: Vec<Fingerprint>,
    /// Whether the current version is an editor's draft, behind a different live version.
    pub(super) has_pending_draft: bool,
    /// What the record is to have when we are done.
    #[serde(rename = "placement")]
    pub(super) stage_and_schedules: StageAndSchedules,
    #[serde(flatten)]
    pub(super) progress: Progress,
    /// The id of its note, from just before that is written.
    pub(super) note: Option<RecordId>,
}

/// Only a write under a pending draft gets past `Saving`.
///
/// `Saving` and `Parked` are stored before the requests that they announce. `Displaced` and
/// `DraftBack` are stored after the save that they report, in the journal alone.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(from = "StoredProgress", into = "StoredProgress")]
pub(super) enum Progress {
    /// The wanted content may have been saved, and may have been published.
    Saving,
    /// The schedules may have been removed, and the live content saved in the draft's place.
    Parked(ParkedDraft),
    /// The live content is in the draft's place as this version, and may have been published.
    Displaced(ParkedDraft, VersionId),
    /// The draft is current: it is back, or never left. Schedules that we removed are still missing.
    DraftBack,
}

/// An editor's draft, set aside while the live content passes through the current version.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct ParkedDraft {
    /// The version that holds the draft in the record's history.
    pub(super) version: VersionId,
    /// The draft and the content that displaces it, ignoring defaults of new blocks.
    pub(super) draft_print: Fingerprint,
    pub(super) live_print: Fingerprint,
    /// The draft itself. The journal has it, and the note does not.
    pub(super) draft: Option<Content>,
}

/// A record's workflow stage and its schedules, which a save or a publish may reset.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct StageAndSchedules {
    pub(super) stage: Option<String>,
    pub(super) schedules: Vec<Schedule>,
}

impl StageAndSchedules {
    pub(super) fn is_empty(&self) -> bool {
        self.stage.is_none() && self.schedules.is_empty()
    }

    /// Whether a record has a stage or a schedule.
    pub(super) fn show_in(meta: &RecordMeta) -> bool {
        meta.stage.is_some() || Action::ALL.iter().any(|action| action.due(meta).is_some())
    }
}

impl Progress {
    pub(super) fn parked(&self) -> Option<&ParkedDraft> {
        match self {
            Self::Parked(draft) | Self::Displaced(draft, _) => Some(draft),
            Self::Saving | Self::DraftBack => None,
        }
    }

    pub(super) fn displaced_by(&self) -> Option<&VersionId> {
        if let Self::Displaced(_, version) = self { Some(version) } else { None }
    }
}

/// [`Progress`] as journal format 1 and notes `runner/1` spell it.
#[derive(Serialize, Deserialize)]
struct StoredProgress {
    suspended: bool,
    transit: Option<StoredDraft>,
}

#[derive(Serialize, Deserialize)]
struct StoredDraft {
    #[serde(flatten)]
    parked: ParkedDraft,
    displaced_by: Option<VersionId>,
}

impl From<StoredProgress> for Progress {
    fn from(StoredProgress { suspended, transit }: StoredProgress) -> Self {
        match transit {
            Some(StoredDraft { parked, displaced_by: Some(by) }) => Self::Displaced(parked, by),
            Some(StoredDraft { parked, displaced_by: None }) => Self::Parked(parked),
            None if suspended => Self::DraftBack,
            None => Self::Saving,
        }
    }
}

impl From<Progress> for StoredProgress {
    fn from(progress: Progress) -> Self {
        let displaced_by = progress.displaced_by().cloned();
        let transit = progress.parked().cloned().map(|parked| StoredDraft { parked, displaced_by });
        Self { suspended: !matches!(progress, Progress::Saving), transit }
    }
}

impl Note for PendingWrite {
    const KIND: &'static str = "record";
}

/// The writes that have begun and not ended, by record.
pub(crate) struct PendingWrites {
    table: Table<PendingWrite>,
    notes: Rc<Notes>,
    open: RefCell<BTreeMap<RecordId, PendingWrite>>,
}

impl PendingWrites {
    /// What earlier runs left, on this machine or another.
    ///
    /// A fork copies a record as it is in mid-write, so the copy of its note counts too.
    pub(crate) async fn load(journal: &Journal, notes: Rc<Notes>) -> Result<Self> {
        // `flights` is the name that journal format 1 has for pending writes.
        let table = journal.table::<PendingWrite>("flights");
        let mut open = BTreeMap::new();
        let noted = notes.all::<PendingWrite>()?.into_iter().map(|entry| entry.note);
        for write in noted.chain(table.all().await?) {
            // The journal knows more than its own note. A different note is another machine's, and later.
            if open.get(&write.record).is_none_or(|noted: &PendingWrite| noted.note == write.note) {
                open.insert(write.record.clone(), write);
            }
        }
        Ok(Self { table, notes, open: RefCell::new(open) })
    }

    pub(crate) fn has(&self, record: &RecordId) -> bool {
        self.open.borrow().contains_key(record)
    }

    /// Whether the record's pending draft may be out of its place.
    pub(crate) fn is_parked(&self, record: &RecordId) -> bool {
        self.open.borrow().get(record).is_some_and(|write| write.progress.parked().is_some())
    }

    pub(super) fn get(&self, record: &RecordId) -> Option<PendingWrite> {
        self.open.borrow().get(record).cloned()
    }

    pub(super) fn all(&self) -> Vec<PendingWrite> {
        self.open.borrow().values().cloned().collect()
    }

    /// Stores `write` in the journal, and as a note if it has something to lose.
    pub(super) async fn store(&self, write: &mut PendingWrite) -> Result<()> {
        if write.progress.parked().is_some() || !write.stage_and_schedules.is_empty() {
            write.note.get_or_insert_with(RecordId::random);
        }
        self.store_in_journal(write).await?;
        let Some(id) = &write.note else { return Ok(()) };
        let mut note = write.clone();
        if let Progress::Parked(parked) | Progress::Displaced(parked, _) = &mut note.progress {
            parked.draft = None;
        }
        self.notes.put(id, &note).await
    }

    /// For progress that a run without the journal can work out from the record's history.
    pub(super) async fn store_in_journal(&self, write: &PendingWrite) -> Result<()> {
        self.table.put(&write.record, write).await?;
        self.open.borrow_mut().insert(write.record.clone(), write.clone());
        Ok(())
    }

    pub(super) async fn close(&self, write: &PendingWrite) -> Result<()> {
        if let Some(id) = &write.note {
            self.notes.remove(id).await?;
        }
        self.table.remove(&write.record).await?;
        self.open.borrow_mut().remove(&write.record);
        Ok(())
    }
}

/// The records that a run has left half-way, as far as the ledger's model tells.
pub(crate) fn unfinished_records(notes: &Notes) -> Result<Vec<RecordId>> {
    Ok(notes.all::<PendingWrite>()?.into_iter().map(|entry| entry.note.record).collect())
}
