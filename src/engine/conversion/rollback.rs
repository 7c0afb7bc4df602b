//! Takes the conversions of one migration back, from wherever each has got to, in one pass.
//!
//! A destroyed old field is made again. Its values come back by the steps that filled the new one,
//! which keep drafts and statuses. The new fields go last, and after them the journal's old values.

use futures::TryStreamExt;
use serde::Serialize;
use serde_json::{Map, Value};

use super::{
    error::{Error, Result},
    pass::{Job, Pass, depth},
    spec::names,
    state::{Original, Progress, State, Undone},
    steps::{
        self, SHORT_REVALIDATION, moved_records, point_references,
        settings::{set_validators, without},
        warn_of_late_saves,
    },
};
use crate::{
    api::cma::{
        Field, FieldSettings, Head, Model, RecordId, Schema, Version,
        gate::{self, Check, Irreversible},
    },
    engine::records::{Blocked, Cause, Entry, Stored, Workspace, finish_order, is_blank},
    support::digest::Seen,
};

/// Validators that an empty field, or one that is being refilled, might fail.
const STRICT: [&str; 5] = ["required", "size", "length", "format", "sanitized_html"];

pub(crate) struct Rollback {
    pass: Pass,
    /// Whether an earlier run has begun it, so that there is no other way to go.
    has_begun: bool,
    /// Whether a swap is unfinished, and so may have no way forward either.
    is_in_mid_swap: bool,
}

/// What becomes of the values that editors have put in the new fields.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Edits {
    Block,
    Discard,
}

/// A new field that outlives its rollback, because it holds the content of skipped records.
#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Kept {
    /// As `model.field`.
    pub(crate) field: String,
    pub(crate) records: Vec<RecordId>,
}

impl Rollback {
    /// Changes nothing yet.
    pub(crate) async fn new(
        env: &Workspace,
        states: Vec<Entry<State>>,
        edits: Edits,
    ) -> Result<Self> {
        let outgoing = states.iter().map(|entry| entry.note.new.clone()).collect();
        let env = Workspace { outgoing, ..env.reloaded().await? };
        let has_begun = states.iter().any(|entry| entry.note.is_undoing());
        let is_in_mid_swap = states.iter().any(|entry| entry.note.is_in_mid_swap());
        let mut jobs = Vec::new();
        for mut entry in states {
            entry.note.progress = match entry.note.swap().cloned() {
                _ if entry.note.is_undoing() => entry.note.progress,
                Some(swap) => Progress::UndoingSwap(swap, Undone::Begun),
                None => Progress::UndoingFill,
            };
            let conversion = entry.note.conversion.clone();
            jobs.push(Job {
                may_empty: !env.is_primary,
                ..Job::new(&env, &conversion, entry).await?
            });
        }
        jobs.sort_by_cached_key(|job| depth(&env.schema, &job.conversion.model));
        let mut pass = Pass::new(&env, &Vec::new(), jobs).await?;
        pass.discards_edits = edits == Edits::Discard;
        Ok(Self { pass, has_begun, is_in_mid_swap })
    }

    pub(crate) fn has_begun(&self) -> bool {
        self.has_begun
    }

    /// The records that the last error was about.
    pub(crate) fn take_blocked(&mut self) -> Vec<Blocked> {
        self.pass.jobs.iter_mut().flat_map(|job| std::mem::take(&mut job.outcome.blocked)).collect()
    }

    /// Makes sure, changing nothing, that the rollback can get to its end and that no edit would go.
    pub(crate) async fn check(&mut self) -> Result<()> {
        if self.pass.jobs.is_empty() {
            return Ok(());
        }
        let env = self.pass.env.clone();
        env.despite_schema_changes(async || {
            let pass = &mut self.pass;
            pass.read_schema().await?;
            env.token.rely_on(&env.check_role(&pass.owners()).await?)?;
            for job in pass.jobs.iter().filter(|_| !self.has_begun) {
                let is_destroyed =
                    job.state.has_begun_swap() && job.state.old_field(&pass.env.schema).is_none();
                // In mid-swap the journal may have most old values, and the check names the other records.
                if is_destroyed && !self.is_in_mid_swap && !job.traces.are_whole().await? {
                    return Err(Error::NoOldValues(job.conversion.name()));
                }
                check_way_back(&pass.env, job).await?;
            }

            let mut blocked = steps::check(pass).await?;
            // The validators of the new fields are lifted, and only a save can judge the rest.
            let is_outgoing =
                |id: &String| pass.jobs.iter().any(|job| job.state.new == id.as_str());
            blocked.retain(|blocked| {
                let mut validators = blocked.validators.iter();
                blocked.cause != Cause::Invalid
                    || validators.any(|it| it.is_certain && !is_outgoing(&it.field))
            });
            let blocked = steps::needing_a_decision(pass, blocked);
            let has = |cause| blocked.iter().any(|blocked| blocked.cause == cause);
            let error = match pass.jobs.first() {
                Some(job) if env.is_primary && has(Cause::TooLarge) && !self.has_begun => {
                    Error::NeedsASandbox(job.conversion.name())
                }
                _ if has(Cause::EditedSince) => Error::EditedSince,
                _ => Error::RollbackBlocked,
            };
            pass.stop_for(blocked, error)
        })
        .await
    }

