//! The records of an environment, indexed so that no common request scans them.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use super::{Disk, Record, Scheduled, Which};
use crate::{
    mock::wire::{Id, Timestamp},
    support::digest::short_hash,
};

#[derive(Debug, Clone, Default)]
pub(crate) struct Records {
    by_id: BTreeMap<Id, Arc<Record>>,
    by_model: BTreeMap<Id, Shelf>,
    /// The hash of each key, with each record that has it.
    index: BTreeSet<(u64, Id)>,
    /// Each schedule with its record, the soonest first.
    due: BTreeSet<((Timestamp, Scheduled), Id)>,
}

/// The records of one model, sorted by id so that a page at any offset is a slice.
#[derive(Debug, Clone, Default)]
struct Shelf {
    all: Vec<Arc<Record>>,
    published: Vec<Arc<Record>>,
}

/// Something that records can be found by.
#[derive(Debug, Hash)]
pub(crate) enum Key {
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
    pub(crate) fn all(&self) -> impl Iterator<Item = &Arc<Record>> {
        self.by_id.values()
    }

    /// The records of a model that have the given version, in order of id.
    pub(crate) fn of_model(&self, model: &str, which: Which) -> &[Arc<Record>] {
        self.by_model.get(model).map_or(&[], |shelf| match which {
            Which::Current => &shelf.all,
            Which::Published => &shelf.published,
        })
    }

    pub(crate) fn with(&self, key: Key) -> impl Iterator<Item = &Record> {
        let hash = short_hash(key);
        let entries = self.index.range((hash, Id::default())..);
        entries.take_while(move |(found, _)| *found == hash).filter_map(|(_, id)| self.get(id))
    }

    /// Records and blocks share one space of ids.
    pub(crate) fn is_taken(&self, id: &str) -> bool {
        self.by_id.contains_key(id) || self.with(Key::Block(id.into())).next().is_some()
    }

    /// The schedule that is most overdue, if any is.
    pub(crate) fn next_due(&self) -> Option<(&Record, Scheduled)> {
        let ((_, what), id) = self.due.first().filter(|((at, _), _)| at.has_passed())?;
        Some((self.get(id)?, *what))
    }

    /// The record's content goes to the `disk`, if there is one.
    pub(super) fn put(&mut self, mut record: Record, disk: Option<&Arc<Disk>>) {
        let old = self.by_id.get(&record.id).cloned();
        self.reindex(&record.id, old.as_deref(), Some(&record));
        if let Some(disk) = disk {
            record.versions_mut().for_each(|version| version.content.move_to(disk));
        }
        record.past.shrink_to_fit();
        let record = Arc::new(record);
        self.by_id.insert(record.id.clone(), Arc::clone(&record));
        let shelf = self.by_model.entry(record.model.clone()).or_default();
        shelve(&mut shelf.all, &record.id, Some(&record));
        shelve(&mut shelf.published, &record.id, record.published.as_ref().map(|_| &record));
    }

    pub(super) fn remove(&mut self, id: &str) {
        let Some(record) = self.by_id.remove(id) else { return };
        self.reindex(&record.id, Some(&record), None);
        if let Some(shelf) = self.by_model.get_mut(&record.model) {
            shelve(&mut shelf.all, id, None);
            shelve(&mut shelf.published, id, None);
        }
    }

    fn reindex(&mut self, id: &Id, old: Option<&Record>, new: Option<&Record>) {
        replace(&mut self.index, id, [old, new].map(|it| it.map(keys).unwrap_or_default()));
        replace(&mut self.due, id, [old, new].map(|it| it.map(schedules).unwrap_or_default()));
    }
}

/// Files the record `id` under its `new` keys in place of its `old` ones.
fn replace<K: Ord + Clone>(index: &mut BTreeSet<(K, Id)>, id: &Id, [old, new]: [BTreeSet<K>; 2]) {
    for key in old.difference(&new) {
        index.remove(&(key.clone(), id.clone()));
    }
    index.extend(new.difference(&old).map(|key| (key.clone(), id.clone())));
}

/// Puts `record` in the place of `id` in a sorted list, or with `None` empties that place.
fn shelve(sorted: &mut Vec<Arc<Record>>, id: &str, record: Option<&Arc<Record>>) {
    let place = match sorted.binary_search_by(|other| (*other.id).cmp(id)) {
        Ok(index) => index..index + 1,
        Err(index) => index..index,
    };
    sorted.splice(place, record.cloned());
}

fn keys(record: &Record) -> BTreeSet<u64> {
    let mut keys = Vec::from_iter(record.parent.clone().map(Key::Parent));
    keys.extend(record.versions().map(|version| Key::Version(version.id.clone())));
    for version in record.versions_in_use() {
        let content = version.content.load();
        for cell in content.all_cells() {
            keys.extend(cell.datum.blocks.iter().map(|block| Key::Block(block.id.clone())));
            keys.extend(cell.datum.links.iter().cloned().map(Key::Link));
            keys.extend(cell.datum.uploads.iter().cloned().map(Key::Upload));
        }
        for cell in content.cells.iter().filter(|_| version.id == record.current.id) {
            let key = |text| Key::Value(cell.field.clone(), cell.locale.clone(), text);
            keys.extend(cell.datum.identity().map(key));
        }
    }
    keys.into_iter().map(short_hash).collect()
}

fn schedules(record: &Record) -> BTreeSet<(Timestamp, Scheduled)> {
    let both = [Scheduled::Publication, Scheduled::Unpublishing].into_iter();
    both.filter_map(|what| Some((record.schedule(what)?.at.clone(), what))).collect()
}
