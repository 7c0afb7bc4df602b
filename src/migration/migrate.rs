//! The run: fork, lock, and apply what is pending.

use std::rc::Rc;

use super::{
    Body, Destination, Ending, Error, Ledger, Migration, MigrationOutcome, Result, Route,
    RunOutcome, Runner, Standing,
    context::Context,
    held::Worksite,
    ledger::{self, Origin, Progress},
    preflight::hold_against_schema,
    script,
    validity::InvalidBefore,
};
use crate::{
    cma,
    events::Event,
    field_conversion::{self, Outcome, State, has_skipped},
    records::Entry,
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
                let (releasing, maintenance) =
                    (self.choices.release, Some(self.choices.owns_maintenance));
                Origin { environment, source, releasing, maintenance }.sign(notes).await?;
                folder.end_fork(route.target())?;
            }
            self.apply_pending(&held.site, migrations, outcome).await
        };
        let result = work.await;
        outcome.uploads = held.site.assets.uploaded();
        held.release(result).await
    }

    async fn apply_pending(
        &self,
        site: &Rc<Worksite>,
        migrations: &[Migration],
        outcome: &mut RunOutcome,
    ) -> Result<()> {
        let (workspace, notes) = (&site.workspace, &site.workspace.notes);
        outcome.unsettled = workspace.recover().await?;
        for migration in migrations.iter().filter(|migration| self.choices.accepts_edit(migration))
        {
            if ledger::standing(notes, migration)? == Standing::Edited {
                note_start(site, migration).await?;
                self.events.notice(format!("accepted the edit of {}", migration.name));
            }
        }

        outcome.skipped = finish_skipped(site, migrations).await?;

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
        if migrations.iter().any(Migration::has_code) && !outcome.migrations.is_empty() {
            // Only now is it known which conversions code has given up.
            self.warn_of_history(notes, &workspace.client.schema().await?, migrations)?;
        }
        outcome.unsettled.retain(|blocked| workspace.flights.is_open(&blocked.record));
        if outcome.unsettled.is_empty() {
            Ok(())
        } else {
            Err(field_conversion::Error::Blocked.into())
        }
    }
}

/// Tries again the records that earlier swaps went on without.
async fn finish_skipped(site: &Worksite, migrations: &[Migration]) -> Result<Vec<Outcome>> {
    let (workspace, mut outcomes) = (&site.workspace, Vec::new());
    let mut states = workspace.notes.all::<State>()?;
    states.retain(|entry| entry.note.may_have_skipped());
    if states.is_empty() {
        return Ok(outcomes);
    }
    let schema = workspace.client.schema().await?;
    for entry in states.into_iter().filter(|entry| has_skipped(&entry.note, &schema)) {
        let file = migrations.iter().filter(|file| file.stem() == entry.note.migration);
        let declared = file.flat_map(Migration::conversions).find(|it| entry.note.is_for(it));
        let noted = entry.note.conversion.clone();
        // A note cannot hold the closures that rules may have had.
        match declared.or((noted.rules.is_empty() && noted.links.is_empty()).then_some(&noted)) {
            Some(conversion) => outcomes
                .push(field_conversion::finish_skipped(site.shared(), conversion, entry).await?),
            None => workspace.events.warn(format!(
                "the skipped records of `{}` can be finished only once {} declares that conversion",
                noted.name(),
                entry.note.migration
            )),
        }
    }
    Ok(outcomes)
}

/// While an earlier migration waits for its swap, only conversions that do not need it may run.
async fn can_go_ahead_of_swap(site: &Worksite, migration: &Migration) -> Result<bool> {
    let schema = site.workspace.client.schema().await?;
    Ok(!migration.runs_code()
        && hold_against_schema(&[migration], &site.workspace.notes, &schema).is_ok())
}

/// Notes that `migration` is begun, or brings the checksum of that note up to date.
async fn note_start(site: &Worksite, migration: &Migration) -> Result<Entry<Progress>> {
    let notes = &site.workspace.notes;
    let fresh = || Entry { id: cma::random_id(), note: Progress::new(migration.stem()) };
    let mut entry = ledger::progress(notes, migration.stem())?.unwrap_or_else(fresh);
    entry.note.hand_to(migration, &site.choices)?;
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
    let progress = note_start(site, migration).await?;
    let cx = Context::new(site, &migration.name, progress.clone())?;
    let invalid = InvalidBefore::take(&site.workspace, migration, &progress.id).await?;
    let result = match &migration.body {
        Body::Native { conversions, up, .. } => match (cx.convert_all(conversions).await, up) {
            (Ok(()), Some(up)) => cx.run(up).await,
            (converted, _) => converted,
        },
        Body::Script { legacy } => script::run(site, &cx, migration, *legacy, outcome).await,
        Body::Unusable { .. } => migration.check_usable(),
    };
    let states = State::of(notes, migration.stem())?;
    let has_changed_something = cx.finish(outcome) || !states.is_empty();

    match result {
        Ok(()) => {
            if let Some(Entry { note, .. }) = states.iter().find(|it| it.note.is_in_mid_swap()) {
                let (name, field) = (migration.name.clone(), note.conversion.name());
                return Err(Error::AbandonedSwap { name, field });
            }
            outcome.became_invalid = invalid.and_since().await?;
            notes.put_name(&cma::derived_id(&[&progress.id]), &migration.name).await?;
            invalid.forget().await
        }
        Err(error) => {
            if !has_changed_something && let Err(error) = notes.remove(&progress.id).await {
                tracing::debug!(%error, "the migration stays noted as unfinished");
            }
            Err(error)
        }
    }
}
