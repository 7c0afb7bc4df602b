//! Keeps track of the writes that have begun and not ended.
//!
//! A pending write is in the journal before the request that it protects. If losing it could lose
//! a draft, a schedule or a stage, it is also in a note in the ledger's model, because machines
//! lose their disks.

mod note;
pub(super) mod publishes;
mod write;

use std::{
    cell::RefCell,
    collections::{BTreeMap, BTreeSet},
    rc::Rc,
};

use futures::future::try_join_all;
use tokio::sync::Mutex;

use self::publishes::BulkPublish;
pub(super) use self::write::{ParkedDraft, PendingWrite, Progress, StageAndSchedules};
use super::{
    error::{Error, Result},
    notes::Notes,
};
use crate::{
    api::cma::RecordId,
    engine::journal::{Journal, Table},
};

/// The writes that have begun and not ended, by record.
pub(crate) struct PendingWrites {
    table: Table<PendingWrite>,
    notes: Rc<Notes>,
    open: RefCell<BTreeMap<RecordId, PendingWrite>>,
    /// Held while a note is changed that lists other records too, whose turn may come meanwhile.
    shared_notes: Mutex<()>,
}

impl PendingWrites {
    /// What earlier runs left, on this machine or another.
    ///
    /// A fork copies a record as it is in mid-write, so the copy of its note counts too.
    pub(crate) async fn load(journal: &Journal, notes: Rc<Notes>) -> Result<Self> {
        // `flights` is the name that journal format 1 has for pending writes.
        let table = journal.table::<PendingWrite>("flights");
        let mut open = BTreeMap::new();
        for write in note::all(&notes)?.into_iter().chain(table.all().await?) {
            // The journal knows more than its own note. A different note is another machine's, and later.
            if open.get(&write.record).is_none_or(|noted: &PendingWrite| noted.note == write.note) {
                open.insert(write.record.clone(), write);
            }
        }
        Ok(Self { table, notes, open: RefCell::new(open), shared_notes: Mutex::new(()) })
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.open.borrow().is_empty()
    }

    pub(crate) fn has(&self, record: &RecordId) -> bool {
        self.open.borrow().contains_key(record)
    }

    /// Whether the record's pending draft may be out of its place.
    pub(crate) fn is_parked(&self, record: &RecordId) -> bool {
        self.open.borrow().get(record).is_some_and(PendingWrite::has_parked_a_draft)
    }

    pub(super) fn get(&self, record: &RecordId) -> Option<PendingWrite> {
        self.open.borrow().get(record).cloned()
    }

    pub(super) fn all(&self) -> Vec<PendingWrite> {
        self.open.borrow().values().cloned().collect()
    }

    /// Whether `write` was to be in a note, and is not.
    pub(super) fn is_note_gone(&self, write: &PendingWrite) -> Result<bool> {
        let Some(id) = &write.note else { return Ok(false) };
        Ok(note::read(&self.notes, id)?.iter().all(|listed| listed.record != write.record))
    }

    pub(super) async fn store(&self, write: &mut PendingWrite) -> Result<()> {
        self.store_all(vec![write]).await
    }

    /// Stores `writes` in the journal, and those that have something to lose in one note.
    pub(super) async fn store_all(&self, mut writes: Vec<&mut PendingWrite>) -> Result<()> {
        let id = writes.iter().find_map(|it| it.note.clone()).unwrap_or_else(RecordId::random);
        for write in &mut writes {
            if write.has_parked_a_draft() || !write.stage_and_schedules.is_empty() {
                write.note.get_or_insert_with(|| id.clone());
            }
        }
        let writes: Vec<_> = writes.into_iter().map(|write| &*write).collect();
        try_join_all(writes.iter().map(|write| self.store_in_journal(write))).await?;
        for id in notes_of(&writes) {
            let its_own = writes.iter().filter(|write| write.note.as_ref() == Some(id));
            self.replace_in_note(id, &writes, its_own.copied().cloned().collect()).await?;
        }
        Ok(())
    }

    /// For progress that a run without the journal can work out from the record's history.
    pub(super) async fn store_in_journal(&self, write: &PendingWrite) -> Result<()> {
        self.table.put(&write.record, write).await?;
        self.open.borrow_mut().insert(write.record.clone(), write.clone());
        Ok(())
    }

    pub(super) async fn close(&self, write: &PendingWrite) -> Result<()> {
        self.close_all(&[write]).await
    }

    /// A write that had interrupted an earlier one gives that its place back.
    pub(super) async fn close_all(&self, writes: &[&PendingWrite]) -> Result<()> {
        for earlier in writes.iter().filter_map(|write| write.earlier.as_deref()) {
            self.store(&mut earlier.clone()).await?;
        }
        let writes =
            &Vec::from_iter(writes.iter().copied().filter(|write| write.earlier.is_none()));
        for id in notes_of(writes) {
            match self.replace_in_note(id, writes, Vec::new()).await {
                // A killed run's last request has changed or removed the note since it was read.
                Err(error) if error.is_stale() => {
                    self.notes.refresh(id).await?;
                    self.replace_in_note(id, writes, Vec::new()).await?;
                }
                outcome => outcome?,
            }
        }
        try_join_all(writes.iter().map(|write| self.table.remove(&write.record))).await?;
        for write in writes {
            self.open.borrow_mut().remove(&write.record);
        }
        Ok(())
    }

    /// Has the note `id` list `new` in place of what it says about the records of `old`.
    async fn replace_in_note(
        &self,
        id: &RecordId,
        old: &[&PendingWrite],
        new: Vec<PendingWrite>,
    ) -> Result<()> {
        let others = || {
            let mut listed = note::read(&self.notes, id)?;
            listed.retain(|listed| old.iter().all(|write| write.record != listed.record));
            Ok::<_, Error>(listed)
        };
        let is_shared = !others()?.is_empty();
        let _turn = if is_shared { Some(self.shared_notes.lock().await) } else { None };
        note::put(&self.notes, id, [others()?, new].concat()).await
    }
}

fn notes_of<'a>(writes: &[&'a PendingWrite]) -> BTreeSet<&'a RecordId> {
    writes.iter().filter_map(|write| write.note.as_ref()).collect()
}

/// The records that a run has left half-way, as far as the ledger's model tells.
pub(crate) fn unfinished_records(notes: &Notes) -> Result<Vec<RecordId>> {
    let written = note::all(notes)?.into_iter().map(|write| write.record);
    let jobs = notes.all::<BulkPublish>()?.into_iter().flat_map(|entry| entry.note.records);
    Ok(written.chain(jobs.map(|meant| meant.record)).collect())
}
