//! Short stand-ins for longer things.

use std::{
    cell::RefCell,
    collections::HashSet,
    hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash},
};

/// Eight bytes to remember something by, where there is one for every record. Never to be stored.
pub(crate) fn short_hash(value: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::new().hash_one(value)
}

/// A set that keeps only the [`short_hash`] of each member, and that concurrent work can add to.
#[derive(Default)]
pub(crate) struct Seen(RefCell<HashSet<u64>>);

impl Seen {
    pub(crate) fn insert(&self, value: impl Hash) {
        self.0.borrow_mut().insert(short_hash(value));
    }

    pub(crate) fn contains(&self, value: impl Hash) -> bool {
        self.0.borrow().contains(&short_hash(value))
    }
}

/// The first 16 bytes of a digest, in hexadecimal.
pub(crate) fn hex(digest: &[u8]) -> String {
    digest.iter().take(16).map(|byte| format!("{byte:02x}")).collect()
}