    /// Returns the new fields that have to stay.
    pub(crate) async fn run(&mut self) -> Result<Vec<Kept>> {
        if self.pass.jobs.is_empty() {
            return Ok(Vec::new());
        }
        let env = self.pass.env.clone();
        if !self.has_begun {
            finish_order(&env.reloaded().await?).await?;
        }
        let kept = env.despite_schema_changes(async || self.swap_back().await).await?;

        let schema = env.client.schema().await?;
        for job in &self.pass.jobs {
            for block in job.state.created.values().filter(|block| !schema.uses_block(block)) {
                env.client.destroy_model(block).await?;
            }
            env.notes.remove(&job.note).await?;
            // While the new field stays, the journal may have the only copy of a skipped old value.
            if job.state.new_field(&schema).is_none() && env.decisions.skip.is_empty() {
                job.traces.clear().await?;
            }
        }
        Ok(kept)
    }

    async fn swap_back(&mut self) -> Result<Vec<Kept>> {
        let pass = &mut self.pass;
        pass.read_schema().await?;
        for job in &mut pass.jobs {
            note_beginning(&pass.env, job).await?;
        }
        for index in 0..pass.jobs.len() {
            let job = &pass.jobs[index];
            // A record that the new field makes invalid could not be restored.
            if let Some(new) = job.state.new_field(&pass.env.schema) {
                let relaxed = without(&new.validators, &STRICT);
                if relaxed != new.validators {
                    pass.revalidation = SHORT_REVALIDATION;
                }
                set_validators(&pass.env, new, relaxed).await?;
            }
            if remake_old_field(&pass.env, job).await? {
                pass.read_schema().await?;
            }
        }

        pass.verified = Seen::default();
        let blocked = steps::fill(pass, &[]).await?;
        let blocked = steps::verify_filled(pass, blocked, &[]).await?;
        pass.stop_for(blocked, Error::Blocked)?;

        pass.announce("swap back", None);
        for index in 0..pass.jobs.len() {
            exchange_keys_back(&pass.env, &mut pass.jobs[index]).await?;
            pass.read_schema().await?;
        }
        drop_new_fields(pass).await
    }
}

/// Fails if the project lacks anything that the old field needs.
async fn check_way_back(env: &Workspace, job: &Job) -> Result<()> {
    let (state, name) = (&job.state, job.conversion.name());
    let has_old_field = state.old_field(&env.schema).is_some();
    let Some(swap) = state.swap() else {
        let has_only_new = !has_old_field && state.new_field(&env.schema).is_some();
        return if has_only_new { Err(Error::OldFieldGone(name)) } else { Ok(()) };
    };
    if env.schema.model_by_id(&state.model).is_none() {
        return Ok(());
    }

    let validators = swap.original.settings.validators.clone().unwrap_or_default();
    let has_lost_a_model = with_existing_models(&validators, &env.schema) != validators;
    let mut flattened = job.conversion.blocks.keys().filter(|_| has_lost_a_model);
    if let Some(block) = flattened.find(|key| env.schema.model(key).is_none()) {
        return Err(Error::FlattenedModelGone { field: name, block: block.clone() });
    }

    if env.is_primary && env.decisions.skip.is_empty() {
        let were_invalid = job.traces.invalid_records().all().await?;
        let now = env.client.records::<Head>(&were_invalid, Version::Current, false).await?;
        if !has_old_field && now.iter().any(|record| record.meta.is_invalid()) {
            return Err(Error::NeedsASandbox(name));
        }
    }
    Ok(())
}

/// `validators` without the models that have been deleted since, which the API would refuse.
fn with_existing_models(validators: &Map<String, Value>, schema: &Schema) -> Map<String, Value> {
    let exists = |id: &Value| id.as_str().is_some_and(|id| schema.model_by_id(id).is_some());
    let mut validators = validators.clone();
    for rule in validators.values_mut() {
        if let Some(Value::Array(ids)) = rule.get_mut("item_types") {
            ids.retain(exists);
        }
    }
    validators
}

/// Notes that the rollback has begun, and the id of the old field if that has to be made again.
async fn note_beginning(env: &Workspace, job: &mut Job) -> Result<()> {
    let is_gone = job.state.old_field(&env.schema).is_none();
    let begin = |state: &mut State| {
        if let Progress::UndoingSwap(_, undone) = &mut state.progress
            && is_gone
            && *undone != Undone::Remade
        {
            *undone = Undone::Remade;
            state.old = state.old.successor();
        }
    };
    job.change_state(env, begin).await
}

