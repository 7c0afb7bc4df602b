//! Step 2: creates the new field beside the old one, and the block models that content needs.

use serde_json::{Map, Value, json};

use super::{Job, Result, Stage, mappings::Types, names, settings, state::Phase};
use crate::cma::{self, Appearance, Field, FieldSettings, FieldType, Model, Schema};

pub(super) async fn expand(job: &Job<'_>) -> Result<()> {
    job.step("expand", None);
    job.shared.workspace.check_stop()?;
    let mut schema = job.client().schema().await?;
    let needed = job.needed_blocks.borrow().clone();
    job.change_state(|state| {
        if !state.has_begun_swap() {
            state.phase = Phase::Filling;
        }
        for key in needed.iter().filter(|key| schema.model(key).is_none()) {
            state.created.entry(key.clone()).or_insert_with(cma::random_id);
        }
    })
    .await?;

    let state = job.state();
    for (key, id) in &state.created {
        if create_block_model(job, &schema, key, id).await? {
            schema = job.client().schema().await?;
        }
    }

    let Some((model, old)) = job.old_field(&schema) else { return Ok(()) };
    let allowing = |validators| job.conversion.allow_in(validators, old, &schema);
    let new = match model.field_by_id(&state.new) {
        Some(new) => widen(job, new, allowing(new.validators.clone())).await?,
        None => create_field(job, model, old, allowing(Map::new())).await?,
    };
    let mut outcome = job.outcome.borrow_mut();
    outcome.stage = outcome.stage.max(Stage::Expanded);
    outcome.new_field = Some(new.api_key);
    outcome.created_blocks = state.created.into_keys().collect();
    Ok(())
}

/// Returns whether anything was missing.
async fn create_block_model(job: &Job<'_>, schema: &Schema, key: &str, id: &str) -> Result<bool> {
    let existing = schema.model(key);
    let mut fields = job.conversion.block_fields(key);
    fields.retain(|(field, _)| existing.is_none_or(|model| model.field(field).is_none()));
    if existing.is_none() {
        let attributes = json!({
            "name": names::label_for(key), "api_key": key,
            "modular_block": true, "draft_mode_active": false,
        });
        job.client().create_model(id, attributes, false).await?;
    }
    for &(field, types) in &fields {
        let model = existing.map_or(id, |model| &model.id);
        job.client()
            .create_field(model, &cma::derived_id(&[model, field]), &block_field(field, types))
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
    job: &Job<'_>,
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
    Ok(job.client().create_field(&model.id, &job.state().new, &settings).await?)
}

async fn widen(job: &Job<'_>, new: &Field, validators: Map<String, Value>) -> Result<Field> {
    if validators == new.validators {
        return Ok(new.clone());
    }
    let settings = FieldSettings { validators: Some(validators), ..FieldSettings::default() };
    Ok(job.client().update_field(&new.id, &settings).await?)
}
