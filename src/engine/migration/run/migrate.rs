//! The way into a run: check, fork and lock. `apply` does what is pending under that lock.

use tracing::instrument;

use super::{
    locking::report_races,
    migrator::Migrator,
    route::{Destination, Route},
};
use crate::engine::migration::{
    error::Result,
    files::Migration,
    ledger::{ForkNote, Ledger},
    outcome::RunOutcome,
};

impl Migrator {
    /// `outcome` is filled in however the run ends.
    #[instrument(name = "run", skip_all, fields(environment = route.target()))]
    pub(crate) async fn migrate(
        &self,
        route: &Route,
        migrations: &[Migration],
        outcome: &mut RunOutcome,
    ) -> Result<()> {
        (outcome.source, outcome.destination) =
            (route.source.id.clone(), route.target().to_owned());
        let result = self.migrate_along(route, migrations, outcome).await;
        outcome.traffic = self.client.traffic();
        result
    }

    async fn migrate_along(
        &self,
        route: &Route,
        migrations: &[Migration],
        outcome: &mut RunOutcome,
    ) -> Result<()> {
        let Some(mut ledger) = self.preflight(route, migrations).await? else { return Ok(()) };
        let folder = self.folder_for(&ledger.schema.site.id, &ledger.environment).await?;
        let claim = self.claim(&folder, route.target(), &ledger)?;
        // A release has checked before it froze the primary.
        if !self.choices.release {
            self.check_source((route, &ledger), migrations, outcome).await?;
        }
        let requests_before_fork = self.client.traffic().requests;
        if let Destination::New { name, options } = &route.destination {
            let fork = self.fork(&ledger, (name, *options), &folder, &claim).await?;
            outcome.forked = true;
            ledger = Ledger::read(&self.client, &fork, &self.ledger).await?;
        }
        let (source, target) = (&route.source, &ledger.environment);
        let is_unsigned_fork = source.id != target.id && ledger.origin()?.is_none();
        if is_unsigned_fork {
            // What we know of the source's records holds for their copies.
            folder.copy(source.identity(), target.identity())?;
        }
        let journal = folder.journal(&target.id, &target.meta.created_at)?;
        outcome.journal = Some(journal.path().to_owned()).filter(|_| !self.state_is_temporary);

        self.with_lock(ledger, (journal, claim), None, async |env| {
            if is_unsigned_fork {
                let (environment, source) = (env.notes.environment.clone(), source.id.clone());
                let (releasing, maintenance) =
                    (self.choices.release, Some(self.choices.owns_maintenance));
                ForkNote { environment, source, releasing, maintenance }.sign(&env.notes).await?;
                folder.end_fork(route.target())?;
            }
            let result = self.apply_pending(env, migrations, outcome).await;
            let result = report_races(env, result, &mut outcome.unsettled).await;
            outcome.requests_since_fork = self.client.traffic().requests - requests_before_fork;
            outcome.uploads = env.assets.uploaded();
            result
        })
        .await
    }
}
