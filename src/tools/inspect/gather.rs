//! Follows one field through the records that hold it.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::{
    blocks::{Own, Wrapper},
    candidate::{BlockUse, Candidate, Large, NearLimit},
    census::Census,
    format::Evidence,
    prose::Prose,
};
use crate::{
    api::cma::{Field, FieldType, Limits, Model},
    engine::{
        conversion::{Conversion, FieldPair, Flatten, NO_KEY_YET, Origin, near_limits},
        records::{Stored, Tally, blocks, is_blank},
    },
};

/// Records near a limit beyond these are counted and not listed.
const MOST_LARGE: usize = 20;

pub(super) struct Gatherer<'a> {
    model: &'a Model,
    field: &'a Field,
    owners: Vec<&'a Model>,
    records: Tally,
    invalid: usize,
    locales: BTreeSet<String>,
    near_limit: NearLimit,
    values: Values<'a>,
}

enum Values<'a> {
    Text(Prose),
    Modular(Vec<Part<'a>>),
}

/// One block model of a Modular Content field.
struct Part<'a> {
    block: &'a Model,
    count: usize,
    wrapper: Option<Wrapper<'a>>,
    prose: Option<Prose>,
    /// A field whose value flattening would drop.
    obstacle: Option<String>,
}

impl<'a> Gatherer<'a> {
    pub(super) fn new(model: &'a Model, field: &'a Field, own: &Own<'a>) -> Self {
        let values = if field.kind == FieldType::RichText {
            let allowed = field.block_models().filter_map(|id| own.schema.model_by_id(id));
            Values::Modular(allowed.map(|block| Part::new(block, own)).collect())
        } else {
            Values::Text(Prose::new(field))
        };
        Self {
            model,
            field,
            owners: own.schema.owners(model),
            records: Tally::default(),
            invalid: 0,
            locales: BTreeSet::new(),
            near_limit: NearLimit::default(),
            values,
        }
    }

    /// Whether records of `model` can hold the field.
    pub(super) fn is_in(&self, model: &Model) -> bool {
        self.owners.iter().any(|owner| owner.id == model.id)
    }

    pub(super) fn add(&mut self, owner: &Model, record: &Stored, limits: Limits) {
        let Field { api_key: key, localized, .. } = self.field;
        let pair =
            FieldPair { model: self.model, old: key, new: NO_KEY_YET, localized: *localized };
        // A value that both versions have counts once.
        let mut known: Vec<(String, &Value, Value)> = Vec::new();
        let mut warning = None;
        for (_, content) in record.versions() {
            let mut filled = content.clone();
            for slot in pair.locations(owner, content) {
                let old = slot.get(content, key);
                let same =
                    known.iter().find(|(place, value, _)| *place == slot.place && *value == old);
                let new = match same {
                    Some((.., new)) => new.clone(),
                    None if is_blank(old) => Value::Null,
                    None => {
                        self.locales.extend(slot.locale.clone());
                        self.values.add(old, &record.id)
                    }
                };
                slot.set(&mut filled, NO_KEY_YET, new.clone());
                known.push((slot.place, old, new));
            }
            warning = warning.or_else(|| near_limits(&filled, limits));
        }
        if self.model.is_block && known.is_empty() {
            return;
        }
        self.records.add(record.status);
        self.invalid += usize::from(record.meta.is_invalid());
        if let Some(finding) = warning {
            self.near_limit.count += 1;
            if self.near_limit.records.len() < MOST_LARGE {
                let large = Large { record: record.id.clone(), detail: finding.detail };
                self.near_limit.records.push(large);
            }
        }
    }

