//! Entity ids: a version 4 UUID as 22 characters of URL-safe base64.

use std::sync::Arc;

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};

use super::{ApiError, Result};

/// An id or a locale: short text that many places share.
pub(crate) type Id = Arc<str>;

pub(crate) fn random() -> Id {
    from_bytes(fastrand::u128(..).to_be_bytes())
}

pub(crate) fn from_bytes(bytes: [u8; 16]) -> Id {
    URL_SAFE_NO_PAD.encode(as_uuid(bytes)).into()
}

fn as_uuid(mut bytes: [u8; 16]) -> [u8; 16] {
    bytes[6] = bytes[6] & 0x0f | 0x40;
    bytes[8] = bytes[8] & 0x3f | 0x80;
    bytes
}

pub(crate) fn is_uuid(id: &str) -> bool {
    let bytes = URL_SAFE_NO_PAD.decode(id).ok().and_then(|bytes| <[u8; 16]>::try_from(bytes).ok());
    bytes.is_some_and(|bytes| as_uuid(bytes) == bytes)
}

/// The id of a new entity: the client's choice if it made one, which must be a free UUID.
pub(crate) fn claim(chosen: Option<&str>, is_taken: impl FnOnce(&str) -> bool) -> Result<Id> {
    match chosen {
        None => Ok(random()),
        Some(id) if !is_uuid(id) => Err(ApiError::refused("INVALID_ENTITY_ID").with("id", id)),
        Some(id) if is_taken(id) => Err(ApiError::taken("id")),
        Some(id) => Ok(id.into()),
    }
}
