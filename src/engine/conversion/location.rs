//! Finds every pair of old and new value in one version of a record.
//!
//! A model's own field has a pair per locale. A block model's has one per
//! block, wherever in the record that is.

use serde_json::Value;

use crate::{
    api::cma::{Field, Model},
    engine::records::{Content, blocks, is_blank},
};

/// Stands for the new field's key before that field exists. No real key looks like it.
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
#[derive(Debug, Clone)]
pub(crate) struct ValueLocation {
    /// JSON pointer to the object that has both fields.
    holder: String,
    /// The key within a localized value.
    own_locale: Option<String>,
    /// The locale that it is read in.
    pub(crate) locale: Option<String>,
    /// Names it across versions: a block's id, a locale, or nothing.
    pub(crate) place: String,
}

impl<'a> FieldPair<'a> {
    /// For work on the new field alone.
    pub(super) fn without_old(model: &'a Model, new: &'a Field) -> Self {
        Self { model, old: "", new: &new.api_key, localized: new.localized }
    }

    /// A block comes after those inside it, so that its copy can take their new values.
    pub(crate) fn locations(&self, owner: &Model, content: &Content) -> Vec<ValueLocation> {
        if !self.model.is_block {
            let locales: Vec<_> = match self.localized {
                true => content.locales.iter().cloned().map(Some).collect(),
                false => vec![None],
            };
            let at = |locale: Option<String>| ValueLocation {
                holder: String::new(),
                place: locale.clone().unwrap_or_default(),
                own_locale: locale.clone(),
                locale,
            };
            return locales.into_iter().map(at).collect();
        }

        let mut locations = Vec::new();
        for Field { api_key, localized, .. } in &owner.fields {
            let (value, path) = (&content.fields[api_key], format!("/{api_key}"));
            match value.as_object().filter(|_| *localized) {
                Some(by_locale) => by_locale.iter().for_each(|(locale, value)| {
                    self.search(value, &format!("{path}/{locale}"), Some(locale), &mut locations);
                }),
                None => self.search(value, &path, None, &mut locations),
            }
        }
        locations
    }

    /// Whether a version has an old value whose new value is empty.
    pub(super) fn reads_empty(&self, owner: &Model, content: &Content) -> bool {
        let is_empty = |at: &ValueLocation| {
            is_blank(at.get(content, self.new)) && !is_blank(at.get(content, self.old))
        };
        self.locations(owner, content).iter().any(is_empty)
    }

    /// Whether a version has any new value.
    pub(super) fn has_new_value(&self, owner: &Model, content: &Content) -> bool {
        self.locations(owner, content).iter().any(|at| !is_blank(at.get(content, self.new)))
    }

    fn search(
        &self,
        value: &Value,
        path: &str,
        locale: Option<&str>,
        locations: &mut Vec<ValueLocation>,
    ) {
        let mut descend = |step: &dyn std::fmt::Display, child: &Value| {
            if child.is_array() || child.is_object() {
                self.search(child, &format!("{path}/{step}"), locale, locations);
            }
        };
        match value {
            block if blocks::is_block(block) && blocks::model(block) == self.model.id.as_str() => {
                let fields = block["attributes"].as_object().into_iter().flatten();
                for (key, child) in fields.filter(|(key, _)| *key != self.new) {
                    descend(&format_args!("attributes/{key}"), child);
                }
                locations.push(ValueLocation {
                    holder: format!("{path}/attributes"),
                    own_locale: None,
                    locale: locale.map(str::to_owned),
                    place: blocks::id(block).unwrap_or_default().to_owned(),
                });
            }
            Value::Array(items) => items.iter().enumerate().for_each(|(i, item)| descend(&i, item)),
            Value::Object(members) => members.iter().for_each(|(key, member)| descend(key, member)),
            _ => {}
        }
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
            Some(locale) => holder[field][locale] = value,
            None => holder[field] = value,
        }
    }

    /// " in locale `en`", for a message.
    pub(super) fn whereabouts(&self) -> String {
        self.locale.as_ref().map(|locale| format!(" in locale `{locale}`")).unwrap_or_default()
    }
}
