//! Recognises a value again after the blocks in it have gained, lost or renamed fields.
//!
//! One fingerprint of a whole value would change with each of those, and converting a block's field
//! does all three. So a digest has a fingerprint for each field of each block, by the field's id.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::{
    api::cma::{FieldId, Schema},
    engine::records::{Fingerprint, blocks, is_blank},
};

#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Digest {
    /// The value with only the model in place of each block.
    shape: Fingerprint,
    /// The shape of each field that is not empty, by a path of `<block's index>:<field's id>/`.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    parts: BTreeMap<String, Fingerprint>,
}

/// The API gives a new block its fields' defaults in place of nulls.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Defaults {
    Count,
    AreEmpty,
}

impl Digest {
    pub(super) fn of(value: &Value, schema: &Schema, defaults: Defaults) -> Self {
        let mut parts = BTreeMap::new();
        let shape = add_parts(value, "", schema, defaults, &mut parts);
        Self { shape, parts }
    }

    /// Stands for a value that was never seen, and equals no other.
    pub(super) fn unknown() -> Self {
        Self::from(Fingerprint::of(&json!({ "unknown": true })))
    }

    pub(super) fn is_blank(&self) -> bool {
        self.shape == Fingerprint::of(&Value::Null)
    }

    /// Leaves out the fields that `schema` no longer has, and the `ignored` ones.
    pub(super) fn under(&self, schema: &Schema, ignored: &[FieldId]) -> Self {
        let today = |path: &str| {
            let mut translated = String::new();
            for step in path.split_terminator('/') {
                let (index, id) = step.split_once(':')?;
                let field = schema.field_or_successor(id).filter(|it| !ignored.contains(&it.id))?;
                translated += &format!("{index}:{}/", field.id);
            }
            Some(translated)
        };
        let parts = self.parts.iter().filter_map(|(path, part)| Some((today(path)?, part.clone())));
        Self { shape: self.shape.clone(), parts: parts.collect() }
    }

    /// Whether it differs from `whole` only in lacking some values of the `outgoing` fields.
    pub(super) fn is_left_of(&self, whole: &Self, outgoing: &[FieldId]) -> bool {
        let is_outgoing = |path: &str| outgoing.iter().any(|id| path.contains(&format!(":{id}/")));
        self.shape == whole.shape
            && self.parts.iter().all(|(path, part)| whole.parts.get(path) == Some(part))
            && whole.parts.keys().all(|path| self.parts.contains_key(path) || is_outgoing(path))
    }

    /// All of it in one short word.
    pub(super) fn fingerprint(&self) -> Fingerprint {
        Fingerprint::of(&json!(self))
    }
}

/// A value with no blocks has its own fingerprint as its digest.
impl From<Fingerprint> for Digest {
    fn from(shape: Fingerprint) -> Self {
        Self { shape, parts: BTreeMap::new() }
    }
}

/// Adds the fields of the blocks in `value` to `parts`, and returns its shape.
fn add_parts(
    value: &Value,
    path: &str,
    schema: &Schema,
    defaults: Defaults,
    parts: &mut BTreeMap<String, Fingerprint>,
) -> Fingerprint {
    let held = blocks::outermost(value);
    if held.is_empty() {
        return Fingerprint::of(value);
    }
    for (index, block) in held.into_iter().enumerate() {
        let model = schema.model_by_id(blocks::model(block));
        for field in model.into_iter().flat_map(|model| &model.fields) {
            let value = &block["attributes"][&field.api_key];
            let is_default = defaults == Defaults::AreEmpty && *value == field.default_value;
            let is_switched_off = *value == false && field.default_value == true;
            if is_default || (is_blank(value) && !is_switched_off) {
                continue;
            }
            let path = format!("{path}{index}:{}/", field.id);
            let shape = add_parts(value, &path, schema, defaults, parts);
            parts.insert(path, shape);
        }
    }
    let mut outline = value.clone();
    blocks::each_mut(&mut outline, &mut |block| *block = blocks::model(block).into());
    Fingerprint::of(&outline)
}
