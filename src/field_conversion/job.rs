//! One conversion for the length of a run: its state, its shelves in the journal, its outcome.

use std::{
    cell::RefCell,
    collections::{BTreeMap, BTreeSet, HashSet},
    rc::Rc,
};

use tokio::sync::OnceCell;

use super::{
    Conversion, Outcome, Result, State, Witness, earlier::CONVERTER, find_field, find_model,
    links::Targets, slots::Slot, state::Phase, verify::OldValue,
};
use crate::{
    assets::Assets,
    cma::{self, Client, Field, Limits, Model, Schema, Status},
    digest::short_hash,
    journal::Shelf,
    records::{Entry, Fingerprint, Stored, Workspace},
};

/// What all conversions of a run work with.
#[derive(Clone, Copy)]
pub(crate) struct Shared<'a> {
    pub(crate) workspace: &'a Workspace,
    pub(crate) assets: &'a Assets,
    pub(crate) limits: Limits,
    pub(crate) witnesses: &'a [Rc<dyn Witness>],
}

pub(super) struct Job<'a> {
    pub(super) shared: Shared<'a>,
    pub(super) conversion: &'a Conversion,
    entry: RefCell<Entry<State>>,
    /// Whether an earlier run began it.
    pub(super) resumed: bool,
    pub(super) outcome: RefCell<Outcome>,
    /// Keys of the block models that content has been seen to need.
    pub(super) needed_blocks: RefCell<BTreeSet<String>>,
    /// The places of the block rules and of the link rules that have matched something.
    pub(super) used_rules: RefCell<BTreeSet<usize>>,
    pub(super) used_links: RefCell<BTreeSet<usize>>,
    /// For each link rule; read when a value first needs them.
    pub(super) link_targets: OnceCell<Vec<Targets>>,
    /// The [`pairing`] of each old value with its conversion, so that checking one takes no second conversion.
    pub(super) conversions: RefCell<HashSet<u64>>,
    /// Stamps of the records that were found right.
    pub(super) verified: RefCell<HashSet<u64>>,
}

impl<'a> Job<'a> {
    pub(super) fn resume(
        shared: Shared<'a>,
        conversion: &'a Conversion,
        entry: Entry<State>,
    ) -> Self {
        let outcome = Outcome {
            model: conversion.model.clone(),
            field: conversion.field.clone(),
            ..Outcome::default()
        };
        Self {
            shared,
            conversion,
            entry: RefCell::new(entry),
            resumed: true,
            outcome: RefCell::new(outcome),
            needed_blocks: RefCell::default(),
            used_rules: RefCell::default(),
            used_links: RefCell::default(),
            link_targets: OnceCell::new(),
            conversions: RefCell::default(),
            verified: RefCell::default(),
        }
    }

    /// Writes nothing yet.
    pub(super) fn begin(
        shared: Shared<'a>,
        conversion: &'a Conversion,
        (migration, order): (&str, usize),
        schema: &Schema,
    ) -> Result<Self> {
        let model = find_model(schema, &conversion.model)?;
        let state = State {
            migration: migration.to_owned(),
            order,
            conversion: conversion.clone(),
            model: model.id.clone(),
            old: find_field(model, &conversion.field)?.id.clone(),
            new: cma::random_id(),
            created: BTreeMap::new(),
            phase: Phase::Filling,
            original: None,
            old_is_remade: false,
            destroying: false,
            converter: CONVERTER,
            skipped: Some(Vec::new()),
        };
        let entry = Entry { id: cma::random_id(), note: state };
        Ok(Self { resumed: false, ..Self::resume(shared, conversion, entry) })
    }

    pub(super) fn client(&self) -> &Client {
        &self.shared.workspace.client
    }

    pub(super) fn step(&self, step: &str, total: Option<usize>) {
        self.shared.workspace.events.step(format!("{step} {}", self.conversion.name()), total);
    }

    pub(super) fn is_skipped(&self, record: &str) -> bool {
        self.shared.workspace.decisions.skip.contains(record)
    }

    pub(super) fn is_swapped(&self) -> bool {
        self.entry.borrow().note.is_swapped()
    }

    pub(super) fn state(&self) -> State {
        self.entry.borrow().note.clone()
    }

    /// Changes the state, and notes it in the ledger's model.
    pub(super) async fn change_state(&self, change: impl FnOnce(&mut State)) -> Result<()> {
        let mut entry = self.entry.borrow().clone();
        entry.note.conversion.clone_from(self.conversion);
        change(&mut entry.note);
        self.shared.workspace.notes.put(&entry.id, &entry.note).await?;
        self.entry.replace(entry);
        Ok(())
    }

    /// Removes the conversion's note from the ledger's model.
    pub(super) async fn remove_note(&self) -> Result<()> {
        let id = self.entry.borrow().id.clone();
        Ok(self.shared.workspace.notes.remove(&id).await?)
    }

    pub(super) async fn clear_journal(&self) -> Result<()> {
        self.old_values_are_whole().remove(&self.state().new).await?;
        self.old_values().clear().await?;
        self.verified_versions().clear().await?;
        Ok(self.written_values().clear().await?)
    }

    /// `None` once it has been destroyed.
    pub(super) fn old_field<'s>(&self, schema: &'s Schema) -> Option<(&'s Model, &'s Field)> {
        let state = &self.entry.borrow().note;
        let model = schema.model_by_id(&state.model)?;
        Some((model, model.field_by_id(&state.old)?))
    }

    /// A key for each value that we have set out to write: its record, and its loose fingerprint.
    pub(super) fn written_values(&self) -> Shelf<()> {
        self.shared.workspace.journal.shelf(format!("written/{}", self.entry.borrow().note.new))
    }

    /// By record.
    pub(super) fn old_values(&self) -> Shelf<Vec<OldValue>> {
        self.shared.workspace.journal.shelf(format!("old/{}", self.entry.borrow().note.new))
    }

    /// A key for each version of a record that was found right: see [`version_key`].
    pub(super) fn verified_versions(&self) -> Shelf<()> {
        self.shared.workspace.journal.shelf(format!("verified/{}", self.entry.borrow().note.new))
    }

    /// By the new field's id: that this journal had every old value when the old field went.
    pub(super) fn old_values_are_whole(&self) -> Shelf<bool> {
        self.shared.workspace.journal.shelf("whole")
    }
}

/// Stands for an old and a new value at one place, with all else that the conversion depends on.
pub(super) fn pairing(record: &Stored, slot: &Slot, old: &Fingerprint, new: &Fingerprint) -> u64 {
    short_hash((&record.id, &slot.locale, record.status != Status::Draft, old, new))
}

pub(super) fn version_key(record: &str, meta: &cma::RecordMeta) -> String {
    format!("{record}/{}", meta.current_version)
}
