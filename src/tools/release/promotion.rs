//! The check before a promotion: the fork has all that the primary has.

use super::{Error, Result, left_behind::Snapshot, maintenance::Maintenance};
use crate::{
    api::cma::{
        self, Environment, Model, Schema,
        gate::{Check, Irreversible},
    },
    engine::{
        migration::{Ledger, Migrator},
        records,
    },
    support::words::first_few,
};

pub(super) struct Promotion<'a, 'r> {
    pub(super) migrator: &'a Migrator,
    pub(super) fork: &'a Ledger,
    pub(super) primary: &'a Environment,
    /// The primary's. `None` if the user has waived whatever only the primary has.
    pub(super) schema: Option<Schema>,
    pub(super) maintenance: &'a mut Maintenance<'r>,
    /// The primary, as it was when it was compared with the fork.
    pub(super) compared: Option<Snapshot>,
}

impl Promotion<'_, '_> {
    fn refuse(&self, changes: &[String]) -> Result<()> {
        if changes.is_empty() {
            return Ok(());
        }
        let (environment, primary) = (self.fork.environment.id.clone(), self.primary.id.clone());
        Err(Error::LeftBehind { environment, primary, changes: first_few(changes) })
    }

    /// Keeps editors out of the last look and the switch, if that costs nobody their work.
    async fn keep_editors_out(&mut self) -> Result<()> {
        let is_refused = |error: &cma::Error| {
            error.has_code("ACTIVE_EDITING_SESSIONS") || error.has_code("INSUFFICIENT_PERMISSIONS")
        };
        match self.maintenance.turn_on(Some(self.fork), false).await {
            Err(error) if error.api().is_some_and(is_refused) => {
                self.migrator.events.notice("going on without it, so as to force nobody out");
                Ok(())
            }
            outcome => outcome,
        }
    }
}

impl Check for Promotion<'_, '_> {
    type Error = Error;
    type Moved = String;

    fn action(&self) -> Irreversible<'_> {
        Irreversible::Promote(&self.fork.environment.id)
    }

    fn models(&self) -> Vec<&Model> {
        let models = self.schema.iter().flat_map(|schema| &schema.models);
        models.filter(|model| !model.is_block).collect()
    }

    async fn verify(&mut self, moved: &[String]) -> Result<()> {
        // A fork cannot catch up with its source.
        self.refuse(moved)?;
        if self.schema.is_some() {
            self.migrator.events.step("look for changes in the primary since the fork", None);
            let snapshot = Snapshot::take(self.migrator, &self.primary.id).await?;
            self.refuse(&snapshot.missing_from(self.migrator, self.fork).await?)?;
            self.compared = Some(snapshot);
            self.keep_editors_out().await?;
        }
        match self.migrator.stop.is_cancelled() {
            true => Err(records::Error::Interrupted.into()),
            false => Ok(()),
        }
    }

    async fn moved(&self) -> Result<Vec<String>> {
        if self.schema.is_none() {
            return Ok(Vec::new());
        }
        let now = Snapshot::take(self.migrator, &self.primary.id).await?;
        Ok(self.compared.iter().flat_map(|then| then.changes(&now)).collect())
    }
}
