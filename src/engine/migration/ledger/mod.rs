//! The official CLI's `schema_migration` model: one record per finished migration.
//!
//! That entry holds the file's name and nothing else. What else we know of a
//! migration, such as its checksum, is a note beside it.

pub(crate) mod history;
mod lease;
mod lock;

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use serde_json::json;

pub(crate) use self::lease::UPKEEP_PER_SECOND;
pub(super) use self::{lease::Lease, lock::Lock};
use super::{
    error::{Error, Result},
    files::Migration,
    name,
    progress::Progress,
};
use crate::{
    api::cma::{
        self, Client, Environment, FieldId, FieldSettings, FieldType, ModelId, RecordId, Schema,
    },
    engine::records::{Entry, Note, Notes},
};

pub(crate) const DEFAULT_LEDGER: &str = "schema_migration";

/// Says that the runner forked this environment.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct ForkNote {
    pub(super) environment: String,
    pub(super) source: String,
    /// Whether it was made by `migrate --promote`.
    #[serde(default)]
    pub(super) releasing: bool,
    /// Whether a maintenance mode of ours may be on for it. If absent, `releasing` tells.
    #[serde(default)]
    pub(crate) maintenance: Option<bool>,
}

impl ForkNote {
    pub(super) async fn sign(&self, notes: &Notes) -> Result<()> {
        Ok(notes.put(&RecordId::derived(&[&self.environment, Self::KIND]), self).await?)
    }
}

impl Note for ForkNote {
    const KIND: &'static str = "fork";
}

/// Where a migration stands in one environment.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Standing {
    /// It has run to its end.
    Applied,
    /// Applied, from a text other than today's.
    Edited,
    /// It has not begun.
    Pending,
    /// It has begun; migrating again finishes it.
    Unfinished,
    /// Its rollback has begun; rolling back again finishes that.
    RollingBack,
}

impl Standing {
    /// Whether a run has nothing of it left to do.
    pub(crate) fn has_run(self) -> bool {
        matches!(self, Self::Applied | Self::Edited)
    }
}

/// An environment's schema and ledger, as they were when read.
#[derive(Clone)]
pub(crate) struct Ledger {
    pub(crate) environment: Environment,
    pub(crate) schema: Schema,
    pub(crate) notes: Notes,
}

impl Ledger {
    /// Only reads: an environment with no ledger has an empty one.
    pub(crate) async fn read(
        client: &Client,
        environment: &Environment,
        key: &str,
    ) -> Result<Self> {
        let client = client.in_environment(&environment.id);
        let schema = client.schema().await?;
        let model = schema.model(key).filter(|model| !model.fields.is_empty());
        if model.is_some_and(|model| {
            model.field("name").is_none_or(|name| name.kind != FieldType::String)
        }) {
            return Err(Error::NotALedger(key.to_owned()));
        }
        let notes = Notes::read(&client, model.map(|model| &model.id), environment).await?;
        Ok(Self { environment: environment.clone(), schema, notes })
    }

    /// Creates the model as the official CLI does, unless it is there.
    pub(super) async fn create(self, client: &Client, key: &str) -> Result<Self> {
        if !self.notes.model().is_empty() {
            return Ok(self);
        }
        let client = client.in_environment(&self.environment.id);
        let created = self.create_model(&client, key).await;
        let ledger = Self::read(&client, &self.environment, key).await?;
        // A refusal is harmless if it came from racing another run.
        if ledger.notes.model().is_empty() {
            created?;
        }
        Ok(ledger)
    }

    async fn create_model(&self, client: &Client, key: &str) -> cma::Result<()> {
        let mut id = self.own_model_id(key);
        match self.schema.model(key) {
            Some(model) => id.clone_from(&model.id),
            None => {
                let attributes = json!({ "name": "Schema migration", "api_key": key, "draft_mode_active": false });
                client.create_model(&id, attributes).await?;
            }
        }
        let name = FieldSettings {
            api_key: Some("name".to_owned()),
            label: Some("Migration file name".to_owned()),
            field_type: Some(FieldType::String),
            validators: Some([("required".to_owned(), json!({}))].into_iter().collect()),
            ..FieldSettings::default()
        };
        client.create_field(&id, &FieldId::derived(&[&id, "name"]), &name).await.map(drop)
    }

