//! Takes a conversion back, from whatever phase it has reached.
//!
//! A destroyed old field is made again and filled from the journal, by the same
//! route that keeps drafts and statuses on the way out. The new field goes last.

use std::cell::RefCell;

use super::{
    Conversion, Error, Job, Pass, Result, Shared, State, names,
    restore::{Restore, at_place},
    slots::Pair,
    state::{Original, Phase},
    swap::{point_references, without},
};
use crate::{
    cma::{self, FieldSettings, Model},
    records::{Blocked, Cause, Entry, Fingerprint, Stored, is_blank},
};

/// Validators that an empty field, or one that is being refilled, might fail.
const STRICT: [&str; 5] = ["required", "size", "length", "format", "sanitized_html"];

pub(crate) struct Undo<'a> {
    job: Job<'a>,
    discard_edits: bool,
    blocked: RefCell<Vec<Blocked>>,
}

impl<'a> Undo<'a> {
    pub(crate) fn new(shared: Shared<'a>, entry: &'a Entry<State>, discard_edits: bool) -> Self {
        let job = Job::resume(shared, &entry.note.conversion, entry.clone());
        Self { job, discard_edits, blocked: RefCell::default() }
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
        let (job, state) = (&self.job, self.job.state());
        let records = job.shared.workspace.records().await?;
        let model = records.model(&state.model)?;
        let Some(new) = model.field_by_id(&state.new) else { return Ok(()) };
        let from_journal = state.old_is_remade || job.old_field(&records.schema).is_none();
        if from_journal && job.old_values_are_whole().get(&state.new).await?.is_none() {
            return Err(Error::NoOldValues(job.conversion.name()));
        }
        if self.discard_edits {
            return Ok(());
        }

        let owners = records.schema.owners(model);
        job.step("check", Some(records.count(&owners).await?));
        let pass = if from_journal { None } else { Some(Pass::new(job, &records)?) };
        let pair = Pair { model, old: "", new: &new.api_key, localized: new.localized };
        let refuse_edits = async |record: Stored| {
            let kept = job.old_values().get(&record.id).await?.unwrap_or_default();
            for (version, content) in record.versions() {
                for slot in pair.slots(records.model(&record.model)?, content) {
                    let value = slot.get(content, pair.new);
                    let print = Fingerprint::loosely(value, &records.schema);
                    let is_untouched = match &pass {
                        Some(pass) if is_blank(value) && state.original.is_some() => {
                            is_blank(slot.get(content, pass.pair.old))
                                || pass
                                    .past(&record, &slot)
                                    .await?
                                    .iter()
                                    .all(|(_, new)| is_blank(new))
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
            Ok(())
        };
        self.stop_for(
            records.for_each(records.scan(&owners), refuse_edits).await?,
            Error::EditedSince,
        )
    }

    pub(crate) async fn run(&self) -> Result<()> {
        let job = &self.job;
        let schema = job.client().schema().await?;
        let model = schema.model_by_id(&job.state().model);
        if let Some(model) = model.filter(|model| model.field_by_id(&job.state().new).is_some()) {
            self.remake_old_field(model).await?;
            self.restore_values().await?;
            self.hand_back().await?;
            self.check().await?;
            job.client().destroy_field(&job.state().new).await?;
        } else {
            self.hand_back().await?;
        }

        let schema = job.client().schema().await?;
        for block in job.state().created.values().filter(|block| !schema.uses_block(block)) {
            job.client().destroy_model(block).await?;
        }
        job.forget().await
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

    async fn restore_values(&self) -> Result<()> {
        let records = self.job.shared.workspace.records().await?;
        let pass = Pass::new(&self.job, &records)?;
        self.job.step("restore", Some(records.count(&pass.owners).await?));
        let restore = Restore { pass: &pass, from_journal: self.job.state().old_is_remade };
        let blocked = restore.rewrite(records.scan(&pass.owners)).await?;
        self.stop_for(records.settle(&pass.owners, &restore, blocked).await?, Error::Blocked)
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
            let aside = FieldSettings {
                validators: Some(without(&new.validators, &STRICT)),
                ..names::provisional(model, key, &new.label)
            };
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
