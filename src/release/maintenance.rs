//! Turns maintenance mode on for a promotion, and off again only if it was ours.
//!
//! The API does not say who turned it on. So we note that first: in the local folder and, since
//! disks get lost, in the ledger of the fork.

use super::Result;
use crate::{
    journal::{Claim, Folder},
    migration::{Ledger, Migrator},
};

pub(super) struct Maintenance<'a> {
    migrator: &'a Migrator,
    folder: Folder,
    /// `None` while another process in this folder is promoting, whose note is not ours to read.
    claim: Option<Claim>,
    is_on: bool,
    pub(super) is_ours: bool,
}

impl<'a> Maintenance<'a> {
    /// Finds out how it stands. `ledger` is the fork's, or any other of the project.
    pub(super) async fn read(migrator: &'a Migrator, ledger: &Ledger) -> Result<Self> {
        let folder = migrator.folder(&ledger.schema.site.id);
        let is_on = migrator.client.is_in_maintenance().await?;
        let claim = if folder.notes_maintenance() { folder.claim_maintenance()? } else { None };
        let is_ours = claim.is_some() || ledger.notes_maintenance()?;
        Ok(Self { migrator, folder, claim, is_on, is_ours })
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
        self.is_on = !turned.as_ref().is_err_and(crate::cma::Error::left_no_trace);
        Ok(turned?)
    }

    /// Leaves it as we found it.
    pub(super) async fn restore(self, fork: Option<&Ledger>) -> Result<()> {
        let Migrator { client, events, .. } = self.migrator;
        if !self.is_ours {
            if self.is_on {
                events.notice("maintenance mode was on already, and stays on");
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
        if let Some(fork) = fork {
            fork.change_origin(|origin| origin.maintenance = Some(false)).await?;
        }
        Ok(())
    }
}
