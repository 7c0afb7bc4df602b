//! How far a conversion has come, kept in the ledger's model so that any machine can go on.
//!
//! Fields are named by id, since their keys change on the way. Each stage of progress is noted
//! before its first change, and every step within it can be repeated.

use std::collections::{BTreeMap, BTreeSet};

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::{
    location::FieldPair,
    mismatch::{Mismatch, find_field, find_model},
    spec::{Conversion, OldField},
};
use crate::{
    api::cma::{Field, FieldId, FieldSettings, ModelId, RecordId, Schema},
    engine::records::{self, Entry, Fingerprint, Note, Notes},
};

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(try_from = "StoredState", into = "StoredState")]
pub(crate) struct State {
    /// The name, without its extension, of the file that last declared it.
    pub(crate) migration: String,
    /// Its place among that migration's conversions.
    pub(super) order: usize,
    pub(crate) conversion: Conversion,
    pub(super) model: ModelId,
    pub(super) old: FieldId,
    pub(super) new: FieldId,
    /// The ids of the block models that we made, by key.
    pub(super) created: BTreeMap<String, ModelId>,
    pub(super) progress: Progress,
    /// The ids of the journals whose runs may have emptied old values to make room. A journal can
    /// say that we did not empty a value only if it is the only one here.
    pub(super) emptied_by: BTreeSet<String>,
}

#[derive(Debug, Clone)]
pub(super) enum Progress {
    Filling,
    /// Every record was verified, and the swap is left to a later run.
    Filled,
    Swapping(SwapRecord),
    /// Every record was verified after the fields changed keys, and the old field may go.
    Destroying(SwapRecord),
    Swapped(SwapRecord),
    /// A rollback of a conversion whose swap had not begun.
    UndoingFill,
    UndoingSwap(SwapRecord, Undone),
}

/// How far the rollback of a swap has come.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Undone {
    /// The old field was kept, and may lack some values.
    Begun,
    /// The old field was destroyed. [`State::old`] is the one that is made in its place.
    Remade,
    /// Every old value is back.
    Restored,
}

/// What is noted when the swap begins.
#[derive(Debug, Clone)]
pub(super) struct SwapRecord {
    pub(super) original: Original,
    /// The records that it goes on without. `None` if an early release has not listed them.
    pub(super) skipped: Option<Vec<RecordId>>,
    pub(super) unconverted: Unconverted,
}

/// The old field as it was.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Original {
    pub(super) settings: FieldSettings,
    /// The model's relationships that pointed at it.
    pub(super) references: Vec<String>,
}

/// The values of skipped records that the new field lacks. They identify copies of those records.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Unconverted {
    /// No copy is older than this.
    pub(super) since: Option<DateTime<Utc>>,
    /// Each old value, with the empty or outdated new value beside it.
    pub(super) pairs: Vec<(Fingerprint, Fingerprint)>,
}

impl Note for State {
    const KIND: &'static str = "conversion";

    /// A reader of format 1 would take an emptied old value for an edit, and empty the new one.
    fn format(&self) -> u8 {
        if self.has_emptied() { 2 } else { 1 }
    }
}

impl State {
    /// Starts a conversion in memory; the expand step first stores it.
    pub(super) fn begin(
        conversion: &Conversion,
        migration: &str,
        order: usize,
        schema: &Schema,
    ) -> Result<Entry<Self>, Mismatch> {
        let model = find_model(schema, &conversion.model)?;
        let note = Self {
            migration: migration.to_owned(),
            order,
            conversion: conversion.clone(),
            model: model.id.clone(),
            old: find_field(model, &conversion.field)?.id.clone(),
            new: FieldId::random(),
            created: BTreeMap::new(),
            progress: Progress::Filling,
            emptied_by: BTreeSet::new(),
        };
        Ok(Entry { id: RecordId::random(), note })
    }

    /// The conversions that `migration` has begun, in order.
    pub(crate) fn of(notes: &Notes, migration: &str) -> records::Result<Vec<Entry<Self>>> {
        let mut states = notes.all::<Self>()?;
        states.retain(|entry| entry.note.migration == migration);
        states.sort_by_key(|entry| entry.note.order);
        Ok(states)
    }

