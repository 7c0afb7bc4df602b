//! Conversions that go through the records together, for the length of a run.

use std::{cell::RefCell, cmp::Reverse, collections::BTreeSet};

use tokio::sync::OnceCell;

use super::{
    error::{Error, Result},
    observer::Observers,
    outcome::{Found, Outcome},
    spec::{Conversion, OnInvalid},
    state::State,
    trace::Traces,
    value::Targets,
};
use crate::{
    api::cma::{Model, RecordId, Schema},
    content::convert::Kind,
    engine::records::{Blocked, Cache, Entry, Lane, Workspace},
    support::digest::Seen,
};

/// A pass of more conversions than this is called by their number.
const MOST_NAMED: usize = 3;

/// The conversions that one migration asks for.
#[derive(Clone, Copy)]
pub(crate) struct Declared<'a> {
    /// The file's name, without its extension.
    pub(crate) migration: &'a str,
    pub(crate) conversions: &'a [Conversion],
}

pub(super) struct Pass {
    /// Has the schema as the pass last read it.
    pub(super) env: Workspace,
    pub(super) observers: Observers,
    pub(super) jobs: Vec<Job>,
    pub(super) journal_id: String,
    /// Whether a rollback may discard what editors have put in the new fields.
    pub(super) discards_edits: bool,
    /// How many records the check has counted.
    pub(super) records: usize,
    /// What the check has read, for the step that writes.
    pub(super) cache: Cache,
    /// The records that are known to have no room for both fields.
    pub(super) oversized: BTreeSet<RecordId>,
    /// The waits that are left for the API to revalidate records, if a validator has gone.
    pub(super) revalidation: &'static [u64],
    /// Each old value with its conversion, so that verifying it takes no second conversion.
    pub(super) converted: Seen,
    /// The versions of the records that were found right.
    pub(super) verified: Seen,
}

/// One conversion in a pass.
pub(super) struct Job {
    /// As its file has it now, with any closures.
    pub(super) conversion: Conversion,
    /// As it stands in the note [`Self::note`]. Change it with [`Self::change_state`].
    pub(super) state: State,
    pub(super) note: RecordId,
    pub(super) traces: Traces,
    /// Whether an earlier run began it.
    pub(super) is_resumed: bool,
    /// Whether a record too large for both fields may have the outgoing one emptied early.
    pub(super) may_empty: bool,
    /// For each link rule; read when a value first needs them.
    pub(super) link_targets: OnceCell<Vec<Targets>>,
    pub(super) outcome: Outcome,
    /// Many records are under way at once, and each adds to this.
    pub(super) found: RefCell<Found>,
}

impl Pass {
    pub(super) async fn new(
        env: &Workspace,
        observers: &Observers,
        jobs: Vec<Job>,
    ) -> Result<Self> {
        Ok(Self {
            env: env.clone(),
            observers: observers.clone(),
            jobs,
            journal_id: env.journal.id().await?,
            discards_edits: false,
            records: 0,
            cache: Cache::new(&env.schema),
            oversized: BTreeSet::new(),
            revalidation: &[],
            converted: Seen::default(),
            verified: Seen::default(),
        })
    }

    /// A pass over what `migrations` declare, whether it is begun or not.
    pub(super) async fn for_declared(
        env: &Workspace,
        observers: &Observers,
        migrations: &[Declared<'_>],
    ) -> Result<Self> {
        let begun = State::unfinished(&env.notes)?;
        let mut jobs = Vec::new();
        for &Declared { migration, conversions } in migrations {
            let earlier = State::of(&env.notes, migration)?.len();
            let mut conversions = Vec::from_iter(conversions);
            conversions.sort_by_cached_key(|it| Reverse(depth(&env.schema, &it.model)));
            for (index, conversion) in conversions.into_iter().enumerate() {
                let noted = begun.iter().find(|entry| entry.note.is_for(conversion));
                let mut entry = match noted {
                    Some(entry) => entry.clone(),
                    None => State::begin(conversion, migration, earlier + index, &env.schema)?,
                };
                migration.clone_into(&mut entry.note.migration);
                let job = Job::new(env, conversion, entry).await?;
                jobs.push(Job { is_resumed: noted.is_some(), ..job });
            }
        }
        Self::new(env, observers, jobs).await
    }

    pub(super) async fn read_schema(&mut self) -> Result<()> {
        self.env = self.env.reloaded().await?;
        Ok(())
    }

    /// The models whose records hold any of the fields.
    pub(super) fn owners(&self) -> Vec<&Model> {
        let mut owners =
            Vec::from_iter(self.jobs.iter().flat_map(|it| it.owners(&self.env.schema)));
        owners.sort_by_key(|model| &model.api_key);
        owners.dedup_by_key(|model| &model.id);
        owners
    }

    /// Each of the [`owners`](Self::owners), with what its conversions say about its order.
    pub(super) fn lanes(&self) -> Vec<Lane<'_>> {
        let lane = |model| {
            let jobs = self.jobs.iter().filter(|job| job.concerns(&self.env.schema, model));
            let wishes = Vec::from_iter(jobs.map(|job| job.conversion.keep_order));
            // Keeping the order only costs time, so one conversion that wants it decides.
            let keep_order = [Some(true), None].into_iter().find(|wish| wishes.contains(wish));
            Lane { model, keep_order: keep_order.unwrap_or(Some(false)) }
        };
        self.owners().into_iter().map(lane).collect()
    }

