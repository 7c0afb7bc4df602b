//! An instance of a block model.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize, Serializer, de::DeserializeOwned, ser::Error as _};
use serde_json::{Map, Value};

use super::{Error, Slot, encode};

/// A block of a single block, Modular Content or Structured Text field.
///
/// One that was read keeps its id when it is written back to the same field, changed or not.
/// Anywhere else it is a copy.
///
/// ```
/// use datocms_runner::value::Block;
///
/// let quote = Block::new("quote").set("text", "Less, but better");
/// let section = Block::new("section").set("parts", [quote]);
///
/// let parts: Vec<Block> = section.get("parts")?;
/// assert_eq!((parts[0].model(), parts[0].text("text")?), ("quote", "Less, but better"));
/// # Ok::<(), datocms_runner::value::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "type", rename = "item")]
#[must_use]
pub struct Block {
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<String>,
    model: String,
    attributes: Map<String, Value>,
    /// Why a field could not be set, which makes writing the block fail.
    #[serde(skip_deserializing, skip_serializing_if = "BTreeMap::is_empty")]
    #[serde(serialize_with = "refuse")]
    faults: BTreeMap<String, String>,
}

impl Block {
    /// A new block of the model with this API key. Fields that are not set take their defaults.
    pub fn new(model: &str) -> Self {
        Self { id: None, model: model.to_owned(), attributes: Map::new(), faults: BTreeMap::new() }
    }

    /// Its id, if it was read from a record.
    pub fn id(&self) -> Option<&str> {
        self.id.as_deref()
    }

    /// The API key of its model.
    pub fn model(&self) -> &str {
        &self.model
    }

    /// A field's value as one of the [types of this module](super).
    pub fn get<T: DeserializeOwned>(&self, field: &str) -> Result<T, Error> {
        Slot { field, value: self.attributes.get(field) }.get()
    }

    /// The text of a field; empty if it has none.
    pub fn text(&self, field: &str) -> Result<&str, Error> {
        Slot { field, value: self.attributes.get(field) }.text()
    }

    /// Sets a field.
    pub fn set(mut self, field: &str, value: impl Serialize) -> Self {
        self.faults.remove(field);
        match encode(value) {
            Ok(value) => drop(self.attributes.insert(field.to_owned(), value)),
            Err(fault) => drop(self.faults.insert(field.to_owned(), fault)),
        }
        self
    }
}

fn refuse<S: Serializer>(faults: &BTreeMap<String, String>, _: S) -> Result<S::Ok, S::Error> {
    let faults: Vec<_> = faults.iter().map(|(field, why)| format!("`{field}`: {why}")).collect();
    Err(S::Error::custom(faults.join("; ")))
}