    /// The conversions of every migration that is not applied.
    ///
    /// A file that declares one of them goes on with it, whatever the file was called before.
    pub(crate) fn unfinished(notes: &Notes) -> records::Result<Vec<Entry<Self>>> {
        let applied = notes.names();
        let stems = applied.iter().filter_map(|entry| Some(entry.note.rsplit_once('.')?.0));
        let stems: BTreeSet<_> = stems.collect();
        let mut states = notes.all::<Self>()?;
        states.retain(|entry| !stems.contains(entry.note.migration.as_str()));
        Ok(states)
    }

    /// The block models of `schema` that any conversion has made. Another may add fields to them.
    pub(crate) fn made_blocks(
        notes: &Notes,
        schema: &Schema,
    ) -> records::Result<BTreeMap<String, ModelId>> {
        let created = notes.all::<Self>()?.into_iter().flat_map(|entry| entry.note.created);
        Ok(created
            .filter(|(key, id)| schema.model(key).is_some_and(|model| model.id == *id))
            .collect())
    }

    /// The ids of the field and the block models that it has added, or is about to.
    pub(crate) fn additions(&self) -> impl Iterator<Item = &str> {
        self.created.values().map(ModelId::as_str).chain([self.new.as_str()])
    }

    /// `None` until the swap begins.
    pub(super) fn swap(&self) -> Option<&SwapRecord> {
        match &self.progress {
            Progress::Filling | Progress::Filled | Progress::UndoingFill => None,
            Progress::Swapping(swap)
            | Progress::Destroying(swap)
            | Progress::Swapped(swap)
            | Progress::UndoingSwap(swap, _) => Some(swap),
        }
    }

    pub(crate) fn has_begun_swap(&self) -> bool {
        self.swap().is_some()
    }

    pub(crate) fn is_in_mid_swap(&self) -> bool {
        matches!(self.progress, Progress::Swapping(_) | Progress::Destroying(_))
    }

    pub(crate) fn is_swapped(&self) -> bool {
        matches!(self.progress, Progress::Swapped(_))
    }

    pub(crate) fn is_undoing(&self) -> bool {
        matches!(self.progress, Progress::UndoingFill | Progress::UndoingSwap(..))
    }

    pub(crate) fn has_emptied(&self) -> bool {
        !self.emptied_by.is_empty()
    }

    /// Whether the field that a site reads may still lack values that were emptied early.
    pub(crate) fn has_emptied_values(&self) -> bool {
        self.has_emptied() && !self.is_swapped()
    }

    /// Whether a site can rely on the fields as they are.
    pub(crate) fn is_at_rest(&self) -> bool {
        self.is_swapped() || (matches!(self.progress, Progress::Filled) && !self.has_emptied())
    }

    /// Whether some content is in neither field under the key that a site reads.
    pub(crate) fn must_be_finished(&self) -> bool {
        self.is_in_mid_swap() || self.has_emptied_values()
    }

    pub(crate) fn may_have_skipped(&self) -> bool {
        let Progress::Swapped(swap) = &self.progress else { return false };
        // With no list to go by, only a skipped record can have kept a field that was to go.
        let was_to_go = self.conversion.old_field == Some(OldField::Destroy);
        swap.skipped.as_ref().map_or(was_to_go, |ids| !ids.is_empty())
    }

    pub(super) fn old_field<'s>(&self, schema: &'s Schema) -> Option<&'s Field> {
        schema.model_by_id(&self.model)?.field_by_id(&self.old)
    }

    pub(crate) fn new_field<'s>(&self, schema: &'s Schema) -> Option<&'s Field> {
        schema.model_by_id(&self.model)?.field_by_id(&self.new)
    }

    /// Both fields, while both exist.
    pub(super) fn fields<'s>(&self, schema: &'s Schema) -> Option<FieldPair<'s>> {
        let model = schema.model_by_id(&self.model)?;
        let (old, new) = (self.old_field(schema)?, self.new_field(schema)?);
        Some(FieldPair { model, old: &old.api_key, new: &new.api_key, localized: old.localized })
    }

    pub(crate) fn is_for(&self, conversion: &Conversion) -> bool {
        self.conversion.name() == conversion.name()
    }
}

