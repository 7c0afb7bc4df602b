//! Takes a conversion back, from whatever phase it has reached.
//!
//! A destroyed old field is made again and filled from the journal, by the same
//! route that keeps drafts and statuses on the way out. The new field goes last.

use std::{cell::RefCell, collections::HashSet, time::Duration};

use futures::Stream;
use serde::Serialize;

use super::{
    Conversion, Error, Job, Pass, Result, Shared, State, names,
    restore::{Restore, at_place},
    retire::warn_of_late_saves,
    settings::without,
    skipped::skipped_owners,
    slots::Pair,
    state::{Original, Phase},
    swap::point_references,
};
use crate::{
    cma::{
        self, Field, FieldSettings, Model, RecordMeta,
        gate::{self, Check, Irreversible},
    },
    digest::short_hash,
    records::{self, Blocked, Cause, Entry, Fingerprint, Records, Stored, is_blank},
};

/// Waits for the API to revalidate records after a validator has gone, in seconds.
const REVALIDATION: [u64; 4] = [1, 2, 4, 8];

/// Validators that an empty field, or one that is being refilled, might fail.
const STRICT: [&str; 5] = ["required", "size", "length", "format", "sanitized_html"];

pub(crate) struct Undo<'a> {
    job: Job<'a>,
    discard_edits: bool,
    blocked: RefCell<Vec<Blocked>>,
    /// The [`stamp`] of each record whose new values were found to be ours.
    checked: RefCell<HashSet<u64>>,
}

/// A new field that outlives its rollback, because it holds the content of skipped records.
#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Kept {
    /// As `model.field`.
    pub(crate) field: String,
    pub(crate) records: Vec<String>,
}

impl<'a> Undo<'a> {
    pub(crate) fn new(shared: Shared<'a>, entry: &'a Entry<State>, discard_edits: bool) -> Self {
        let job = Job::resume(shared, &entry.note.conversion, entry.clone());
        Self { job, discard_edits, blocked: RefCell::default(), checked: RefCell::default() }
    }

    pub(crate) fn conversion(&self) -> &Conversion {
        self.job.conversion
    }

    /// The records that the last error was about.
    pub(crate) fn take_blocked(&self) -> Vec<Blocked> {
        self.blocked.take()
    }

    /// Makes sure, changing nothing, that the old values exist and that no edit would go.
    pub(crate) async fn check(&self) -> Result<()> {
        let (job, state, workspace) = (&self.job, self.job.state(), self.job.shared.workspace);
        let attempt = async || {
            let records = workspace.records().await?;
            let Some(new) = state.new_field(&records.schema) else { return Ok(()) };
            let owners = records.schema.owners(records.model(&state.model)?);
            workspace.token.rely_on(&workspace.check_role(&owners).await?)?;
            if self.is_from_journal(&records)
                && job.old_values_are_whole().get(&state.new).await?.is_none()
            {
                return Err(Error::NoOldValues(job.conversion.name()));
            }
            if self.discard_edits {
                return Ok(());
            }
            job.step("check", Some(records.count(&owners).await?));
            self.refuse_edits(&records, new, records.scan(&owners)).await
        };
        workspace.despite_schema_changes(attempt).await
    }

    pub(crate) async fn run(&self) -> Result<Option<Kept>> {
        let job = &self.job;
        let kept = job.shared.workspace.despite_schema_changes(|| self.swap_back()).await?;
        let schema = job.client().schema().await?;
        for block in job.state().created.values().filter(|block| !schema.uses_block(block)) {
            job.client().destroy_model(block).await?;
        }
        job.remove_note().await?;
        // The journal may have the only copy of a skipped record's old value.
        if kept.is_none() {
            job.clear_journal().await?;
        }
        Ok(kept)
    }

    async fn swap_back(&self) -> Result<Option<Kept>> {
        let (job, state) = (&self.job, self.job.state());
        let schema = job.client().schema().await?;
        let (Some(model), Some(new)) = (schema.model_by_id(&state.model), state.new_field(&schema))
        else {
            return self.hand_back().await.map(|()| None);
        };
        self.remake_old_field(model).await?;
        let was_strict = self.relax(new).await?;
        self.restore_values(was_strict).await?;
        self.hand_back().await?;
        self.retire_new_field().await
    }

