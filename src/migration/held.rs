//! An environment that this run has to itself: claimed here, locked there, journal open.

use std::rc::Rc;

use tokio_util::sync::CancellationToken;

use super::{Choices, Error, Ledger, Result, Runner, Scripts, lease::Lease, lock::Lock};
use crate::{
    assets::Assets,
    cma::{self, Limits},
    field_conversion::{Shared, Witness},
    journal::{Claim, Folder, Journal, Shelf},
    records::{Flights, Workspace},
};

pub(super) struct Held {
    pub(super) site: Rc<Worksite>,
    lease: Lease,
    _claim: Claim,
}

/// What migrations work with.
pub(super) struct Worksite {
    pub(super) workspace: Workspace,
    pub(super) assets: Assets,
    pub(super) scripts: Scripts,
    pub(super) lock_lost: CancellationToken,
    limits: Limits,
    witnesses: Vec<Rc<dyn Witness>>,
    pub(super) choices: Choices,
    /// Tells this journal from another machine's, and from one that was deleted.
    pub(super) journal_id: String,
}

impl Worksite {
    pub(super) fn shared(&self) -> Shared<'_> {
        Shared {
            workspace: &self.workspace,
            assets: &self.assets,
            limits: self.limits,
            witnesses: &self.witnesses,
        }
    }
}

impl Runner {
    /// Keeps other processes in this folder away from `environment`.
    pub(super) fn claim(
        &self,
        folder: &Folder,
        environment: &str,
        ledger: &Ledger,
    ) -> Result<Claim> {
        let holder = ledger.lock_holder()?.filter(|_| ledger.environment.id == environment);
        let holder =
            holder.unwrap_or_else(|| format!("on {}", gethostname::gethostname().display()));
        folder
            .claim(environment)?
            .ok_or(Error::Claimed { environment: environment.to_owned(), holder })
    }

    /// Makes the ledger if there is none, and takes the lock.
    pub(super) async fn hold(
        &self,
        ledger: Ledger,
        journal: Journal,
        claim: Claim,
        undoing: Option<String>,
    ) -> Result<Held> {
        let journal_id = journal_id(&journal).await?;
        let Ledger { environment, schema, notes } =
            ledger.create(&self.client, &self.ledger).await?;
        let client = self.client.in_environment(&environment.id);
        let limits = client.limits().await?;
        let lock = Lock::new(&client, &notes, &journal_id, undoing.clone());
        let lease = lock.acquire(&client, &notes, self.choices.break_lock).await?;
        match &undoing {
            Some(migration) => rollback_marker(&journal).put(UNDOING, migration).await?,
            None => rollback_marker(&journal).remove(UNDOING).await?,
        }

        let client = lease.guard(&client);
        let site = Worksite {
            assets: Assets::new(client.clone(), schema.site, &journal, self.assets.clone()),
            workspace: Workspace {
                flights: Flights::load(&journal, &notes).await?,
                notes: notes.through(&client),
                original: self.original.clone(),
                token: self.token(&environment.id),
                is_primary: environment.meta.primary,
                client,
                journal,
                events: self.events.clone(),
                stop: self.stop.clone(),
                decisions: self.choices.records.clone(),
            },
            scripts: self.scripts.clone(),
            lock_lost: lease.lost(),
            limits,
            witnesses: self.witnesses.clone(),
            choices: self.choices.clone(),
            journal_id,
        };
        Ok(Held { site: Rc::new(site), lease, _claim: claim })
    }
}

impl Held {
    /// Gives the environment up, and hands on how the work ended.
    pub(super) async fn release(self, result: Result<()>) -> Result<()> {
        let workspace = &self.site.workspace;
        if result.is_err() && self.site.lock_lost.is_cancelled() {
            return Err(Error::LockLost(
                workspace.client.environment_id().unwrap_or_default().to_owned(),
            ));
        }
        if !self.lease.release().await {
            workspace.events.warn("the lock could not be released; it expires in two minutes");
        }
        result
    }
}

async fn journal_id(journal: &Journal) -> Result<String> {
    let shelf = journal.shelf::<String>("journal");
    if let Some(id) = shelf.get("id").await? {
        return Ok(id);
    }
    let id = cma::random_id();
    shelf.put("id", &id).await?;
    Ok(id)
}

pub(super) const UNDOING: &str = "undoing";

/// Holds, under [`UNDOING`], the migration that is being rolled back.
///
/// Without it, a rollback killed in its last instant would go on to the migration before.
pub(super) fn rollback_marker(journal: &Journal) -> Shelf<String> {
    journal.shelf("rollback")
}
