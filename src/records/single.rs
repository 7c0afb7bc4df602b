//! Creates or publishes one record, because a migration says so.

use super::{Content, Records, Result, Stored, blocks, rewrite::moved};
use crate::cma::{Attributes, Field, Model, Record, Version};

impl Records<'_> {
    /// Creates the record `id` unless it exists, and returns it as it is stored.
    pub(crate) async fn create(&self, model: &Model, id: &str, wanted: &Content) -> Result<Stored> {
        let fields = blocks::without_ids(&wanted.fields);
        // A null is sent only to keep a default away.
        let is_sent = |field: &&Field| match field.localized {
            true => !wanted.locales.is_empty(),
            false => !fields[&field.api_key].is_null() || !field.default_value.is_null(),
        };
        let sent = model.fields.iter().filter(is_sent).map(|field| &field.api_key);
        let attributes: Attributes = sent.map(|key| (key.clone(), fields[key].clone())).collect();
        self.client().create_record(&model.id, id, &attributes).await?;

        let load = async || self.load(id).await?.ok_or_else(moved);
        let stored = load().await?;
        let mut as_sent = stored.current.clone();
        attributes.into_iter().for_each(|(key, value)| as_sent.fields[key] = value);
        match self.undo_defaults(&stored, &as_sent).await? {
            Some(_) => load().await,
            None => Ok(stored),
        }
    }

    /// Publishes the version of `record` that was read. Returns false if there is a newer one.
    pub(crate) async fn publish_as_read(&self, record: &Stored) -> Result<bool> {
        let is_as_read = |now: &Record| now.meta.current_version == record.meta.current_version;
        let still_wanted = async || -> Result<bool> {
            let now = self.client().record(&record.id, Version::Current).await?;
            Ok(now.as_ref().is_some_and(is_as_read))
        };
        let published = self.client().publish_if(&record.id, still_wanted).await?;
        if let Some(now) = &published {
            self.report_race(&record.id, &record.meta, &now.meta);
        }
        Ok(published.is_some())
    }
}
