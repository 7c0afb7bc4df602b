//! Stops a run before its fork for whatever would stop it in the fork.

use super::{
    allowance::Allowance,
    migrator::Migrator,
    preflight::check_against_schema,
    route::{Destination, Route},
};
use crate::engine::{
    conversion::{self, Outcome},
    migration::{
        error::Result,
        files::Migration,
        ledger::Ledger,
        outcome::{MigrationOutcome, RunOutcome},
    },
    records::{Workspace, unfinished_records},
};

impl Migrator {
    /// The last look before the first change: at the content if the run forks, and at what
    /// cannot be taken back.
    pub(crate) async fn check_source(
        &self,
        start: (&Route, &Ledger),
        migrations: &[Migration],
        outcome: &mut RunOutcome,
    ) -> Result<()> {
        let pending = self.pending(&start.1.notes, migrations)?;
        let (is_checked, allowance) = tokio::join!(
            self.check_content(start, &pending, outcome),
            Allowance::read(self.original.as_ref().unwrap_or(&self.client))
        );
        let files = is_checked?.then(|| self.downloads.fetched());
        self.confirm_run(&allowance, start, &pending, files).await
    }

    /// Checks every pending conversion on the `source`, up to the first code, which may change
    /// anything. If any needs a decision, `outcome` gets them all. Returns whether it has looked.
    async fn check_content(
        &self,
        (route, source): (&Route, &Ledger),
        pending: &[&Migration],
        outcome: &mut RunOutcome,
    ) -> Result<bool> {
        let known = pending.split_inclusive(|it| it.runs_code()).next().unwrap_or_default();
        if !matches!(route.destination, Destination::New { .. })
            || known.iter().all(|migration| migration.conversions().is_empty())
            // The fork refuses these.
            || !unfinished_records(&source.notes)?.is_empty()
        {
            return Ok(false);
        }
        let (id, created_at) = source.environment.identity();
        let client = self.client.read_only().in_environment(id);
        let journal = self
            .folder_for(&source.schema.site.id, &source.environment)
            .await?
            .journal(id, created_at)?;
        let limits = self.limits(&client).await?;
        let env = self.open(source.clone(), client, limits, journal).await?;
        // The work will be done in a sandbox.
        let env = Workspace { is_primary: false, ..env };

        let mut earlier = Vec::new();
        let mut independent = Vec::new();
        for migration in known {
            // What needs an earlier migration's result can be checked only after that.
            let needs_earlier = migration.conversions().iter().any(|it| it.flattens_any(&earlier))
                || check_against_schema(&[migration], &source.notes, &source.schema).is_err();
            independent.extend((!needs_earlier).then(|| migration.declared()));
            earlier.extend_from_slice(migration.conversions());
        }
        let conversions =
            conversion::check_source(&env, &self.observers, &independent, self.choices.swap())
                .await?;
        let mut checked = Vec::from_iter(known.iter().map(|migration| migration.outcome()));
        MigrationOutcome::share_out(&mut checked, conversions);
        if !checked.iter().flat_map(|it| &it.conversions).any(Outcome::needs_a_decision) {
            return Ok(true);
        }
        outcome.migrations = checked;
        Err(conversion::Error::Undecided.into())
    }
}
