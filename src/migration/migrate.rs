//! The run: compare files with the ledger, fork, lock, and apply what is pending.

use std::rc::Rc;

use super::{
    Body, Destination, Ending, Error, Ledger, Migration, MigrationOutcome, Result, Route,
    RunOutcome, Runner, Standing,
    context::Context,
    discover::out_of_text_order,
    held::Worksite,
    ledger::{self, Origin, Progress},
    script,
};
use crate::{
    cma::{self, Schema},
    events::Event,
    field_conversion::{self, State},
    records::{self, Entry, Notes},
};

impl Runner {
    /// `outcome` is filled in however the run ends.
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
        let folder = self.folder(&ledger.schema.site.id);
        let claim = self.claim(&folder, route.target(), &ledger)?;
        if let Destination::New { name, options } = &route.destination {
            let fork = self.fork(&ledger, (name, *options), &folder, &claim).await?;
            outcome.forked = true;
            ledger = Ledger::read(&self.client, &fork, &self.ledger).await?;
        }
        let (source, target) = (&route.source, &ledger.environment);
        let is_unsigned_fork = source.id != target.id && ledger.origin()?.is_none();
        if is_unsigned_fork {
            // What we know of the source's records holds for their copies.
            folder.copy(source.identity(), &folder, target.identity())?;
        }
        let journal = folder.journal(&target.id, &target.meta.created_at)?;
        outcome.journal = Some(journal.path().to_owned()).filter(|_| !self.state_is_temporary);

        let held = self.hold(ledger, journal, claim, None).await?;
        let work = async {
            if is_unsigned_fork {
                let notes = &held.site.workspace.notes;
                let (environment, source) = (notes.environment.clone(), source.id.clone());
                Origin { environment, source, releasing: self.choices.release }.sign(notes).await?;
                folder.end_fork(route.target())?;
            }
            self.apply_pending(&held.site, migrations, outcome).await
        };
        let result = work.await;
        outcome.uploads = held.site.assets.uploaded();
        held.release(result).await
    }

    /// Finds every mistake that can be found by reading. `None` if the run has nothing to do.
    pub(crate) async fn preflight(
        &self,
        route: &Route,
        migrations: &[Migration],
    ) -> Result<Option<Ledger>> {
        let ledger = Ledger::read(&self.client, route.start(), &self.ledger).await?;
        let pending = self.pending(&ledger.notes, migrations)?;
        if pending.is_empty() && self.is_in_order(route, &ledger)? {
            return Ok(None);
        }
        hold_against_schema(&pending, &ledger.notes, &ledger.schema)?;
        for legacy in [false, true] {
            let is_such = |migration: &&&Migration| matches!(migration.body, Body::Script { legacy: kind } if kind == legacy);
            if let Some(script) = pending.iter().find(is_such) {
                self.scripts.check(script, legacy).await?;
            }
        }
        if let Some([first, second]) = out_of_text_order(&pending) {
            self.events.warn(format!(
                "{first} runs before {second}, in numeric order; the official CLI sorts names as \
                 text, and would run them the other way round"
            ));
        }
        self.refuse_limited_token().await?;
        Ok(Some(ledger))
    }

    /// Whether a run with nothing pending has nothing to tidy either.
    fn is_in_order(&self, route: &Route, ledger: &Ledger) -> Result<bool> {
        let is_there = match route.destination {
            Destination::InPlace => true,
            Destination::New { .. } => false,
            Destination::Resumed(_) => ledger.origin()?.is_some(),
        };
        Ok(is_there
            && self.choices.accept_edits.is_empty()
            && ledger.lock_holder()?.is_none()
            && records::drafts_in_transit(&ledger.notes)?.is_empty())
    }

    /// The migrations to run, provided that the history agrees with the files.
    fn pending<'m>(
        &self,
        notes: &Notes,
        migrations: &'m [Migration],
    ) -> Result<Vec<&'m Migration>> {
        if let Some(entry) = ledger::unfinished(notes)?.into_iter().find(|entry| entry.note.undoing)
        {
            return Err(Error::HalfRolledBack(entry.note.migration));
        }
        let mut pending = Vec::new();
        for migration in migrations {
            match ledger::standing(notes, migration)? {
                Standing::Edited if !self.accepts_edit(migration) => {
                    let environment =
                        notes.environment.split('@').next().unwrap_or_default().to_owned();
                    return Err(Error::Edited { name: migration.name.clone(), environment });
                }
                Standing::Applied | Standing::Edited => {}
                Standing::Pending | Standing::Unfinished | Standing::RollingBack => {
                    pending.push(migration)
                }
            }
        }
        Ok(pending)
    }

    fn accepts_edit(&self, migration: &Migration) -> bool {
        [&migration.name, migration.stem()]
            .iter()
            .any(|name| self.choices.accept_edits.contains(*name))
    }

    async fn apply_pending(
        &self,
        site: &Rc<Worksite>,
        migrations: &[Migration],
        outcome: &mut RunOutcome,
    ) -> Result<()> {
        let (workspace, notes) = (&site.workspace, &site.workspace.notes);
        outcome.unsettled = workspace.recover().await?;
        for migration in migrations.iter().filter(|migration| self.accepts_edit(migration)) {
            if ledger::standing(notes, migration)? == Standing::Edited {
                note_start(notes, migration).await?;
                self.events.notice(format!("accepted the edit of {}", migration.name));
            }
        }

        let mut is_paused = false;
        for migration in self.pending(notes, migrations)? {
            workspace.check_stop()?;
            if is_paused && !can_go_ahead_of_swap(site, migration).await? {
                break;
            }
            self.events.emit(Event::Migration(migration.name.clone()));
            let (result, applied) = apply(site, migration).await;
            is_paused |= applied.ending == Ending::Filled;
            outcome.unsettled.retain(|old| applied.blocked().all(|new| new.record != old.record));
            outcome.migrations.push(applied);
            result?;
        }
        outcome.unsettled.retain(|blocked| workspace.flights.is_open(&blocked.record));
        if outcome.unsettled.is_empty() {
            Ok(())
        } else {
            Err(field_conversion::Error::Blocked.into())
        }
    }
}

