//! Ids, each kind a type of its own.
//!
//! The client chooses the id of what it creates, so that a create can be repeated safely. The API
//! accepts only version 4 UUIDs, as 22 characters of URL-safe base64.

use std::{borrow::Borrow, fmt, ops::Deref};

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use uuid::{Builder, Uuid};

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident,)*) => {$(
        $(#[$doc])*
        #[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub(crate) struct $name(String);

        #[allow(dead_code, reason = "only the API makes a version's id")]
        impl $name {
            pub(crate) fn random() -> Self {
                Self(random_id())
            }

            pub(crate) fn derived(parts: &[&str]) -> Self {
                Self(derived_id(parts))
            }

            pub(crate) fn as_str(&self) -> &str {
                self
            }
        }

        impl Deref for $name {
            type Target = str;

            fn deref(&self) -> &str {
                &self.0
            }
        }

        impl Borrow<str> for $name {
            fn borrow(&self) -> &str {
                self
            }
        }

        impl<T: Into<String>> From<T> for $name {
            fn from(id: T) -> Self {
                Self(id.into())
            }
        }

        impl PartialEq<&str> for $name {
            fn eq(&self, other: &&str) -> bool {
                self.0 == *other
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    )*};
}

ids! {
    RecordId,
    /// Of a model or a block model.
    ModelId,
    FieldId,
    /// Of one saved version of a record.
    VersionId,
}

pub(crate) fn random_id() -> String {
    URL_SAFE_NO_PAD.encode(Uuid::new_v4())
}

impl FieldId {
    /// The id of the field that a rollback makes in place of this one, once that is destroyed.
    pub(crate) fn successor(&self) -> Self {
        Self::derived(&[self, "remade"])
    }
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