    fn is_from_journal(&self, records: &Records<'_>) -> bool {
        self.job.state().old_is_remade || self.job.old_field(&records.schema).is_none()
    }

    /// Fails if a value in the `new` field of one of `these` is not the conversion of an old one.
    async fn refuse_edits(
        &self,
        records: &Records<'_>,
        new: &Field,
        these: impl Stream<Item = records::Result<Stored>>,
    ) -> Result<()> {
        let (job, state) = (&self.job, self.job.state());
        let pass =
            if self.is_from_journal(records) { None } else { Some(Pass::new(job, records)?) };
        let model = records.model(&state.model)?;
        let pair = Pair { model, old: "", new: &new.api_key, localized: new.localized };
        let examine = async |record: Stored| {
            let kept = job.old_values().get(&record.id).await?.unwrap_or_default();
            let is_waived = self.discard_edits || job.is_skipped(&record.id);
            for (version, content) in record.versions().filter(|_| !is_waived) {
                for slot in pair.slots(records.model(&record.model)?, content) {
                    let value = slot.get(content, pair.new);
                    let print = Fingerprint::loosely(value, &records.schema);
                    let is_untouched = match &pass {
                        Some(pass) if is_blank(value) && state.original.is_some() => {
                            is_blank(slot.get(content, pass.pair.old))
                                || kept.iter().any(|old| old.became == print)
                                || pass.was_never_filled(&record, &slot).await?
                        }
                        Some(pass) => pass.is_ours(&record, value).await?,
                        None if is_blank(value) => {
                            at_place(&kept, version, &slot).is_none_or(|old| old.became == print)
                        }
                        None => kept.iter().any(|old| old.became == print),
                    };
                    if !is_untouched {
                        let edit = format!("`{}` was edited{}", pair.new, slot.whereabouts());
                        return Err(Cause::EditedSince.because(edit));
                    }
                }
            }
            self.checked.borrow_mut().insert(stamp(&record.id, &record.meta));
            Ok(())
        };
        self.stop_for(records.for_each(these, examine).await?, Error::EditedSince)
    }

    /// Destroys the new field, unless it holds the content of a record that the user has skipped.
    async fn retire_new_field(&self) -> Result<Option<Kept>> {
        let (job, state) = (&self.job, self.job.state());
        let records = job.shared.workspace.records().await?;
        let Some(pair) = state.pair(&records.schema) else { return Ok(None) };
        let mut holders = Vec::new();
        for record in skipped_owners(job, &records).await? {
            let owner = records.model(&record.model)?;
            let holds = record.versions().any(|(_, content)| {
                let slots = pair.slots(owner, content);
                slots.iter().any(|slot| !is_blank(slot.get(content, pair.new)))
            });
            holders.extend(holds.then_some(record.id));
        }
        if !holders.is_empty() {
            let field = format!("{}.{}", pair.model.api_key, pair.new);
            return Ok(Some(Kept { field, records: holders }));
        }

        let Some(new) = state.new_field(&records.schema) else { return Ok(None) };
        let check = NewField { undo: self, pass: Pass::new(job, &records)?, field: new };
        let proof = gate::prove(&job.shared.workspace.token, &check).await?;
        warn_of_late_saves(job, &new.api_key, &gate::carry_out(job.client(), proof).await?);
        Ok(None)
    }

    /// Stops requiring the new field: a record that it makes invalid could not be restored.
    async fn relax(&self, new: &Field) -> Result<bool> {
        let validators = without(&new.validators, &STRICT);
        if validators == new.validators {
            return Ok(false);
        }
        let settings = FieldSettings { validators: Some(validators), ..FieldSettings::default() };
        self.job.client().update_field(&new.id, &settings).await?;
        Ok(true)
    }

    async fn remake_old_field(&self, model: &Model) -> Result<()> {
        let job = &self.job;
        let is_gone = model.field_by_id(&job.state().old).is_none();
        job.change_state(|state| {
            state.phase = Phase::Undoing;
            if is_gone && !state.old_is_remade {
                (state.old, state.old_is_remade) = (cma::random_id(), true);
            }
        })
        .await?;
        let Some(Original { settings, .. }) = job.state().original.filter(|_| is_gone) else {
            return Ok(());
        };

        let names = names::legacy(
            model,
            &job.conversion.field,
            settings.label.as_deref().unwrap_or_default(),
            false,
        );
        let mut settings = FieldSettings {
            api_key: names.api_key,
            label: names.label,
            // A default given now would land in every record.
            default_value: None,
            position: None,
            fieldset: None,
            ..settings
        };
        settings.validators = settings.validators.map(|validators| without(&validators, &STRICT));
        job.client().create_field(&model.id, &job.state().old, &settings).await?;
        Ok(())
    }