    /// Its fields, for a message or a log.
    pub(super) fn name(&self) -> String {
        match self.jobs.len() {
            ..=MOST_NAMED => {
                Vec::from_iter(self.jobs.iter().map(|it| it.conversion.name())).join(", ")
            }
            count => format!("{count} fields"),
        }
    }

    pub(super) fn announce(&self, step: &str, total: Option<usize>) {
        self.env.events.step(format!("{step} {}", self.name()), total);
    }

    /// Of the whole run. The difference of two readings is what the steps between them took.
    pub(super) fn requests_so_far(&self) -> u64 {
        self.env.client.traffic().requests
    }

    /// Has each of `blocked` stand in the outcome of the conversion that it concerns most.
    pub(super) fn report_blocked(&mut self, blocked: Vec<Blocked>) {
        let schema = &self.env.schema;
        self.jobs.iter_mut().for_each(|job| job.outcome.blocked.clear());
        for blocked in blocked {
            let is_named = |job: &Job| {
                let new = job.state.new_field(schema).map(|new| &new.api_key);
                let field = blocked.place.field.as_ref();
                field.is_some() && (field == Some(&job.conversion.field) || field == new)
            };
            let relevance = |job: &&mut Job| {
                let model = schema.model(&blocked.model);
                (model.is_some_and(|model| job.concerns(schema, model)), is_named(job))
            };
            if let Some(job) = self.jobs.iter_mut().rev().max_by_key(relevance) {
                job.outcome.blocked.push(blocked);
            }
        }
    }

    /// Fails with `error` if any record is `blocked`, and reports those.
    pub(super) fn stop_for(&mut self, blocked: Vec<Blocked>, error: Error) -> Result<()> {
        if blocked.is_empty() {
            return Ok(());
        }
        self.report_blocked(blocked);
        Err(error)
    }
}

/// Grows with how deep in a record the values of `model` can be.
pub(super) fn depth(schema: &Schema, model: &str) -> usize {
    schema.model(model).map_or(0, |model| schema.holders(model).len())
}

impl Job {
    pub(super) async fn new(
        env: &Workspace,
        conversion: &Conversion,
        entry: Entry<State>,
    ) -> Result<Self> {
        let outcome = Outcome {
            migration: entry.note.migration.clone(),
            model: conversion.model.clone(),
            field: conversion.field.clone(),
            ..Outcome::default()
        };
        Ok(Self {
            conversion: conversion.clone(),
            traces: Traces::open(&env.journal, &entry.note.new).await?,
            state: entry.note,
            note: entry.id,
            is_resumed: true,
            may_empty: false,
            link_targets: OnceCell::new(),
            outcome,
            found: RefCell::default(),
        })
    }

    /// The models whose records hold the field.
    pub(super) fn owners<'s>(&self, schema: &'s Schema) -> Vec<&'s Model> {
        let model = schema.model_by_id(&self.state.model);
        model.map(|model| schema.owners(model)).unwrap_or_default()
    }

    pub(super) fn concerns(&self, schema: &Schema, model: &Model) -> bool {
        self.owners(schema).iter().any(|owner| owner.id == model.id)
    }

    pub(super) fn may_lift(&self, env: &Workspace) -> bool {
        !env.is_primary && self.conversion.on_invalid == OnInvalid::Migrate
    }

    /// The keys of the block models that the conversion names, and that do not exist.
    pub(super) fn missing_blocks(&self, schema: &Schema) -> Vec<String> {
        let missing = self.conversion.made_blocks().filter(|key| schema.model(key).is_none());
        missing.map(str::to_owned).collect()
    }

    /// The kinds of loss found so far that the migration does not accept.
    pub(super) fn unaccepted(&self) -> Vec<Kind> {
        let found = self.found.borrow();
        let kinds = found.findings.counts.keys().copied();
        kinds.filter(|kind| !self.conversion.accepts(*kind)).collect()
    }

    /// Changes the state, and notes it in the ledger's model.
    pub(super) async fn change_state(
        &mut self,
        env: &Workspace,
        change: impl FnOnce(&mut State),
    ) -> Result<()> {
        let mut state = State { conversion: self.conversion.clone(), ..self.state.clone() };
        change(&mut state);
        env.notes.put(&self.note, &state).await?;
        self.state = state;
        Ok(())
    }

    pub(super) fn into_outcome(self) -> Outcome {
        let unaccepted = self.unaccepted();
        let Found { written, mut findings, .. } = self.found.into_inner();
        findings.sort();
        Outcome { written, findings, unaccepted, ..self.outcome }
    }
}
