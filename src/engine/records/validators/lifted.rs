//! Takes validators off their fields for a while, and puts them back exactly.
//!
//! The API has no other way to write an invalid record. Each validator is in a note before it goes,
//! so any machine can put it back, and a promotion can tell that it is missing.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::faults::is_liftable;
use crate::{
    api::cma::{Field, FieldId, FieldSettings, RecordId, Schema},
    engine::records::{
        error::{Result, Validator},
        notes::{Entry, Note, Notes},
        workspace::Workspace,
    },
};

#[derive(Serialize, Deserialize)]
struct Lifted {
    field: FieldId,
    validators: Map<String, Value>,
}

impl Note for Lifted {
    const KIND: &'static str = "validators";
}

fn entry(notes: &Notes, field: &FieldId) -> Result<Entry<Lifted>> {
    let noted = notes.all::<Lifted>()?.into_iter().find(|entry| entry.note.field == *field);
    Ok(noted.unwrap_or_else(|| Entry {
        id: RecordId::random(),
        note: Lifted { field: field.clone(), validators: Map::new() },
    }))
}

/// Whether any validator is still to be put back.
pub(crate) fn any(notes: &Notes) -> Result<bool> {
    Ok(!notes.all::<Lifted>()?.is_empty())
}

/// `field` with its lifted validators.
pub(crate) fn as_before(notes: &Notes, field: &Field) -> Result<Field> {
    let (mut field, lifted) = (field.clone(), entry(notes, &field.id)?.note);
    for (name, rule) in lifted.validators {
        field.validators.entry(name).or_insert(rule);
    }
    Ok(field)
}

/// Lifts those of `validators` that are still in force. Returns whether there were any.
pub(crate) async fn lift(env: &Workspace, validators: &[Validator]) -> Result<bool> {
    if validators.is_empty() {
        return Ok(false);
    }
    let (schema, mut going) = (env.client.schema().await?, BTreeMap::<_, Map<_, _>>::new());
    for Validator { field, name, .. } in validators {
        let rule = find(&schema, field).and_then(|field| field.validators.get(name));
        if let Some(rule) = rule.filter(|rule| is_liftable(name, rule)) {
            going.entry(field).or_default().insert(name.clone(), rule.clone());
        }
    }
    for (field, going) in going.iter().filter_map(|(id, going)| Some((find(&schema, id)?, going))) {
        let mut entry = entry(&env.notes, &field.id)?;
        entry.note.validators.extend(going.clone());
        env.notes.put(&entry.id, &entry.note).await?;
        let mut staying = field.validators.clone();
        staying.retain(|name, _| !going.contains_key(name));
        set(env, field, staying).await?;
        let names = Vec::from_iter(going.keys().map(String::as_str)).join("`, `");
        env.events.notice(format!("take the validator `{names}` off `{}` for now", field.api_key));
    }
    Ok(!going.is_empty())
}

/// Has the validators `names` of `field` stay off for good.
pub(crate) async fn forget(env: &Workspace, field: &FieldId, names: &[&str]) -> Result<()> {
    let Entry { id, mut note } = entry(&env.notes, field)?;
    if names.iter().any(|name| note.validators.contains_key(*name)) {
        note.validators.retain(|name, _| !names.contains(&name.as_str()));
        env.notes.put(&id, &note).await?;
    }
    Ok(())
}

/// Puts the validators of all fields `but` some back, unless a write is pending: its draft may need them off.
pub(crate) async fn put_back(env: &Workspace, but: &[FieldId]) -> Result<()> {
    let mut entries = env.notes.all::<Lifted>()?;
    entries.retain(|entry| !but.contains(&entry.note.field));
    if entries.is_empty() || !env.pending.is_empty() {
        return Ok(());
    }
    let schema = env.client.schema().await?;
    for Entry { id, note } in entries {
        // The request is sent even if nothing is missing: a killed run's job may be yet to lift it.
        if let Some(field) = find(&schema, &note.field) {
            set(env, field, as_before(&env.notes, field)?.validators).await?;
            env.events.notice(format!("put the validators of `{}` back", field.api_key));
        }
        env.notes.remove(&id).await?;
    }
    Ok(())
}

fn find<'s>(schema: &'s Schema, id: &str) -> Option<&'s Field> {
    schema.fields().find(|field| field.id == id)
}

async fn set(env: &Workspace, field: &Field, validators: Map<String, Value>) -> Result<()> {
    let settings = FieldSettings { validators: Some(validators), ..FieldSettings::default() };
    Ok(env.client.update_field(&field.id, &settings).await.map(drop)?)
}
