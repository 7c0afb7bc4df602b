//! Applies the pending migrations in a locked environment.
//!
//! Files that follow each other share one pass over the records, unless one needs what an earlier
//! one leaves. Each still has its own note and its own entry in the ledger.

use tracing::instrument;

use super::{migrator::Migrator, validity::InvalidBefore};
use crate::{
    api::cma::{RecordId, Schema},
    engine::{
        conversion::{self, Error as ConversionError, Outcome, Stage, State, Swap, has_skipped},
        migration::{
            context::Context,
            error::{Error, Result},
            files::{Body, Migration},
            ledger::{self, Standing},
            outcome::{Ending, MigrationOutcome, RunOutcome},
            progress::Progress,
        },
        records::{Entry, Notes, Workspace, recover_all},
    },
    support::events::Event,
};

/// A migration that this run has begun.
struct Begun<'a> {
    migration: &'a Migration,
    progress: Entry<Progress>,
    context: Context,
    invalid: InvalidBefore<'a>,
}

impl Migrator {
    pub(super) async fn apply_pending(
        &self,
        env: &Workspace,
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

        let pending = self.pending(&env.notes, migrations)?;
        let mut left = pending.as_slice();
        while !left.is_empty() {
            env.check_stop()?;
            let sharing = match left {
                [_] => 1,
                _ => sharing_a_pass(left, &env.notes, &env.client.schema().await?)?,
            };
            let (together, later) = left.split_at(sharing);
            let mut outcomes = Vec::from_iter(together.iter().map(|it| it.outcome()));
            let result = self.apply(env, together, &mut outcomes).await;
            let blocked = || outcomes.iter().flat_map(MigrationOutcome::blocked);
            outcome.unsettled.retain(|old| blocked().all(|new| new.record != old.record));
            outcome.migrations.extend(outcomes);
            let swap = result?;
            forget_renamed(&env.notes, migrations).await?;
            // What follows counts on the swap.
            left = if swap == Swap::Now { later } else { &[] };
        }
        if migrations.iter().any(Migration::has_code) && !outcome.migrations.is_empty() {
            // Only now is it known which conversions code has given up.
            self.warn_of_history(&env.notes, &env.client.schema().await?, migrations)?;
        }
        conversion::put_validators_back(env).await?;
        outcome.unsettled.retain(|blocked| env.pending.has(&blocked.record));
        if outcome.unsettled.is_empty() { Ok(()) } else { Err(ConversionError::Blocked.into()) }
    }

    /// Runs migrations that share a pass, and enters each in the ledger unless it waits for its swap.
    #[instrument(name = "migration", skip_all, fields(name = together[0].name))]
    async fn apply(
        &self,
        env: &Workspace,
        together: &[&Migration],
        outcomes: &mut [MigrationOutcome],
    ) -> Result<Swap> {
        let mut all = Vec::new();
        for migration in together {
            self.events.emit(Event::Migration(migration.name.clone()));
            let progress = self.note_start(&env.notes, migration).await?;
            let context =
                Context::new(env, &self.choices, &self.observers, &migration.name, &progress)
                    .await?;
            let invalid = InvalidBefore::take(env, migration, &progress.id).await?;
            all.push(Begun { migration, progress, context, invalid });
        }

        let mut result = self.convert(env, together, outcomes).await;
        for (begun, outcome) in all.into_iter().zip(outcomes) {
            if matches!(result, Ok(Swap::Now)) {
                result = match self.run_code(&begun, outcome).await {
                    Err(Error::Paused) => Ok(Swap::Later),
                    ran => ran.map(|()| Swap::Now),
                };
            }
            let Begun { migration, progress, context, invalid } = begun;
            context.finish(outcome);
            let is_filled = |conversion: &Outcome| conversion.stage == Stage::Filled;
            match &result {
                Ok(Swap::Now) => {
                    result = enter_in_ledger(&env.notes, migration, &progress.id, invalid, outcome)
                        .await
                        .map(|()| Swap::Now);
                }
                Ok(Swap::Later) => outcome.ending = Ending::Filled,
                // The records that are blocked are those of another file.
                Err(Error::Conversion(
                    ConversionError::Blocked | ConversionError::BlockedInPrimary,
                )) if !migration.runs_code() && outcome.conversions.iter().all(is_filled) => {
                    outcome.ending = Ending::Filled;
                }
                Err(_) => forget_if_untouched(&env.notes, migration).await?,
            }
        }
        result
    }