/// Checks as much as can be known without running code, before the first change.
fn hold_against_schema(pending: &[&Migration], notes: &Notes, schema: &Schema) -> Result<()> {
    pending.iter().try_for_each(|migration| migration.check_usable())?;
    let mut schema = schema.clone();
    for migration in pending {
        let begun: Vec<_> =
            State::of(notes, migration.stem())?.into_iter().map(|entry| entry.note).collect();
        field_conversion::rehearse(migration.conversions(), &begun, &mut schema)
            .map_err(|mismatch| Error::Mismatch { name: migration.name.clone(), mismatch })?;
        if migration.runs_code() {
            break;
        }
    }
    Ok(())
}

/// While an earlier migration waits for its swap, only conversions that do not need it may run.
async fn can_go_ahead_of_swap(site: &Worksite, migration: &Migration) -> Result<bool> {
    let schema = site.workspace.client.schema().await?;
    Ok(!migration.runs_code()
        && hold_against_schema(&[migration], &site.workspace.notes, &schema).is_ok())
}

/// Notes that `migration` is begun, or brings the checksum of that note up to date.
async fn note_start(notes: &Notes, migration: &Migration) -> Result<Entry<Progress>> {
    let fresh = || Entry { id: cma::random_id(), note: Progress::new(migration.stem()) };
    let mut entry = ledger::progress(notes, migration.stem())?.unwrap_or_else(fresh);
    entry.note.checksum.clone_from(&migration.checksum);
    notes.put(&entry.id, &entry.note).await?;
    Ok(entry)
}

async fn apply(site: &Rc<Worksite>, migration: &Migration) -> (Result<()>, MigrationOutcome) {
    let path = std::path::absolute(&migration.path).unwrap_or_else(|_| migration.path.clone());
    let mut outcome =
        MigrationOutcome { name: migration.name.clone(), path, ..MigrationOutcome::default() };
    let result = match run_body(site, migration, &mut outcome).await {
        Ok(()) => Ok(Ending::Applied),
        Err(Error::Paused) => Ok(Ending::Filled),
        Err(error) => Err(error),
    };
    (result.map(|ending| outcome.ending = ending), outcome)
}

async fn run_body(
    site: &Rc<Worksite>,
    migration: &Migration,
    outcome: &mut MigrationOutcome,
) -> Result<()> {
    let notes = &site.workspace.notes;
    let progress = note_start(notes, migration).await?;
    let cx = Context::new(site, &migration.name, progress.clone())?;
    let result = match &migration.body {
        Body::Native { conversions, up, .. } => match (cx.convert_all(conversions).await, up) {
            (Ok(()), Some(up)) => cx.run(up).await,
            (converted, _) => converted,
        },
        Body::Script { legacy } => script::run(site, &cx, migration, *legacy, outcome).await,
        Body::Unusable { .. } => migration.check_usable(),
    };
    let has_changed_something =
        cx.finish(outcome) || !State::of(notes, migration.stem())?.is_empty();

    match result {
        Ok(()) => Ok(notes.put_name(&cma::derived_id(&[&progress.id]), &migration.name).await?),
        Err(error) => {
            if !has_changed_something && let Err(error) = notes.remove(&progress.id).await {
                tracing::debug!(%error, "the migration stays noted as unfinished");
            }
            Err(error)
        }
    }
}
