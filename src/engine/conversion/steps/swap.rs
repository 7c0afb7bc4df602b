//! Step 5: the new field takes the old one's place, and the old one goes last.

use super::{
    retire,
    settings::{self, without},
    skipped,
};
use crate::{
    api::cma::{FieldId, FieldSettings, Model},
    engine::{
        conversion::{
            error::{Error, Result},
            job::Job,
            mismatch::mismatch,
            outcome::Stage,
            spec::names,
            state::{Original, Phase},
        },
        records::lifted,
    },
};

/// Validators that would make editors fill a field that is on its way out.
const DEMANDS: [&str; 2] = ["required", "size"];

#[tracing::instrument(name = "swap", skip_all, fields(field = job.conversion.name()))]
pub(in crate::engine::conversion) async fn swap(job: &mut Job) -> Result<()> {
    if !job.state.is_swapped() {
        job.announce("swap", None);
        job.read_schema().await?;
        let original = note_original(job).await?;
        let has_skipped = job.state.skipped.as_ref().is_some_and(|skipped| !skipped.is_empty());
        let keep = has_skipped || !job.conversion.destroys_old_field(job.env.is_primary);
        job.outcome.stage = Stage::Swapping;
        exchange_keys(job, &original, keep).await?;
        match job.old_field() {
            Some(_) if keep => job.outcome.kept_field = retire::keep(job).await?,
            Some(_) => retire::destroy(job).await?,
            None => retire::account_for_loss(job).await?,
        }
        settings::add_validators(job, &original.settings).await?;
        job.change_state(|state| state.phase = Phase::Swapped).await?;
    }
    (job.outcome.stage, job.outcome.new_field) =
        (Stage::Swapped, Some(job.conversion.field.clone()));
    Ok(())
}

/// Notes that the swap begins: the old field as it is, and the records that it goes on without.
async fn note_original(job: &mut Job) -> Result<Original> {
    let noted = job.state.original.clone();
    let Some((model, old)) = job.old_field() else {
        return noted.ok_or_else(|| Error::OldFieldGone(job.conversion.name()));
    };
    let references = model.references_to(old).into_iter().map(str::to_owned).collect();
    let settings = lifted::as_before(&job.env.notes, old)?.settings();
    let original = noted.unwrap_or(Original { settings, references });
    let (skipped, left_empty) = skipped::set_aside(job).await?;
    job.outcome.left_empty = left_empty;
    job.change_state(|state| {
        state.phase = Phase::Swapping;
        state.original = Some(original.clone());
        state.skipped = Some(skipped);
    })
    .await?;
    Ok(original)
}

/// Renames the old field, and gives the new one its key, label, position and references.
async fn exchange_keys(job: &Job, original: &Original, keep: bool) -> Result<()> {
    let (key, state, schema) = (&job.conversion.field, &job.state, &job.env.schema);
    let (Some(model), Some(new)) = (schema.model_by_id(&state.model), state.new_field(schema))
    else {
        let problem =
            format!("the new field of `{}` was removed in mid-swap", job.conversion.name());
        return Ok(mismatch(problem, "run `runner rollback`, then migrate again")?);
    };
    let old = model.field_by_id(&state.old);
    if let Some(old) = old.filter(|old| old.api_key == *key) {
        let aside = FieldSettings {
            validators: Some(without(&old.validators, &DEMANDS)),
            ..names::legacy(model, key, &old.label, keep)
        };
        job.env.client.update_field(&old.id, &aside).await?;
    }
    lifted::forget(&job.env, &state.old, &DEMANDS).await?;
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
        job.env.client.update_field(&new.id, &in_place).await?;
    }
    point_references(job, model, original, &new.id).await
}

/// Gives `field` the original's references, and no others: creating a field can fill one unasked.
pub(super) async fn point_references(
    job: &Job,
    model: &Model,
    original: &Original,
    field: &FieldId,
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
        job.env.client.point_references(&model.id, &changes).await?;
    }
    Ok(())
}
