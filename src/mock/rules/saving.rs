//! Saving and destroying records.

use super::{
    publishing, validators,
    versions::{linking_fields, revalidate},
};
use crate::mock::{
    state::{Environment, Key, Record, View},
    wire::{ApiError, Result, Timestamp},
};

/// Of the compact JSON of all fields, in all locales, with nested blocks.
const MAX_RECORD_BYTES: usize = 300_000;

/// Stores a record whose current version is new. Without draft mode that version goes live.
pub(crate) fn save(env: &mut Environment, mut record: Record, now: &Timestamp) -> Result<()> {
    let model = &env.schema.model(&record.model)?.attributes;
    check_limits(env, &record)?;
    let content = record.current.content.load();
    validators::check_integrity(env, &record, &content)?;
    match validators::check_rules(env, &record, &content) {
        Ok(()) => record.current.is_valid = true,
        Err(_) if model.draft_saving_active => record.current.is_valid = false,
        Err(fault) => return Err(fault),
    }
    if model.draft_mode_active {
        env.put(record);
        Ok(())
    } else {
        publishing::publish(env, record, None, false, now)
    }
}

/// Names the first fault of a record's current version, even one that a draft may be saved with.
pub(crate) fn validate(env: &Environment, record: &Record) -> Result<()> {
    check_limits(env, record)?;
    validators::check(env, record, &record.current.content.load())
}

fn check_limits(env: &Environment, record: &Record) -> Result<()> {
    let (content, limits) = (&record.current.content.load(), &env.settings.limits);
    let bytes = View::nested(env).fields(&record.model, content).as_str().len();
    let measures = [
        ("blocks_depth", content.depth(), limits.blocks_depth),
        ("blocks_per_item", content.blocks().len(), limits.blocks_per_item),
        ("item_size", bytes, env.settings.options.max_record_bytes.unwrap_or(MAX_RECORD_BYTES)),
    ];
    match measures.into_iter().find(|(_, actual, limit)| actual > limit) {
        None => Ok(()),
        Some((name, actual, limit)) => Err(ApiError::refused("TECHNICAL_LIMIT_REACHED")
            .because(format!("{name} is {actual}, and the limit is {limit}"))),
    }
}

/// Destroys a record. Links to it are removed, with no new version, unless their field forbids
/// it; its children move up to its parent.
pub(crate) fn destroy(env: &mut Environment, id: &str) -> Result<()> {
    let Record { id, parent, .. } = env.record(id)?.clone();
    let referrers: Vec<_> =
        env.records.with(Key::Link(id.clone())).filter(|r| r.id != id).cloned().collect();
    for referrer in &referrers {
        let contents = Vec::from_iter(referrer.versions_in_use().map(|it| it.content.load()));
        let mut fields = contents.iter().flat_map(|content| linking_fields(env, content, &id));
        if fields.any(|field| {
            field.validator(field.link_list())["on_reference_delete_strategy"] == "fail"
        }) {
            return Err(ApiError::refused("REQUIRED_BY_ASSOCIATION").with("item_id", &*referrer.id));
        }
    }
    env.remove(&id);
    for mut referrer in referrers {
        referrer
            .versions_mut()
            .for_each(|version| version.content.edit(|content| content.unlink(&id)));
        revalidate(env, &mut referrer);
        env.put(referrer);
    }
    for child in env.records.with(Key::Parent(id)).cloned().collect::<Vec<_>>() {
        env.put(Record { parent: parent.clone(), ..child });
    }
    Ok(())
}
