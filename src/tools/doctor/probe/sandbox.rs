//! Forks the scratch sandbox, and destroys no environment that it cannot prove to be that fork.
//!
//! The proof is a receipt in `.runner/probe/`, apart from the journals of the user's environments.
//! It is written before the fork is asked for, under a random name.

use chrono::{DateTime, TimeDelta, Utc};
use serde::{Deserialize, Serialize};

use super::error::Error;
use crate::{
    api::cma::{Client, Environment, ForkOptions},
    engine::{
        journal::{Claim, Folder, Table},
        migration::Migrator,
    },
    support::events::Events,
};

const PREFIX: &str = "runner-probe-";
/// The number of random letters in the names of a probe's sandbox and models.
pub(super) const TAG: usize = 10;
/// How far from our request a fork may begin, given retries and an inexact clock.
const SOON: TimeDelta = TimeDelta::minutes(10);

pub(super) fn name(tag: &str) -> String {
    format!("{PREFIX}{tag}")
}

#[derive(Serialize, Deserialize)]
struct Receipt {
    name: String,
    source: String,
    asked_at: DateTime<Utc>,
    /// Known once the API has shown the fork. A name can be used again; the pair cannot.
    created_at: Option<String>,
}

impl Receipt {
    fn is_for(&self, found: &Environment) -> bool {
        let meta = &found.meta;
        let is_that_fork = match &self.created_at {
            Some(created_at) => *created_at == meta.created_at,
            // The run ended before it saw the fork, so it has written nothing there.
            None => {
                meta.forked_from.as_ref().is_none_or(|source| *source == self.source)
                    && (found.created() - self.asked_at).abs() < SOON
                    && meta.last_data_change_at.is_none_or(|changed| changed <= found.created())
            }
        };
        is_that_fork && !meta.primary
    }
}

/// The sandboxes that probes from this folder have made in one project.
pub(super) struct Sandboxes<'a> {
    client: &'a Client,
    events: &'a Events,
    /// The environment that is forked.
    source: &'a str,
    receipts: Table<Receipt>,
    /// Without it, a probe would take a running one's sandbox for a leftover.
    _claim: Claim,
}

impl<'a> Sandboxes<'a> {
    pub(super) async fn claim(migrator: &'a Migrator, source: &'a str) -> Result<Self, Error> {
        let Migrator { client, events, state_dir, .. } = migrator;
        let project = client.in_environment(source).site().await?.id;
        let folder = Folder::new(&state_dir.join("probe"), &project, true);
        let claim = folder.claim("sandboxes")?.ok_or(Error::Claimed)?;
        let receipts = folder.journal("sandboxes", "receipts")?.table("receipts");
        Ok(Self { client, events, source, receipts, _claim: claim })
    }

    /// Destroys what killed probes have left, and points out what only looks like that.
    pub(super) async fn destroy_leftovers(&self) -> Result<(), Error> {
        for receipt in self.receipts.all().await? {
            self.destroy(&receipt.name).await?;
        }
        let is_tag = |tag: &str| tag.len() == TAG && tag.bytes().all(|b| b.is_ascii_lowercase());
        for Environment { id, meta } in self.client.environments().await? {
            if !meta.primary && id.strip_prefix(PREFIX).is_some_and(is_tag) {
                self.events.warn(format!(
                    "`{id}` is left alone, since nothing here proves that a probe made it; if \
                     nobody needs it, run `runner environments destroy {id}`"
                ));
            }
        }
        Ok(())
    }

    /// Ctrl-C does not end the wait: only a finished fork can be destroyed.
    pub(super) async fn fork(&self, name: &str) -> Result<Environment, Error> {
        self.events.step(format!("fork {} into {name}", self.source), None);
        let source = self.source.to_owned();
        let asked_at = self.client.now();
        let mut receipt = Receipt { name: name.to_owned(), source, asked_at, created_at: None };
        self.receipts.put(name, &receipt).await?;
        if let Err(error) = self.client.fork(&receipt.source, name, ForkOptions::default()).await {
            if error.left_no_trace() {
                self.receipts.remove(name).await?;
            }
            return Err(error.into());
        }
        self.confirm(&mut receipt, self.client.environment(name).await?).await?;
        self.confirm(&mut receipt, self.client.ready(name).await?).await
    }

    async fn confirm(
        &self,
        receipt: &mut Receipt,
        fork: Option<Environment>,
    ) -> Result<Environment, Error> {
        let fork = fork.ok_or(Error::Disturbed("its sandbox is gone"))?;
        receipt.created_at = Some(fork.meta.created_at.clone());
        self.receipts.put(&receipt.name, receipt).await?;
        Ok(fork)
    }

    /// Does nothing to an environment of this name that has no receipt.
    pub(super) async fn destroy(&self, name: &str) -> Result<(), Error> {
        let Some(receipt) = self.receipts.get(name).await? else { return Ok(()) };
        match self.client.environment(name).await? {
            Some(found) if receipt.is_for(&found) => {
                self.events.step(format!("destroy {name}"), None);
                if self.client.ready(name).await?.is_some() {
                    self.client.destroy_environment(name).await?;
                }
            }
            // The fork may be a job that has yet to start.
            None if receipt.created_at.is_none() && self.client.now() < receipt.asked_at + SOON => {
                return Ok(());
            }
            _ => {}
        }
        Ok(self.receipts.remove(name).await?)
    }
}
