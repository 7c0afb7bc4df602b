//! One run at a time: a leased lock, kept as a note in the ledger's model.
//!
//! Everyone derives the same id for the note, so the API settles a race to
//! create it, and its version settles a race to take it over.

use std::fmt;

use chrono::{DateTime, SubsecRound, TimeDelta, Utc};
use serde::{Deserialize, Serialize};

use crate::{
    api::cma::{self, Client, Record, RecordId, Version},
    engine::{
        migration::error::{Error, Result},
        records::{Entry, Note, Notes},
    },
};

pub(super) const LEASE: TimeDelta = TimeDelta::minutes(2);

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Lock {
    environment: String,
    /// The holder's journal and host. A restart there knows that the holder is dead.
    journal: String,
    host: String,
    process: u32,
    /// Differs for each run.
    run: String,
    since: DateTime<Utc>,
    pub(super) until: DateTime<Utc>,
    /// The migration that the holder is rolling back.
    #[serde(default)]
    pub(crate) undoing: Option<String>,
}

impl Note for Lock {
    const KIND: &'static str = "lock";
}

impl fmt::Display for Lock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { host, process, since, until, .. } = self;
        write!(f, "process {process} on {host} (since {since}, leased until {until})")
    }
}

impl Lock {
    pub(crate) fn new(
        client: &Client,
        notes: &Notes,
        journal: &str,
        undoing: Option<String>,
    ) -> Self {
        let now = client.now().trunc_subsecs(0);
        Self {
            environment: notes.environment.clone(),
            journal: journal.to_owned(),
            host: gethostname::gethostname().to_string_lossy().into_owned(),
            process: std::process::id(),
            run: cma::random_id(),
            since: now,
            until: now + LEASE,
            undoing,
        }
    }

    /// The locks on this environment, without those that a fork copied from its source.
    pub(crate) fn all(notes: &Notes) -> Result<Vec<Entry<Self>>> {
        let mut locks = notes.all::<Self>()?;
        locks.retain(|entry| entry.note.environment == notes.environment);
        Ok(locks)
    }

    pub(super) fn holds(&self, record: &Record) -> bool {
        matches!(Self::read(record), Ok(Some(lock)) if lock.run == self.run)
    }

    fn refusal(&self, client: &Client) -> Error {
        let environment = client.environment_id().unwrap_or_default().to_owned();
        Error::Locked { environment, holder: self.to_string() }
    }

    /// Takes the lock, and reads `notes` again under it. Returns the id of its record.
    pub(super) async fn acquire(
        &self,
        client: &Client,
        notes: &Notes,
        force: bool,
    ) -> Result<RecordId> {
        let is_free = |other: &Self| {
            force
                || other.until < client.now()
                || (&other.journal, &other.host) == (&self.journal, &self.host)
        };
        let record = match Self::all(notes)?.first() {
            Some(held) if !is_free(&held.note) => return Err(held.note.refusal(client)),
            Some(held) => self.take_over(client, notes, &held.id).await?,
            None => self.create(client, notes).await?,
        };
        if let Some(winner) = Self::read(&record)?.filter(|_| !self.holds(&record)) {
            return Err(winner.refusal(client));
        }

        notes.reload().await?;
        for rival in Self::all(notes)?.into_iter().filter(|rival| rival.id != record.id) {
            if !is_free(&rival.note) {
                notes.remove(&record.id).await?;
                return Err(rival.note.refusal(client));
            }
            notes.remove(&rival.id).await?;
        }
        Ok(record.id)
    }

    async fn create(&self, client: &Client, notes: &Notes) -> cma::Result<Record> {
        let id = RecordId::derived(&[&self.environment, notes.model(), Self::KIND]);
        match client.create_record(notes.model(), &id, &self.attributes()).await {
            // The API may not give a destroyed record's id out again.
            Err(error) if error.is_refusal() => {
                client.create_record(notes.model(), &RecordId::random(), &self.attributes()).await
            }
            outcome => outcome,
        }
    }

    /// Returns the lock's record, whoever has it in the end.
    async fn take_over(
        &self,
        client: &Client,
        notes: &Notes,
        id: &RecordId,
    ) -> cma::Result<Record> {
        let version =
            notes.record(id).map(|record| record.meta.current_version).unwrap_or_default();
        match client.update_record(id, self.attributes(), &version).await {
            Err(error) if error.is_stale() => match client.record(id, Version::Current).await? {
                Some(record) => Ok(record),
                None => self.create(client, notes).await,
            },
            outcome => outcome,
        }
    }
}
