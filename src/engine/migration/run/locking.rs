//! Gets an environment to ourselves: claimed in the state folder, and locked in the project.

use std::rc::Rc;

use tokio_util::sync::CancellationToken;

use super::migrator::Migrator;
use crate::{
    api::cma::{Client, Limits},
    engine::{
        assets::Assets,
        conversion,
        journal::{Claim, Folder, Journal, Table},
        migration::{
            error::{Error, Result},
            ledger::{Lease, Ledger, Lock},
        },
        records::{Blocked, PendingWrites, Reader, SentPublishes, Workspace, races},
    },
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
        work: impl AsyncFnOnce(&Workspace) -> Result<()>,
    ) -> Result<()> {
        let journal_id = journal.id().await?;
        let client = self.client.in_environment(&ledger.environment.id);
        let (ledger, limits) =
            tokio::join!(ledger.create(&self.client, &self.ledger), self.limits(&client));
        let (Ledger { environment, schema, notes }, limits) = (ledger?, limits?);
        let lock = Lock::new(&client, &notes, &journal_id, undoing.clone());
        let lease = Lease::acquire(lock, &client, &notes, self.choices.break_lock).await?;

        let name = environment.id.clone();
        let ledger = Ledger { environment, schema, notes };
        let under_lock = async {
            if undoing.is_none() {
                rollback_marker(&journal).remove(UNDOING).await?;
            }
            let env = self.open(ledger, lease.guard(&client), limits, journal).await?;
            work(&Workspace { lock_lost: lease.lost(), ..env }).await
        };
        let result = under_lock.await;
        if result.is_err() && lease.lost().is_cancelled() {
            return Err(Error::LockLost(name));
        }
        // The lock names the migration, which tells a rollback on any machine not to undo another.
        if matches!(result, Err(Error::RollbackUnconfirmed { .. })) {
            return result;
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
    ) -> Result<Workspace> {
        let notes = Rc::new(notes.through(&client));
        let mut records = Reader::new(&client, schema);
        records.original.clone_from(&self.original);
        let site = records.schema.site.clone();
        let (settings, downloads) = (self.assets.clone(), Rc::clone(&self.downloads));
        Ok(Workspace {
            assets: Rc::new(Assets::new(client.clone(), site, &journal, settings, downloads)),
            pending: Rc::new(PendingWrites::load(&journal, Rc::clone(&notes)).await?),
            publishes: Rc::new(SentPublishes::load(&journal).await?),
            token: self.token(&environment.id),
            schema: Rc::clone(&records.schema),
            is_primary: environment.meta.primary,
            outgoing: Vec::new(),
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

/// Ends the work in `env`, whose `result` this is, with a last look at what its publishes did.
///
/// The records that need a review are added to `blocked`, and turn success into a stop.
pub(super) async fn report_races(
    env: &Workspace,
    result: Result<()>,
    blocked: &mut Vec<Blocked>,
) -> Result<()> {
    let raced = match races::conclude(env).await {
        Ok(raced) => raced,
        Err(error) => return result.and(Err(error.into())),
    };
    if raced.is_empty() {
        return result;
    }
    blocked.extend(raced);
    let result = result.and(Err(Error::Raced));
    // After any other ending the next run names them again, and stops for them.
    if matches!(result, Err(Error::Raced | Error::Conversion(conversion::Error::Blocked))) {
        races::forget(env).await?;
    }
    result
}

pub(super) const UNDOING: &str = "undoing";

/// Holds, under [`UNDOING`], the migration that is being rolled back.
///
/// It goes when the rollback has ended well. Without it, repeating a rollback that was killed or
/// failed in its last instant would undo the migration before.
pub(super) fn rollback_marker(journal: &Journal) -> Table<String> {
    journal.table("rollback")
}
