//! Refusals, in the API's error envelope.

use std::fmt::Display;

use serde_json::{Map, Value, json};

use super::Reply;

pub(crate) type Result<T = Reply> = std::result::Result<T, ApiError>;

#[derive(Debug, Clone, thiserror::Error)]
#[error("{code} {details:?}")]
pub(crate) struct ApiError {
    status: u16,
    code: &'static str,
    details: Map<String, Value>,
    transient: bool,
}

impl ApiError {
    pub(crate) fn new(status: u16, code: &'static str) -> Self {
        Self { status, code, details: Map::new(), transient: false }
    }

    /// The API's usual refusal, a 422.
    pub(crate) fn refused(code: &'static str) -> Self {
        Self::new(422, code)
    }

    pub(crate) fn not_found() -> Self {
        Self::new(404, "NOT_FOUND")
    }

    /// The body does not have the endpoint's shape.
    pub(crate) fn invalid_format(messages: &[String]) -> Self {
        Self::refused("INVALID_FORMAT").with("messages", messages)
    }

    pub(crate) fn invalid_params(message: impl Display) -> Self {
        Self::refused("INVALID_PARAMS").because(message)
    }

    /// A value of a record or of a schema object was refused.
    pub(crate) fn invalid_field(field: &str, code: &str) -> Self {
        Self::refused("INVALID_FIELD").with("field", field).with("code", code)
    }

    /// An id or a key belongs to something else already.
    pub(crate) fn taken(field: &str) -> Self {
        Self::invalid_field(field, "VALIDATION_UNIQUENESS")
    }

    /// An attribute has a value that makes no sense where it is.
    pub(crate) fn invalid_value(field: &str, message: impl Display) -> Self {
        Self::invalid_field(field, "VALIDATION_INVALID").because(message)
    }

    pub(crate) fn with(mut self, key: &str, value: impl Into<Value>) -> Self {
        self.details.insert(key.to_owned(), value.into());
        self
    }

    pub(crate) fn because(self, message: impl Display) -> Self {
        self.with("message", message.to_string())
    }

    pub(crate) fn transient(self) -> Self {
        Self { transient: true, ..self }
    }

    /// Puts the path of the value that holds a block before the block's own field.
    pub(crate) fn within(mut self, path: impl Display) -> Self {
        if let Some(Value::String(field)) = self.details.get_mut("field") {
            *field = format!("{path}.{field}");
        }
        self
    }
}

impl From<serde_json::Error> for ApiError {
    fn from(error: serde_json::Error) -> Self {
        Self::invalid_format(&[error.to_string()])
    }
}

impl From<ApiError> for Reply {
    fn from(ApiError { status, code, details, transient }: ApiError) -> Self {
        let doc_url = format!("https://www.datocms.com/docs/content-management-api/errors#{code}");
        let mut attributes = json!({ "code": code, "details": details, "doc_url": doc_url });
        if transient {
            attributes["transient"] = true.into();
        }
        // Like the real one, the id identifies nothing.
        Self::new(
            status,
            json!([{ "id": "e44044", "type": "api_error", "attributes": attributes }]),
        )
    }
}
