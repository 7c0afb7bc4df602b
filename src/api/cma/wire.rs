//! The JSON:API envelopes that every resource comes in.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Data<T> {
    pub(super) data: T,
}

#[derive(Debug, Clone, Deserialize)]
pub(super) struct Identifier<Id = String> {
    pub(super) id: Id,
}

/// A to-one relationship, which may be empty.
pub(super) type ToOne = Data<Option<Identifier>>;

/// The body of a to-one relationship.
pub(super) fn to_one(kind: &str, id: Option<&str>) -> Value {
    json!({ "data": id.map(|id| json!({ "type": kind, "id": id })) })
}
