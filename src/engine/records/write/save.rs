//! Saves a record's current version, locked on the version that was read.

use std::borrow::Cow;

use super::payload;
use crate::{
    api::cma::{Head, Record, RecordMeta, Version},
    engine::records::{
        content::{Content, blocks},
        error::{Result, moved},
        read::Stored,
        workspace::Workspace,
    },
};

/// Makes `wanted` the current version, if the record is still as it was `read`.
pub(in crate::engine::records) async fn save(
    env: &Workspace,
    read: &Stored,
    wanted: &Content,
) -> Result<Head> {
    let saved = update(env, read, wanted).await?;
    // A new block takes defaults in place of its nulls; only a second update can undo that.
    let with_defaults = blocks::with_defaults(&wanted.fields, &env.schema);
    if !matches!(with_defaults, Cow::Owned(filled) if filled != wanted.fields) {
        return Ok(saved);
    }
    let stored = read_back(env, &saved).await?;
    Ok(undo_defaults(env, &stored, wanted).await?.unwrap_or(saved))
}

/// Returns the record's state afterwards.
pub(super) async fn save_if_changed(
    env: &Workspace,
    read: &Stored,
    wanted: &Content,
) -> Result<RecordMeta> {
    Ok(if *wanted == read.current {
        read.meta.clone()
    } else {
        save(env, read, wanted).await?.meta
    })
}

/// Updates the record if `stored` differs from `wanted` in defaults of blocks alone.
pub(in crate::engine::records) async fn undo_defaults(
    env: &Workspace,
    stored: &Stored,
    wanted: &Content,
) -> Result<Option<Head>> {
    let (found, schema) = (&stored.current, &env.schema);
    if found.fingerprint() == wanted.fingerprint()
        || found.loose_fingerprint(schema) != wanted.loose_fingerprint(schema)
    {
        return Ok(None);
    }
    update(env, stored, &payload::with_ids_of(found, wanted)).await.map(Some)
}

/// Exactly one request.
pub(in crate::engine::records) async fn update(
    env: &Workspace,
    read: &Stored,
    wanted: &Content,
) -> Result<Head> {
    let payload = payload::between(&read.current, wanted, env.model(&read.model)?);
    Ok(env.client.update_record(&read.id, payload, &read.meta.current_version).await?)
}

/// The version that we have just `saved`, with its blocks and without the live one.
pub(super) async fn read_back(env: &Workspace, saved: &Head) -> Result<Stored> {
    as_saved(env, saved, env.client.record(&saved.id, Version::Current).await?).await
}

/// As [`read_back`], from a `read` that was made since.
pub(super) async fn as_saved(
    env: &Workspace,
    saved: &Head,
    read: Option<Record>,
) -> Result<Stored> {
    let read = read.filter(|read| read.meta.current_version == saved.meta.current_version);
    let read = read.ok_or_else(moved)?;
    let (id, model, status, meta) =
        (read.id.clone(), read.model().clone(), read.status(), read.meta.clone());
    let current = env.records.content(read).await?;
    Ok(Stored { id, model, status, meta, parent: None, current, live: None })
}

/// Reads the record's stage and schedules again. Fails if anything else has changed.
pub(in crate::engine::records) async fn refresh(
    env: &Workspace,
    record: &mut Stored,
) -> Result<()> {
    let now = env.client.record(&record.id, Version::Current).await?;
    refresh_from(record, now)
}

/// As [`refresh`], from a read that was made just `now`.
pub(super) fn refresh_from(record: &mut Stored, now: Option<Record>) -> Result<()> {
    let is_unmoved = |now: &Record| now.status() == record.status && now.meta.is_as(&record.meta);
    record.meta = now.filter(is_unmoved).ok_or_else(moved)?.meta;
    Ok(())
}
