//! Turns the attributes of a request into the content of a new version.
//!
//! What is refused here is refused even where invalid drafts may be saved: unknown fields, wrong
//! shapes, locales that disagree, and blocks that are not allowed or belong elsewhere.

use std::collections::{BTreeSet, HashSet};

use serde_json::{Map, Value};

use super::values;
use crate::mock::{
    state::{Block, Content, Datum, Environment, Field, FieldType, Model, Record},
    wire::{
        ApiError, Id, Result,
        Shape::{self, Filled, Object, OneOf},
        id,
        shape::{OPEN, TO_ONE},
    },
};

const BLOCK: Shape = Object(&[
    ("id?", Filled),
    ("type", OneOf(&["item"])),
    ("attributes", OPEN),
    ("relationships?", Object(&[("item_type", TO_ONE)])),
    ("meta?", OPEN),
]);

pub(crate) struct Writer<'a> {
    env: &'a Environment,
    /// A client may choose the ids of new blocks, except in a record that is invalid.
    may_choose_ids: bool,
    /// The block ids met so far: each may stand in one place only.
    placed: HashSet<Id>,
}

impl<'a> Writer<'a> {
    pub(crate) fn new(env: &'a Environment) -> Self {
        Self { env, may_choose_ids: true, placed: HashSet::new() }
    }

    /// The content of a new record, in which a field that was left out takes its default.
    pub(crate) fn create(mut self, id: &Id, model: &Model, attributes: &Value) -> Result<Content> {
        self.placed.insert(id.clone());
        let sent = sent_fields(model, attributes)?;
        let mut content = Content::default();
        content.locales = match self.sent_locales(&sent)? {
            Some((_, locales)) => locales,
            None => self.env.locales_of(model, &content),
        };
        self.write(&mut content, &sent, &Content::default())?;
        for field in &model.fields {
            if !content.has(&field.id) {
                self.write_default(&mut content, field)?;
            }
        }
        Ok(content)
    }

    /// The current content of `record` with the fields that were sent replaced.
    pub(crate) fn update(mut self, record: &Record, attributes: &Value) -> Result<Content> {
        self.may_choose_ids = record.current.is_valid;
        let model = self.env.schema.model(&record.model)?;
        let (previous, sent) = (&*record.current.content.load(), sent_fields(model, attributes)?);
        let mut content =
            Content { locales: self.env.locales_of(model, previous), ..previous.clone() };
        if let Some((first, locales)) = self.sent_locales(&sent)? {
            let left_out = |f: &Field| f.attributes.localized && attributes.get(f.key()).is_none();
            if !same_locales(&locales, &content.locales) && model.fields.iter().any(left_out) {
                return Err(invalid_locales(first, &content.locales));
            }
            content.keep_locales(|locale| locales.contains(locale));
            content.locales = locales;
        }
        self.write(&mut content, &sent, previous)?;
        if !record.current.is_valid {
            self.sanitize_again(&mut content, model)?;
        }
        Ok(content)
    }

    /// The content of a record's duplicate. Its title says what it is, and so does every text
    /// that must be unique.
    pub(crate) fn duplicate(mut self, record: &Record) -> Result<Content> {
        let model = self.env.schema.model(&record.model)?;
        let mut content = record.current.content.load().duplicate();
        for cell in content.cells.iter_mut().filter(|cell| !cell.datum.is_blank) {
            let Some(field) = model.field(&cell.field) else { continue };
            let is_title = model.references.get("title_field") == Some(&field.id);
            let is_unique = !field.validator("unique").is_null();
            let mark = match field.kind() {
                FieldType::String if is_title || is_unique => " (duplicate)",
                FieldType::Slug if is_unique => "-duplicate",
                _ => continue,
            };
            let text = format!("{}{mark}", cell.datum.value().as_str().unwrap_or_default());
            cell.datum = self.datum(field, cell.locale.as_ref(), &text.into(), None)?.into();
        }
        Ok(content)
    }