    async fn restore_values(&self, is_revalidating: bool) -> Result<()> {
        let records = self.job.shared.workspace.records().await?;
        let pass = Pass::new(&self.job, &records)?;
        self.job.step("restore", Some(records.count(&pass.owners).await?));
        let restore = Restore { pass: &pass, from_journal: self.job.state().old_is_remade };
        let blocked = restore.rewrite(records.scan(&pass.owners)).await?;
        let mut blocked = records.settle(&pass.owners, &restore, blocked).await?;
        for pause in REVALIDATION.into_iter().filter(|_| is_revalidating) {
            if blocked.extract_if(.., |blocked| blocked.cause == Cause::Invalid).count() == 0 {
                break;
            }
            tokio::time::sleep(Duration::from_secs(pause)).await;
            blocked = records.settle(&pass.owners, &restore, blocked).await?;
        }
        self.stop_for(blocked, Error::Blocked)
    }

    /// Gives the old field its key, settings and references again.
    async fn hand_back(&self) -> Result<()> {
        let (job, state) = (&self.job, self.job.state());
        let schema = job.client().schema().await?;
        let (Some(original), Some((model, old))) = (&state.original, job.old_field(&schema)) else {
            return Ok(());
        };
        job.step("swap back", None);
        let (key, new) = (&job.conversion.field, model.field_by_id(&state.new));
        if let Some(new) = new.filter(|new| new.api_key == *key) {
            let aside = names::provisional(model, key, &new.label);
            job.client().update_field(&new.id, &aside).await?;
        }
        if old.api_key != *key {
            let place = new.unwrap_or(old);
            let settings = FieldSettings {
                field_type: None,
                localized: None,
                position: Some(place.position),
                fieldset: place.fieldset.clone(),
                ..original.settings.clone()
            };
            job.client().update_field(&old.id, &settings).await?;
        }
        point_references(job, model, original, &old.id).await
    }

    fn stop_for(&self, blocked: Vec<Blocked>, error: Error) -> Result<()> {
        if blocked.is_empty() {
            return Ok(());
        }
        self.blocked.replace(blocked);
        Err(error)
    }
}

/// The check before the new field goes: each of its values is ours, and has its old value back.
struct NewField<'a> {
    undo: &'a Undo<'a>,
    pass: Pass<'a>,
    field: &'a Field,
}

impl Check for NewField<'_> {
    type Error = Error;

    fn action(&self) -> Irreversible<'_> {
        Irreversible::DestroyField(&self.field.id)
    }

    fn models(&self) -> Vec<&Model> {
        self.pass.owners.clone()
    }

    async fn verify(&self, moved: &[String]) -> Result<()> {
        let Self { undo, pass, field } = self;
        if moved.is_empty() {
            return undo.refuse_edits(pass.records, field, pass.records.scan(&pass.owners)).await;
        }
        // A save may have brought back a version from before its old value was restored.
        let restore = Restore { pass, from_journal: undo.job.state().old_is_remade };
        let blocked = restore.rewrite(pass.records.fetch(moved)).await?;
        undo.stop_for(pass.records.settle(&pass.owners, &restore, blocked).await?, Error::Blocked)?;
        undo.refuse_edits(pass.records, field, pass.records.fetch(moved)).await
    }

    async fn moved(&self) -> Result<Vec<String>> {
        let is_unchecked =
            |id: &str, meta: &RecordMeta| !self.undo.checked.borrow().contains(&stamp(id, meta));
        Ok(self.pass.job.client().record_ids(&self.pass.owners, is_unchecked).await?)
    }
}

/// Changes whenever either version of a record does.
fn stamp(id: &str, meta: &RecordMeta) -> u64 {
    short_hash((id, &meta.current_version, meta.status(), &meta.published_at))
}
