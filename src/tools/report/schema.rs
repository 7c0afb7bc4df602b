//! How a run changed the schema, found by comparing it before and after.
//!
//! So a change shows whatever made it. Fields are matched by key, as a site sees them.

use std::collections::BTreeSet;

use serde::Serialize;

use crate::{
    api::cma::{Field, FieldType, Model, Schema},
    engine::conversion::{Conversion, Origin},
};

pub(crate) struct Schemas {
    pub(crate) before: Schema,
    pub(crate) after: Schema,
    /// The key of the ledger's model.
    pub(crate) ledger: String,
}

#[derive(Debug, Serialize)]
pub(crate) struct Change {
    pub(crate) action: Action,
    /// `model` or `model.field`.
    pub(crate) subject: String,
    pub(crate) detail: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Action {
    Added,
    Changed,
    Removed,
    /// A migration asks for it, and the run ended first.
    Planned,
}

impl Action {
    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::Added => "added",
            Self::Changed => "changed",
            Self::Removed => "removed",
            Self::Planned => "planned",
        }
    }

    fn of(self, subject: &str, detail: String) -> Change {
        Change { action: self, subject: subject.to_owned(), detail }
    }
}

impl Schemas {
    /// What differs, and then what `unfinished` conversions have yet to do.
    pub(super) fn changes(&self, unfinished: &[Conversion]) -> Vec<Change> {
        let mut changes = Vec::new();
        for model in &self.after.models {
            match self.before.model(&model.api_key) {
                Some(old) => self.compare(old, model, &mut changes),
                None if model.api_key == self.ledger => {
                    let detail = "a model that lists the migrations that have run".to_owned();
                    changes.push(Action::Added.of(&model.api_key, detail));
                }
                None => changes.push(Action::Added.of(&model.api_key, describe_model(model))),
            }
        }
        let gone = self.before.models.iter().filter(|old| self.after.model(&old.api_key).is_none());
        changes.extend(gone.map(|old| Action::Removed.of(&old.api_key, describe_model(old))));
        changes.extend(unfinished.iter().filter_map(|conversion| self.planned(conversion)));
        changes
    }

    /// The fields, as `model.field`, whose change of validators has existing records revalidated.
    pub(crate) fn with_changed_validators(&self) -> Vec<String> {
        let mut changed = Vec::new();
        for model in self.after.models.iter().filter(|model| model.api_key != self.ledger) {
            let Some(old) = self.before.model_by_id(&model.id) else { continue };
            let has_changed = |field: &&Field| match old.field_by_id(&field.id) {
                Some(was) => was.validators != field.validators,
                // A swap takes the rules off one field, and puts them on its successor.
                None => has_rules(field) || old.field(&field.api_key).is_some_and(has_rules),
            };
            let fields = model.fields.iter().filter(has_changed);
            changed.extend(fields.map(|field| format!("{}.{}", model.api_key, field.api_key)));
        }
        changed
    }

    fn compare(&self, old: &Model, new: &Model, changes: &mut Vec<Change>) {
        if old.draft_mode != new.draft_mode {
            let detail = format!("draft mode is {}", if new.draft_mode { "on" } else { "off" });
            changes.push(Action::Changed.of(&new.api_key, detail));
        }
        let subject = |field: &Field| format!("{}.{}", new.api_key, field.api_key);
        for field in &new.fields {
            let (action, detail) = match old.field(&field.api_key) {
                Some(was) => (Action::Changed, self.differences(was, field).join("; ")),
                None => (Action::Added, describe_field(field, &self.after)),
            };
            changes.extend((!detail.is_empty()).then(|| action.of(&subject(field), detail)));
        }
        for field in old.fields.iter().filter(|field| new.field(&field.api_key).is_none()) {
            changes.push(Action::Removed.of(&subject(field), describe_field(field, &self.before)));
        }
    }

    fn differences(&self, old: &Field, new: &Field) -> Vec<String> {
        let (was, is) = (describe_field(old, &self.before), describe_field(new, &self.after));
        let keys: BTreeSet<_> = old.validators.keys().chain(new.validators.keys()).collect();
        // Those that list models belong to the field's type, which is described already.
        let is_of_type = |key: &str| was != is && lists_models(key);
        let validators = keys.into_iter().filter(|key| !is_of_type(key)).filter_map(|key| {
            match (old.validators.get(key), new.validators.get(key)) {
                (None, _) => Some(format!("gains the validator {key}")),
                (_, None) => Some(format!("loses the validator {key}")),
                (old, new) => (old != new).then(|| format!("its validator {key} differs")),
            }
        });
        let settings = [
            (was != is).then(|| format!("from {was} to {is}")),
            (old.label != new.label).then(|| format!("is labelled \"{}\"", new.label)),
            (old.localized != new.localized).then(|| {
                format!("{} localized", if new.localized { "becomes" } else { "stops being" })
            }),
        ];
        settings.into_iter().flatten().chain(validators).collect()
    }

    fn planned(&self, conversion: &Conversion) -> Option<Change> {
        let field = self.after.model(&conversion.model)?.field(&conversion.field)?;
        let missing: BTreeSet<_> =
            conversion.made_blocks().filter(|key| self.after.model(key).is_none()).collect();
        let mut detail = format!("from {} to Structured Text", type_name(field));
        if !missing.is_empty() {
            detail += "; new block models: ";
            detail += &Vec::from_iter(missing).join(", ");
        }
        (field.kind != FieldType::StructuredText)
            .then(|| Action::Planned.of(&conversion.name(), detail))
    }
}

fn lists_models(validator: &str) -> bool {
    ["_blocks", "_links", "_item_type"].iter().any(|end| validator.ends_with(end))
}

/// Whether it has a validator besides those that its type needs.
fn has_rules(field: &Field) -> bool {
    field.validators.keys().any(|name| !lists_models(name))
}

fn describe_model(model: &Model) -> String {
    let kind = if model.is_block { "a block model" } else { "a model" };
    let fields: Vec<_> = model
        .fields
        .iter()
        .map(|field| format!("{} ({})", field.api_key, type_name(field)))
        .collect();
    if fields.is_empty() { kind.to_owned() } else { format!("{kind} with {}", fields.join(", ")) }
}

fn describe_field(field: &Field, schema: &Schema) -> String {
    let blocks = field.block_models().filter_map(|id| schema.model_by_id(id));
    let blocks: BTreeSet<_> = blocks.map(|model| model.api_key.as_str()).collect();
    match blocks.is_empty() {
        true => type_name(field),
        false => format!("{} ({})", type_name(field), Vec::from_iter(blocks).join(", ")),
    }
}

fn type_name(field: &Field) -> String {
    match (&field.kind, Origin::of_editor(field)) {
        (FieldType::Text, Some(origin)) => origin.label().to_owned(),
        (FieldType::RichText, _) => "Modular Content".to_owned(),
        (FieldType::StructuredText, _) => "Structured Text".to_owned(),
        (kind, _) => kind.to_string().replace('_', " "),
    }
}