    /// Gives a field its default in each of the content's locales.
    pub(crate) fn write_default(&mut self, content: &mut Content, field: &Field) -> Result<()> {
        for locale in locales_for(field, &content.locales) {
            let locale = locale.as_ref();
            content.set(
                &field.id,
                locale,
                self.datum(field, locale, field.default_for(locale), None)?,
            );
        }
        Ok(())
    }

    /// The locales on which the localized fields of a request agree, and the first such field.
    fn sent_locales<'f>(
        &self,
        sent: &[(&'f Field, &Value)],
    ) -> Result<Option<(&'f Field, Vec<Id>)>> {
        let mut agreed: Option<(&Field, Vec<Id>)> = None;
        let known = self.env.site.locales();
        for &(field, value) in sent.iter().filter(|(field, _)| field.attributes.localized) {
            let by_locale = value.as_object().ok_or_else(|| {
                invalid_format(
                    field,
                    None,
                    vec!["#: expected an object with a key per locale".into()],
                )
            })?;
            let locales: Vec<_> =
                known.iter().filter(|l| by_locale.contains_key(&***l)).cloned().collect();
            if locales.is_empty() || locales.len() < by_locale.len() {
                return Err(invalid_locales(field, &known));
            }
            let (_, expected) = agreed.get_or_insert_with(|| (field, locales.clone()));
            if *expected != locales {
                return Err(invalid_locales(field, expected));
            }
        }
        Ok(agreed)
    }

    fn write(
        &mut self,
        content: &mut Content,
        sent: &[(&Field, &Value)],
        previous: &Content,
    ) -> Result<()> {
        for &(field, value) in sent {
            for locale in locales_for(field, &content.locales) {
                let locale = locale.as_ref();
                let value = locale.map_or(value, |locale| &value[&**locale]);
                let datum = self.datum(field, locale, value, previous.get(&field.id, locale))?;
                content.set(&field.id, locale, datum);
            }
        }
        Ok(())
    }

    /// An invalid record is rechecked in full, which rewrites HTML even where none was sent.
    fn sanitize_again(&mut self, content: &mut Content, model: &Model) -> Result<()> {
        for cell in &mut content.cells {
            if let Some(field) = model.field(&cell.field).filter(|field| values::sanitizes(field)) {
                cell.datum =
                    self.datum(field, cell.locale.as_ref(), &cell.datum.value(), None)?.into();
            }
        }
        Ok(())
    }

    pub(super) fn datum(
        &mut self,
        field: &Field,
        locale: Option<&Id>,
        value: &Value,
        previous: Option<&Datum>,
    ) -> Result<Datum> {
        let faults = values::faults(field, value, self.env.switches());
        if !faults.is_empty() {
            return Err(invalid_format(field, locale, faults));
        }
        let value = values::normalize(field, value, self.env.switches());
        let here = previous.map_or(&[][..], |datum| &datum.blocks);
        let mut index = 0;
        Datum::new(field.kind(), value, |form, inline| {
            let place = Place { field, locale, index, inline, here };
            index += 1;
            self.block(&form, &place)
        })
    }

    /// Resolves a block from any of its forms: an id, an edit, or a new block.
    fn block(&mut self, form: &Value, place: &Place) -> Result<Block> {
        let faults = if form.is_string() { Vec::new() } else { BLOCK.faults(form) };
        if !faults.is_empty() {
            return Err(invalid_format(place.field, place.locale, faults));
        }
        let id = form.as_str().or(form["id"].as_str());
        if id.is_some_and(|id| !self.placed.insert(id.into())) {
            return Err(place.refuse("the same block stands in two places"));
        }
        let existing = place.here.iter().find(|block| id == Some(&block.id));
        let model = self.block_model(form, existing, place)?;
        let id = match existing {
            Some(block) if form.is_string() => return Ok(block.clone()),
            Some(block) => block.id.clone(),
            None => id::claim(id, |id| !self.may_choose_ids || self.env.records.is_taken(id))
                .map_err(|_| place.refuse(NOT_HERE))?,
        };
        let content =
            self.block_content(model, &form["attributes"], existing).map_err(|error| {
                error.within(format!("{}.{}", place.field.path(place.locale), place.index))
            })?;
        Ok(Block { id, model: model.id.clone(), content })
    }

    fn block_model(
        &self,
        form: &Value,
        existing: Option<&Block>,
        place: &Place,
    ) -> Result<&'a Model> {
        let named = form["relationships"]["item_type"]["data"]["id"].as_str();
        let id = match (existing.map(|block| &*block.model), named) {
            (Some(own), Some(named)) if own != named => {
                return Err(place.refuse("a block cannot change its model"));
            }
            (Some(id), _) | (None, Some(id)) => id,
            (None, None) => return Err(place.refuse(NOT_HERE)),
        };
        let list = place.field.block_list(place.inline);
        self.env.schema.model(id).ok().filter(|_| place.field.allows(list, id)).ok_or_else(|| {
            refuse(place.field, place.locale, &format!("VALIDATION_{}", list.to_uppercase()))
                .because(format!("the field does not allow blocks of model {id}"))
        })
    }

