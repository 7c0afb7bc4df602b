//! What can be known before the first change: which migrations are pending, and whether they fit.

use super::{
    migrator::Migrator,
    route::{Destination, Route},
};
use crate::{
    api::cma::{Ability, READ, REWRITE, Role, Schema, Version, gate::Unproven},
    engine::{
        conversion::{self, State, has_skipped, owners},
        migration::{
            error::{Error, Result},
            files::{Migration, out_of_text_order},
            ledger::{self, Ledger, Standing, history},
            progress::Progress,
        },
        records::{self, Decisions, Notes},
    },
};

impl Migrator {
    /// Finds every mistake that can be found by reading. `None` if the run has nothing to do.
    pub(crate) async fn preflight(
        &self,
        route: &Route,
        migrations: &[Migration],
    ) -> Result<Option<Ledger>> {
        let ledger = Ledger::read(&self.client, route.start(), &self.ledger).await?;
        self.warn_of_history(&ledger.notes, &ledger.schema, migrations)?;
        let pending = self.pending(&ledger.notes, migrations)?;
        if pending.is_empty() && self.is_in_order(route, &ledger)? {
            return Ok(None);
        }
        self.check_role(route, &ledger, &pending).await?;
        self.refuse_frozen_primary(route).await?;
        check_against_schema(&pending, &ledger.notes, &ledger.schema)?;
        self.scripts.check_all(&pending).await?;
        if let Some([first, second]) = out_of_text_order(&pending) {
            self.events.warn(format!(
                "{first} runs before {second}, in numeric order; the official CLI sorts names as \
                 text, and would run them the other way round"
            ));
        }
        self.point_out_unknown_records(&ledger).await;
        Ok(Some(ledger))
    }

    pub(crate) fn warn_of_history(
        &self,
        notes: &Notes,
        schema: &Schema,
        migrations: &[Migration],
    ) -> Result<()> {
        let warnings = history::warnings(notes, schema, migrations)?;
        warnings.into_iter().for_each(|warning| self.events.warn(warning));
        Ok(())
    }

    /// Refuses a token whose role falls short of what `pending` needs.
    pub(crate) async fn check_role(
        &self,
        route: &Route,
        ledger: &Ledger,
        pending: &[&Migration],
    ) -> Result<Role> {
        let (schema, environment) = (&ledger.schema, &ledger.environment.id);
        let conversions: Vec<_> = pending.iter().flat_map(|it| it.conversions()).cloned().collect();
        let token = self.token(environment);
        let role = token.may::<Error>(REWRITE, &owners(&conversions, schema)).await?;

        let linked = conversions.iter().flat_map(|conversion| conversion.linked_models());
        let read: Vec<_> =
            linked.chain([&*self.ledger]).filter_map(|it| schema.model(it)).collect();
        role.covers(environment, &read, READ).map_err(Unproven::from)?;
        let abilities = [
            (Ability::EditSchema, !conversions.is_empty()),
            (Ability::Fork, matches!(route.destination, Destination::New { .. })),
            (Ability::Promote, self.choices.release),
        ];
        for (ability, _) in abilities.into_iter().filter(|(_, is_needed)| *is_needed) {
            role.grants(ability).map_err(Unproven::from)?;
        }

        // Which models code will touch is not known. Its calls through `Context` check their own.
        let models = schema.models.iter().filter(|model| !model.is_block);
        for model in models.filter(|_| pending.iter().any(|migration| migration.runs_code())) {
            match role.covers(environment, &[model], REWRITE) {
                Err(denied) if denied.limits_locales => return Err(Unproven::from(denied).into()),
                Err(denied) => self.events.warn(format!("{denied}; code may miss records")),
                Ok(()) => {}
            }
        }
        match token.rely_on(&role) {
            Err(unknown) if self.choices.release => return Err(unknown.into()),
            Err(_) => self.events.warn("the token's role cannot be read, and may hide records"),
            Ok(()) => {}
        }
        Ok(role)
    }

    /// Maintenance mode refuses every write to the primary, which a dry run's copy would not.
    pub(super) async fn refuse_frozen_primary(&self, route: &Route) -> Result<()> {
        let project = self.original.as_ref().unwrap_or(&self.client);
        // A token that may not read the mode finds out at its first write.
        if route.writes_primary() && project.is_in_maintenance().await.unwrap_or(false) {
            return Err(Error::Frozen(route.target().to_owned()));
        }
        Ok(())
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
            && !ledger.notes.all::<State>()?.iter().any(|it| has_skipped(&it.note, &ledger.schema))
            && !records::lifted::any(&ledger.notes)?
            && ledger.lock_holder()?.is_none()
            && records::unfinished_records(&ledger.notes)?.is_empty())
    }

    /// The migrations to run, provided that the history agrees with the files.
    pub(crate) fn pending<'m>(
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
                Standing::Edited if !self.choices.accepts_edit(&migration.name) => {
                    return Err(Error::Edited { name: migration.name.clone(), environment });
                }
                Standing::Applied | Standing::Edited => {}
                Standing::Pending | Standing::Unfinished | Standing::RollingBack => {
                    if let Some(mut progress) = Progress::find(notes, migration.stem())? {
                        progress.note.resume_with(
                            &migration.name,
                            &migration.checksum,
                            &self.choices,
                        )?;
                    }
                    pending.push(migration);
                }
            }
        }
        Ok(pending)
    }
}

/// Checks as much as can be known without running code, before the first change.
pub(crate) fn check_against_schema(
    pending: &[&Migration],
    notes: &Notes,
    schema: &Schema,
) -> Result<()> {
    pending.iter().try_for_each(|migration| migration.check_usable())?;
    let (ours, mut schema) = (State::made_blocks(notes, schema)?, schema.clone());
    let begun = State::unfinished(notes)?;
    let mut to_be_made = Vec::new();
    for migration in pending {
        // A block model that an earlier migration makes cannot be looked at yet.
        if migration.conversions().iter().any(|it| to_be_made.contains(&it.model.as_str())) {
            break;
        }
        let made = migration.conversions().iter().flat_map(|it| it.made_blocks());
        to_be_made.extend(made.filter(|key| schema.model(key).is_none()));
        conversion::validate_all(migration.conversions(), &begun, &ours, &mut schema)
            .map_err(|mismatch| Error::Mismatch { name: migration.name.clone(), mismatch })?;
        if migration.runs_code() {
            break;
        }
    }
    Ok(())
}
