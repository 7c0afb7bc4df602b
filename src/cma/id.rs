//! Ids that the client chooses, so that a create can be repeated safely.
//!
//! The API accepts only version 4 UUIDs, as 22 characters of URL-safe base64.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use sha2::{Digest, Sha256};
use uuid::{Builder, Uuid};

pub(crate) fn random_id() -> String {
    URL_SAFE_NO_PAD.encode(Uuid::new_v4())
}

/// The id that anyone derives from the same `parts`.
pub(crate) fn derived_id(parts: &[&str]) -> String {
    let mut hasher = Sha256::new();
    for part in parts {
        hasher.update(part);
        hasher.update([0]);
    }
    let digest: [u8; 32] = hasher.finalize().into();
    URL_SAFE_NO_PAD.encode(Builder::from_random_bytes(std::array::from_fn(|i| digest[i])).as_uuid())
}
