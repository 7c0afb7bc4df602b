//! How far a conversion has come, kept in the ledger's model so that any machine can go on.
//!
//! Fields are named by id, since their keys change on the way. Each phase is
//! noted before its first change, and every step within it can be repeated.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Conversion;
use crate::{
    cma::FieldSettings,
    records::{self, Entry, Note, Notes},
};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct State {
    /// The migration's file name, without its extension.
    pub(crate) migration: String,
    /// Its place among that migration's conversions.
    pub(super) order: usize,
    pub(crate) conversion: Conversion,
    pub(super) model: String,
    pub(super) old: String,
    pub(super) new: String,
    /// The ids of the block models that we made, by key.
    pub(super) created: BTreeMap<String, String>,
    pub(super) phase: Phase,
    /// From the start of the swap.
    pub(super) original: Option<Original>,
    /// Whether `old` is a field that a rollback made, in place of the destroyed one.
    #[serde(default)]
    pub(super) old_is_remade: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Phase {
    Filling,
    /// Every record was verified, and the swap is left to a later run.
    Filled,
    Swapping,
    Swapped,
    Undoing,
}

/// The old field as it was.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Original {
    pub(super) settings: FieldSettings,
    /// The model's relationships that pointed at it.
    pub(super) references: Vec<String>,
}

impl Note for State {
    const KIND: &'static str = "conversion";
}

impl State {
    /// The conversions that `migration` has begun, in order.
    pub(crate) fn of(notes: &Notes, migration: &str) -> records::Result<Vec<Entry<Self>>> {
        let mut states = notes.all::<Self>()?;
        states.retain(|entry| entry.note.migration == migration);
        states.sort_by_key(|entry| entry.note.order);
        Ok(states)
    }

    /// The ids of the field and the block models that it has added, or is about to.
    pub(crate) fn additions(&self) -> impl Iterator<Item = &str> {
        self.created.values().chain([&self.new]).map(String::as_str)
    }

    /// Whether a site can rely on the fields as they are.
    pub(crate) fn is_at_rest(&self) -> bool {
        matches!(self.phase, Phase::Filled | Phase::Swapped)
    }

    pub(super) fn is_in_mid_swap(&self) -> bool {
        self.phase == Phase::Swapping
    }

    pub(crate) fn has_begun_swap(&self) -> bool {
        self.original.is_some()
    }

    pub(super) fn is_for(&self, conversion: &Conversion) -> bool {
        self.conversion.name() == conversion.name()
    }
}
