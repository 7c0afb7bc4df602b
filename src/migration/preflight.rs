//! What can be known before the first change: which migrations are pending, and whether they fit.

use super::{
    Body, Destination, Error, Ledger, Migration, Result, Route, Runner, Standing,
    discover::out_of_text_order, ledger,
};
use crate::{
    cma::{Schema, Version},
    field_conversion::{self, State},
    records::{self, Decisions, Notes},
};

impl Runner {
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
        self.point_out_unknown_records(&ledger).await;
        Ok(Some(ledger))
    }

    /// A misspelt id would otherwise only bring the same stop again.
    async fn point_out_unknown_records(&self, ledger: &Ledger) {
        let Decisions { skip, keep_current } = &self.choices.records;
        let client = self.client.in_environment(&ledger.environment.id);
        for id in skip.union(keep_current) {
            if let Ok(None) = client.record(id, Version::Current).await {
                self.events.warn(format!("`{}` has no record `{id}`", ledger.environment.id));
            }
        }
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
    pub(super) fn pending<'m>(
        &self,
        notes: &Notes,
        migrations: &'m [Migration],
    ) -> Result<Vec<&'m Migration>> {
        let environment = notes.environment.split('@').next().unwrap_or_default().to_owned();
        if let Some(entry) = ledger::unfinished(notes)?.into_iter().find(|entry| entry.note.undoing)
        {
            return Err(Error::HalfRolledBack { name: entry.note.migration, environment });
        }
        let mut pending = Vec::new();
        for migration in migrations {
            match ledger::standing(notes, migration)? {
                Standing::Edited if !self.accepts_edit(migration) => {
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

    pub(super) fn accepts_edit(&self, migration: &Migration) -> bool {
        [&migration.name, migration.stem()]
            .iter()
            .any(|name| self.choices.accept_edits.contains(*name))
    }
}

/// Checks as much as can be known without running code, before the first change.
pub(super) fn hold_against_schema(
    pending: &[&Migration],
    notes: &Notes,
    schema: &Schema,
) -> Result<()> {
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
