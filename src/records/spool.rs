//! Records that were read with their blocks, kept on disk until the next pass needs them.
//!
//! A plain listing shows cheaply that such a record is
//! unchanged. The spool is only a saving: if the disk fails, records are read again.

use std::{
    cell::RefCell,
    collections::HashMap,
    fs::File,
    hash::{BuildHasher, RandomState},
    io::{Read, Seek, SeekFrom, Write},
};

use super::is_blank;
use crate::cma::{Attributes, Record, Schema};

pub(crate) struct Spool {
    /// The key of each field when the records were read, by its id.
    keys: HashMap<String, String>,
    shelved: RefCell<Shelved>,
}

#[derive(Default)]
struct Shelved {
    file: Option<File>,
    /// Offset and length, by a hash of the record's id and version.
    places: HashMap<u64, (u64, u32)>,
    hasher: RandomState,
}

impl Spool {
    pub(crate) fn new(schema: &Schema) -> Self {
        let keys = schema.fields().map(|field| (field.id.clone(), field.api_key.clone()));
        Self { keys: keys.collect(), shelved: RefCell::default() }
    }

    /// Whether its records still read the same. A renamed field, or a new one with a
    /// default, changes them without making a version.
    pub(super) fn fits(&self, schema: &Schema) -> bool {
        schema.fields().all(|field| match self.keys.get(&field.id) {
            Some(key) => *key == field.api_key,
            None => is_blank(&field.default_value),
        })
    }

    pub(super) fn keep(&self, record: &Record) -> Option<()> {
        let shelved = &mut *self.shelved.borrow_mut();
        let key = shelved.key(record);
        let file = match &mut shelved.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile().ok()?),
        };
        let (offset, bytes) =
            (file.seek(SeekFrom::End(0)).ok()?, serde_json::to_vec(&record.attributes).ok()?);
        file.write_all(&bytes).ok()?;
        shelved.places.insert(key, (offset, bytes.len().try_into().ok()?));
        Some(())
    }

    /// The nested attributes of the version that `listed` is at.
    pub(super) fn take(&self, listed: &Record) -> Option<Attributes> {
        let shelved = &mut *self.shelved.borrow_mut();
        let (offset, length) = shelved.places.remove(&shelved.key(listed))?;
        let (mut file, mut bytes) = (shelved.file.as_ref()?, vec![0; length.try_into().ok()?]);
        file.seek(SeekFrom::Start(offset)).and_then(|_| file.read_exact(&mut bytes)).ok()?;
        serde_json::from_slice(&bytes).ok()
    }
}

impl Shelved {
    fn key(&self, record: &Record) -> u64 {
        self.hasher.hash_one((&record.id, &record.meta.current_version))
    }
}
