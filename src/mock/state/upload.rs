//! An entry of an environment's media area.

use serde::Deserialize;
use serde_json::{Value, json};

use super::DEFAULT_TOKEN;
use crate::mock::wire::{Id, to_one};

#[derive(Debug, Clone, Deserialize)]
pub(crate) struct Upload {
    pub(crate) id: Id,
    /// Kept as the API shows them, since an imported upload may have any others.
    pub(crate) attributes: serde_json::Map<String, Value>,
}

impl Upload {
    pub(crate) fn attribute(&self, name: &str) -> &Value {
        self.attributes.get(name).unwrap_or(&Value::Null)
    }

    pub(crate) fn resource(&self) -> Value {
        json!({
            "id": self.id,
            "type": "upload",
            "attributes": self.attributes,
            "relationships": {
                "creator": to_one("access_token", DEFAULT_TOKEN),
                "upload_collection": to_one("upload_collection", None),
            },
        })
    }
}
