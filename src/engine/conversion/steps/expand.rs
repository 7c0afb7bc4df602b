//! Step 2: creates the new field beside the old one, and the block models that it names.
//!
//! Those are made whether or not content needs them, so that a site's queries can select their types.

use serde_json::{Map, Value, json};

use super::settings;
use crate::{
    api::cma::{Appearance, Field, FieldId, FieldSettings, FieldType, Model, ModelId},
    engine::conversion::{
        error::Result,
        job::Job,
        spec::{Types, names},
        state::{Phase, State},
    },
};

/// Returns the keys of the new field and of the block models that the conversion has made.
///
/// Ids are noted before anything is created, so that a repeat finds what a killed run made.
#[tracing::instrument(name = "expand", skip_all, fields(field = job.conversion.name()))]
pub(in crate::engine::conversion) async fn expand(
    job: &mut Job,
) -> Result<(Option<String>, Vec<String>)> {
    job.announce("expand", None);
    job.read_schema().await?;
    let missing = Vec::from_iter(job.missing_blocks().map(str::to_owned));
    job.change_state(|state| {
        if !state.has_begun_swap() {
            state.phase = Phase::Filling;
        }
        for key in missing {
            state.created.entry(key).or_insert_with(ModelId::random);
        }
    })
    .await?;

    // A block model that another conversion has made may lack our fields.
    let mut ours = State::made_blocks(&job.env.notes, &job.env.schema)?;
    ours.retain(|key, _| job.conversion.made_blocks().any(|made| made == key));
    ours.extend(job.state.created.clone());
    for (key, id) in ours {
        if create_block_model(job, &key, &id).await? {
            job.read_schema().await?;
        }
    }

    let created = job.state.created.keys().cloned().collect();
    let Some((model, old)) = job.old_field() else { return Ok((None, created)) };
    let allowing = |validators| job.conversion.allow_in(validators, old, &job.env.schema);
    let new = match model.field_by_id(&job.state.new) {
        Some(new) => settings::set_validators(job, new, allowing(new.validators.clone())).await?,
        None => create_field(job, model, old, allowing(Map::new())).await?,
    };
    Ok((Some(new.api_key), created))
}

/// Returns whether anything was missing.
async fn create_block_model(job: &Job, key: &str, id: &ModelId) -> Result<bool> {
    let existing = job.env.schema.model(key);
    let mut fields = job.conversion.block_fields(key);
    fields.retain(|(field, _)| existing.is_none_or(|model| model.field(field).is_none()));
    if existing.is_none() {
        let attributes = json!({
            "name": names::model_name(&job.env.schema, key), "api_key": key,
            "modular_block": true, "draft_mode_active": false,
        });
        job.env.client.create_model(id, attributes).await?;
    }
    for &(field, types) in &fields {
        let model = existing.map_or(id, |model| &model.id);
        job.env
            .client
            .create_field(model, &FieldId::derived(&[model, field]), &block_field(field, types))
            .await?;
    }
    Ok(existing.is_none() || !fields.is_empty())
}

fn block_field(key: &str, types: Types) -> FieldSettings {
    let field_type = types.first().cloned();
    // The default editor would take raw HTML for Markdown.
    let textarea = Appearance { editor: "textarea".to_owned(), ..Appearance::default() };
    FieldSettings {
        api_key: Some(key.to_owned()),
        label: Some(names::label_for(key)),
        appearance: (field_type == Some(FieldType::Text)).then_some(textarea),
        field_type,
        ..FieldSettings::default()
    }
}

async fn create_field(
    job: &Job,
    model: &Model,
    old: &Field,
    validators: Map<String, Value>,
) -> Result<Field> {
    let FieldSettings { api_key, label, .. } = names::provisional(model, &old.api_key, &old.label);
    let settings = FieldSettings {
        api_key,
        label,
        field_type: Some(FieldType::StructuredText),
        localized: Some(old.localized),
        validators: Some(validators),
        position: Some(old.position + 1),
        fieldset: old.fieldset.clone(),
        ..settings::switches(&old.settings())
    };
    Ok(job.env.client.create_field(&model.id, &job.state.new, &settings).await?)
}
