//! What must be known about a record while it is between our first write and our last.
//!
//! A flight is in the journal before the write that it protects. If losing it
//! could lose something (a draft, a schedule, a stage), it is also a note in
//! the ledger's model, because machines lose their disks.

use std::{cell::RefCell, collections::BTreeMap};

use serde::{Deserialize, Serialize};

use super::{Content, Fingerprint, Note, Notes, Result, Workspace, placement::Placement};
use crate::{
    cma,
    journal::{Journal, Shelf},
};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Flight {
    pub(super) record: String,
    pub(super) model: String,
    /// The record's version before our first write.
    pub(super) read_at: String,
    /// The content that we mean the current version to end with.
    pub(super) wanted: Fingerprint,
    /// The same, loosely. Only a record with a placement needs it.
    pub(super) wanted_loosely: Option<Fingerprint>,
    /// If the live content is one of these, ours is to replace it.
    pub(super) replaces: Vec<Fingerprint>,
    /// Whether an editor's draft is waiting behind the live version.
    pub(super) has_pending_draft: bool,
    pub(super) placement: Placement,
    /// Whether we have set out to remove its schedules ourselves.
    pub(super) suspended: bool,
    pub(super) transit: Option<Transit>,
    /// The id of the note, from just before it is written.
    pub(super) note: Option<String>,
}

/// A pending draft, set aside while the live content passes through the current version.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Transit {
    /// The version that holds the draft in the record's history.
    pub(super) version: String,
    /// Loose fingerprints of the draft and of the content that displaces it.
    pub(super) draft_print: Fingerprint,
    pub(super) live_print: Fingerprint,
    /// The version that displaced it, once that is known.
    pub(super) displaced_by: Option<String>,
    /// In the journal only.
    pub(super) draft: Option<Content>,
}

impl Note for Flight {
    const KIND: &'static str = "record";
}

/// The flights that are not closed, by record id.
pub(crate) struct Flights {
    shelf: Shelf<Flight>,
    open: RefCell<BTreeMap<String, Flight>>,
}

impl Flights {
    /// What earlier runs left, on this machine or another.
    ///
    /// A fork copies a record as it is in mid-flight, so the copy of its note counts too.
    pub(crate) async fn load(journal: &Journal, notes: &Notes) -> Result<Self> {
        let shelf = journal.shelf::<Flight>("flights");
        let mut open = BTreeMap::new();
        let noted = notes.all::<Flight>()?.into_iter().map(|entry| entry.note);
        for flight in noted.chain(shelf.all().await?) {
            // The journal knows more about the same flight, but another machine's is later.
            if open.get(&flight.record).is_none_or(|noted: &Flight| noted.note == flight.note) {
                open.insert(flight.record.clone(), flight);
            }
        }
        Ok(Self { shelf, open: RefCell::new(open) })
    }

    pub(crate) fn is_open(&self, record: &str) -> bool {
        self.open.borrow().contains_key(record)
    }

    pub(super) fn get(&self, record: &str) -> Option<Flight> {
        self.open.borrow().get(record).cloned()
    }

    pub(super) fn all(&self) -> Vec<Flight> {
        self.open.borrow().values().cloned().collect()
    }

    /// Updates the journal alone, for a detail that the note can do without.
    pub(super) async fn remember(&self, flight: &Flight) -> Result<()> {
        self.shelf.put(&flight.record, flight).await?;
        self.open.borrow_mut().insert(flight.record.clone(), flight.clone());
        Ok(())
    }
}

impl Workspace {
    pub(super) async fn save_flight(&self, flight: &mut Flight) -> Result<()> {
        if flight.transit.is_some() || !flight.placement.is_empty() {
            flight.note.get_or_insert_with(cma::random_id);
        }
        self.flights.remember(flight).await?;
        let Some(id) = &flight.note else { return Ok(()) };
        let mut note = flight.clone();
        note.transit.iter_mut().for_each(|transit| transit.draft = None);
        self.notes.put(id, &note).await
    }

    pub(super) async fn close_flight(&self, flight: &Flight) -> Result<()> {
        if let Some(id) = &flight.note {
            self.notes.remove(id).await?;
        }
        self.flights.shelf.remove(&flight.record).await?;
        self.flights.open.borrow_mut().remove(&flight.record);
        Ok(())
    }
}

/// The records of an environment that a run has left half-way, as its ledger tells.
pub(crate) fn drafts_in_transit(notes: &Notes) -> Result<Vec<String>> {
    Ok(notes.all::<Flight>()?.into_iter().map(|entry| entry.note.record).collect())
}
