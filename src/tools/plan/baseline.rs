//! The state that a plan was reviewed against.

use std::collections::{BTreeMap, BTreeSet};

use futures::TryStreamExt;

use super::{
    Result,
    format::{Entry, Header, OldField, PlannedMigration, RecordState, SchemaPart, VERSION},
    view::View,
};
use crate::{
    api::cma::{Environment, Model, RecordId, Schema},
    engine::migration::{Ledger, Migration, Migrator, Standing},
};

#[derive(Default)]
pub(super) struct Baseline {
    pub(super) header: Header,
    pub(super) migrations: Vec<PlannedMigration>,
    pub(super) schema: Vec<SchemaPart>,
    pub(super) records: BTreeMap<RecordId, RecordState>,
}

impl Baseline {
    pub(super) async fn take(
        migrator: &Migrator,
        environment: &Environment,
        migrations: &[Migration],
    ) -> Result<Self> {
        let ledger = Ledger::read(&migrator.client, environment, &migrator.ledger).await?;
        let schema = &ledger.schema;
        let mut pending = Vec::new();
        for migration in migrations {
            if matches!(ledger.standing(migration)?, Standing::Pending | Standing::Unfinished) {
                pending.push(migration);
            }
        }
        let migrations: Vec<_> =
            pending.iter().map(|migration| planned(migration, schema)).collect();
        let models = watched(&pending, schema, &migrator.ledger);

        let view = View::new(migrator, &ledger, &migrations)?;
        let by_id = |record: RecordState| (record.id.clone(), record);
        let records = view.records(&models).map_ok(by_id).try_collect().await?;
        let header = Header {
            version: VERSION,
            project: schema.site.id.clone(),
            source: environment.id.clone(),
            no_swap: migrator.choices.no_swap,
            skip: migrator.choices.records.skip.clone(),
            models: models.iter().map(|model| model.api_key.clone()).collect(),
        };
        Ok(Self { header, schema: view.schema(), migrations, records })
    }

    pub(super) fn add(&mut self, entry: Entry) {
        match entry {
            Entry::Plan(header) => self.header = header,
            Entry::Migration(migration) => self.migrations.push(migration),
            Entry::Schema(part) => self.schema.push(part),
            Entry::Record(record) => drop(self.records.insert(record.id.clone(), record)),
            Entry::Write(_) | Entry::End { .. } => {}
        }
    }

    pub(super) fn into_entries(self) -> impl Iterator<Item = Entry> {
        std::iter::once(Entry::Plan(self.header))
            .chain(self.migrations.into_iter().map(Entry::Migration))
            .chain(self.schema.into_iter().map(Entry::Schema))
            .chain(self.records.into_values().map(Entry::Record))
    }
}

fn planned(migration: &Migration, schema: &Schema) -> PlannedMigration {
    let converts = migration.conversions().iter().filter_map(|conversion| {
        let old = schema.model(&conversion.model)?.field(&conversion.field)?;
        Some(OldField { field: conversion.name(), id: old.id.clone() })
    });
    PlannedMigration {
        name: migration.name.clone(),
        checksum: migration.checksum.clone(),
        runs_code: migration.runs_code(),
        converts: converts.collect(),
    }
}

/// The models whose records decide what is written. Code may read any.
fn watched<'a>(pending: &[&Migration], schema: &'a Schema, ledger: &str) -> Vec<&'a Model> {
    let conversions = pending.iter().flat_map(|migration| migration.conversions());
    let named = conversions
        .flat_map(|conversion| conversion.linked_models().chain([conversion.model.as_str()]));
    let owners: BTreeSet<_> = named
        .filter_map(|key| schema.model(key))
        .flat_map(|model| schema.owners(model))
        .map(|model| &model.id)
        .collect();
    let runs_code = pending.iter().any(|migration| migration.runs_code());
    let models = schema.content_models(ledger);
    models.filter(|model| runs_code || owners.contains(&model.id)).collect()
}
