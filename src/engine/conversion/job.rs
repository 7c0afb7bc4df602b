//! One conversion for the length of a run.

use std::cmp::Reverse;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use tokio::sync::OnceCell;

use super::{
    error::{Error, Result},
    observer::Observers,
    outcome::{Found, Outcome},
    spec::{Conversion, OnInvalid},
    state::State,
    value::Targets,
};
use crate::{
    api::cma::{Field, Model, RecordId, Version},
    content::convert::Kind,
    engine::{
        journal::Table,
        records::{Blocked, Entry, Fingerprint, LockedEnvironment},
    },
    support::digest::Seen,
};

pub(super) struct Job {
    /// Has the schema as this job last read it.
    pub(super) env: LockedEnvironment,
    pub(super) observers: Observers,
    pub(super) conversion: Conversion,
    /// As it stands in the note [`Self::note`]. Change it with [`Self::change_state`].
    pub(super) state: State,
    pub(super) note: RecordId,
    /// Whether an earlier run began it.
    pub(super) is_resumed: bool,
    /// Whether a record too large for both fields may have the outgoing one emptied early.
    pub(super) may_empty: bool,
    /// The waits that are left for the API to revalidate records, if a validator has gone.
    pub(super) revalidation: &'static [u64],
    pub(super) outcome: Outcome,
    /// For each link rule; read when a value first needs them.
    pub(super) link_targets: OnceCell<Vec<Targets>>,
    /// Each old value with its conversion, so that verifying it takes no second conversion.
    pub(super) converted: Seen,
    /// The versions of the records that were found right.
    pub(super) verified: Seen,
}

/// An old value, kept in the journal for a rollback.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct OldValue {
    pub(super) version: Version,
    pub(super) place: String,
    pub(super) value: Value,
    /// Fingerprint of what it became, ignoring defaults that the API adds to new blocks.
    pub(super) became: Fingerprint,
}

impl Job {
    pub(super) fn new(
        env: &LockedEnvironment,
        observers: &Observers,
        conversion: &Conversion,
        entry: Entry<State>,
    ) -> Self {
        let (model, field) = (conversion.model.clone(), conversion.field.clone());
        Self {
            env: env.clone(),
            observers: observers.clone(),
            conversion: conversion.clone(),
            state: entry.note,
            note: entry.id,
            is_resumed: true,
            may_empty: false,
            revalidation: &[],
            outcome: Outcome { model, field, ..Outcome::default() },
            link_targets: OnceCell::new(),
            converted: Seen::default(),
            verified: Seen::default(),
        }
    }

    /// A job for each of a migration's `conversions`, begun or not.
    pub(super) fn for_each(
        (env, observers): (&LockedEnvironment, &Observers),
        migration: &str,
        conversions: &[Conversion],
        no_swap: bool,
    ) -> Result<Vec<Self>> {
        let (schema, begun) = (&*env.schema, State::of(&env.notes, migration)?);
        // Inner blocks first: a field that holds them then keeps its old values in their final shape.
        let mut conversions: Vec<_> = conversions.iter().collect();
        conversions.sort_by_cached_key(|to| {
            Reverse(schema.model(&to.model).map(|model| schema.holders(model).len()))
        });

        let mut jobs = Vec::new();
        for (index, conversion) in conversions.into_iter().enumerate() {
            let entry = begun.iter().find(|entry| entry.note.is_for(conversion)).cloned();
            let is_resumed = entry.is_some();
            let begin = || State::begin(conversion, migration, begun.len() + index, schema);
            let job = Self::new(env, observers, conversion, entry.map_or_else(begin, Ok)?);
            let may_empty = !env.is_primary && !no_swap && conversion.destroys_old_field(false);
            jobs.push(Self { is_resumed, may_empty, ..job });
        }
        Ok(jobs)
    }

    pub(super) fn may_lift(&self) -> bool {
        !self.env.is_primary && self.conversion.on_invalid == OnInvalid::Migrate
    }

    /// The kinds of loss found so far that the migration does not accept.
    pub(super) fn unaccepted(&self) -> impl Iterator<Item = Kind> {
        self.outcome.findings.counts.keys().copied().filter(|kind| !self.conversion.accepts(*kind))
    }