    /// In a new block, null takes the field's default just as a missing value does.
    fn block_content(
        &mut self,
        model: &Model,
        attributes: &Value,
        existing: Option<&Block>,
    ) -> Result<Content> {
        let sent = sent_fields(model, attributes)?;
        let previous = existing.map(|block| block.content.clone()).unwrap_or_default();
        let mut content = previous.clone();
        self.write(&mut content, &sent, &previous)?;
        for field in &model.fields {
            if existing.is_none() && attributes[field.key()].is_null() {
                self.write_default(&mut content, field)?;
            }
        }
        Ok(content)
    }
}

const NOT_HERE: &str = "the block is not in this field and locale of the current version, \
                        and cannot be created from what was sent";

/// Where a block is being put.
struct Place<'a> {
    field: &'a Field,
    locale: Option<&'a Id>,
    index: usize,
    inline: bool,
    /// The blocks that the current version has in the same field and locale.
    here: &'a [Block],
}

impl Place<'_> {
    fn refuse(&self, why: &str) -> ApiError {
        refuse(self.field, self.locale, "INVALID_BLOCK")
            .because(format!("block {}: {why}", self.index))
    }
}

fn sent_fields<'m, 'v>(
    model: &'m Model,
    attributes: &'v Value,
) -> Result<Vec<(&'m Field, &'v Value)>> {
    let mut sent = Vec::new();
    for (key, value) in attributes.as_object().into_iter().flat_map(Map::iter) {
        match (model.field_keyed(key), key.as_str()) {
            (Some(field), _) => sent.push((field, value)),
            (None, "created_at" | "updated_at") => {}
            (None, "position") if model.is_ordered() => {}
            (None, "parent_id") if model.attributes.tree => {}
            (None, key) => {
                return Err(
                    ApiError::refused("INVALID_ATTRIBUTES").with("extraneous_attributes", [key])
                );
            }
        }
    }
    Ok(sent)
}

/// The places that a field has in a record with these locales.
pub(super) fn locales_for(field: &Field, locales: &[Id]) -> Vec<Option<Id>> {
    if field.attributes.localized {
        locales.iter().cloned().map(Some).collect()
    } else {
        vec![None]
    }
}

pub(super) fn same_locales(a: &[Id], b: &[Id]) -> bool {
    BTreeSet::from_iter(a) == BTreeSet::from_iter(b)
}

/// An `INVALID_FIELD` about a record's value.
pub(super) fn refuse(field: &Field, locale: Option<&Id>, code: &str) -> ApiError {
    ApiError::invalid_field(&field.path(locale), code)
        .with("field_id", &*field.id)
        .with("field_label", field.attributes.label.as_str())
        .with("field_type", serde_json::json!(field.kind()))
}

fn invalid_format(field: &Field, locale: Option<&Id>, faults: Vec<String>) -> ApiError {
    refuse(field, locale, "INVALID_FORMAT").with("errors", faults)
}

pub(super) fn invalid_locales(field: &Field, required: &[Id]) -> ApiError {
    refuse(field, None, "INVALID_LOCALES").with("required_locales", serde_json::json!(required))
}
