//! Translates between values as a migration sees them and as the API stores them.
//!
//! A migration names a block's model by key, and the API by id. And a write is recognized
//! later by its content, so a value that the API would coerce or complete is refused or
//! completed here.

use std::collections::HashSet;

use chrono::{SecondsFormat, SubsecRound};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::{
    api::cma::{Attributes, Field, FieldType, Model, Schema},
    content::value::{Date, DateTime},
    engine::{
        conversion::{Mismatch, find_field, find_model, mismatch},
        records::blocks,
    },
};

type Result<T> = std::result::Result<T, Mismatch>;

/// Gives each block in a record's `fields` the key of its model, and each empty list its `[]`.
pub(super) fn present(fields: &mut Value, model: &Model, schema: &Schema) {
    fill_lists(fields, model);
    blocks::each_mut(fields, &mut |block| {
        if let Some(model) = schema.model_by_id(blocks::model(block)) {
            block["model"] = json!(model.api_key);
            fill_lists(&mut block["attributes"], model);
        }
    });
}

fn fill_lists(fields: &mut Value, model: &Model) {
    use FieldType::{Gallery, Links, RichText};
    for field in model.fields.iter().filter(|f| matches!(f.kind, Gallery | Links | RichText)) {
        let values = match &mut fields[&field.api_key] {
            Value::Object(by_locale) => by_locale.values_mut().collect(),
            value => vec![value],
        };
        values.into_iter().filter(|value| value.is_null()).for_each(|value| *value = json!([]));
    }
}

/// A [`Block`](crate::value::Block), as it serializes.
#[derive(Deserialize)]
struct KeyedBlock {
    id: Option<String>,
    model: String,
    attributes: Attributes,
}

/// The field that a value is meant for.
pub(super) struct Target<'a> {
    pub(super) model: &'a Model,
    pub(super) field: &'a Field,
    pub(super) schema: &'a Schema,
}

impl Target<'_> {
    /// As [`prepare`](Self::prepare), for one locale of a localized field.
    pub(super) fn prepare_in(&self, locale: &str, value: Value) -> Result<Value> {
        let known = &self.schema.site.locales;
        if !known.iter().any(|known| known == locale) {
            let known = known.join(", ");
            return self.refuse(&format!("it takes a `Localized` of {known}, and not `{locale}`"));
        }
        self.prepare(value)
    }

    /// `value` as the API will store it.
    pub(super) fn prepare(&self, mut value: Value) -> Result<Value> {
        use FieldType as Type;
        let (fits, wanted) = match &self.field.kind {
            _ if value.is_null() => return Ok(value),
            Type::Json if !value.is_string() => return Ok(value.to_string().into()),
            Type::Json | Type::Other(_) => return Ok(value),
            Type::Date => return self.date(&value),
            Type::DateTime => return self.date_time(&value),
            Type::String | Type::Text | Type::Slug => (value.is_string(), "text"),
            Type::Integer => (value.is_i64(), "an integer"),
            Type::Float => (value.is_number(), "a number"),
            Type::Boolean => (value.is_boolean(), "a `bool`"),
            Type::Color => (value["red"].is_number(), "a `Color`"),
            Type::LatLon => (value["latitude"].is_number(), "a `Location`"),
            Type::Seo => (value.is_object(), "a `Seo`"),
            Type::Video => (value["provider"].is_string(), "a `Video`"),
            Type::File => (is_file(&value), "a `File`"),
            Type::Gallery => (is_list_of(&value, is_file), "a list of `File`"),
            Type::Link => (value.is_string(), "a record's id"),
            Type::Links => (is_list_of(&value, Value::is_string), "a list of records' ids"),
            Type::SingleBlock => (blocks::is_block(&value), "a `Block`"),
            Type::RichText => (is_list_of(&value, blocks::is_block), "a list of `Block`"),
            Type::StructuredText if value["document"]["children"] == json!([]) => {
                return Ok(Value::Null);
            }
            Type::StructuredText => (value["schema"] == "dast", "a `StructuredText`"),
        };
        if !fits {
            return self.refuse(&format!("it takes {wanted}"));
        }

        let mut placed = HashSet::new();
        for place in block_places(&self.field.kind, &mut value) {
            *place = self.block(place.take(), &mut placed)?;
        }
        Ok(value)
    }

    pub(super) fn refuse<T>(&self, reason: &str) -> Result<T> {
        let name = format!("{}.{}", self.model.api_key, self.field.api_key);
        mismatch(format!("`{name}` cannot take this value: {reason}"), "correct the migration")
    }

    fn date(&self, value: &Value) -> Result<Value> {
        Date::deserialize(value).map_or_else(|_| self.refuse("it takes a `Date`"), |d| Ok(json!(d)))
    }

    /// The API keeps milliseconds at most.
    fn date_time(&self, value: &Value) -> Result<Value> {
        let Ok(time) = DateTime::deserialize(value) else {
            return self.refuse("it takes a `DateTime`, which has an offset");
        };
        Ok(time.trunc_subsecs(3).to_rfc3339_opts(SecondsFormat::AutoSi, false).into())
    }

    /// An id can stand in one place only, so a block that was `placed` before is a copy.
    fn block(&self, block: Value, placed: &mut HashSet<String>) -> Result<Value> {
        let Ok(KeyedBlock { id, model, mut attributes }) = serde_json::from_value(block) else {
            return self.refuse("each of its blocks must be a `Block`");
        };
        let model = find_model(self.schema, &model)?;
        if !self.field.block_models().any(|allowed| allowed == model.id.as_str()) {
            return self.refuse(&format!("it does not allow `{}` blocks", model.api_key));
        }
        for (key, value) in &mut attributes {
            let target = Target { model, field: find_field(model, key)?, schema: self.schema };
            *value = target.prepare(value.take())?;
        }
        for field in model.fields.iter().filter(|field| !field.default_value.is_null()) {
            attributes.entry(&field.api_key).or_insert_with(|| field.default_value.clone());
        }

        let mut block = blocks::new(&model.id, attributes);
        if let Some(id) = id.filter(|id| placed.insert(id.clone())) {
            block["id"] = id.into();
        }
        Ok(block)
    }
}

fn is_file(value: &Value) -> bool {
    value["upload_id"].is_string()
}

fn is_list_of(value: &Value, fits: fn(&Value) -> bool) -> bool {
    value.as_array().is_some_and(|items| items.iter().all(fits))
}

/// Wherever a value of this type should have a block.
fn block_places<'v>(kind: &FieldType, value: &'v mut Value) -> Vec<&'v mut Value> {
    match kind {
        FieldType::SingleBlock => vec![value],
        FieldType::RichText => value.as_array_mut().into_iter().flatten().collect(),
        FieldType::StructuredText => value.get_mut("document").map_or_else(Vec::new, items_under),
        _ => Vec::new(),
    }
}

fn items_under(node: &mut Value) -> Vec<&mut Value> {
    if matches!(node["type"].as_str(), Some("block" | "inlineBlock")) {
        return vec![&mut node["item"]];
    }
    let children = node.get_mut("children").and_then(Value::as_array_mut);
    children.into_iter().flatten().flat_map(items_under).collect()
}