    pub(crate) fn standing(&self, migration: &Migration) -> Result<Standing> {
        standing(&self.notes, migration)
    }

    /// Migrations that were begun and not finished, with or without a file, by stem.
    pub(crate) fn unfinished(&self) -> Result<Vec<String>> {
        Ok(unfinished(&self.notes)?.into_iter().map(|entry| entry.note.migration).collect())
    }

    /// Whether a migration that can hold code has ended here after `time`.
    pub(crate) fn ran_code_since(&self, time: DateTime<Utc>) -> bool {
        let ended_at = |id| self.notes.record(id).and_then(|record| record.meta.created_at);
        let entries = self.notes.names();
        entries
            .iter()
            .any(|entry| !entry.note.ends_with(".toml") && ended_at(&entry.id) > Some(time))
    }

    /// Who holds the environment's lock, or has left it behind.
    pub(crate) fn lock_holder(&self) -> Result<Option<String>> {
        Ok(Lock::all(&self.notes)?.first().map(|entry| entry.note.to_string()))
    }

    /// Whether the lock's holder is taken to be alive at `now`.
    pub(crate) fn is_leased_at(&self, now: DateTime<Utc>) -> Result<bool> {
        Ok(Lock::all(&self.notes)?.iter().any(|entry| entry.note.until >= now))
    }

    /// Whether a run has begun here and holds the lock, or has made the ledger and put nothing in it.
    pub(super) fn is_being_set_up(&self, key: &str) -> Result<bool> {
        let is_ours = self.schema.model_by_id(&self.own_model_id(key)).is_some();
        let is_unused = self.notes.names().is_empty() && self.notes.all::<Progress>()?.is_empty();
        Ok((is_ours && is_unused) || self.lock_holder()?.is_some())
    }

    fn own_model_id(&self, key: &str) -> ModelId {
        ModelId::derived(&[&self.notes.environment, key])
    }

    pub(crate) fn notes_maintenance(&self) -> Result<bool> {
        Ok(self.origin()?.is_some_and(|origin| origin.maintenance.unwrap_or(origin.releasing)))
    }

    /// Does nothing in an environment that runner did not fork.
    pub(crate) async fn change_origin(&self, change: impl FnOnce(&mut ForkNote)) -> Result<()> {
        let Some(mut origin) = self.origin()? else { return Ok(()) };
        change(&mut origin);
        origin.sign(&self.notes).await
    }

    pub(super) fn origin(&self) -> Result<Option<ForkNote>> {
        let mut origins = self.notes.all::<ForkNote>()?.into_iter().map(|entry| entry.note);
        Ok(origins.find(|origin| origin.environment == self.notes.environment))
    }
}

pub(super) fn standing(notes: &Notes, migration: &Migration) -> Result<Standing> {
    let is_applied = notes.names().iter().any(|entry| migration.is_named(&entry.note));
    Ok(match (is_applied, Progress::find(notes, migration.stem())?.map(|entry| entry.note)) {
        (_, Some(progress)) if progress.undoing => Standing::RollingBack,
        (true, Some(progress)) if progress.checksum != migration.checksum => Standing::Edited,
        (true, _) => Standing::Applied,
        (false, Some(_)) => Standing::Unfinished,
        (false, None) => Standing::Pending,
    })
}

/// In numeric order.
pub(super) fn unfinished(notes: &Notes) -> Result<Vec<Entry<Progress>>> {
    let names = notes.names();
    let is_applied = |stem: &str| names.iter().any(|entry| name::stem(&entry.note) == stem);
    let mut begun = notes.all::<Progress>()?;
    begun.retain(|entry| entry.note.undoing || !is_applied(&entry.note.migration));
    begun.sort_by(|a, b| name::number(&a.note.migration).cmp(&name::number(&b.note.migration)));
    Ok(begun)
}
