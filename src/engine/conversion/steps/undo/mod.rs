//! Takes a conversion back, from whatever phase it has reached.
//!
//! A destroyed old field is made again and filled from the journal, by the same
//! route that keeps drafts and statuses on the way out. The new field goes last.

mod edits;
mod restore;

use serde::Serialize;

use self::{
    edits::{edited, lacks_old_values},
    restore::Restore,
};
use super::{
    backfill::Backfill,
    obstacles::{SHORT_REVALIDATION, get_round},
    retire::warn_of_late_saves,
    settings::{set_validators, without},
    skipped::skipped_owners,
    swap::point_references,
};
use crate::{
    api::cma::{
        FieldId, FieldSettings, Head, Model, RecordId, RecordMeta, Version,
        gate::{self, Check, Irreversible},
    },
    engine::{
        conversion::{
            error::{Error, Result},
            job::Job,
            spec::names,
            state::{Original, Phase, State},
        },
        records::{Blocked, Entry, LockedEnvironment},
    },
};

/// Validators that an empty field, or one that is being refilled, might fail.
const STRICT: [&str; 5] = ["required", "size", "length", "format", "sanitized_html"];

pub(crate) struct Undo {
    job: Job,
    discard_edits: bool,
}

/// A new field that outlives its rollback, because it holds the content of skipped records.
#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Kept {
    /// As `model.field`.
    pub(crate) field: String,
    pub(crate) records: Vec<RecordId>,
}

impl Undo {
    pub(crate) fn new(env: &LockedEnvironment, entry: &Entry<State>, discard_edits: bool) -> Self {
        let env = LockedEnvironment { outgoing: Some(entry.note.new.clone()), ..env.clone() };
        let job = Job::new(&env, &Vec::new(), &entry.note.conversion, entry.clone());
        Self { job: Job { may_empty: !env.is_primary, ..job }, discard_edits }
    }

    /// The records that the last error was about.
    pub(crate) fn take_blocked(&mut self) -> Vec<Blocked> {
        std::mem::take(&mut self.job.outcome.blocked)
    }

    /// Makes sure, changing nothing, that the old values exist and that no edit would go.
    pub(crate) async fn check(&mut self) -> Result<()> {
        let env = self.job.env.clone();
        env.despite_schema_changes(async || {
            self.job.read_schema().await?;
            let (job, owners) = (&self.job, self.job.owners());
            if job.state.new_field(&job.env.schema).is_none() {
                return Ok(());
            }
            env.token.rely_on(&env.check_role(&owners).await?)?;
            if lacks_old_values(job)
                && job.old_values_are_whole().get(&job.state.new).await?.is_none()
            {
                return Err(Error::NoOldValues(job.conversion.name()));
            }
            if env.is_primary && env.decisions.skip.is_empty() && needs_a_sandbox(job).await? {
                return Err(Error::NeedsASandbox(job.conversion.name()));
            }
            if self.discard_edits {
                return Ok(());
            }
            job.announce("check", Some(env.records.count(&owners).await?));
            let blocked = edited(job, job.env.records.scan(&owners), false).await?;
            self.job.stop_for(blocked, Error::EditedSince)
        })
        .await
    }

    pub(crate) async fn run(&mut self) -> Result<Option<Kept>> {
        let env = self.job.env.clone();
        let kept = env.despite_schema_changes(async || self.swap_back().await).await?;
        let schema = env.client.schema().await?;
        for block in self.job.state.created.values().filter(|block| !schema.uses_block(block)) {
            env.client.destroy_model(block).await?;
        }
        env.notes.remove(&self.job.note).await?;
        // The journal may have the only copy of a skipped record's old value.
        if kept.is_none() {
            self.job.clear_journal().await?;
        }
        Ok(kept)
    }

    async fn swap_back(&mut self) -> Result<Option<Kept>> {
        let job = &mut self.job;
        job.read_schema().await?;
        let Some(new) = job.state.new_field(&job.env.schema).cloned() else {
            return exchange_keys_back(job).await.map(|()| None);
        };
        remake_old_field(job).await?;
        // A record that the new field makes invalid could not be restored.
        let relaxed = without(&new.validators, &STRICT);
        if relaxed != new.validators {
            job.revalidation = SHORT_REVALIDATION;
        }
        set_validators(job, &new, relaxed).await?;
        restore_values(job, self.discard_edits).await?;
        exchange_keys_back(job).await?;
        self.retire_new_field().await
    }

    /// Destroys the new field, unless it holds the content of a record that the user has skipped.
    async fn retire_new_field(&mut self) -> Result<Option<Kept>> {
        self.job.read_schema().await?;
        let env = self.job.env.clone();
        let Some(fields) = self.job.state.fields(&env.schema) else { return Ok(None) };
        let mut holders = Vec::new();
        for record in skipped_owners(&self.job).await? {
            let owner = env.model(&record.model)?;
            let holds = record.versions().any(|(_, content)| fields.has_new_value(owner, content));
            holders.extend(holds.then_some(record.id));
        }
        if !holders.is_empty() {
            let field = format!("{}.{}", fields.model.api_key, fields.new);
            return Ok(Some(Kept { field, records: holders }));
        }

        let proof = gate::prove(&env.token, NewField(self)).await?;
        let late = gate::carry_out(&env.client, proof).await?;
        warn_of_late_saves(&self.job, fields.new, &late);
        Ok(None)
    }
}

