//! Finds the records that a migration has made invalid. A site that excludes those loses pages.

use std::collections::HashSet;

use crate::{
    api::cma::{Model, RecordId, Schema},
    engine::{
        conversion::owners,
        journal::Table,
        migration::{error::Result, files::Migration},
        records::Workspace,
    },
};

/// The records that were invalid before a migration, kept until its end.
pub(super) struct InvalidBefore<'a> {
    env: &'a Workspace,
    migration: &'a Migration,
    /// By the id of the migration's note.
    stored: Table<HashSet<RecordId>>,
    key: RecordId,
    /// `None` if the migration cannot make a record invalid.
    records: Option<HashSet<RecordId>>,
}

impl<'a> InvalidBefore<'a> {
    /// Lists them, unless an earlier run of the migration has.
    pub(super) async fn take(
        env: &'a Workspace,
        migration: &'a Migration,
        key: &RecordId,
    ) -> Result<Self> {
        let stored = env.journal.table("invalid");
        let mut this =
            Self { env, migration, records: stored.get(key).await?, stored, key: key.clone() };
        if this.records.is_none() {
            let schema = env.client.schema().await?;
            if can_invalidate(migration, &schema) {
                let records = this.list(&schema).await?.into_iter().collect();
                this.stored.put(key, &records).await?;
                this.records = Some(records);
            }
        }
        Ok(this)
    }

    /// The ids of the records that are invalid now, and were not.
    pub(super) async fn and_since(&self) -> Result<Vec<RecordId>> {
        let Some(before) = &self.records else { return Ok(Vec::new()) };
        let mut now = self.list(&self.env.client.schema().await?).await?;
        now.retain(|id| !before.contains(id));
        Ok(now)
    }

    pub(super) async fn forget(self) -> Result<()> {
        Ok(self.stored.remove(&self.key).await?)
    }

    async fn list(&self, schema: &Schema) -> Result<Vec<RecordId>> {
        let is_content = |model: &&Model| !model.is_block && model.id != *self.env.notes.model();
        let models = match self.migration.runs_code() {
            true => schema.models.iter().filter(is_content).collect(),
            false => owners(self.migration.conversions(), schema),
        };
        Ok(self.env.client.record_ids(&models, |_, meta| meta.is_invalid()).await?)
    }
}

/// A conversion can only by `required`, or by a save where the API takes invalid ones.
fn can_invalidate(migration: &Migration, schema: &Schema) -> bool {
    let conversions = migration.conversions();
    let mut fields = conversions.iter().filter_map(|to| schema.model(&to.model)?.field(&to.field));
    migration.runs_code()
        || fields.any(|field| field.has_validator("required"))
        || owners(conversions, schema).iter().any(|model| model.draft_saving)
}