    /// Takes all that `together` declare through one pass.
    async fn convert(
        &self,
        env: &Workspace,
        together: &[&Migration],
        outcomes: &mut [MigrationOutcome],
    ) -> Result<Swap> {
        if together.iter().all(|migration| migration.conversions().is_empty()) {
            return Ok(Swap::Now);
        }
        let declared = Vec::from_iter(together.iter().map(|migration| migration.declared()));
        let ending = conversion::run(env, &self.observers, &declared, self.choices.swap()).await;
        MigrationOutcome::share_out(outcomes, ending.outcomes);
        Ok(ending.result?)
    }

    async fn run_code(&self, begun: &Begun<'_>, outcome: &mut MigrationOutcome) -> Result<()> {
        let Begun { migration, context, .. } = begun;
        match &migration.body {
            Body::Native { up: None, .. } => Ok(()),
            Body::Native { up: Some(up), .. } => context.run(up).await,
            Body::Script { legacy } => self.scripts.run(context, migration, *legacy, outcome).await,
            Body::Unusable { .. } => migration.check_usable(),
        }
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
        env: &Workspace,
        migrations: &[Migration],
    ) -> Result<Vec<Outcome>> {
        let mut states = env.notes.all::<State>()?;
        states.retain(|entry| entry.note.may_have_skipped());
        if states.is_empty() {
            return Ok(Vec::new());
        }
        let schema = env.client.schema().await?;
        let mut conversions = Vec::new();
        for entry in states.into_iter().filter(|entry| has_skipped(&entry.note, &schema)) {
            let state = &entry.note;
            let file = migrations.iter().filter(|file| file.stem() == state.migration);
            let declared = file.flat_map(Migration::conversions).find(|it| state.is_for(it));
            // A note cannot hold the closures that rules may have had.
            let noted =
                Some(&state.conversion).filter(|it| it.rules.is_empty() && it.links.is_empty());
            match declared.or(noted).cloned() {
Some(conversion) => conversions.push((conversion, entry)),
None => self.events.warn(format!(
"the skipped records of `{}` can be finished only once {} declares that conversion",
state.conversion.name(), state.migration)),
}
        }
        if conversions.is_empty() {
            return Ok(Vec::new());
        }
        Ok(conversion::finish_skipped(env, &self.observers, conversions).await?)
    }
}

/// How many of the first `pending` migrations can share a pass. Code ends one, since it may change
/// anything. So does a conversion that fits the schema only after an earlier one.
fn sharing_a_pass(pending: &[&Migration], notes: &Notes, schema: &Schema) -> Result<usize> {
    let begun = State::unfinished(notes)?;
    let ours = State::made_blocks(notes, schema)?;
    let mut earlier = Vec::new();
    for (index, migration) in pending.iter().enumerate() {
        let conversions = migration.conversions();
        let can_join = !conversions.is_empty()
            && !conversions.iter().any(|conversion| conversion.flattens_any(&earlier))
            && conversion::validate_all(conversions, &begun, &ours, &mut schema.clone()).is_ok();
        if index > 0 && !can_join {
            return Ok(index);
        }
        if migration.runs_code() {
            return Ok(index + 1);
        }
        earlier.extend_from_slice(conversions);
    }
    Ok(pending.len())
}

async fn enter_in_ledger(
    notes: &Notes,
    migration: &Migration,
    progress: &RecordId,
    invalid: InvalidBefore<'_>,
    outcome: &mut MigrationOutcome,
) -> Result<()> {
    let states = State::of(notes, migration.stem())?;
    if let Some(Entry { note, .. }) = states.iter().find(|it| it.note.must_be_finished()) {
        let (name, field) = (migration.name.clone(), note.conversion.name());
        return Err(Error::AbandonedSwap { name, field });
    }
    outcome.became_invalid = invalid.and_since().await?;
    notes.put_name(&RecordId::derived(&[progress]), &migration.name).await?;
    invalid.forget().await?;
    outcome.ending = Ending::Applied;
    Ok(())
}

/// A migration that has stopped before its first change is pending again.
async fn forget_if_untouched(notes: &Notes, migration: &Migration) -> Result<()> {
    if let Some(progress) = Progress::find(notes, migration.stem())?
        && is_untouched(notes, &progress.note)?
        && notes.remove(&progress.id).await.is_err()
    {
        tracing::debug!("the migration stays noted as unfinished");
    }
    Ok(())
}

/// Removes the note of each unfinished migration whose work a file of another name has taken over.
async fn forget_renamed(notes: &Notes, migrations: &[Migration]) -> Result<()> {
    for Entry { id, note } in ledger::unfinished(notes)? {
        if migrations.iter().all(|file| file.stem() != note.migration)
            && is_untouched(notes, &note)?
        {
            notes.remove(&id).await?;
        }
    }
    Ok(())
}

fn is_untouched(notes: &Notes, progress: &Progress) -> Result<bool> {
    Ok(!progress.ran_code() && State::of(notes, &progress.migration)?.is_empty())
}
