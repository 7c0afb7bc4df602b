//! Creates or publishes one record, because a migration's code says so.

use super::{
    content::{Content, blocks},
    error::{Result, moved},
    races,
    read::Stored,
    workspace::Workspace,
    write::{publish, save::undo_defaults},
};
use crate::api::cma::{Attributes, Field, Model, Record, RecordId, Version};

/// Creates the record `id` unless it exists, and returns it as it is stored.
pub(crate) async fn create(
    env: &Workspace,
    model: &Model,
    id: &RecordId,
    wanted: &Content,
) -> Result<Stored> {
    let fields = blocks::without_ids(&wanted.fields);
    // A null is sent only to keep a default away.
    let is_sent = |field: &&Field| match field.localized {
        true => !wanted.locales.is_empty(),
        false => !fields[&field.api_key].is_null() || !field.default_value.is_null(),
    };
    let sent = model.fields.iter().filter(is_sent).map(|field| &field.api_key);
    let attributes: Attributes = sent.map(|key| (key.clone(), fields[key].clone())).collect();
    env.client.create_record(&model.id, id, &attributes).await?;

    let load = async || env.records.load(id).await?.ok_or_else(moved);
    let stored = load().await?;
    let mut as_sent = stored.current.clone();
    attributes.into_iter().for_each(|(key, value)| as_sent.fields[key] = value);
    match undo_defaults(env, &stored, &as_sent).await? {
        Some(_) => load().await,
        None => Ok(stored),
    }
}

/// Publishes the version of `record` that was read. Returns false if there is a newer one.
pub(crate) async fn publish_as_read(env: &Workspace, record: &Stored) -> Result<bool> {
    let is_as_read = |now: &Record| now.meta.current_version == record.meta.current_version;
    let still_wanted = async || -> Result<bool> {
        Ok(env.client.record(&record.id, Version::Current).await?.as_ref().is_some_and(is_as_read))
    };
    let published = publish::send(env, &record.id, &record.meta, still_wanted).await?;
    races::review(env, &record.id).await?;
    Ok(published.is_some())
}
