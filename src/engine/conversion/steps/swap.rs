//! Step 5: the new fields take the old ones' places, and the old ones go last.
//!
//! Records are verified once more after the keys have changed hands, which is when writes to the
//! old fields dry up.

use super::{
    settings::{self, without},
    verify::{moved_records, verify},
};
use crate::{
    api::cma::{
        FieldId, FieldSettings, Model, RecordId,
        gate::{self, Check, Irreversible},
    },
    engine::{
        conversion::{
            error::{Error, Result},
            mismatch::mismatch,
            outcome::Stage,
            pass::{Job, Pass, depth},
            skipped,
            spec::names,
            state::{Original, Progress, SwapRecord},
        },
        records::{self, Blocked, Cause, Obstacle, Workspace, lifted},
    },
};

/// Validators that would make editors fill a field that is on its way out.
const DEMANDS: [&str; 2] = ["required", "size"];

/// Each job moves from the pass to `finished` once it is through.
#[tracing::instrument(name = "swap", skip_all, fields(field = pass.name()))]
pub(in crate::engine::conversion) async fn swap(
    pass: &mut Pass,
    finished: &mut Vec<Job>,
) -> Result<()> {
    if pass.jobs.is_empty() {
        return Ok(());
    }
    pass.announce("swap", None);
    pass.read_schema().await?;
    // A value is compared with its blocks' old fields, so those go after the field that holds them.
    pass.jobs.sort_by_cached_key(|job| depth(&pass.env.schema, &job.conversion.model));
    note_beginning(pass).await?;
    for index in 0..pass.jobs.len() {
        exchange_keys(&pass.env, &pass.jobs[index]).await?;
        pass.read_schema().await?;
    }

    // First come the old fields that are gone already, then those that stay, then those to destroy.
    for index in 0..pass.jobs.len() {
        if pass.jobs[index].state.old_field(&pass.env.schema).is_none() {
            account_for_missing_old_field(pass, index).await?;
        }
    }
    conclude_each(pass, finished, |env, job| job.state.old_field(&env.schema).is_none()).await?;
    if pass.jobs.iter().any(|job| keeps_old_field(&pass.env, job)) {
        verify_all(pass).await?;
        conclude_each(pass, finished, keeps_old_field).await?;
    }
    if !pass.jobs.is_empty() {
        let (env, keys) = (pass.env.clone(), old_keys(pass));
        let proof = gate::prove(&env.token, OldFields(pass)).await?;
        let late = gate::carry_out(&env.client, proof).await?;
        warn_of_late_saves(&env, &keys, &late);
        pass.read_schema().await?;
        conclude_each(pass, finished, |_, _| true).await?;
    }
    Ok(())
}

/// Takes the jobs out of the pass that an earlier run has swapped.
pub(in crate::engine::conversion) async fn set_swapped_aside(
    pass: &mut Pass,
    finished: &mut Vec<Job>,
) -> Result<()> {
    for job in &mut pass.jobs {
        if job.is_resumed {
            // Its file may have another name by now. An unchanged note takes no request.
            job.change_state(&pass.env, |_| {}).await?;
        }
        if job.state.is_swapped() {
            job.outcome.stage = Stage::Swapped;
            job.outcome.new_field = Some(job.conversion.field.clone());
            let kept = job.state.old_field(&pass.env.schema);
            job.outcome.kept_field = kept.map(|old| old.api_key.clone());
        }
    }
    finished.extend(pass.jobs.extract_if(.., |job| job.state.is_swapped()));
    Ok(())
}

fn keeps_old_field(env: &Workspace, job: &Job) -> bool {
    let skipped = job.state.swap().and_then(|swap| swap.skipped.as_ref());
    skipped.is_some_and(|ids| !ids.is_empty()) || !job.conversion.destroys_old_field(env.is_primary)
}

fn old_keys(pass: &Pass) -> Vec<String> {
    let fields = pass.jobs.iter().filter_map(|job| job.state.old_field(&pass.env.schema));
    fields.map(|old| old.api_key.clone()).collect()
}

