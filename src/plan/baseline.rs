//! The state that a plan was reviewed against, seen so that the plan's own writes do not show.

use std::collections::{BTreeMap, BTreeSet};

use futures::{Stream, TryStreamExt};
use serde_json::{Value, json};

use super::{
    Result,
    format::{Entry, Header, OldField, PlannedMigration, RecordState, SchemaPart, VERSION},
};
use crate::{
    cma::{Environment, FieldSettings, Model, Schema},
    field_conversion::State,
    migration::{Ledger, Migration, Runner, Standing, stem},
    records::{self, Content, Fingerprint, Reader, Stored, blocks},
};

#[derive(Default)]
pub(super) struct Baseline {
    pub(super) header: Header,
    pub(super) migrations: Vec<PlannedMigration>,
    pub(super) schema: Vec<SchemaPart>,
    pub(super) records: BTreeMap<String, RecordState>,
}

impl Baseline {
    pub(super) async fn take(
        runner: &Runner,
        environment: &Environment,
        migrations: &[Migration],
    ) -> Result<Self> {
        let ledger = Ledger::read(&runner.client, environment, &runner.ledger).await?;
        let schema = &ledger.schema;
        let mut pending = Vec::new();
        for migration in migrations {
            if matches!(ledger.standing(migration)?, Standing::Pending | Standing::Unfinished) {
                pending.push(migration);
            }
        }
        let migrations: Vec<_> =
            pending.iter().map(|migration| planned(migration, schema)).collect();
        let models = watched(&pending, schema, &runner.ledger);

        let view = View::new(runner, &ledger, &migrations)?;
        let by_id = |record: RecordState| (record.id.clone(), record);
        let records = view.records(&models).map_ok(by_id).try_collect().await?;
        let header = Header {
            version: VERSION,
            project: schema.site.id.clone(),
            source: environment.id.clone(),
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
    let models = schema.models.iter().filter(|model| !model.is_block && model.api_key != ledger);
    models.filter(|model| runs_code || owners.contains(&model.id)).collect()
}

/// An environment, less whatever a plan's migrations have added to it.
pub(super) struct View {
    reader: Reader,
    /// Ids of fields and models.
    added: BTreeSet<String>,
    pub(super) old_fields: BTreeSet<String>,
    /// Whether an old field may have changed its key, or gone.
    pub(super) is_swapping: bool,
}

impl View {
    pub(super) fn new(
        runner: &Runner,
        ledger: &Ledger,
        migrations: &[PlannedMigration],
    ) -> Result<Self> {
        let mut states = Vec::new();
        for migration in migrations {
            states.extend(
                State::of(&ledger.notes, stem(&migration.name))?
                    .into_iter()
                    .map(|entry| entry.note),
            );
        }
        let mut added: BTreeSet<_> =
            states.iter().flat_map(State::additions).map(str::to_owned).collect();
        added.extend(ledger.schema.model(&runner.ledger).map(|model| model.id.clone()));
        let client = runner.client.read_only().in_environment(&ledger.environment.id);
        Ok(Self {
            reader: Reader::new(&client, ledger.schema.clone()),
            added,
            old_fields: migrations
                .iter()
                .flat_map(|migration| &migration.converts)
                .map(|old| old.id.clone())
                .collect(),
            is_swapping: states.iter().any(State::has_begun_swap),
        })
    }

    pub(super) fn schema(&self) -> Vec<SchemaPart> {
        let part = |name: String, id: &str, settings: Value| SchemaPart {
            name,
            id: id.to_owned(),
            settings: Fingerprint::of(&settings),
        };
        let mut parts = Vec::new();
        for model in
            self.reader.schema.models.iter().filter(|model| !self.added.contains(&model.id))
        {
            parts.push(part(
                model.api_key.clone(),
                &model.id,
                json!([model.api_key, model.draft_mode, model.draft_saving]),
            ));
            for field in model.fields.iter().filter(|field| !self.added.contains(&field.id)) {
                // Positions shift when a field is added, and looks decide nothing.
                let settings =
                    FieldSettings { position: None, appearance: None, ..field.settings() };
                parts.push(part(
                    format!("{}.{}", model.api_key, field.api_key),
                    &field.id,
                    json!([settings, field.editor()]),
                ));
            }
        }
        parts
    }

    pub(super) fn records<'a>(
        &'a self,
        models: &'a [&'a Model],
    ) -> impl Stream<Item = records::Result<RecordState>> + 'a {
        self.reader.scan(models).map_ok(|record| RecordState {
            model: self
                .reader
                .schema
                .model_by_id(&record.model)
                .map(|model| model.api_key.clone())
                .unwrap_or_default(),
            status: record.status,
            content: self.print(&record, |field| self.added.contains(field)),
            other_fields: self.print(&record, |field| {
                self.added.contains(field) || self.old_fields.contains(field)
            }),
            id: record.id,
        })
    }

    /// Both versions without some fields. A published record counts its one version twice.
    fn print(&self, record: &Stored, is_left_out: impl Fn(&str) -> bool) -> Fingerprint {
        let clear = |values: &mut Value, model: &str| {
            let fields =
                self.reader.schema.model_by_id(model).into_iter().flat_map(|model| &model.fields);
            fields
                .filter(|field| is_left_out(&field.id))
                .for_each(|field| values[&field.api_key] = Value::Null);
        };
        let print = |content: &Content| {
            let mut content = content.clone();
            clear(&mut content.fields, &record.model);
            blocks::each_mut(&mut content.fields, &mut |block| {
                let model = blocks::model(block).to_owned();
                clear(&mut block["attributes"], &model);
            });
            content.fingerprint()
        };
        Fingerprint::of(&json!([
            print(&record.current),
            print(record.live.as_ref().unwrap_or(&record.current))
        ]))
    }
}
