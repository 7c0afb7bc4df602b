//! How far a conversion has come, kept in the ledger's model so that any machine can go on.
//!
//! Fields are named by id, since their keys change on the way. Each phase is
//! noted before its first change, and every step within it can be repeated.

use std::collections::BTreeMap;

use serde::{Deserialize, Deserializer, Serialize, de::Error};
use serde_json::{Map, Value};

use super::{
    location::FieldPair,
    mismatch::{Mismatch, find_field, find_model},
    spec::{Conversion, OldField},
};
use crate::{
    api::cma::{Field, FieldId, FieldSettings, ModelId, RecordId, Schema},
    engine::records::{self, Entry, Note, Notes},
};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct State {
    /// The migration's file name, without its extension.
    pub(crate) migration: String,
    /// Its place among that migration's conversions.
    pub(super) order: usize,
    #[serde(deserialize_with = "noted_conversion")]
    pub(crate) conversion: Conversion,
    pub(super) model: ModelId,
    pub(super) old: FieldId,
    pub(super) new: FieldId,
    /// The ids of the block models that we made, by key.
    pub(super) created: BTreeMap<String, ModelId>,
    pub(super) phase: Phase,
    /// Noted when the swap begins.
    pub(super) original: Option<Original>,
    /// Whether `old` is a field that a rollback made, in place of the destroyed one.
    #[serde(default)]
    pub(super) old_is_remade: bool,
    /// Whether every record was verified after the fields changed keys, and the old field may go.
    #[serde(default)]
    pub(super) destroying: bool,
    /// The records that the swap went on without. `None` in a note from before this list.
    #[serde(default)]
    pub(super) skipped: Option<Vec<RecordId>>,
    /// Whether some records may have had their old values emptied, to make room for the new ones.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) has_emptied: bool,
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

/// Notes of the releases up to ab408a4 have `site_url` under the name `base_url`.
fn noted_conversion<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Conversion, D::Error> {
    let mut keys = Map::deserialize(deserializer)?;
    if let Some(url) = keys.remove("base_url") {
        keys.insert("site_url".to_owned(), url);
    }
    Conversion::deserialize(Value::Object(keys)).map_err(D::Error::custom)
}

impl Note for State {
    const KIND: &'static str = "conversion";

    /// A reader of format 1 would take an emptied old value for an edit, and empty the new one.
    fn format(&self) -> u8 {
        if self.has_emptied { 2 } else { 1 }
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
            phase: Phase::Filling,
            original: None,
            old_is_remade: false,
            destroying: false,
            skipped: Some(Vec::new()),

            has_emptied: false,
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

    /// Whether a site can rely on the fields as they are.
    pub(crate) fn is_at_rest(&self) -> bool {
        self.is_swapped() || (self.phase == Phase::Filled && !self.has_emptied)
    }

    /// Whether some content is in neither field under the key that a site reads.
    pub(crate) fn must_be_finished(&self) -> bool {
        self.is_in_mid_swap() || self.has_emptied_values()
    }

    /// Whether the field that a site reads still lacks values that were emptied early.
    pub(crate) fn has_emptied_values(&self) -> bool {
        self.has_emptied && !self.is_swapped()
    }

    pub(crate) fn is_in_mid_swap(&self) -> bool {
        self.phase == Phase::Swapping
    }

    pub(crate) fn has_begun_swap(&self) -> bool {
        self.original.is_some()
    }

    pub(crate) fn is_swapped(&self) -> bool {
        self.phase == Phase::Swapped
    }

    pub(crate) fn may_have_skipped(&self) -> bool {
        // With no list to go by, only a skipped record can have kept a field that was to go.
        let was_to_go = self.conversion.old_field == Some(OldField::Destroy);
        self.is_swapped() && self.skipped.as_ref().map_or(was_to_go, |ids| !ids.is_empty())
    }

    pub(crate) fn new_field<'s>(&self, schema: &'s Schema) -> Option<&'s Field> {
        schema.model_by_id(&self.model)?.field_by_id(&self.new)
    }

    /// Both fields, while both exist.
    pub(super) fn fields<'s>(&self, schema: &'s Schema) -> Option<FieldPair<'s>> {
        let (model, new) = (schema.model_by_id(&self.model)?, self.new_field(schema)?);
        let old = model.field_by_id(&self.old)?;
        Some(FieldPair { model, old: &old.api_key, new: &new.api_key, localized: old.localized })
    }

    pub(crate) fn is_for(&self, conversion: &Conversion) -> bool {
        self.conversion.name() == conversion.name()
    }
}
