//! The entries of plain collections, such as plugins or roles, and their places in a tree.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::mock::wire::{ApiError, Id, Result};

/// The link by which an entry of a tree names the one above it.
pub(crate) const PARENT: &str = "parent";

#[derive(Debug, Clone, Default)]
pub(crate) struct Collections {
    /// By resource type, in the order of creation.
    entries: BTreeMap<&'static str, Vec<Entry>>,
    /// The last decimal id given out for each type, so that a destroyed entry's is not used again.
    numbered: BTreeMap<&'static str, u64>,
}

#[derive(Debug, Clone)]
pub(crate) struct Entry {
    pub(crate) id: Id,
    /// A JSON object, kept as the API shows it.
    pub(crate) attributes: Value,
    /// The ids that each relationship names.
    pub(crate) links: BTreeMap<&'static str, Vec<Id>>,
}

impl Entry {
    pub(crate) fn new(id: Id, attributes: Value) -> Self {
        Self { id, attributes, links: BTreeMap::new() }
    }

    pub(crate) fn linking(mut self, name: &'static str, id: &str) -> Self {
        self.links.insert(name, vec![id.into()]);
        self
    }

    /// Takes over those of the relationships `names` that `resource` has.
    pub(crate) fn read_links(
        &mut self,
        names: impl Iterator<Item = &'static str>,
        resource: &Value,
    ) {
        for name in names {
            let Some(related) = resource["relationships"].get(name) else { continue };
            let data = &related["data"];
            let named = data.as_array().map_or(std::slice::from_ref(data), Vec::as_slice);
            let ids = named.iter().filter_map(|one| one["id"].as_str()).map(Id::from);
            self.links.insert(name, ids.collect());
        }
    }

    pub(crate) fn linked(&self, name: &str) -> &[Id] {
        self.links.get(name).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn position(&self) -> Option<i64> {
        self.attributes["position"].as_i64()
    }

    /// The schema menu is two trees, which `kind` tells apart.
    fn is_beside(&self, other: &Self) -> bool {
        self.id != other.id
            && self.linked(PARENT) == other.linked(PARENT)
            && self.attributes["kind"] == other.attributes["kind"]
    }
}

impl Collections {
    pub(crate) fn all(&self, kind: &str) -> &[Entry] {
        self.entries.get(kind).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn all_mut(&mut self, kind: &'static str) -> &mut Vec<Entry> {
        self.entries.entry(kind).or_default()
    }

    pub(crate) fn get(&self, kind: &str, id: &str) -> Result<&Entry> {
        self.all(kind).iter().find(|entry| *entry.id == *id).ok_or_else(ApiError::not_found)
    }

    /// A decimal id, above `floor` and above all that this kind has had.
    pub(crate) fn next_number(&mut self, kind: &'static str, floor: u64) -> Id {
        let held = self.all(kind).iter().filter_map(|entry| entry.id.parse().ok());
        let highest = held.fold(floor, u64::max);
        let last = self.numbered.entry(kind).or_default();
        *last = highest.max(*last).wrapping_add(1);
        last.to_string().into()
    }

    /// Stores an entry as it is, in place of the one with its id or after the others.
    pub(crate) fn put(&mut self, kind: &'static str, entry: Entry) {
        let all = self.all_mut(kind);
        match all.iter_mut().find(|old| old.id == entry.id) {
            Some(old) => *old = entry,
            None => all.push(entry),
        }
    }

    /// Stores an entry of a tree at its position, or with none as the last, and shifts its siblings.
    pub(crate) fn place(&mut self, kind: &'static str, mut entry: Entry) {
        let old = self.get(kind, &entry.id).ok().cloned();
        let stays = |old: &Entry| {
            old.position() == entry.position() && old.linked(PARENT) == entry.linked(PARENT)
        };
        if !old.as_ref().is_some_and(stays) {
            old.iter().for_each(|old| self.shift_from(kind, old, -1));
            if entry.position().is_none() {
                let siblings = self.all(kind).iter().filter(|other| other.is_beside(&entry));
                let last = siblings.filter_map(Entry::position).max().unwrap_or(0);
                entry.attributes["position"] = last.saturating_add(1).into();
            }
            self.shift_from(kind, &entry, 1);
        }
        self.put(kind, entry);
    }

    /// Takes an entry out, and in a tree closes the gap.
    pub(crate) fn remove(&mut self, kind: &'static str, id: &str) {
        if let Ok(old) = self.get(kind, id).cloned() {
            self.shift_from(kind, &old, -1);
            self.all_mut(kind).retain(|entry| entry.id != old.id);
        }
    }

    fn shift_from(&mut self, kind: &'static str, entry: &Entry, step: i64) {
        let Some(from) = entry.position() else { return };
        for sibling in self.all_mut(kind).iter_mut().filter(|other| other.is_beside(entry)) {
            if let Some(position) = sibling.position().filter(|position| *position >= from) {
                sibling.attributes["position"] = position.saturating_add(step).into();
            }
        }
    }

    /// Whether `entry` would be its own ancestor.
    pub(crate) fn is_below_itself(&self, kind: &str, entry: &Entry) -> bool {
        let above = |id: &&Id| self.get(kind, id).ok()?.linked(PARENT).first();
        let ancestors = std::iter::successors(entry.linked(PARENT).first(), above);
        ancestors.take(self.all(kind).len() + 1).any(|id| *id == entry.id)
    }
}
