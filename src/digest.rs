//! Short stand-ins for longer things.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};

/// Eight bytes to remember something by, where there is one for every record. Never to be stored.
pub(crate) fn short_hash(value: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::new().hash_one(value)
}

/// The first 16 bytes of a digest, in hexadecimal.
pub(crate) fn hex(digest: &[u8]) -> String {
    digest.iter().take(16).map(|byte| format!("{byte:02x}")).collect()
}
