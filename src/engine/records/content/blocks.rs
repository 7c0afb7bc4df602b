//! Finds and rebuilds the blocks inside a value, whatever kind of field holds them.
//!
//! Read nested, a block is the only object in a value whose `type` is `item`:
//! JSON fields arrive as strings. So no walk needs the schema to find one.
//! Depth is bounded by the JSON parser's own limit.

use std::borrow::Cow;

use serde_json::{Value, json};

use crate::api::cma::{Attributes, Schema};

pub(crate) fn new(model: &str, attributes: Attributes) -> Value {
    json!({
        "type": "item",
        "attributes": attributes,
        "relationships": { "item_type": { "data": { "type": "item_type", "id": model } } },
    })
}

pub(crate) fn is_block(value: &Value) -> bool {
    value["attributes"].is_object() && value["type"] == "item"
}

pub(crate) fn id(block: &Value) -> Option<&str> {
    block["id"].as_str()
}

/// The id of a block's model.
pub(crate) fn model(block: &Value) -> &str {
    block["relationships"]["item_type"]["data"]["id"].as_str().unwrap_or_default()
}

pub(in crate::engine::records) fn for_children(value: &mut Value, visit: impl FnMut(&mut Value)) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(visit),
        Value::Object(members) => members.values_mut().for_each(visit),
        _ => {}
    }
}

/// The blocks that `value` holds itself, without the blocks inside those.
pub(crate) fn outermost(value: &Value) -> Vec<&Value> {
    fn search<'a>(value: &'a Value, found: &mut Vec<&'a Value>) {
        match value {
            Value::Object(_) if is_block(value) => found.push(value),
            Value::Object(members) => members.values().for_each(|member| search(member, found)),
            Value::Array(items) => items.iter().for_each(|item| search(item, found)),
            _ => {}
        }
    }
    let mut found = Vec::new();
    search(value, &mut found);
    found
}

/// Every block at any depth, each before those inside it.
pub(crate) fn all(value: &Value) -> Vec<&Value> {
    let blocks = outermost(value).into_iter();
    blocks.flat_map(|block| std::iter::once(block).chain(all(&block["attributes"]))).collect()
}

/// How many levels of blocks `value` holds.
pub(crate) fn depth(value: &Value) -> usize {
    outermost(value).into_iter().map(|block| 1 + depth(&block["attributes"])).max().unwrap_or(0)
}

/// Visits the blocks in the order of [`all`].
pub(crate) fn each_mut(value: &mut Value, visit: &mut impl FnMut(&mut Value)) {
    if is_block(value) {
        visit(value);
    }
    for_children(value, |child| each_mut(child, visit));
}

/// A copy whose blocks, at every depth, are new ones.
pub(crate) fn without_ids(value: &Value) -> Value {
    let mut copy = value.clone();
    each_mut(&mut copy, &mut |block| drop(block.as_object_mut().and_then(|b| b.remove("id"))));
    copy
}

/// Gives each block null for the fields that its model has gained since `value` was read.
pub(in crate::engine::records) fn add_new_fields(value: &mut Value, schema: &Schema) {
    each_mut(value, &mut |block| {
        let fields = schema.model_by_id(model(block)).into_iter().flat_map(|model| &model.fields);
        for field in fields {
            if block["attributes"].get(&field.api_key).is_none() {
                block["attributes"][&field.api_key] = Value::Null;
            }
        }
    });
}

/// A copy to keep in the journal: its blocks name their fields by id, since keys can change.
pub(crate) fn keyed_by_id(value: &Value, schema: &Schema) -> Value {
    let mut copy = value.clone();
    each_mut(&mut copy, &mut |block| {
        let Some(model) = schema.model_by_id(model(block)) else { return };
        let mut by_key = block["attributes"].take();
        let mut take = |key: &str| by_key.get_mut(key).map(Value::take).unwrap_or_default();
        let by_id = model.fields.iter().map(|field| (field.id.to_string(), take(&field.api_key)));
        block["attributes"] = by_id.collect();
    });
    copy
}

/// What [`keyed_by_id`] has kept, as it would read today: without the fields and the block models
/// that are gone, and with the default of each field that is new.
pub(crate) fn keyed_by_key(kept: &Value, schema: &Schema) -> Value {
    fn drop_unknown(value: &mut Value, schema: &Schema) {
        let is_unknown =
            |block: &Value| is_block(block) && schema.model_by_id(model(block)).is_none();
        if let Value::Array(items) = value {
            items.retain(|item| !is_unknown(item) && !is_unknown(&item["item"]));
        } else if is_unknown(value) {
            *value = Value::Null;
        }
        for_children(value, |child| drop_unknown(child, schema));
    }
    let mut copy = kept.clone();
    drop_unknown(&mut copy, schema);
    each_mut(&mut copy, &mut |block| {
        let Some(model) = schema.model_by_id(model(block)) else { return };
        let defaults = model.fields.iter().map(|it| (it.api_key.clone(), it.default_value.clone()));
        let mut by_key = Attributes::from_iter(defaults);
        for (name, value) in block["attributes"].as_object_mut().into_iter().flatten() {
            // Journal format 1 has keys.
            if let Some(field) = model.field(name).or_else(|| schema.field_or_successor(name)) {
                by_key.insert(field.api_key.clone(), value.take());
            }
        }
        block["attributes"] = by_key.into();
    });
    copy
}

/// `value` as the API would store it if all its blocks were new: with defaults for nulls.
pub(crate) fn with_defaults<'a>(value: &'a Value, schema: &Schema) -> Cow<'a, Value> {
    let blocks = schema.models.iter().filter(|model| model.is_block);
    let has_defaults =
        blocks.flat_map(|model| &model.fields).any(|field| !field.default_value.is_null());
    if !has_defaults || outermost(value).is_empty() {
        return Cow::Borrowed(value);
    }
    let mut copy = value.clone();
    each_mut(&mut copy, &mut |block| {
        let fields = schema.model_by_id(model(block)).into_iter().flat_map(|model| &model.fields);
        for field in fields.filter(|field| !field.default_value.is_null()) {
            let value = &mut block["attributes"][&field.api_key];
            if value.is_null() {
                value.clone_from(&field.default_value);
            }
        }
    });
    Cow::Owned(copy)
}
