//! A record's values as a migration reads them, and the changes that it asks for.

use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::{Value, json};

use super::{Result, values};
use crate::{
    api::cma::{Model, RecordId, Schema, Status},
    content::value::{Encoded, Slot, encode},
    engine::{
        conversion::{Mismatch, find_field},
        records::{Content, Stored},
    },
};

/// One version of a record.
#[derive(Debug, Clone)]
pub struct Record(pub(super) Reading);

/// A [`Record`], in a form that the journal can keep.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Reading {
    id: RecordId,
    status: Status,
    content: Content,
}

impl Reading {
    /// `content` is one of the versions of `record`.
    pub(super) fn new(record: &Stored, content: &Content, schema: &Schema) -> Self {
        let mut content = content.clone();
        if let Some(model) = schema.model_by_id(&record.model) {
            values::present(&mut content.fields, model, schema);
        }
        Self { id: record.id.clone(), status: record.status, content }
    }
}

impl Record {
    /// The record's id.
    pub fn id(&self) -> &str {
        &self.0.id
    }

    /// Whether the record is live, with or without a pending draft.
    pub fn is_published(&self) -> bool {
        self.0.status != Status::Draft
    }

    /// Whether the record is live and has changes that are not.
    pub fn has_pending_draft(&self) -> bool {
        self.0.status == Status::Updated
    }

    /// The locales that this version has.
    pub fn locales(&self) -> impl Iterator<Item = &str> {
        self.0.content.locales.iter().map(String::as_str)
    }

    /// The text of a field that is not localized; empty if it has none.
    pub fn text(&self, field: &str) -> Result<&str> {
        Ok(Slot { field, value: self.0.content.fields.get(field) }.text()?)
    }

    /// A field's value as one of the types in [`value`](crate::value).
    ///
    /// Ask for an `Option` if it may be empty. An empty gallery or list is an empty `Vec`.
    pub fn get<T: DeserializeOwned>(&self, field: &str) -> Result<T> {
        Ok(Slot { field, value: self.0.content.fields.get(field) }.get()?)
    }
}

/// Values for some of a record's fields. An empty patch leaves a record alone.
///
/// ```
/// use datocms_runner::prelude::*;
///
/// let patch = Patch::new()
///     .set("title", Localized::new().with("en", "Bread").with("it", "Pane"))
///     .set("steps", [Block::new("step").set("minutes", 40)])
///     .clear("subtitle");
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Patch(Vec<(String, Encoded)>);

impl Patch {
    /// A patch that changes nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets a field to one of the types in [`value`](crate::value).
    ///
    /// A localized field takes a [`Localized`](crate::value::Localized). Locales that it leaves
    /// out keep their value, and those that the record lacks are added.
    pub fn set(mut self, field: &str, value: impl Serialize) -> Self {
        self.0.push((field.to_owned(), encode(value)));
        self
    }

    /// Empties a field, in every locale.
    pub fn clear(self, field: &str) -> Self {
        self.set(field, ())
    }

    pub(super) fn fields(&self) -> Vec<String> {
        self.0.iter().map(|(field, _)| field.clone()).collect()
    }

    pub(super) fn arguments(&self) -> Value {
        json!(self.0)
    }

    pub(super) fn apply(
        self,
        content: &Content,
        model: &Model,
        schema: &Schema,
    ) -> Result<Content, Mismatch> {
        let mut patched = content.clone();
        for (key, value) in self.0 {
            let target = values::Target { model, field: find_field(model, &key)?, schema };
            match value.or_else(|fault| target.refuse(&fault))? {
                Value::Null => patched.fields[&key] = Value::Null,
                Value::Object(by_locale) if target.field.localized => {
                    for (locale, value) in by_locale {
                        patched.fields[&key][&locale] = target.prepare_in(&locale, value)?;
                        patched.locales.insert(locale);
                    }
                }
                _ if target.field.localized => return target.refuse("it takes a `Localized`"),
                value => patched.fields[&key] = target.prepare(value)?,
            }
        }
        patched.align_locales(model);
        Ok(patched)
    }
}
