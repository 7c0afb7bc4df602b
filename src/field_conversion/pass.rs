//! One conversion under one reading of the schema.

use std::sync::Arc;

use url::Url;

use super::{
    Error, Job, Result, Scene,
    recipe::Recipe,
    slots::{Pair, Slot},
    spec::Origin,
    validate,
};
use crate::{
    cma::{Field, Model},
    convert::Allowed,
    records::{self, Content, Records, Stored},
};

/// Stands for the new field's key before that field exists. No real key looks like it.
pub(crate) const UNBORN: &str = "new field";

pub(super) struct Pass<'a> {
    pub(super) job: &'a Job<'a>,
    pub(super) records: &'a Records<'a>,
    pub(super) old: &'a Field,
    pub(super) pair: Pair<'a>,
    /// The models whose records hold the field.
    pub(super) owners: Vec<&'a Model>,
    pub(super) origin: Origin,
    pub(super) recipe: Arc<Recipe>,
    pub(super) base_url: Option<Url>,
    /// Whether the new field is to be required, as the old one was.
    pub(super) is_required: bool,
    /// The records to verify, if not all.
    pub(super) only: Option<&'a [String]>,
}

impl<'a> Pass<'a> {
    pub(super) fn new(job: &'a Job<'a>, records: &'a Records<'a>) -> Result<Self> {
        let (schema, conversion, state) = (&records.schema, job.conversion, job.state());
        let model = records.model(&state.model)?;
        let Some(old) = model.field_by_id(&state.old) else {
            let (model, field) = (conversion.model.clone(), conversion.field.clone());
            return Err(match state.has_begun_swap() {
                true => records::Error::SchemaChanged { model, field }.into(),
                false => Error::OldFieldGone(conversion.name()),
            });
        };
        let new = model.field_by_id(&state.new);
        let origin = validate::origin(conversion, old)?;
        let mut options = conversion.converter_options();
        options.rules = validate::rules(conversion)?;
        options.allowed = new.map(allowed_by).unwrap_or_default();
        let validators = state.original.map_or_else(|| old.settings(), |it| it.settings).validators;
        Ok(Self {
            job,
            records,
            old,
            pair: Pair {
                model,
                old: &old.api_key,
                new: new.map_or(UNBORN, |new| &new.api_key),
                localized: old.localized,
            },
            owners: schema.owners(model),
            origin,
            recipe: Arc::new(Recipe::new(conversion, origin, options, Some(schema))),
            base_url: validate::base_url(conversion)?,
            is_required: validators.is_some_and(|validators| validators.contains_key("required")),
            only: None,
        })
    }

    pub(super) fn scene<'s>(&'s self, record: &'s Stored) -> Scene<'s> {
        Scene {
            conversion: self.job.conversion,
            origin: self.origin,
            schema: &self.records.schema,
            record,
        }
    }

    pub(super) fn slots(&self, record: &Stored, content: &Content) -> records::Result<Vec<Slot>> {
        Ok(self.pair.slots(self.records.model(&record.model)?, content))
    }
}

/// What the new field's editor offers, should someone have narrowed it.
fn allowed_by(field: &Field) -> Allowed {
    fn list<T: serde::de::DeserializeOwned>(field: &Field, key: &str) -> Option<Vec<T>> {
        serde_json::from_value(field.appearance.as_ref()?.parameters.get(key)?.clone()).ok()
    }
    Allowed::from_editor_parameters(
        list(field, "nodes").as_deref(),
        list(field, "marks").as_deref(),
        list(field, "heading_levels").as_deref(),
    )
}
