//! Step 5: the new field takes the old one's place, and the old one goes last.
//!
//! Destroying a field takes no lock and cannot be undone. So the records are
//! verified once more after the keys have changed hands, which is when writes
//! to the old field dry up, and looked at again just after it is gone.

use std::{cell::RefCell, future::ready};

use futures::{StreamExt, TryStreamExt, stream};
use serde_json::{Map, Value, json};

use super::{
    Error, Job, OldField, Result, Stage, mismatch, names,
    pass::Pass,
    state::{Original, Phase},
    verify::verify,
};
use crate::{
    cma::{Field, FieldSettings, Head, Model, Version},
    records::{self, Goal, Stored},
};

/// Validators that would make editors fill a field that is on its way out.
pub(super) const DEMANDS: [&str; 2] = ["required", "size"];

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
    if let Some((model, old)) = job.old_field(&schema) {
        let original = note_original(job, model, old).await?;
        let keep =
            job.conversion.old_field == OldField::Keep || !skipped_owners(job).await?.is_empty();
        hand_over(job, model, old, &original, keep).await?;
        match retire(job, keep).await {
            Err(Error::Records(records::Error::SchemaChanged { .. }) | Error::Mismatch(_))
                if !keep && was_destroyed_by_us(job).await? => {}
            outcome => outcome?,
        }
    }
    require(job).await?;
    job.change_state(|state| state.phase = Phase::Swapped).await
}

async fn note_original(job: &Job<'_>, model: &Model, old: &Field) -> Result<Original> {
    let references = model.references_to(old).into_iter().map(str::to_owned).collect();
    let original =
        job.state().original.unwrap_or(Original { settings: old.settings(), references });
    job.change_state(|state| {
        (state.phase, state.original) = (Phase::Swapping, Some(original.clone()))
    })
    .await?;
    Ok(original)
}

/// The skipped records that hold the field, noting those that will read empty.
async fn skipped_owners(job: &Job<'_>) -> Result<Vec<String>> {
    let ids: Vec<_> = job.shared.workspace.decisions.skip.iter().cloned().collect();
    if ids.is_empty() {
        return Ok(ids);
    }
    let records = job.shared.workspace.records().await?;
    let pass = Pass::new(job, &records)?;
    let is_owned =
        |record: &Stored| ready(pass.owners.iter().any(|model| model.id == record.model));
    let skipped: Vec<_> = records.fetch(&ids).try_filter(is_owned).try_collect().await?;
    for record in &skipped {
        if pass.reads_empty(record)? {
            job.outcome.borrow_mut().left_empty.push(record.id.clone());
        }
    }
    Ok(skipped.into_iter().map(|record| record.id).collect())
}

async fn hand_over(
    job: &Job<'_>,
    model: &Model,
    old: &Field,
    original: &Original,
    keep: bool,
) -> Result<()> {
    let (key, settings) = (&job.conversion.field, &original.settings);
    let Some(new) = model.field_by_id(&job.state().new) else {
        let problem =
            format!("the new field of `{}` was removed in mid-swap", job.conversion.name());
        return Ok(mismatch(problem, "run `runner rollback`, then migrate again")?);
    };
    job.outcome.borrow_mut().stage = Stage::Swapping;
    if old.api_key == *key {
        let aside = FieldSettings {
            validators: Some(without(&old.validators, &DEMANDS)),
            ..names::legacy(model, key, &old.label, keep)
        };
        job.client().update_field(&old.id, &aside).await?;
    }
    if new.api_key != *key {
        let in_place = FieldSettings {
            api_key: Some(key.clone()),
            label: settings.label.clone(),
            hint: settings.hint.clone(),
            position: Some(old.position),
            fieldset: old.fieldset.clone(),
            ..FieldSettings::default()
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

async fn retire(job: &Job<'_>, keep: bool) -> Result<()> {
    let records = job.shared.workspace.records().await?;
    let pass = Pass::new(job, &records)?;
    let blocked = verify(&pass, Vec::new()).await?;
    if !blocked.is_empty() {
        job.outcome.borrow_mut().blocked = blocked;
        return Err(Error::Blocked);
    }
    if keep {
        job.outcome.borrow_mut().kept_field = Some(pass.old.api_key.clone());
        return Ok(());
    }
    job.old_values_are_whole().put(&job.state().new, &true).await?;
    job.client().destroy_field(&pass.old.id).await?;
    report_late_edits(&pass).await
}

/// A killed run may have asked for that, in a job that has only now ended.
async fn was_destroyed_by_us(job: &Job<'_>) -> Result<bool> {
    let was_asked = job.old_values_are_whole().get(&job.state().new).await?.is_some();
    Ok(was_asked && job.old_field(&job.client().schema().await?).is_none())
}

async fn report_late_edits(pass: &Pass<'_>) -> Result<()> {
    let late = RefCell::new(Vec::new());
    stream::iter(&pass.owners)
        .flat_map(|model| pass.job.client().record_pages::<Head>(&model.id, Version::Current))
        .try_for_each(|page| {
            late.borrow_mut()
                .extend(page.into_iter().filter(|r| !pass.is_known(&r.id, &r.meta)).map(|r| r.id));
            ready(Ok(()))
        })
        .await?;
    if let late @ [_, ..] = late.take().as_slice() {
        pass.job.shared.workspace.events.warn(format!(
            "these records were saved in the instant that `{}` was destroyed; an edit to that field \
             would be lost, so please review them: {}",
            pass.old.api_key,
            late.join(", ")
        ));
    }
    Ok(())
}

/// Comes last, because it would make any record that is behind invalid.
async fn require(job: &Job<'_>) -> Result<()> {
    let state = job.state();
    let validators = state.original.and_then(|original| original.settings.validators);
    if !validators.is_some_and(|validators| validators.contains_key("required")) {
        return Ok(());
    }
    let schema = job.client().schema().await?;
    let new = schema.model_by_id(&state.model).and_then(|model| model.field_by_id(&state.new));
    if let Some(new) = new.filter(|new| !new.has_validator("required")) {
        let mut validators = new.validators.clone();
        validators.insert("required".to_owned(), json!({}));
        let settings = FieldSettings { validators: Some(validators), ..FieldSettings::default() };
        job.client().update_field(&new.id, &settings).await?;
    }
    Ok(())
}

pub(super) fn without(validators: &Map<String, Value>, names: &[&str]) -> Map<String, Value> {
    let mut validators = validators.clone();
    validators.retain(|name, _| !names.contains(&name.as_str()));
    validators
}
