//! Finds the values of converted fields in one version of a record.
//!
//! A model's own field has a value for each locale. A block model's has one in each block, wherever
//! in the record that is.

use std::collections::HashMap;

use serde_json::Value;

use crate::{
    api::cma::Model,
    engine::records::{Content, blocks},
};

/// Stands for the key of a field that does not exist. No real key looks like it.
pub(crate) const NO_KEY_YET: &str = "new field";

/// The two fields of a conversion, under the keys that they have now.
#[derive(Clone, Copy)]
pub(crate) struct FieldPair<'a> {
    pub(crate) model: &'a Model,
    pub(crate) old: &'a str,
    pub(crate) new: &'a str,
    pub(crate) localized: bool,
}

/// Where in a version one old value and its new value are.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct ValueLocation {
    /// JSON pointer to the object that has both fields.
    holder: String,
    /// The key within a localized value.
    own_locale: Option<String>,
    /// The locale that it is read in.
    pub(crate) locale: Option<String>,
    /// Names it across versions: a block's id, a locale, or nothing.
    pub(crate) place: String,
    /// Names a block when it has been copied, and so has another id: see [`Holder::path`].
    pub(super) path: String,
}

/// The record itself, or one of its blocks.
#[derive(Clone)]
pub(super) struct Holder {
    /// JSON pointer to its fields.
    pointer: String,
    /// The id of its model.
    model: String,
    /// Empty for the record, and for a block that is yet to be saved.
    block_id: String,
    locale: Option<String>,
    /// Its locale and, at each depth, its place among the blocks of its model in the same value.
    /// That stays the same when Modular Content becomes Structured Text.
    path: String,
}

/// Visits each holder before those inside it, and looks inside only once the visit is over.
/// So it also comes to the blocks that a visit has added.
pub(super) struct Walk<'a> {
    owner: &'a Model,
    waiting: Vec<Holder>,
    visited: Option<Holder>,
}

impl<'a> Walk<'a> {
    pub(super) fn new(owner: &'a Model) -> Self {
        let record = Holder {
            pointer: String::new(),
            model: owner.id.to_string(),
            block_id: String::new(),
            locale: None,
            path: String::new(),
        };
        Self { owner, waiting: vec![record], visited: None }
    }

    pub(super) fn next(&mut self, content: &Content) -> Option<Holder> {
        if let Some(holder) = self.visited.take() {
            let inside = self.blocks_in(&holder, content);
            self.waiting.extend(inside.into_iter().rev());
        }
        self.visited = self.waiting.pop();
        self.visited.clone()
    }

    fn blocks_in(&self, holder: &Holder, content: &Content) -> Vec<Holder> {
        let mut found = Vec::new();
        let fields = content.fields.pointer(&holder.pointer).and_then(Value::as_object);
        for (key, value) in fields.into_iter().flatten() {
            let pointer = format!("{}/{key}", holder.pointer);
            let field = self.owner.field(key).filter(|_| holder.pointer.is_empty());
            if field.is_some_and(|field| field.localized) {
                for (locale, value) in value.as_object().into_iter().flatten() {
                    let (path, pointer) = (locale.clone(), format!("{pointer}/{locale}"));
                    let parent = Holder { locale: Some(locale.clone()), path, ..holder.clone() };
                    parent.add_blocks(value, pointer, &mut HashMap::new(), &mut found);
                }
            } else {
                holder.add_blocks(value, pointer, &mut HashMap::new(), &mut found);
            }
        }
        found
    }
}

impl Holder {
    /// `counts` has how many blocks of each model the same value has shown so far.
    fn add_blocks<'v>(
        &self,
        value: &'v Value,
        pointer: String,
        counts: &mut HashMap<&'v str, usize>,
        found: &mut Vec<Self>,
    ) {
        match value {
            block if blocks::is_block(block) => {
                let count = counts.entry(blocks::model(block)).or_default();
                found.push(Self {
                    pointer: format!("{pointer}/attributes"),
                    model: blocks::model(block).to_owned(),
                    block_id: blocks::id(block).unwrap_or_default().to_owned(),
                    locale: self.locale.clone(),
                    path: format!("{}/{count}", self.path),
                });
                *count += 1;
            }
            Value::Array(items) => {
                for (index, item) in items.iter().enumerate() {
                    self.add_blocks(item, format!("{pointer}/{index}"), counts, found);
                }
            }
            Value::Object(members) => {
                let nested = members.iter().filter(|(_, it)| it.is_array() || it.is_object());
                for (key, member) in nested {
                    self.add_blocks(member, format!("{pointer}/{key}"), counts, found);
                }
            }
            _ => {}
        }
    }
}

impl FieldPair<'_> {
    /// Each of its values in a version of a record of `owner`.
    pub(crate) fn locations(&self, owner: &Model, content: &Content) -> Vec<ValueLocation> {
        let mut walk = Walk::new(owner);
        let mut locations = Vec::new();
        while let Some(holder) = walk.next(content) {
            locations.extend(self.locations_in(&holder, content));
        }
        locations
    }

    /// The values that `holder` has itself.
    pub(super) fn locations_in(&self, holder: &Holder, content: &Content) -> Vec<ValueLocation> {
        if holder.model != self.model.id.as_str() {
            return Vec::new();
        }
        let only = ValueLocation {
            holder: holder.pointer.clone(),
            own_locale: None,
            locale: holder.locale.clone(),
            place: holder.block_id.clone(),
            path: holder.path.clone(),
        };
        if !self.localized {
            return vec![only];
        }
        let in_locale = |locale: &String| ValueLocation {
            own_locale: Some(locale.clone()),
            locale: Some(locale.clone()),
            place: locale.clone(),
            path: locale.clone(),
            ..only.clone()
        };
        content.locales.iter().map(in_locale).collect()
    }
}

impl ValueLocation {
    pub(crate) fn get<'a>(&self, content: &'a Content, field: &str) -> &'a Value {
        let value =
            content.fields.pointer(&self.holder).map_or(&Value::Null, |holder| &holder[field]);
        self.own_locale.as_ref().map_or(value, |locale| &value[locale])
    }

    pub(crate) fn set(&self, content: &mut Content, field: &str, value: Value) {
        let Some(holder @ Value::Object(_)) = content.fields.pointer_mut(&self.holder) else {
            return;
        };
        match &self.own_locale {
            Some(locale) if holder[field].is_object() => holder[field][locale] = value,
            Some(locale) => holder[field] = serde_json::json!({ locale: value }),
            None => holder[field] = value,
        }
    }

    /// Sets `field` to what the API takes for an empty value of its type.
    pub(super) fn clear(&self, content: &mut Content, field: &str) {
        let is_list = self.get(content, field).is_array();
        self.set(content, field, if is_list { Value::Array(Vec::new()) } else { Value::Null });
    }

    /// Whether it is in a block that the value of `field` at `outer` holds, at any depth.
    pub(super) fn is_inside(&self, outer: &Self, field: &str) -> bool {
        let is_in_locale = outer.own_locale.is_none() || outer.own_locale == self.locale;
        is_in_locale && self.holder.starts_with(&format!("{}/{field}/", outer.holder))
    }

    /// " in locale `en`", for a message.
    pub(super) fn whereabouts(&self) -> String {
        self.locale.as_ref().map(|locale| format!(" in locale `{locale}`")).unwrap_or_default()
    }
}
