//! Gets an environment to ourselves: claimed in the state folder, and locked in the project.

use std::rc::Rc;

use tokio_util::sync::CancellationToken;

use super::migrator::Migrator;
use crate::{
    assets::Assets,
    cma::{Client, Limits},
    journal::{Claim, Folder, Journal, Table},
    migration::{
        error::{Error, Result},
        ledger::{Lease, Ledger, Lock},
    },
    records::{LockedEnvironment, PendingWrites, Reader},
};

impl Migrator {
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

    /// Makes the ledger if there is none, and does `work` under the environment's lock.
    ///
    /// `undoing` names the migration that is being rolled back.
    pub(super) async fn with_lock(
        &self,
        ledger: Ledger,
        (journal, _claim): (Journal, Claim),
        undoing: Option<String>,
        work: impl AsyncFnOnce(&LockedEnvironment) -> Result<()>,
    ) -> Result<()> {
        let journal_id = journal.id().await?;
        let client = self.client.in_environment(&ledger.environment.id);
        let (ledger, limits) =
            tokio::join!(ledger.create(&self.client, &self.ledger), client.limits());
        let (Ledger { environment, schema, notes }, limits) = (ledger?, limits?);
        let lock = Lock::new(&client, &notes, &journal_id, undoing.clone());
        let lease = Lease::acquire(lock, &client, &notes, self.choices.break_lock).await?;

        let name = environment.id.clone();
        let ledger = Ledger { environment, schema, notes };
        let under_lock = async {
            match &undoing {
                Some(migration) => rollback_marker(&journal).put(UNDOING, migration).await?,
                None => rollback_marker(&journal).remove(UNDOING).await?,
            }
            let env = self.open(ledger, lease.guard(&client), limits, journal).await?;
            work(&LockedEnvironment { lock_lost: lease.lost(), ..env }).await
        };
        let result = under_lock.await;
        if result.is_err() && lease.lost().is_cancelled() {
            return Err(Error::LockLost(name));
        }
        if !lease.release().await {
            self.events.warn("the lock could not be released; it expires in two minutes");
        }
        result
    }

    /// Gathers what work on records needs. Only `client` decides whether that work can write.
    pub(super) async fn open(
        &self,
        Ledger { environment, schema, notes }: Ledger,
        client: Client,
        limits: Limits,
        journal: Journal,
    ) -> Result<LockedEnvironment> {
        let notes = Rc::new(notes.through(&client));
        let mut records = Reader::new(&client, schema);
        records.original.clone_from(&self.original);
        let site = records.schema.site.clone();
        let (settings, downloads) = (self.assets.clone(), Rc::clone(&self.downloads));
        Ok(LockedEnvironment {
            assets: Rc::new(Assets::new(client.clone(), site, &journal, settings, downloads)),
            pending: Rc::new(PendingWrites::load(&journal, Rc::clone(&notes)).await?),
            token: self.token(&environment.id),
            schema: Rc::clone(&records.schema),
            is_primary: environment.meta.primary,
            outgoing: None,
            decisions: Rc::new(self.choices.records.clone()),
            events: self.events.clone(),
            stop: self.stop.clone(),
            lock_lost: CancellationToken::new(),
            client,
            records,
            limits,
            journal,
            notes,
        })
    }
}

pub(super) const UNDOING: &str = "undoing";

/// Holds, under [`UNDOING`], the migration that is being rolled back.
///
/// Without it, a rollback killed in its last instant would go on to the migration before.
pub(super) fn rollback_marker(journal: &Journal) -> Table<String> {
    journal.table("rollback")
}