/// Notes that the swap begins: each old field as it is, and the records that it goes on without.
async fn note_beginning(pass: &mut Pass) -> Result<()> {
    let mut set_aside = skipped::set_aside(pass).await?;
    let env = &pass.env;
    for job in &mut pass.jobs {
        job.outcome.stage = Stage::Swapping;
        let noted = job.state.swap().map(|swap| swap.original.clone());
        let Some(old) = job.state.old_field(&env.schema) else {
            noted.ok_or_else(|| Error::OldFieldGone(job.conversion.name()))?;
            continue;
        };
        let references = env.model(&old.model)?.references_to(old);
        let original = noted.unwrap_or(Original {
            settings: lifted::as_before(&env.notes, old)?.settings(),
            references: references.into_iter().map(str::to_owned).collect(),
        });
        let left = set_aside.remove(&job.state.new).unwrap_or_default();
        job.outcome.left_empty = left.empty;
        job.outcome.left_outdated = left.outdated;
        let swap =
            SwapRecord { original, skipped: Some(left.records), unconverted: left.unconverted };
        let progress = match job.state.progress {
            Progress::Destroying(_) => Progress::Destroying(swap),
            _ => Progress::Swapping(swap),
        };
        job.change_state(env, |state| state.progress = progress).await?;
    }
    Ok(())
}

/// Renames the old field, and gives the new one its key, label, position and references.
async fn exchange_keys(env: &Workspace, job: &Job) -> Result<()> {
    let (key, state) = (&job.conversion.field, &job.state);
    let Some((swap, new)) = state.swap().zip(state.new_field(&env.schema)) else {
        return new_field_is_gone(job);
    };
    let (model, old) = (env.model(&state.model)?, state.old_field(&env.schema));
    if let Some(old) = old.filter(|old| old.api_key == *key) {
        let aside = FieldSettings {
            validators: Some(without(&old.validators, &DEMANDS)),
            ..names::legacy(model, key, &old.label, keeps_old_field(env, job))
        };
        env.client.update_field(&old.id, &aside).await?;
    }
    lifted::forget(env, &state.old, &DEMANDS).await?;
    if new.api_key != *key {
        let place = old.unwrap_or(new);
        let in_place = FieldSettings {
            api_key: Some(key.clone()),
            label: swap.original.settings.label.clone(),
            hint: swap.original.settings.hint.clone(),
            position: Some(place.position),
            fieldset: place.fieldset.clone(),
            ..settings::switches(&swap.original.settings)
        };
        env.client.update_field(&new.id, &in_place).await?;
    }
    point_references(env, model, &swap.original, &new.id).await
}

fn new_field_is_gone(job: &Job) -> Result<()> {
    let problem = format!("the new field of `{}` was removed in mid-swap", job.conversion.name());
    Ok(mismatch(problem, "run `runner rollback`, then migrate again")?)
}

/// Gives `field` the original's references, and no others: creating a field can fill one unasked.
pub(in crate::engine::conversion) async fn point_references(
    env: &Workspace,
    model: &Model,
    original: &Original,
    field: &FieldId,
) -> Result<()> {
    let mut changes = Vec::new();
    for (key, id) in &model.references {
        if id == field && original.references.iter().all(|reference| reference != key) {
            changes.push((*key, None));
        }
    }
    for key in &original.references {
        if model.references.get(key.as_str()) != Some(field) {
            changes.push((key.as_str(), Some(field)));
        }
    }
    if !changes.is_empty() {
        env.client.point_references(&model.id, &changes).await?;
    }
    Ok(())
}

/// Gives each job that `is_due` its last settings, notes it as swapped, and moves it to `finished`.
async fn conclude_each(
    pass: &mut Pass,
    finished: &mut Vec<Job>,
    is_due: fn(&Workspace, &Job) -> bool,
) -> Result<()> {
    let env = &pass.env;
    while let Some(index) = pass.jobs.iter().position(|job| is_due(env, job)) {
        let job = &mut pass.jobs[index];
        if let Some(swap) = job.state.swap().cloned() {
            settings::add_validators(env, job, &swap.original.settings).await?;
            job.change_state(env, |state| state.progress = Progress::Swapped(swap)).await?;
        }
        job.outcome.stage = Stage::Swapped;
        job.outcome.new_field = Some(job.conversion.field.clone());
        job.outcome.kept_field = job.state.old_field(&env.schema).map(|old| old.api_key.clone());
        finished.push(pass.jobs.remove(index));
    }
    Ok(())
}

