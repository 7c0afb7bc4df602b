//! Undoes the last migration, finished or not.

use std::rc::Rc;

use super::{
    Body, Error, Ledger, Migration, MigrationOutcome, Result, RollbackOutcome, Route, Runner,
    context::Context,
    discover::{number, stem},
    held::{UNDOING, Worksite, rollback_marker},
    ledger::{self, Progress},
    lock::Lock,
    module::Hook,
};
use crate::{
    cma::Environment,
    events::Event,
    field_conversion::{self, State, Undo},
    records::{Cause, Entry, Notes},
};

impl Runner {
    pub(crate) async fn rollback(
        &self,
        environment: &Environment,
        migrations: &[Migration],
        outcome: &mut RollbackOutcome,
    ) -> Result<()> {
        outcome.environment_id.clone_from(&environment.id);
        let ledger = Ledger::read(&self.client, environment, &self.ledger).await?;
        let folder = self.folder(&ledger.schema.site.id);
        let claim = self.claim(&folder, &environment.id, &ledger)?;
        let journal = folder.journal(&environment.id, &environment.meta.created_at)?;
        let marker = rollback_marker(&journal);

        let by_lock = Lock::all(&ledger.notes)?.into_iter().find_map(|entry| entry.note.undoing);
        // A rollback that has left any trace is found by that trace.
        let is_gone = |stem: &String| matches!(ledger::progress(&ledger.notes, stem), Ok(None));
        let resumed = marker.get(UNDOING).await?.or(by_lock).filter(is_gone);
        let route = Route::in_place(environment.clone());
        let Some(target) = resumed.or(last(&ledger.notes)?) else {
            // A ledger also reads empty to a role that hides its records.
            return self.check_role(&route, &ledger, &[]).await;
        };
        let migration = migrations.iter().find(|migration| migration.stem() == target);
        outcome.migration = Some(migration.map_or(&target, |migration| &migration.name).clone());
        way_back(&ledger.notes, &target, migration)?;
        self.check_role(&route, &ledger, migration.as_slice()).await?;

        let held = self.hold(ledger, journal, claim, Some(target.clone())).await?;
        let result = undo(&held.site, &target, migration, outcome).await;
        let result = held.release(result).await;
        marker.remove(UNDOING).await?;
        result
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
    let Some(Entry { note: progress, .. }) = ledger::progress(notes, target)? else {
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

async fn undo(
    site: &Rc<Worksite>,
    target: &str,
    migration: Option<&Migration>,
    outcome: &mut RollbackOutcome,
) -> Result<()> {
    let notes = &site.workspace.notes;
    let down = way_back(notes, target, migration)?;
    let Some(mut progress) = ledger::progress(notes, target)? else { return Ok(()) };
    let name = outcome.migration.clone().unwrap_or_default();
    site.workspace.events.emit(Event::Migration(format!("rollback of {name}")));

    let unsettled = site.workspace.recover().await?;
    outcome.blocked =
        unsettled.into_iter().filter(|blocked| blocked.cause == Cause::StrandedDraft).collect();
    if !outcome.blocked.is_empty() {
        return Err(field_conversion::Error::Blocked.into());
    }

    let states = State::of(notes, target)?;
    let undos: Vec<_> = states
        .iter()
        .rev()
        .map(|state| Undo::new(site.shared(), state, site.choices.discard_edits))
        .collect();
    for undo in &undos {
        undo.check().await.inspect_err(|_| outcome.blocked = undo.take_blocked())?;
    }
    if !progress.note.undoing {
        progress.note =
            Progress { undoing: true, checksum: progress.note.checksum, ..Progress::new(target) };
    }
    if let Some(migration) = migration {
        progress.note.hand_to(migration, &site.choices)?;
    }
    notes.put(&progress.id, &progress.note).await?;

    if let Some(down) = down {
        let (cx, mut changes) =
            (Context::new(site, &name, progress.clone())?, MigrationOutcome::default());
        let result = cx.run(down).await;
        cx.finish(&mut changes);
        outcome.blocked.extend(changes.blocked().cloned());
        result?;
    }
    for undo in &undos {
        let kept = undo.run().await.inspect_err(|_| outcome.blocked = undo.take_blocked())?;
        outcome.kept_fields.extend(kept);
        outcome.restored_fields.push(undo.conversion().name());
    }
    for entry in notes.names().iter().filter(|entry| stem(&entry.note) == target) {
        notes.remove(&entry.id).await?;
    }
    Ok(notes.remove(&progress.id).await?)
}
