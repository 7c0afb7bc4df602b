//! What one version of a record holds: its fields and nothing else.

pub(crate) mod blocks;
mod fingerprint;

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

pub(crate) use self::fingerprint::{Fingerprint, is_blank};
use crate::api::cma::{Attributes, Model, ModelId, Schema};

/// Keys that the API puts among the attributes, and that no field may have.
const NOT_FIELDS: [&str; 4] = ["created_at", "updated_at", "position", "parent_id"];

/// Every field has a value, blocks are nested, and each localized field has exactly `locales`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Content {
    /// An object, by field key.
    pub(crate) fields: Value,
    pub(crate) locales: BTreeSet<String>,
}

/// Attributes, each as its model and its key.
pub(super) type Keys = BTreeSet<(ModelId, String)>;

/// Where records disagree with the schema that they were read under.
#[derive(Default)]
pub(super) struct Surprises {
    /// Attributes with a value that the schema does not know.
    pub(super) strays: Keys,
    /// Fields that were left out, and so read as null.
    pub(super) absent: Keys,
}

impl Content {
    pub(super) fn new(
        attributes: Attributes,
        model: &Model,
        schema: &Schema,
        surprises: &mut Surprises,
    ) -> Self {
        let mut fields = Value::Object(only_fields(attributes, model, surprises));
        blocks::each_mut(&mut fields, &mut |block| {
            let (id, attributes) = (block["id"].clone(), block["attributes"].take());
            let attributes = match (attributes, schema.model_by_id(blocks::model(block))) {
                (Value::Object(attributes), Some(model)) => {
                    only_fields(attributes, model, surprises)
                }
                (attributes, _) => {
                    let attributes = Attributes::deserialize(attributes).unwrap_or_default();
                    let unknown = blocks::model(block);
                    surprises
                        .strays
                        .extend(attributes.keys().map(|key| (unknown.into(), key.clone())));
                    attributes
                }
            };
            *block = blocks::new(blocks::model(block), attributes);
            block["id"] = id;
        });

        let localized = model.fields.iter().filter(|field| field.localized);
        let locales = locales_of(localized.map(|field| &fields[&field.api_key]).collect());
        let mut content = Self { fields, locales };
        content.align_locales(model);
        content
    }

    /// No value and no locale.
    pub(crate) fn blank(model: &Model) -> Self {
        let fields = model.fields.iter().map(|field| (&field.api_key, Value::Null)).collect();
        Self { fields, locales: BTreeSet::new() }
    }

    /// Gives every field but the `given` ones its default, as in a new record.
    pub(crate) fn take_defaults(&mut self, model: &Model, given: &[String]) {
        for field in model.fields.iter().filter(|field| !given.contains(&field.api_key)) {
            self.fields[&field.api_key] = field.default_value.clone();
        }
        self.align_locales(model);
    }

    /// Gives each localized field exactly `locales`, with null where it had no value.
    pub(crate) fn align_locales(&mut self, model: &Model) {
        for field in model.fields.iter().filter(|field| field.localized) {
            let mut values = self.fields[&field.api_key].take();
            let mut take =
                |locale: &str| values.get_mut(locale).map(Value::take).unwrap_or_default();
            let by_locale =
                self.locales.iter().map(|locale| (locale.clone(), take(locale))).collect();
            self.fields[&field.api_key] = Value::Object(by_locale);
        }
    }

    /// A copy to keep in the journal: see [`blocks::keyed_by_id`].
    pub(super) fn keyed_by_id(&self, model: &Model, schema: &Schema) -> Self {
        self.as_a_block(model, |block| blocks::keyed_by_id(block, schema))
    }

    /// What [`keyed_by_id`](Self::keyed_by_id) has kept, as it would read today.
    pub(super) fn keyed_by_key(&self, model: &Model, schema: &Schema) -> Self {
        let mut content = self.as_a_block(model, |block| blocks::keyed_by_key(block, schema));
        content.align_locales(model);
        content
    }

    fn as_a_block(&self, model: &Model, translate: impl FnOnce(&Value) -> Value) -> Self {
        let block = blocks::new(&model.id, self.fields.as_object().cloned().unwrap_or_default());
        Self { fields: translate(&block)["attributes"].take(), locales: self.locales.clone() }
    }

    /// Changes when a field of `model` or of a block is added, renamed or removed. Fingerprints of
    /// content can be compared only under one layout.
    pub(super) fn layout(model: &Model, schema: &Schema) -> Fingerprint {
        let models = schema.models.iter().filter(|it| it.is_block || it.id == model.id);
        let fields = models.flat_map(|model| &model.fields);
        Fingerprint::of(&fields.map(|field| (field.id.as_str(), field.api_key.as_str())).collect())
    }

    pub(crate) fn fingerprint(&self) -> Fingerprint {
        self.with_locales(&Fingerprint::of(&self.fields))
    }

    /// Ignores the defaults that the API gives a new block in place of its nulls.
    pub(super) fn loose_fingerprint(&self, schema: &Schema) -> Fingerprint {
        self.with_locales(&Fingerprint::loosely(&self.fields, schema))
    }

    fn with_locales(&self, fields: &Fingerprint) -> Fingerprint {
        Fingerprint::of(&json!([fields, self.locales]))
    }
}

fn only_fields(mut attributes: Attributes, model: &Model, surprises: &mut Surprises) -> Attributes {
    let mut take = |key: &String| {
        let value = attributes.remove(key);
        surprises.absent.extend(value.is_none().then(|| (model.id.clone(), key.clone())));
        (key.clone(), value.unwrap_or_default())
    };
    let fields = model.fields.iter().map(|field| take(&field.api_key)).collect();
    attributes.retain(|key, value| !NOT_FIELDS.contains(&key.as_str()) && !is_blank(value));
    surprises.strays.extend(attributes.into_iter().map(|(key, _)| (model.id.clone(), key)));
    fields
}

/// A field that was added later may read null, `{}` or nulls for any locales,
/// so the fields that have been written to tell better which locales the record has.
fn locales_of(values: Vec<&Value>) -> BTreeSet<String> {
    let maps = || values.iter().filter_map(|value| value.as_object());
    let written = |map: &&Attributes| map.values().any(|value| !value.is_null());
    if maps().any(|map| written(&map)) {
        return maps().filter(written).flat_map(|map| map.keys().cloned()).collect();
    }
    let smallest = maps().filter(|map| !map.is_empty()).min_by_key(|map| map.len());
    smallest.into_iter().flat_map(|map| map.keys().cloned()).collect()
}
