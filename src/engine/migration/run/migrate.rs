//! The run: fork, lock, and apply what is pending.

use tracing::instrument;

use super::{
    locking::report_races,
    migrator::Migrator,
    preflight::check_against_schema,
    route::{Destination, Route},
    validity::InvalidBefore,
};
use crate::{
    api::cma::RecordId,
    engine::{
        conversion::{self, Error as ConversionError, Outcome, State, has_skipped},
        migration::{
            context::Context,
            error::{Error, Result},
            files::{Body, Migration},
            ledger::{self, ForkNote, Ledger, Standing},
            outcome::{Ending, MigrationOutcome, RunOutcome},
            progress::Progress,
        },
        records::{Entry, LockedEnvironment, Notes, recover_all},
    },
    support::events::Event,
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

    async fn apply_pending(
        &self,
        env: &LockedEnvironment,
        migrations: &[Migration],
        outcome: &mut RunOutcome,
    ) -> Result<()> {
        outcome.unsettled = recover_all(env).await?;
        for migration in migrations.iter().filter(|it| self.choices.accepts_edit(&it.name)) {
            if ledger::standing(&env.notes, migration)? == Standing::Edited {
                self.note_start(&env.notes, migration).await?;
                self.events.notice(format!("accept the edit of {}", migration.name));
            }
        }
        outcome.skipped = self.finish_skipped(env, migrations).await?;

        let (mut is_paused, mut blocked) = (false, None);
        for migration in self.pending(&env.notes, migrations)? {
            env.check_stop()?;
            if is_paused && !can_go_ahead_of_swap(env, migration).await? {
                break;
            }
            self.events.emit(Event::Migration(migration.name.clone()));
            let mut applied = migration.outcome();
            let result = self.apply(env, migration, &mut applied).await;
            is_paused |= applied.ending == Ending::Filled;
            outcome.unsettled.retain(|old| applied.blocked().all(|new| new.record != old.record));
            outcome.migrations.push(applied);
            match result {
                // With no swap to come, blocked records do not hold up later migrations either.
                Err(Error::Conversion(
                    error @ (ConversionError::Blocked | ConversionError::BlockedInPrimary),
                )) if self.choices.no_swap && !migration.runs_code() => {
                    is_paused = true;
                    if !matches!(blocked, Some(ConversionError::Blocked)) {
                        blocked = Some(error);
                    }
                }
                result => result?,
            }
        }
        blocked.map_or(Ok(()), Err)?;
        if migrations.iter().any(Migration::has_code) && !outcome.migrations.is_empty() {
            // Only now is it known which conversions code has given up.
            self.warn_of_history(&env.notes, &env.client.schema().await?, migrations)?;
        }
        conversion::put_validators_back(env).await?;
        outcome.unsettled.retain(|blocked| env.pending.has(&blocked.record));
        if outcome.unsettled.is_empty() { Ok(()) } else { Err(ConversionError::Blocked.into()) }
    }

    /// Runs one migration, and enters it in the ledger unless it waits for its swap.
    #[instrument(name = "migration", skip_all, fields(name = migration.name))]
    async fn apply(
        &self,
        env: &LockedEnvironment,
        migration: &Migration,
        outcome: &mut MigrationOutcome,
    ) -> Result<()> {
        let notes = &env.notes;
        let progress = self.note_start(notes, migration).await?;
        let cx =
            Context::new(env, (&self.choices, &self.observers), &migration.name, &progress).await?;
        let invalid = InvalidBefore::take(env, migration, &progress.id).await?;
        let result = match &migration.body {
            Body::Native { conversions, up, .. } => match (cx.convert_all(conversions).await, up) {
                (Ok(()), Some(up)) => cx.run(up).await,
                (converted, _) => converted,
            },
            Body::Script { legacy } => self.scripts.run(&cx, migration, *legacy, outcome).await,
            Body::Unusable { .. } => migration.check_usable(),
        };
        let states = State::of(notes, migration.stem())?;
        let has_changed_something = cx.finish(outcome) || !states.is_empty();

        if let Err(error) = result {
            if !has_changed_something && notes.remove(&progress.id).await.is_err() {
                tracing::debug!("the migration stays noted as unfinished");
            }
            let Error::Paused = error else { return Err(error) };
            outcome.ending = Ending::Filled;
            return Ok(());
        }
        if let Some(Entry { note, .. }) = states.iter().find(|it| it.note.must_be_finished()) {
            let (name, field) = (migration.name.clone(), note.conversion.name());
            return Err(Error::AbandonedSwap { name, field });
        }
        outcome.became_invalid = invalid.and_since().await?;
        notes.put_name(&RecordId::derived(&[&progress.id]), &migration.name).await?;
        invalid.forget().await?;
        outcome.ending = Ending::Applied;
        Ok(())
    }

    /// Notes that `migration` is begun, or brings the checksum of that note up to date.
    async fn note_start(&self, notes: &Notes, migration: &Migration) -> Result<Entry<Progress>> {
        let fresh = || Entry { id: RecordId::random(), note: Progress::new(migration.stem()) };
        let mut entry = Progress::find(notes, migration.stem())?.unwrap_or_else(fresh);
        entry.note.resume_with(&migration.name, &migration.checksum, &self.choices)?;
        entry.note.checksum.clone_from(&migration.checksum);
        notes.put(&entry.id, &entry.note).await?;
        Ok(entry)
    }

    /// Tries again the records that earlier swaps went on without.
    async fn finish_skipped(
        &self,
        env: &LockedEnvironment,
        migrations: &[Migration],
    ) -> Result<Vec<Outcome>> {
        let (mut states, mut outcomes) = (env.notes.all::<State>()?, Vec::new());
        states.retain(|entry| entry.note.may_have_skipped());
        if states.is_empty() {
            return Ok(outcomes);
        }
        let schema = env.client.schema().await?;
        for entry in states.into_iter().filter(|entry| has_skipped(&entry.note, &schema)) {
            let file = migrations.iter().filter(|file| file.stem() == entry.note.migration);
            let declared = file.flat_map(Migration::conversions).find(|it| entry.note.is_for(it));
            let noted = entry.note.conversion.clone();
            // A note cannot hold the closures that rules may have had.
            match declared.or((noted.rules.is_empty() && noted.links.is_empty()).then_some(&noted))
            {
                Some(conversion) => outcomes.push(
                    conversion::finish_skipped((env, &self.observers), conversion, entry).await?,
                ),
                None => self.events.warn(format!(
                    "the skipped records of `{}` can be finished only once {} declares that \
                     conversion",
                    noted.name(),
                    entry.note.migration
                )),
            }
        }
        Ok(outcomes)
    }
}

/// While an earlier migration waits for its swap, only conversions that do not need it may run.
async fn can_go_ahead_of_swap(env: &LockedEnvironment, migration: &Migration) -> Result<bool> {
    let schema = env.client.schema().await?;
    Ok(!migration.runs_code() && check_against_schema(&[migration], &env.notes, &schema).is_ok())
}
