//! Step 5: the new field takes the old one's place, and the old one goes last.

use super::{
    Error, Job, OldField, Result, Stage, mismatch, names, retire,
    settings::{self, without},
    skipped,
    state::{Original, Phase},
};
use crate::cma::{FieldSettings, Model, Schema};

/// Validators that would make editors fill a field that is on its way out.
const DEMANDS: [&str; 2] = ["required", "size"];

pub(super) async fn swap(job: &Job<'_>) -> Result<()> {
    if job.state().phase != Phase::Swapped {
        replace_old_field(job).await?;
    }
    let mut outcome = job.outcome.borrow_mut();
    (outcome.stage, outcome.new_field) = (Stage::Swapped, Some(job.conversion.field.clone()));
    Ok(())
}

async fn replace_old_field(job: &Job<'_>) -> Result<()> {
    job.step("swap", None);
    job.shared.workspace.check_stop()?;
    let schema = job.client().schema().await?;
    let original = note_original(job, &schema).await?;
    let has_skipped = job.state().skipped.is_some_and(|skipped| !skipped.is_empty());
    let keep = job.conversion.old_field == OldField::Keep || has_skipped;
    hand_over(job, &schema, &original, keep).await?;
    match job.old_field(&schema) {
        Some(_) if keep => retire::keep(job).await?,
        Some(_) => retire::destroy(job).await?,
        None => retire::account_for_loss(job, &schema).await?,
    }
    settings::add_validators(job, &original.settings).await?;
    job.change_state(|state| state.phase = Phase::Swapped).await
}

/// Notes that the swap begins: the old field as it is, and the records that it goes on without.
async fn note_original(job: &Job<'_>, schema: &Schema) -> Result<Original> {
    let Some((model, old)) = job.old_field(schema) else {
        return job.state().original.ok_or_else(|| Error::OldFieldGone(job.conversion.name()));
    };
    let references = model.references_to(old).into_iter().map(str::to_owned).collect();
    let original =
        job.state().original.unwrap_or(Original { settings: old.settings(), references });
    let skipped = skipped::set_aside(job, schema).await?;
    job.change_state(|state| {
        state.phase = Phase::Swapping;
        state.original = Some(original.clone());
        state.skipped = Some(skipped);
    })
    .await?;
    Ok(original)
}

async fn hand_over(job: &Job<'_>, schema: &Schema, original: &Original, keep: bool) -> Result<()> {
    let (key, state) = (&job.conversion.field, job.state());
    let (Some(model), Some(new)) = (schema.model_by_id(&state.model), state.new_field(schema))
    else {
        let problem =
            format!("the new field of `{}` was removed in mid-swap", job.conversion.name());
        return Ok(mismatch(problem, "run `runner rollback`, then migrate again")?);
    };
    job.outcome.borrow_mut().stage = Stage::Swapping;
    let old = model.field_by_id(&state.old);
    if let Some(old) = old.filter(|old| old.api_key == *key) {
        let aside = FieldSettings {
            validators: Some(without(&old.validators, &DEMANDS)),
            ..names::legacy(model, key, &old.label, keep)
        };
        job.client().update_field(&old.id, &aside).await?;
    }
    if new.api_key != *key {
        let place = old.unwrap_or(new);
        let in_place = FieldSettings {
            api_key: Some(key.clone()),
            label: original.settings.label.clone(),
            hint: original.settings.hint.clone(),
            position: Some(place.position),
            fieldset: place.fieldset.clone(),
            ..settings::switches(&original.settings)
        };
        job.client().update_field(&new.id, &in_place).await?;
    }
    point_references(job, model, original, &new.id).await
}

/// Gives `field` the original's references, and no others: creating a field can fill one unasked.
pub(super) async fn point_references(
    job: &Job<'_>,
    model: &Model,
    original: &Original,
    field: &str,
) -> Result<()> {
    let is_original = |key: &str| original.references.iter().any(|reference| reference == key);
    let unasked = model.references.iter().filter(|(key, id)| *id == field && !is_original(key));
    let missing = original
        .references
        .iter()
        .filter(|key| model.references.get(key.as_str()).is_none_or(|id| id != field));
    let changes: Vec<_> = unasked
        .map(|(key, _)| (*key, None))
        .chain(missing.map(|key| (key.as_str(), Some(field))))
        .collect();
    if !changes.is_empty() {
        job.client().point_references(&model.id, &changes).await?;
    }
    Ok(())
}