/// [`State`] as notes of the formats 1 and 2 spell it.
#[derive(Serialize, Deserialize)]
struct StoredState {
    migration: String,
    order: usize,
    conversion: Map<String, Value>,
    model: ModelId,
    old: FieldId,
    new: FieldId,
    created: BTreeMap<String, ModelId>,
    phase: StoredPhase,
    original: Option<Original>,
    #[serde(default)]
    old_is_remade: bool,
    #[serde(default)]
    destroying: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    restored: bool,
    #[serde(default)]
    skipped: Option<Vec<RecordId>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    unconverted: Option<Unconverted>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    has_emptied: bool,
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    emptied_by: BTreeSet<String>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum StoredPhase {
    Filling,
    Filled,
    Swapping,
    Swapped,
    Undoing,
}

impl TryFrom<StoredState> for State {
    type Error = serde_json::Error;

    fn try_from(mut stored: StoredState) -> Result<Self, Self::Error> {
        // Up to ab408a4, notes had another name for `site_url`, and did not say who had emptied.
        if let Some(url) = stored.conversion.remove("base_url") {
            stored.conversion.insert("site_url".to_owned(), url);
        }
        if stored.has_emptied && stored.emptied_by.is_empty() {
            stored.emptied_by.insert("unknown".to_owned());
        }

        let (skipped, unconverted) = (stored.skipped, stored.unconverted.unwrap_or_default());
        let swap = stored.original.map(|original| SwapRecord { original, skipped, unconverted });
        let undone = match (stored.restored, stored.old_is_remade) {
            (true, _) => Undone::Restored,
            (false, true) => Undone::Remade,
            (false, false) => Undone::Begun,
        };
        let progress = match (stored.phase, swap) {
            (StoredPhase::Filling, _) => Progress::Filling,
            (StoredPhase::Filled, _) => Progress::Filled,
            (StoredPhase::Swapping, Some(swap)) if stored.destroying => Progress::Destroying(swap),
            (StoredPhase::Swapping, Some(swap)) => Progress::Swapping(swap),
            (StoredPhase::Swapped, Some(swap)) => Progress::Swapped(swap),
            (StoredPhase::Undoing, Some(swap)) => Progress::UndoingSwap(swap, undone),
            (StoredPhase::Undoing, None) => Progress::UndoingFill,
            (_, None) => return Err(serde::de::Error::missing_field("original")),
        };
        Ok(Self {
            migration: stored.migration,
            order: stored.order,
            conversion: Conversion::deserialize(Value::Object(stored.conversion))?,
            model: stored.model,
            old: stored.old,
            new: stored.new,
            created: stored.created,
            progress,
            emptied_by: stored.emptied_by,
        })
    }
}

impl From<State> for StoredState {
    fn from(state: State) -> Self {
        let swap = state.swap().cloned();
        let unconverted = swap.as_ref().map(|swap| swap.unconverted.clone());
        let conversion = serde_json::json!(state.conversion).as_object().cloned();
        Self {
            phase: match state.progress {
                Progress::Filling => StoredPhase::Filling,
                Progress::Filled => StoredPhase::Filled,
                Progress::Swapping(_) | Progress::Destroying(_) => StoredPhase::Swapping,
                Progress::Swapped(_) => StoredPhase::Swapped,
                Progress::UndoingFill | Progress::UndoingSwap(..) => StoredPhase::Undoing,
            },
            old_is_remade: matches!(state.progress, Progress::UndoingSwap(_, Undone::Remade)),
            restored: matches!(state.progress, Progress::UndoingSwap(_, Undone::Restored)),
            destroying: matches!(state.progress, Progress::Destroying(_)),
            skipped: swap.as_ref().map_or(Some(Vec::new()), |swap| swap.skipped.clone()),
            unconverted: unconverted.filter(|unconverted| !unconverted.pairs.is_empty()),
            original: swap.map(|swap| swap.original),
            has_emptied: state.has_emptied(),
            emptied_by: state.emptied_by,
            conversion: conversion.unwrap_or_default(),
            migration: state.migration,
            order: state.order,
            model: state.model,
            old: state.old,
            new: state.new,
            created: state.created,
        }
    }
}