    pub(super) fn finish(self) -> Candidate {
        let mut conversion = Conversion::new(&self.model.api_key, &self.field.api_key);
        let (mut census, mut evidence, mut blocks) = (Census::default(), None, Vec::new());
        match self.values {
            Values::Text(prose) => {
                let (found, held) = prose.finish();
                conversion.from = Some(Origin::Markup(found.verdict()));
                (census, evidence) = (held, Some(found));
            }
            Values::Modular(parts) => {
                conversion.from = Some(Origin::Modular);
                blocks.extend(parts.into_iter().map(|part| part.finish(&mut census)));
                let flattened =
                    blocks.iter().filter_map(|b| Some((b.block.clone(), b.flatten.clone()?)));
                conversion.blocks = flattened.collect();
            }
        }
        Candidate {
            evidence,
            format_note: evidence.as_ref().and_then(Evidence::doubt),
            records: self.records,
            invalid: self.invalid,
            locales: self.locales,
            near_limit: self.near_limit,
            blocks,
            ..Candidate::new(self.model, self.field, conversion, census)
        }
    }
}

impl Values<'_> {
    /// Counts a value, and returns one of about the size of its conversion.
    fn add(&mut self, old: &Value, record: &str) -> Value {
        match self {
            Self::Text(prose) => prose.add(old.as_str().unwrap_or_default(), record),
            Self::Modular(parts) => {
                let converted = blocks::outermost(old).into_iter().map(|block| {
                    let part = parts.iter_mut().find(|part| part.block.id == blocks::model(block));
                    let flat = part.and_then(|part| part.add(&block["attributes"], record));
                    flat.unwrap_or_else(|| json!({ "type": "block", "item": block }))
                });
                converted.collect()
            }
        }
    }
}

impl<'a> Part<'a> {
    fn new(block: &'a Model, own: &Own<'a>) -> Self {
        let wrapper = own.wrapper(&block.id);
        let prose = match wrapper {
            Some(Wrapper::Text(field)) => Some(Prose::new(field)),
            _ => None,
        };
        Self { block, count: 0, wrapper, prose, obstacle: None }
    }

    /// Counts a block, and returns what it flattens to unless it must stay a block.
    fn add(&mut self, fields: &Value, record: &str) -> Option<Value> {
        self.count += 1;
        let (main, extra) = match self.wrapper.filter(|_| self.obstacle.is_none())? {
            Wrapper::Text(field) | Wrapper::StructuredText(field) => (field, None),
            Wrapper::Code { code, language } => (code, language),
        };
        let value = &fields[&main.api_key];
        let is_kept = |field: &Field| {
            field.id == main.id
                || (!is_blank(value) && extra.is_some_and(|kept| kept.id == field.id))
        };
        let mut dropped = self.block.fields.iter().filter(|field| !is_kept(field));
        if let Some(field) = dropped.find(|field| !is_blank(&fields[&field.api_key])) {
            self.obstacle = Some(field.api_key.clone());
            return None;
        }
        Some(match (&mut self.prose, value.as_str()) {
            (Some(prose), Some(text)) if !text.is_empty() => prose.add(text, record),
            _ => value.clone(),
        })
    }

    /// Adds its text to `census` if it is to be flattened.
    fn finish(self, census: &mut Census) -> BlockUse {
        let mut usage = BlockUse {
            block: self.block.api_key.clone(),
            count: self.count,
            flatten: None,
            note: self.obstacle.as_ref().map(|key| format!("Some have a value in `{key}`.")),
        };
        let is_safe = |wrapper: &Wrapper| {
            self.obstacle.is_none() && (self.count > 0 || wrapper.is_evident(self.block))
        };
        usage.flatten = match (self.wrapper.filter(is_safe), self.prose) {
            (Some(Wrapper::Text(field)), Some(prose)) => {
                let (evidence, held) = prose.finish();
                census.absorb(held);
                usage.note = evidence.doubt();
                Some(Flatten::markup(evidence.verdict(), &field.api_key))
            }
            (Some(Wrapper::StructuredText(field)), _) => {
                Some(Flatten::structured_text(&field.api_key))
            }
            (Some(Wrapper::Code { code, language }), _) => {
                let language = language.map(|field| field.api_key.clone());
                Some(Flatten { language, ..Flatten::code(&code.api_key) })
            }
            _ => None,
        };
        usage
    }
}