/// Leaves every record right, and its old values in the journal.
async fn verify_all(pass: &mut Pass) -> Result<()> {
    let blocked = verify(pass, None).await?;
    pass.stop_for(blocked, Error::Blocked)?;
    for job in &pass.jobs {
        if job.state.old_field(&pass.env.schema).is_none() {
            // Someone has destroyed it meanwhile, which the next attempt accounts for.
            let (model, field) = (job.conversion.model.clone(), job.conversion.field.clone());
            return Err(records::Error::SchemaChanged { model, field }.into());
        }
        job.traces.note_whole().await?;
        if job.state.new_field(&pass.env.schema).is_none() {
            return new_field_is_gone(job);
        }
    }
    Ok(())
}

/// The old field of a job is gone, by a killed run's request or by someone else's.
///
/// Either way nothing can be verified any more, so the journal has to say which records were.
async fn account_for_missing_old_field(pass: &mut Pass, index: usize) -> Result<()> {
    let (env, job) = (pass.env.clone(), &pass.jobs[index]);
    let has_old_values = job.traces.are_whole().await?;
    if matches!(job.state.progress, Progress::Destroying(_)) {
        if has_old_values {
            let late = Vec::from_iter(unverified(&env, job).await?.into_iter().map(|it| it.record));
            warn_of_late_saves(&env, std::slice::from_ref(&job.conversion.field), &late);
        }
        return Ok(());
    }
    if has_old_values && job.state.swap().is_some_and(|swap| swap.skipped.is_none()) {
        // An early release has noted only in the journal that the field was about to go.
        return Ok(());
    }

    let mut blocked = unverified(&env, job).await?;
    if blocked.is_empty() {
        job.traces.note_whole().await?;
    }
    blocked.retain(|it| {
        !env.decisions.keep_current.contains(&it.record) && !env.is_skipped(&it.record)
    });
    let name = job.conversion.name();
    pass.stop_for(blocked, Error::OldFieldGone(name.clone()))?;
    env.events.warn(format!("someone else destroyed the old field of `{name}` in mid-swap"));
    Ok(())
}

/// The records whose current version the journal does not know to have been right.
async fn unverified(env: &Workspace, job: &Job) -> Result<Vec<Blocked>> {
    let mut blocked = Vec::new();
    for model in job.owners(&env.schema) {
        let mut versions = Vec::new();
        env.client
            .for_each_stamp(&model.id, |id, meta| versions.push((id, meta.current_version)))
            .await?;
        for (id, version) in versions {
            if !job.traces.was_verified(&id, &version).await? {
                let detail = "its old value went before it was compared with the new one";
                blocked.push(env.blocked(&id, &model.id, Obstacle::new(Cause::Unverified, detail)));
            }
        }
    }
    Ok(blocked)
}

pub(in crate::engine::conversion) fn warn_of_late_saves(
    env: &Workspace,
    fields: &[String],
    records: &[RecordId],
) {
    if !records.is_empty() {
        env.events.warn(format!(
            "these records were saved after their last check before `{}` was destroyed; an edit to \
             that field would be lost, so please review them: {}",
            fields.join("` or `"),
            records.join(", ")
        ));
    }
}

/// The check before the old fields go: each of their values has its conversion in the new ones.
struct OldFields<'a>(&'a mut Pass);

impl Check for OldFields<'_> {
    type Error = Error;
    type Moved = RecordId;

    fn action(&self) -> Irreversible<'_> {
        Irreversible::DestroyFields(self.0.jobs.iter().map(|job| &job.state.old).collect())
    }

    fn models(&self) -> Vec<&Model> {
        self.0.owners()
    }

    async fn verify(&mut self, _: &[RecordId]) -> Result<()> {
        verify_all(self.0).await?;
        for job in &mut self.0.jobs {
            let Some(swap) = job.state.swap().cloned() else { continue };
            let env = &self.0.env;
            job.change_state(env, |state| state.progress = Progress::Destroying(swap)).await?;
        }
        Ok(())
    }

    async fn moved(&self) -> Result<Vec<RecordId>> {
        moved_records(self.0).await
    }
}
