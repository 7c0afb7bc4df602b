//! Turns maintenance mode on for a promotion, and off again only if it was ours.
//!
//! The API does not say who turned it on. So we note that first: in the local folder and, since
//! disks get lost, in the ledger of the fork. The release that follows a killed one may have
//! another fork and another disk, so it reads the ledger of every environment.

use futures::future::join_all;

use super::Result;
use crate::engine::{
    journal::{Claim, Folder},
    migration::{self, Ledger, Migrator},
};

pub(super) struct Maintenance<'a> {
    migrator: &'a Migrator,
    folder: Folder,
    /// `None` while another process in this folder is promoting, whose note is not ours to read.
    claim: Option<Claim>,
    is_on: bool,
    pub(super) is_ours: bool,
    /// The other environments whose ledgers say that it is ours.
    noted_elsewhere: Vec<Ledger>,
}

impl<'a> Maintenance<'a> {
    /// Finds out how it stands. `ledger` is the fork's, or any other of the project.
    pub(super) async fn read(migrator: &'a Migrator, ledger: &Ledger) -> Result<Self> {
        let folder = migrator.folder(&ledger.schema.site.id);
        let is_on = migrator.client.is_in_maintenance().await?;
        let claim = if folder.notes_maintenance() { folder.claim_maintenance()? } else { None };
        let mut noted_elsewhere = noting_maintenance(migrator).await?;
        noted_elsewhere.retain(|other| other.environment.id != ledger.environment.id);

        // A restart in this folder knows that the other release is dead.
        let may_be_alive = is_on && claim.is_none() && !migrator.choices.break_lock;
        for other in noted_elsewhere.iter().filter(|_| may_be_alive) {
            if other.is_leased_at(migrator.client.now())? {
                let environment = other.environment.id.clone();
                let holder = other.lock_holder()?.unwrap_or_default();
                return Err(migration::Error::Locked { environment, holder }.into());
            }
        }
        let is_ours = claim.is_some() || ledger.notes_maintenance()? || !noted_elsewhere.is_empty();
        Ok(Self { migrator, folder, claim, is_on, is_ours, noted_elsewhere })
    }

    /// Turns it on, unless it is. `force` discards the unsaved work of people who are editing.
    pub(super) async fn turn_on(&mut self, fork: Option<&Ledger>, force: bool) -> Result<()> {
        if self.is_on {
            return Ok(());
        }
        self.migrator.events.step("turn maintenance mode on", None);
        if self.claim.is_none() {
            self.claim = self.folder.claim_maintenance()?;
        }
        self.folder.note_maintenance(true)?;
        (self.is_ours, self.is_on) = (true, true);
        if let Some(fork) = fork {
            fork.change_origin(|origin| origin.maintenance = Some(true)).await?;
        }
        let turned = self.migrator.client.set_maintenance(true, force).await;
        self.is_on = !turned.as_ref().is_err_and(crate::api::cma::Error::left_no_trace);
        Ok(turned?)
    }

    /// Leaves it as we found it.
    pub(super) async fn restore(self, fork: Option<&Ledger>) -> Result<()> {
        let Migrator { client, events, .. } = self.migrator;
        if !self.is_ours {
            if self.is_on {
                events.warn("maintenance mode was on already, and stays on; `runner maintenance off` lets editors back in");
            }
            return Ok(());
        }
        if self.is_on {
            events.step("turn maintenance mode off", None);
            let warn = |_: &_| {
                events.warn("maintenance mode may still be on: run `runner maintenance off`")
            };
            client.set_maintenance(false, false).await.inspect_err(warn)?;
        }
        self.folder.note_maintenance(false)?;
        let is_another =
            |other: &&Ledger| fork.is_none_or(|it| it.environment.id != other.environment.id);
        for ledger in self.noted_elsewhere.iter().filter(is_another).chain(fork) {
            ledger.change_origin(|origin| origin.maintenance = Some(false)).await?;
        }
        Ok(())
    }
}

/// The user has turned maintenance mode on or off, so no release may take it for its own any more.
pub(crate) async fn disown_maintenance(migrator: &Migrator) -> Result<()> {
    if migrator.state_dir.exists() {
        migrator.folder(&migrator.client.site().await?.id).note_maintenance(false)?;
    }
    for ledger in noting_maintenance(migrator).await? {
        // The primary may be frozen, and the token may be allowed no more than to freeze it.
        if let Err(error) = ledger.change_origin(|origin| origin.maintenance = Some(false)).await {
            tracing::debug!(%error, "a note of maintenance mode stays");
        }
    }
    Ok(())
}

/// The ledgers which say that a maintenance mode of ours may be on.
async fn noting_maintenance(migrator: &Migrator) -> Result<Vec<Ledger>> {
    let environments = migrator.client.environments().await?;
    let ready = environments.iter().filter(|environment| environment.meta.status == "ready");
    let reads =
        ready.map(|environment| Ledger::read(&migrator.client, environment, &migrator.ledger));
    // No release of this token can have been at work in an environment that it cannot read.
    let readable = join_all(reads).await.into_iter().flatten();
    Ok(readable.filter(|ledger| ledger.notes_maintenance().unwrap_or(false)).collect())
}
