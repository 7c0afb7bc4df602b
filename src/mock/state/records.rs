//! The records of an environment, indexed so that no common request scans them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::{Record, Scheduled, Which};
use crate::mock::wire::{Id, Timestamp};

#[derive(Debug, Clone, Default)]
pub(crate) struct Records {
    by_id: BTreeMap<Id, Arc<Record>>,
    by_model: BTreeMap<Id, Shelf>,
    /// Each key with each record that has it.
    index: BTreeSet<(Key, Id)>,
}

/// The records of one model, sorted by id so that a page at any offset is a slice.
#[derive(Debug, Clone, Default)]
struct Shelf {
    all: Vec<Arc<Record>>,
    published: Vec<Arc<Record>>,
}

/// Something that records can be found by.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Key {
    /// Has something scheduled. First, so that the index starts with what is due soonest.
    Due(Timestamp, Scheduled),
    /// Has this version.
    Version(Id),
    /// Holds this block in its current or its published version.
    Block(Id),
    /// Links to this record from its current or its published version.
    Link(Id),
    /// Shows this upload in its current or its published version.
    Upload(Id),
    /// Is a child of this record.
    Parent(Id),
    /// Has this JSON text in a field and locale of its current version.
    Value(Id, Option<Id>, Arc<str>),
}

impl Records {
    pub(crate) fn get(&self, id: &str) -> Option<&Record> {
        self.by_id.get(id).map(Arc::as_ref)
    }

    /// In order of id.
    pub(crate) fn all(&self) -> impl Iterator<Item = &Record> {
        self.by_id.values().map(Arc::as_ref)
    }

    /// The records of a model that have the given version, in order of id.
    pub(crate) fn of_model(&self, model: &str, which: Which) -> &[Arc<Record>] {
        self.by_model.get(model).map_or(&[], |shelf| match which {
            Which::Current => &shelf.all,
            Which::Published => &shelf.published,
        })
    }

    pub(crate) fn with(&self, key: Key) -> impl Iterator<Item = &Record> {
        let entries = self.index.range((key.clone(), Id::default())..);
        entries.take_while(move |(found, _)| *found == key).filter_map(|(_, id)| self.get(id))
    }

    /// Records and blocks share one space of ids.
    pub(crate) fn is_taken(&self, id: &str) -> bool {
        self.by_id.contains_key(id) || self.with(Key::Block(id.into())).next().is_some()
    }

    /// The schedule that is most overdue, if any is.
    pub(crate) fn next_due(&self) -> Option<(&Record, Scheduled)> {
        match self.index.first()? {
            (Key::Due(at, what), id) if at.has_passed() => Some((self.get(id)?, *what)),
            _ => None,
        }
    }

    pub(super) fn put(&mut self, record: Record) {
        let record = Arc::new(record);
        let old = self.by_id.insert(record.id.clone(), Arc::clone(&record));
        self.reindex(&record.id, &old.as_deref().map(keys).unwrap_or_default(), &keys(&record));
        let shelf = self.by_model.entry(record.model.clone()).or_default();
        shelve(&mut shelf.all, &record.id, Some(&record));
        shelve(&mut shelf.published, &record.id, record.published.as_ref().map(|_| &record));
    }

    pub(super) fn remove(&mut self, id: &str) {
        let Some(record) = self.by_id.remove(id) else { return };
        self.reindex(&record.id, &keys(&record), &BTreeSet::new());
        if let Some(shelf) = self.by_model.get_mut(&record.model) {
            shelve(&mut shelf.all, id, None);
            shelve(&mut shelf.published, id, None);
        }
    }

    fn reindex(&mut self, id: &Id, old: &BTreeSet<Key>, new: &BTreeSet<Key>) {
        for key in old.difference(new) {
            self.index.remove(&(key.clone(), id.clone()));
        }
        self.index.extend(new.difference(old).map(|key| (key.clone(), id.clone())));
    }
}

/// Puts `record` in the place of `id` in a sorted list, or with `None` empties that place.
fn shelve(sorted: &mut Vec<Arc<Record>>, id: &str, record: Option<&Arc<Record>>) {
    let place = match sorted.binary_search_by(|other| (*other.id).cmp(id)) {
        Ok(index) => index..index + 1,
        Err(index) => index..index,
    };
    sorted.splice(place, record.cloned());
}

fn keys(record: &Record) -> BTreeSet<Key> {
    let mut keys = BTreeSet::new();
    keys.extend(record.versions().map(|version| Key::Version(version.id.clone())));
    keys.extend(record.parent.clone().map(Key::Parent));
    for what in [Scheduled::Publication, Scheduled::Unpublishing] {
        keys.extend(record.schedule(what).map(|schedule| Key::Due(schedule.at.clone(), what)));
    }
    for cell in record.versions_in_use().flat_map(|version| version.content.all_cells()) {
        keys.extend(cell.datum.blocks.iter().map(|block| Key::Block(block.id.clone())));
        keys.extend(cell.datum.links.iter().cloned().map(Key::Link));
        keys.extend(cell.datum.uploads.iter().cloned().map(Key::Upload));
    }
    for cell in &record.current.content.cells {
        let key = |text| Key::Value(cell.field.clone(), cell.locale.clone(), text);
        keys.extend(cell.datum.identity().cloned().map(key));
    }
    keys
}
