//! Pending writes as notes in the ledger's model. Those of one batch share a note.

use serde::{Deserialize, Serialize};

use super::write::PendingWrite;
use crate::{
    api::cma::RecordId,
    engine::records::{
        error::Result,
        notes::{Note, Notes},
    },
};

impl Note for PendingWrite {
    const KIND: &'static str = "record";
}

#[derive(Serialize, Deserialize)]
struct Shared {
    writes: Vec<PendingWrite>,
}

impl Note for Shared {
    const KIND: &'static str = "records";

    /// A reader of format 1 would pass over this kind, and take a parked draft for done.
    fn format(&self) -> u8 {
        2
    }
}

pub(super) fn all(notes: &Notes) -> Result<Vec<PendingWrite>> {
    let alone = notes.all::<PendingWrite>()?.into_iter().map(|entry| entry.note);
    let shared = notes.all::<Shared>()?.into_iter().flat_map(|entry| entry.note.writes);
    Ok(alone.chain(shared).collect())
}

/// The writes that the note `id` lists; none if it is gone.
pub(super) fn read(notes: &Notes, id: &RecordId) -> Result<Vec<PendingWrite>> {
    let Some(record) = notes.record(id) else { return Ok(Vec::new()) };
    Ok(match Shared::read(&record)? {
        Some(shared) => shared.writes,
        None => Vec::from_iter(PendingWrite::read(&record)?),
    })
}

/// Has the note `id` list `writes`, without their drafts. With none, it is removed.
pub(super) async fn put(notes: &Notes, id: &RecordId, mut writes: Vec<PendingWrite>) -> Result<()> {
    writes.iter_mut().for_each(PendingWrite::drop_drafts);
    match &*writes {
        [] => notes.remove(id).await,
        [alone] => notes.put(id, alone).await,
        _ => notes.put(id, &Shared { writes }).await,
    }
}
