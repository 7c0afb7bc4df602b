//! Models, the order of their fields, and an environment's plain collections.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::{Collections, Entry, Field, Fieldset};
use crate::mock::wire::{ApiError, Id, Result};

pub(crate) const WORKFLOW: &str = "workflow";

/// The relationships by which a model singles out one of its fields.
pub(crate) const FIELD_REFERENCES: [&str; 6] = [
    "title_field",
    "excerpt_field",
    "image_preview_field",
    "presentation_title_field",
    "presentation_image_field",
    "ordering_field",
];

#[derive(Debug, Clone, Default)]
pub(crate) struct Schema {
    pub(crate) models: Vec<Model>,
    pub(crate) collections: Collections,
}

#[derive(Debug, Clone)]
pub(crate) struct Model {
    pub(crate) id: Id,
    pub(crate) attributes: ModelAttributes,
    /// In the order they were created, which is not the order of their positions.
    pub(crate) fields: Vec<Field>,
    pub(crate) fieldsets: Vec<Fieldset>,
    /// A field's id for each of [`FIELD_REFERENCES`] that is set.
    pub(crate) references: BTreeMap<&'static str, Id>,
    pub(crate) workflow: Option<Id>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct ModelAttributes {
    pub(crate) name: String,
    pub(crate) api_key: String,
    pub(crate) modular_block: bool,
    pub(crate) singleton: bool,
    pub(crate) sortable: bool,
    pub(crate) tree: bool,
    pub(crate) draft_mode_active: bool,
    pub(crate) draft_saving_active: bool,
    pub(crate) all_locales_required: bool,
    pub(crate) inverse_relationships_enabled: bool,
    pub(crate) ordering_direction: Option<String>,
    /// Attributes that change nothing in the mock.
    #[serde(flatten)]
    others: Map<String, Value>,
}

impl Schema {
    /// Finds a model by id, as a payload must name it.
    pub(crate) fn model(&self, id: &str) -> Result<&Model> {
        self.models.iter().find(|model| *model.id == *id).ok_or_else(ApiError::not_found)
    }

    pub(crate) fn model_mut(&mut self, id: &str) -> Result<&mut Model> {
        self.models.iter_mut().find(|model| *model.id == *id).ok_or_else(ApiError::not_found)
    }

    /// Finds a model by id or by API key, as a URL may name it.
    pub(crate) fn model_named(&self, name: &str) -> Result<&Model> {
        let named = |model: &&Model| *model.id == *name || model.attributes.api_key == name;
        self.models.iter().find(named).ok_or_else(ApiError::not_found)
    }

    pub(crate) fn fields(&self) -> impl Iterator<Item = &Field> {
        self.models.iter().flat_map(|model| &model.fields)
    }

    pub(crate) fn field(&self, id: &str) -> Result<&Field> {
        self.fields().find(|field| *field.id == *id).ok_or_else(ApiError::not_found)
    }

    /// Finds a field by id or as `model::field`, as a URL may name it.
    pub(crate) fn field_named(&self, name: &str) -> Result<&Field> {
        let Some((model, key)) = name.split_once("::") else { return self.field(name) };
        self.model_named(model)?.field_keyed(key).ok_or_else(ApiError::not_found)
    }

    pub(crate) fn fieldsets(&self) -> impl Iterator<Item = &Fieldset> {
        self.models.iter().flat_map(|model| &model.fieldsets)
    }

    pub(crate) fn fieldset(&self, id: &str) -> Result<&Fieldset> {
        self.fieldsets().find(|fieldset| *fieldset.id == *id).ok_or_else(ApiError::not_found)
    }

    pub(crate) fn workflow(&self, id: &str) -> Result<&Entry> {
        self.collections.get(WORKFLOW, id)
    }

    fn stages(&self, model: &Model) -> impl Iterator<Item = &Value> {
        let workflow = model.workflow.as_ref().and_then(|id| self.workflow(id).ok());
        workflow.and_then(|workflow| workflow.attributes["stages"].as_array()).into_iter().flatten()
    }

    pub(crate) fn initial_stage(&self, model: &Model) -> Option<Id> {
        let initial = self.stages(model).find(|stage| stage["initial"] == true);
        initial.or_else(|| self.stages(model).next())?["id"].as_str().map(Id::from)
    }

    pub(crate) fn stage(&self, model: &Model, id: &str) -> Result<Id> {
        let known = self.stages(model).any(|stage| stage["id"] == id);
        known.then(|| id.into()).ok_or_else(|| ApiError::invalid_value("stage", "no such stage"))
    }
}

impl Model {
    pub(crate) fn new(id: Id, attributes: ModelAttributes) -> Self {
        let (fields, fieldsets) = (Vec::new(), Vec::new());
        Self { id, attributes, fields, fieldsets, references: BTreeMap::new(), workflow: None }
    }

    pub(crate) fn field(&self, id: &str) -> Option<&Field> {
        self.fields.iter().find(|field| *field.id == *id)
    }

    pub(crate) fn field_keyed(&self, key: &str) -> Option<&Field> {
        self.fields.iter().find(|field| field.key() == key)
    }

    /// Stores a field in place of the one with its id, or after the others.
    pub(crate) fn put_field(&mut self, field: Field) {
        match self.fields.iter_mut().find(|old| old.id == field.id) {
            Some(old) => *old = field,
            None => self.fields.push(field),
        }
    }

    pub(crate) fn put_fieldset(&mut self, fieldset: Fieldset) {
        self.fieldsets.retain(|old| old.id != fieldset.id);
        self.fieldsets.push(fieldset);
    }

    pub(crate) fn is_localized(&self) -> bool {
        self.fields.iter().any(|field| field.attributes.localized)
    }

    /// Whether its records have a `position`.
    pub(crate) fn is_ordered(&self) -> bool {
        self.attributes.sortable || self.attributes.tree
    }

    /// Numbers the members of a fieldset from 1, or with `None` the top-level fields together
    /// with the fieldsets. `moved` is first taken out and put back at the given position.
    pub(crate) fn renumber(&mut self, fieldset: Option<&Id>, moved: Option<(&Id, usize)>) {
        let fields = self.fields.iter_mut().filter(|field| field.fieldset.as_ref() == fieldset);
        let fieldsets = self.fieldsets.iter_mut().filter(|_| fieldset.is_none());
        let mut siblings: Vec<_> = fields
            .map(|field| (&field.id, &mut field.attributes.position))
            .chain(fieldsets.map(|fieldset| (&fieldset.id, &mut fieldset.attributes.position)))
            .collect();
        siblings.sort_by_key(|(_, position)| **position);
        if let Some((id, position)) = moved
            && let Some(from) = siblings.iter().position(|(sibling, _)| *sibling == id)
        {
            let member = siblings.remove(from);
            siblings.insert(position.saturating_sub(1).min(siblings.len()), member);
        }
        for (number, (_, position)) in (1..).zip(siblings) {
            *position = number;
        }
    }
}