/// Returns whether the old field was missing.
async fn remake_old_field(env: &Workspace, job: &Job) -> Result<bool> {
    let model = env.schema.model_by_id(&job.state.model);
    let Some((model, swap)) = model.zip(job.state.swap()) else { return Ok(false) };
    if job.state.old_field(&env.schema).is_some() {
        return Ok(false);
    }
    let original = swap.original.settings.clone();
    let label = original.label.as_deref().unwrap_or_default();
    let names = names::legacy(model, &job.conversion.field, label, false);
    let lenient = |validators| without(&with_existing_models(&validators, &env.schema), &STRICT);
    let settings = FieldSettings {
        api_key: names.api_key,
        label: names.label,
        validators: original.validators.map(lenient),
        // The API would put a default into every record.
        default_value: None,
        position: None,
        fieldset: None,
        ..original
    };
    env.client.create_field(&model.id, &job.state.old, &settings).await?;
    Ok(true)
}

/// Gives the old field its key, settings and references again.
async fn exchange_keys_back(env: &Workspace, job: &mut Job) -> Result<()> {
    let old = job.state.old_field(&env.schema);
    let Some((swap, old)) = job.state.swap().cloned().zip(old) else { return Ok(()) };
    let Original { settings, .. } = swap.original.clone();
    let restored = Progress::UndoingSwap(swap.clone(), Undone::Restored);
    job.change_state(env, |state| state.progress = restored).await?;

    let (model, key) = (env.model(&old.model)?, &job.conversion.field);
    let new = job.state.new_field(&env.schema);
    if let Some(new) = new.filter(|new| new.api_key == *key) {
        env.client.update_field(&new.id, &names::provisional(model, key, &new.label)).await?;
    }
    if old.api_key != *key {
        let place = new.unwrap_or(old);
        let settings = FieldSettings {
            field_type: None,
            localized: None,
            position: Some(place.position),
            fieldset: place.fieldset.clone(),
            validators: settings
                .validators
                .as_ref()
                .map(|it| with_existing_models(it, &env.schema)),
            ..settings
        };
        env.client.update_field(&old.id, &settings).await?;
    }
    point_references(env, model, &swap.original, &old.id).await
}

/// Destroys the new fields, but for those that hold the content of a record that is skipped.
async fn drop_new_fields(pass: &mut Pass) -> Result<Vec<Kept>> {
    let env = pass.env.clone();
    let ids = Vec::from_iter(env.decisions.skip.iter().cloned());
    let skipped: Vec<Stored> = env.records.fetch(&ids).try_collect().await?;
    let mut kept = Vec::new();
    let mut going = Vec::new();
    for job in &pass.jobs {
        let Some(new) = job.state.new_field(&env.schema) else { continue };
        let mut records = Vec::new();
        for record in &skipped {
            let owner = env.model(&record.model)?;
            let holds_content = job.state.fields(&env.schema).is_some_and(|fields| {
                record.versions().any(|(_, content)| {
                    let locations = fields.locations(owner, content);
                    locations.iter().any(|at| !is_blank(at.get(content, fields.new)))
                })
            });
            records.extend(holds_content.then(|| record.id.clone()));
        }
        match records.is_empty() {
            true => going.push(new),
            false => kept
                .push(Kept { field: format!("{}.{}", job.conversion.model, new.api_key), records }),
        }
    }
    if !going.is_empty() {
        let keys = Vec::from_iter(going.iter().map(|new| new.api_key.clone()));
        let proof = gate::prove(&env.token, NewFields { pass, going }).await?;
        warn_of_late_saves(&env, &keys, &gate::carry_out(&env.client, proof).await?);
    }
    Ok(kept)
}

/// The check before the new fields go: each of their values is ours, and has its old value back.
struct NewFields<'a> {
    pass: &'a mut Pass,
    going: Vec<&'a Field>,
}

impl Check for NewFields<'_> {
    type Error = Error;
    type Moved = RecordId;

    fn action(&self) -> Irreversible<'_> {
        Irreversible::DestroyFields(self.going.iter().map(|new| &new.id).collect())
    }

    fn models(&self) -> Vec<&Model> {
        self.pass.owners()
    }

    /// Every record has been verified once, so only those that have `moved` are left.
    async fn verify(&mut self, moved: &[RecordId]) -> Result<()> {
        if moved.is_empty() {
            return Ok(());
        }
        let blocked = steps::verify(self.pass, Some(moved)).await?;
        let is_edited = blocked.iter().any(|blocked| blocked.cause == Cause::EditedSince);
        self.pass.stop_for(blocked, if is_edited { Error::EditedSince } else { Error::Blocked })
    }

    async fn moved(&self) -> Result<Vec<RecordId>> {
        moved_records(self.pass).await
    }
}
