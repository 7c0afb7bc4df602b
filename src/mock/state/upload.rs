//! An entry of an environment's media area.

use serde_json::{Value, json};

use super::DEFAULT_TOKEN;
use crate::mock::wire::{Id, to_one};

/// The type of a folder of uploads, and the name of an upload's link to one.
pub(crate) const UPLOAD_COLLECTION: &str = "upload_collection";

#[derive(Debug, Clone)]
pub(crate) struct Upload {
    pub(crate) id: Id,
    pub(crate) collection: Option<Id>,
    /// Kept as the API shows them, since an imported upload may have any others.
    pub(crate) attributes: serde_json::Map<String, Value>,
}

impl Upload {
    pub(crate) fn attribute(&self, name: &str) -> &Value {
        self.attributes.get(name).unwrap_or(&Value::Null)
    }

    /// What a listing's `type` filter calls it.
    pub(crate) fn kind(&self) -> &str {
        match self.attribute("mime_type").as_str().unwrap_or_default() {
            "application/pdf" => "pdfdocument",
            media_type => media_type.split('/').next().unwrap_or_default(),
        }
    }

    pub(crate) fn resource(&self) -> Value {
        json!({
            "id": self.id,
            "type": "upload",
            "attributes": self.attributes,
            "relationships": {
                "creator": to_one("access_token", DEFAULT_TOKEN),
                UPLOAD_COLLECTION: to_one(UPLOAD_COLLECTION, self.collection.as_deref()),
            },
        })
    }
}
