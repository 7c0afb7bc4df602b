//! An environment as a plan sees it: without whatever the plan's own migrations have added.

use std::collections::BTreeSet;

use futures::{Stream, TryStreamExt};
use serde_json::{Value, json};

use super::{
    Result,
    format::{PlannedMigration, RecordState, SchemaPart},
};
use crate::{
    api::cma::{FieldId, Model},
    engine::{
        conversion::State,
        migration::{Ledger, Migrator, stem},
        records::{self, Content, Fingerprint, Reader, Stored, blocks},
    },
};

pub(super) struct View {
    reader: Reader,
    /// Ids of fields and models.
    added: BTreeSet<String>,
    pub(super) old_fields: BTreeSet<FieldId>,
    /// Whether an old field may have changed its key, been emptied, or gone.
    pub(super) is_swapping: bool,
}

impl View {
    pub(super) fn new(
        migrator: &Migrator,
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
        added.extend(ledger.schema.model(&migrator.ledger).map(|model| model.id.to_string()));
        let client = migrator.client.read_only().in_environment(&ledger.environment.id);
        let mut schema = ledger.schema.clone();
        for field in schema.models.iter_mut().flat_map(|model| &mut model.fields) {
            *field = records::lifted::as_before(&ledger.notes, field)?;
        }
        Ok(Self {
            reader: Reader::new(&client, schema),
            added,
            old_fields: migrations
                .iter()
                .flat_map(|migration| &migration.converts)
                .map(|old| old.id.clone())
                .collect(),
            is_swapping: states.iter().any(|state| state.has_begun_swap() || state.has_emptied()),
        })
    }

    pub(super) fn schema(&self) -> Vec<SchemaPart> {
        let part = |name, id: &str, settings| SchemaPart { name, id: id.to_owned(), settings };
        let mut parts = Vec::new();
        for model in
            self.reader.schema.models.iter().filter(|model| !self.added.contains(&*model.id))
        {
            let settings =
                Fingerprint::of(&json!([model.api_key, model.draft_mode, model.draft_saving]));
            parts.push(part(model.api_key.clone(), &model.id, settings));
            for field in model.fields.iter().filter(|field| !self.added.contains(&*field.id)) {
                let name = format!("{}.{}", model.api_key, field.api_key);
                parts.push(part(name, &field.id, Fingerprint::of_field(field)));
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
