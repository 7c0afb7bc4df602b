//! An entry of an environment's media area.

use serde_json::{Map, Value, json};

use super::{DEFAULT_TOKEN, disk::Text};
use crate::mock::wire::{Id, Json, to_one};

/// The type of a folder of uploads, and the name of an upload's link to one.
pub(crate) const UPLOAD_COLLECTION: &str = "upload_collection";

/// The attributes that listings are most often filtered or ordered by.
const SEARCHED: [&str; 7] =
    ["md5", "path", "filename", "mime_type", "tags", "created_at", "updated_at"];

#[derive(Debug, Clone)]
pub(crate) struct Upload {
    pub(crate) id: Id,
    pub(crate) collection: Option<Id>,
    /// A JSON object, as the API shows it, since an imported upload may have any attributes.
    pub(super) attributes: Text,
    /// The values of [`SEARCHED`], which a listing reads of every upload.
    searched: [Value; SEARCHED.len()],
}

impl Upload {
    pub(crate) fn new(id: Id, collection: Option<Id>, attributes: Map<String, Value>) -> Self {
        let attributes = Value::Object(attributes);
        let searched = SEARCHED.map(|name| attributes[name].clone());
        Self { id, collection, attributes: Json::from(attributes).as_str().into(), searched }
    }

    pub(crate) fn attributes(&self) -> Map<String, Value> {
        serde_json::from_str(&self.attributes.load()).unwrap_or_default()
    }

    pub(crate) fn attribute(&self, name: &str) -> Value {
        match SEARCHED.iter().zip(&self.searched).find(|(searched, _)| **searched == name) {
            Some((_, value)) => value.clone(),
            None => self.attributes().remove(name).unwrap_or_default(),
        }
    }

    pub(crate) fn set_attribute(&mut self, name: &str, value: Value) {
        let mut attributes = self.attributes();
        attributes.insert(name.to_owned(), value);
        *self = Self::new(self.id.clone(), self.collection.take(), attributes);
    }

    /// What a listing's `type` filter calls it.
    pub(crate) fn kind(&self) -> String {
        match self.attribute("mime_type").as_str().unwrap_or_default() {
            "application/pdf" => "pdfdocument".to_owned(),
            media_type => media_type.split('/').next().unwrap_or_default().to_owned(),
        }
    }

    pub(crate) fn resource(&self) -> Value {
        json!({
            "id": self.id,
            "type": "upload",
            "attributes": self.attributes(),
            "relationships": {
                "creator": to_one("access_token", DEFAULT_TOKEN),
                UPLOAD_COLLECTION: to_one(UPLOAD_COLLECTION, self.collection.as_deref()),
            },
        })
    }
}
