//! Records that were read with their blocks, kept on disk until the next pass needs them.
//!
//! A plain listing shows cheaply that such a record is unchanged. The cache is only a saving: if
//! the disk fails, records are read again.

use std::{cell::RefCell, collections::HashMap};

use crate::{
    api::cma::{Attributes, FieldId, Record, Schema},
    engine::records::content::is_blank,
    support::{
        digest::short_hash,
        spool::{Spool, Ticket},
    },
};

pub(crate) struct Cache {
    /// The key of each field when the records were read, by its id.
    keys: HashMap<FieldId, String>,
    spool: RefCell<Spool>,
    tickets: RefCell<HashMap<u64, Ticket>>,
}

/// What a scan does with a [`Cache`].
#[derive(Clone, Copy)]
pub(crate) enum Caching<'a> {
    No,
    Keep(&'a Cache),
    Reuse(&'a Cache),
}

impl Cache {
    pub(crate) fn new(schema: &Schema) -> Self {
        let keys = schema.fields().map(|field| (field.id.clone(), field.api_key.clone()));
        Self { keys: keys.collect(), spool: RefCell::default(), tickets: RefCell::default() }
    }

    /// Whether its records still read the same. A renamed field, or a new one with a
    /// default, changes them without making a version.
    pub(super) fn fits(&self, schema: &Schema) -> bool {
        schema.fields().all(|field| match self.keys.get(&field.id) {
            Some(key) => *key == field.api_key,
            None => is_blank(&field.default_value),
        })
    }

    pub(super) fn keep(&self, record: &Record) {
        if let Ok(ticket) = self.spool.borrow_mut().put(&record.attributes) {
            self.tickets.borrow_mut().insert(key(record), ticket);
        }
    }

    /// The nested attributes of the version that `listed` is at.
    pub(super) fn take(&self, listed: &Record) -> Option<Attributes> {
        let ticket = self.tickets.borrow_mut().remove(&key(listed))?;
        self.spool.borrow_mut().get(ticket).ok()
    }
}

fn key(record: &Record) -> u64 {
    short_hash((&record.id, &record.meta.current_version))
}
