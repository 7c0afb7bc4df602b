//! Step 2: creates the new field beside the old one, and the block models that it names.
//!
//! Those are made whether or not content needs them, so that a site's queries can select their types.

use serde_json::{Map, Value, json};

use super::settings;
use crate::{
    api::cma::{Appearance, Field, FieldId, FieldSettings, FieldType, Model, ModelId},
    engine::{
        conversion::{
            error::Result,
            outcome::Stage,
            pass::{Job, Pass},
            spec::{Types, names},
            state::{Progress, State},
        },
        records::Workspace,
    },
    support::digest::Seen,
};

#[tracing::instrument(name = "expand", skip_all, fields(field = pass.name()))]
pub(in crate::engine::conversion) async fn expand(pass: &mut Pass) -> Result<()> {
    pass.announce("expand", None);
    for job in &mut pass.jobs {
        // The key and the position of each new field depend on those that were made before it.
        pass.env = pass.env.reloaded().await?;
        if job.state.new_field(&pass.env.schema).is_none() {
            // If someone has deleted it, records have lost their values without getting a new version.
            pass.verified = Seen::default();
        }
        expand_one(&mut pass.env, job).await?;
    }
    Ok(())
}

/// Ids are noted before anything is created, so that a repeat finds what a killed run made.
async fn expand_one(env: &mut Workspace, job: &mut Job) -> Result<()> {
    let missing = job.missing_blocks(&env.schema);
    let begin = |state: &mut State| {
        if !state.has_begun_swap() {
            state.progress = Progress::Filling;
        }
        for key in missing {
            state.created.entry(key).or_insert_with(ModelId::random);
        }
    };
    job.change_state(env, begin).await?;
    // A block model that another conversion has made may lack our fields.
    let mut ours = State::made_blocks(&env.notes, &env.schema)?;
    ours.retain(|key, _| job.conversion.made_blocks().any(|made| made == key));
    ours.extend(job.state.created.clone());
    for (key, id) in ours {
        if create_block_model(env, job, &key, &id).await? {
            *env = env.reloaded().await?;
        }
    }
    job.outcome.created_blocks = job.state.created.keys().cloned().collect();

    let Some(old) = job.state.old_field(&env.schema) else { return Ok(()) };
    let allowing = |validators| job.conversion.allow_in(validators, old, &env.schema);
    let new = match job.state.new_field(&env.schema) {
        Some(new) => settings::set_validators(env, new, allowing(new.validators.clone())).await?,
        None => create_field(env, job, env.model(&old.model)?, old, allowing(Map::new())).await?,
    };
    job.outcome.new_field = Some(new.api_key);
    job.outcome.stage = job.outcome.stage.max(Stage::Expanded);
    Ok(())
}

/// Returns whether anything was missing.
async fn create_block_model(env: &Workspace, job: &Job, key: &str, id: &ModelId) -> Result<bool> {
    let existing = env.schema.model(key);
    let mut fields = job.conversion.block_fields(key);
    fields.retain(|(field, _)| existing.is_none_or(|model| model.field(field).is_none()));
    if existing.is_none() {
        let attributes = json!({
            "name": names::model_name(&env.schema, key), "api_key": key,
            "modular_block": true, "draft_mode_active": false,
        });
        env.client.create_model(id, attributes).await?;
    }
    for &(field, types) in &fields {
        let model = existing.map_or(id, |model| &model.id);
        env.client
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
    env: &Workspace,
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
    Ok(env.client.create_field(&model.id, &job.state.new, &settings).await?)
}