/// Whether some record can be restored only by emptying a field or by lifting a validator.
async fn needs_a_sandbox(job: &Job) -> Result<bool> {
    let were_invalid = job.invalid_records().all().await?;
    let now = job.env.client.records::<Head>(&were_invalid, Version::Current, false).await?;
    Ok(job.state.has_emptied || now.iter().any(|record| record.meta.is_invalid()))
}

/// Notes that the undoing has begun, and makes the old field again if it was destroyed.
async fn remake_old_field(job: &mut Job) -> Result<()> {
    let is_gone = job.old_field().is_none();
    job.change_state(|state| {
        state.phase = Phase::Undoing;
        if is_gone && !state.old_is_remade {
            (state.old, state.old_is_remade) = (FieldId::random(), true);
        }
    })
    .await?;
    let Some(Original { settings, .. }) = job.state.original.clone().filter(|_| is_gone) else {
        return Ok(());
    };

    let (model, label) = (job.env.model(&job.state.model)?, settings.label.as_deref());
    let names = names::legacy(model, &job.conversion.field, label.unwrap_or_default(), false);
    let settings = FieldSettings {
        api_key: names.api_key,
        label: names.label,
        validators: settings.validators.map(|validators| without(&validators, &STRICT)),
        // The API would put a default into every record.
        default_value: None,
        position: None,
        fieldset: None,
        ..settings
    };
    job.env.client.create_field(&model.id, &job.state.old, &settings).await?;
    Ok(())
}

#[tracing::instrument(name = "restore", skip_all, fields(field = job.conversion.name()))]
async fn restore_values(job: &mut Job, discard_edits: bool) -> Result<()> {
    job.read_schema().await?;
    let owners = job.owners();
    job.announce("restore", Some(job.env.records.count(&owners).await?));
    let restore = Restore::new(Backfill::new(job)?, discard_edits);
    let mut blocked = restore.run(job.env.records.scan(&owners)).await?;
    while get_round(job, &blocked).await? {
        job.read_schema().await?;
        blocked = Restore::new(Backfill::new(job)?, discard_edits).settle(Vec::new()).await?;
    }
    job.stop_for(blocked, Error::Blocked)
}

/// Gives the old field its key, settings and references again.
async fn exchange_keys_back(job: &mut Job) -> Result<()> {
    job.read_schema().await?;
    let (Some(original), Some((model, old))) = (&job.state.original, job.old_field()) else {
        return Ok(());
    };
    job.announce("swap back", None);
    let (key, new) = (&job.conversion.field, model.field_by_id(&job.state.new));
    if let Some(new) = new.filter(|new| new.api_key == *key) {
        job.env.client.update_field(&new.id, &names::provisional(model, key, &new.label)).await?;
    }
    if old.api_key != *key {
        let place = new.unwrap_or(old);
        let settings = FieldSettings {
            field_type: None,
            localized: None,
            position: Some(place.position),
            fieldset: place.fieldset.clone(),
            ..original.settings.clone()
        };
        job.env.client.update_field(&old.id, &settings).await?;
    }
    point_references(job, model, original, &old.id).await
}

/// The check before the new field goes: each of its values is ours, and has its old value back.
struct NewField<'a>(&'a mut Undo);

impl Check for NewField<'_> {
    type Error = Error;
    type Moved = RecordId;

    fn action(&self) -> Irreversible<'_> {
        Irreversible::DestroyField(&self.0.job.state.new)
    }

    fn models(&self) -> Vec<&Model> {
        self.0.job.owners()
    }

    async fn verify(&mut self, moved: &[RecordId]) -> Result<()> {
        let Undo { job, discard_edits } = self.0;
        let blocked = if moved.is_empty() {
            edited(job, job.env.records.scan(&job.owners()), *discard_edits).await?
        } else {
            // A save may have brought back a version from before its old value was restored.
            let blocked = Restore::new(Backfill::new(job)?, *discard_edits)
                .run(job.env.records.fetch(moved))
                .await?;
            job.stop_for(blocked, Error::Blocked)?;
            edited(job, job.env.records.fetch(moved), *discard_edits).await?
        };
        job.stop_for(blocked, Error::EditedSince)
    }

    async fn moved(&self) -> Result<Vec<RecordId>> {
        let job = &self.0.job;
        let has_moved =
            |id: &RecordId, meta: &RecordMeta| !job.verified.contains((id, meta.stamp()));
        Ok(job.env.client.record_ids(&job.owners(), has_moved).await?)
    }
}