    pub(super) fn into_outcome(mut self) -> Outcome {
        self.outcome.unaccepted = self.unaccepted().collect();
        self.outcome.findings.sort();
        self.outcome
    }

    pub(super) async fn read_schema(&mut self) -> Result<()> {
        self.env = self.env.reloaded().await?;
        Ok(())
    }

    pub(super) fn announce(&self, step: &str, total: Option<usize>) {
        self.env.events.step(format!("{step} {}", self.conversion.name()), total);
    }

    /// Of the whole run. The difference of two readings is what the steps between them took.
    pub(super) fn requests_so_far(&self) -> u64 {
        self.env.client.traffic().requests
    }

    /// The keys of the block models that the conversion names, and that do not exist.
    pub(super) fn missing_blocks(&self) -> impl Iterator<Item = &str> {
        self.conversion.made_blocks().filter(|key| self.env.schema.model(key).is_none())
    }

    pub(super) fn add(&mut self, found: Found) {
        self.outcome.written += found.written;
        self.outcome.findings.merge(found.findings);
    }

    /// Fails with `error` if any record is `blocked`, and reports those.
    pub(super) fn stop_for(&mut self, blocked: Vec<Blocked>, error: Error) -> Result<()> {
        if blocked.is_empty() {
            return Ok(());
        }
        self.outcome.blocked = blocked;
        Err(error)
    }

    /// Changes the state, and notes it in the ledger's model.
    pub(super) async fn change_state(&mut self, change: impl FnOnce(&mut State)) -> Result<()> {
        let mut state = State { conversion: self.conversion.clone(), ..self.state.clone() };
        change(&mut state);
        self.env.notes.put(&self.note, &state).await?;
        self.state = state;
        Ok(())
    }

    /// `None` once it has been destroyed.
    pub(super) fn old_field(&self) -> Option<(&Model, &Field)> {
        let model = self.env.schema.model_by_id(&self.state.model)?;
        Some((model, model.field_by_id(&self.state.old)?))
    }

    /// The models whose records hold the field.
    pub(super) fn owners(&self) -> Vec<&Model> {
        let model = self.env.schema.model_by_id(&self.state.model);
        model.map(|model| self.env.schema.owners(model)).unwrap_or_default()
    }

    /// A key for each value that we have set out to write: its record, and its fingerprint.
    pub(super) fn written_values(&self) -> Table<()> {
        self.env.journal.table(format!("written/{}", self.state.new))
    }

    /// By record.
    pub(super) fn old_values(&self) -> Table<Vec<OldValue>> {
        self.env.journal.table(format!("old/{}", self.state.new))
    }

    /// By record: each old value that we have set out to empty before the swap.
    pub(super) fn emptied_values(&self) -> Table<Vec<OldValue>> {
        self.env.journal.table(format!("emptied/{}", self.state.new))
    }

    /// A key for each record whose new value a rollback has set out to empty.
    pub(super) fn emptied_by_rollback(&self) -> Table<()> {
        self.env.journal.table(format!("undone/{}", self.state.new))
    }

    /// The records that validators were lifted for, by their ids.
    pub(super) fn invalid_records(&self) -> Table<RecordId> {
        self.env.journal.table(format!("lifted/{}", self.state.new))
    }

    /// A key for each version of a record that was found right.
    pub(super) fn verified_versions(&self) -> Table<()> {
        self.env.journal.table(format!("verified/{}", self.state.new))
    }

    /// By the new field's id: that this journal had every old value when the old field went.
    pub(super) fn old_values_are_whole(&self) -> Table<bool> {
        self.env.journal.table("whole")
    }

    pub(super) async fn clear_journal(&self) -> Result<()> {
        self.old_values_are_whole().remove(&self.state.new).await?;
        self.old_values().clear().await?;
        self.emptied_values().clear().await?;
        self.emptied_by_rollback().clear().await?;
        self.invalid_records().clear().await?;
        self.verified_versions().clear().await?;
        Ok(self.written_values().clear().await?)
    }
}
