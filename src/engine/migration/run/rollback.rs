//! Undoes the last migration, finished or not.

use super::{
    locking::{UNDOING, report_races, rollback_marker},
    migrator::Migrator,
    route::Route,
};
use crate::{
    api::cma::Environment,
    engine::{
        conversion::{self, Edits, Rollback, State},
        migration::{
            choices::Choices,
            context::{Context, Hook},
            error::{Error, Result},
            files::{Body, Migration},
            ledger::{self, Ledger, Lock},
            name::{number, stem},
            outcome::{MigrationOutcome, RollbackOutcome},
            progress::Progress,
        },
        records::{Entry, Notes, Workspace, recover_all},
    },
    support::events::Event,
};

impl Migrator {
    /// `outcome` is filled in however the rollback ends.
    #[tracing::instrument(name = "run", skip_all, fields(environment = environment.id))]
    pub(crate) async fn rollback(
        &self,
        environment: &Environment,
        migrations: &[Migration],
        outcome: &mut RollbackOutcome,
    ) -> Result<()> {
        outcome.environment_id.clone_from(&environment.id);
        let ledger = Ledger::read(&self.client, environment, &self.ledger).await?;
        let folder = self.folder_for(&ledger.schema.site.id, environment).await?;
        let claim = self.claim(&folder, &environment.id, &ledger)?;
        let journal = folder.journal(&environment.id, &environment.meta.created_at)?;
        let marker = rollback_marker(&journal);

        let by_lock = Lock::all(&ledger.notes)?.into_iter().find_map(|entry| entry.note.undoing);
        // While the migration has a note, `last` finds it. The marks count only once that is gone.
        let is_gone = |stem: &String| matches!(Progress::find(&ledger.notes, stem), Ok(None));
        let resumed = marker.get(UNDOING).await?.or(by_lock).filter(is_gone);
        let route = Route::in_place(environment.clone());
        let Some(target) = resumed.or(last(&ledger.notes)?) else {
            // A ledger also reads empty to a role that hides its records.
            return self.check_role(&route, &ledger, &[]).await.map(drop);
        };
        let migration = migrations.iter().find(|migration| migration.stem() == target);
        outcome.migration = Some(migration.map_or(&target, |migration| &migration.name).clone());
        let down = way_back(&ledger.notes, &target, migration)?;
        self.check_role(&route, &ledger, migration.as_slice()).await?;
        self.refuse_frozen_primary(&route).await?;
        let states = State::of(&ledger.notes, &target)?;
        let conversions = Vec::from_iter(states.into_iter().map(|entry| entry.note.conversion));
        self.confirm_rollback((&route, &ledger), &conversions, down.is_some()).await?;
        let work = async |env: &Workspace| {
            let undone = undo(env, &self.choices, &target, migration, outcome).await;
            let put_back = conversion::put_validators_back(env).await;
            let result = undone.and(put_back.map_err(Error::from));
            report_races(env, result, &mut outcome.blocked).await
        };
        self.with_lock(ledger, (journal, claim), Some(target.clone()), work).await?;
        Ok(marker.remove(UNDOING).await?)
    }
}

/// The stem of the migration that was last worked on.
fn last(notes: &Notes) -> Result<Option<String>> {
    let unfinished = ledger::unfinished(notes)?.into_iter().max_by_key(|entry| entry.note.undoing);
    let names = notes.names();
    let finished_at = |id| notes.record(id).and_then(|record| record.meta.updated_at);
    let finished = names.iter().max_by_key(|entry| (finished_at(&entry.id), number(&entry.note)));
    Ok(unfinished
        .map(|entry| entry.note.migration)
        .or(finished.map(|entry| stem(&entry.note).to_owned())))
}

/// The migration's `down`, if it needs one.
fn way_back<'m>(
    notes: &Notes,
    target: &str,
    migration: Option<&'m Migration>,
) -> Result<Option<&'m Hook>> {
    let refuse = |reason| {
        Err(Error::NoWayBack { name: migration.map_or(target, |m| &m.name).to_owned(), reason })
    };
    let is_listed = notes.names().iter().any(|entry| stem(&entry.note) == target);
    let Some(Entry { note: progress, .. }) = Progress::find(notes, target)? else {
        return if is_listed { refuse("it was not run by runner") } else { Ok(None) };
    };
    let only_converted = !progress.ran_code()
        && (!is_listed || progress.undoing || !State::of(notes, target)?.is_empty());
    match migration.map(|migration| &migration.body) {
        Some(Body::Native { down: Some(down), .. }) => Ok(Some(down)),
        _ if only_converted => Ok(None),
        Some(Body::Unusable { problem, .. }) => refuse(problem),
        Some(Body::Script { .. }) => refuse("a script has no `down`"),
        Some(_) => refuse("it has no `down`"),
        None => refuse("its file is missing"),
    }
}

#[tracing::instrument(name = "migration", skip_all, fields(name = target))]
async fn undo(
    env: &Workspace,
    choices: &Choices,
    target: &str,
    migration: Option<&Migration>,
    outcome: &mut RollbackOutcome,
) -> Result<()> {
    let notes = &env.notes;
    let down = way_back(notes, target, migration)?;
    let Some(mut progress) = Progress::find(notes, target)? else { return Ok(()) };
    let name = outcome.migration.clone().unwrap_or_default();
    env.events.emit(Event::Migration(format!("rollback of {name}")));

    let unsettled = recover_all(env).await?;
    outcome.blocked =
        unsettled.into_iter().filter(|blocked| env.pending.is_parked(&blocked.record)).collect();
    if !outcome.blocked.is_empty() {
        return Err(conversion::Error::Blocked.into());
    }

    let states = State::of(notes, target)?;
    let fields = Vec::from_iter(states.iter().rev().map(|entry| entry.note.conversion.name()));
    let edits = if choices.discard_edits { Edits::Discard } else { Edits::Block };
    let mut conversions = Rollback::new(env, states, edits).await?;
    if let Err(error) = conversions.check().await {
        outcome.blocked = conversions.take_blocked();
        if progress.note.undoing && down.is_none() && !conversions.has_begun() {
            // A killed rollback had got no further than its note, so there is still a way forward.
            progress.note.undoing = false;
            notes.put(&progress.id, &progress.note).await?;
        }
        return Err(error.into());
    }

    if !progress.note.undoing {
        progress.note =
            Progress { undoing: true, checksum: progress.note.checksum, ..Progress::new(target) };
    }
    if let Some(migration) = migration {
        progress.note.resume_with(&migration.name, &migration.checksum, choices)?;
    }
    rollback_marker(&env.journal).put(UNDOING, &target.to_owned()).await?;
    notes.put(&progress.id, &progress.note).await?;

    if let Some(down) = down {
        let cx = Context::new(env, choices, &Vec::new(), &name, &progress).await?;
        let mut changes = MigrationOutcome::default();
        let result = cx.run(down).await;
        cx.finish(&mut changes);
        outcome.blocked.extend(changes.blocked().cloned());
        result?;
    }
    let kept = conversions.run().await;
    outcome.blocked.extend(conversions.take_blocked());
    outcome.kept_fields = kept?;
    outcome.restored_fields = fields;
    for entry in notes.names().iter().filter(|entry| stem(&entry.note) == target) {
        notes.remove(&entry.id).await?;
    }
    notes
        .remove(&progress.id)
        .await
        .map_err(|error| Error::RollbackUnconfirmed { name, cause: error.to_string() })
}
