//! What the steps that go through records have in common.

use std::cell::RefCell;

use serde_json::{Value, json};

use crate::{
    api::cma::{Field, RecordId},
    engine::{
        conversion::{
            error::{Error, Result},
            job::Job,
            location::{FieldPair, NO_KEY_YET, ValueLocation},
            observer::ValueContext,
            outcome::Found,
            value::{Converted, Converter, Images},
        },
        records::{self, Content, Fingerprint, Stored, lifted},
    },
};

/// A job's work on records, under the schema that the job last read.
///
/// `fill` makes it a [`Change`](records::Change), and `verify` a [`Goal`](records::Goal).
pub(super) struct Backfill<'a> {
    pub(super) job: &'a Job,
    pub(super) old: &'a Field,
    pub(super) fields: FieldPair<'a>,
    pub(super) converter: Converter<'a>,
    /// The records to verify, if not all.
    pub(super) only: Option<&'a [RecordId]>,
    /// Many records are under way at once, and each adds to this.
    pub(super) found: RefCell<Found>,
}

impl<'a> Backfill<'a> {
    pub(super) fn new(job: &'a Job) -> Result<Self> {
        let Job { env, conversion, state, .. } = job;
        let model = env.model(&state.model)?;
        let Some(old) = model.field_by_id(&state.old) else {
            let (model, field) = (conversion.model.clone(), conversion.field.clone());
            return Err(match state.has_begun_swap() {
                true => records::Error::SchemaChanged { model, field }.into(),
                false => Error::OldFieldGone(conversion.name()),
            });
        };
        let new = model.field_by_id(&state.new).map_or(NO_KEY_YET, |new| &new.api_key);
        let fields = FieldPair { model, old: &old.api_key, new, localized: old.localized };
        let as_before = lifted::as_before(&env.notes, old)?;
        let converter = Converter::new(env, conversion, (&as_before, state), &job.link_targets)?;
        Ok(Self { job, old, fields, converter, only: None, found: RefCell::default() })
    }

    pub(super) fn context<'s>(&'s self, record: &'s Stored) -> ValueContext<'s> {
        let Job { conversion, env, .. } = self.job;
        ValueContext { conversion, origin: self.converter.origin, schema: &env.schema, record }
    }

    pub(super) fn locations(
        &self,
        record: &Stored,
        content: &Content,
    ) -> records::Result<Vec<ValueLocation>> {
        Ok(self.fields.locations(self.job.env.model(&record.model)?, content))
    }

    /// The old and the new value at one location.
    pub(super) fn values<'c>(
        &self,
        at: &ValueLocation,
        content: &'c Content,
    ) -> (&'c Value, &'c Value) {
        (at.get(content, self.fields.old), at.get(content, self.fields.new))
    }

    /// What `old` should become, with its exact fingerprint.
    pub(super) async fn expected(
        &self,
        at: &ValueLocation,
        old: &Value,
        images: Images,
    ) -> records::Result<Converted<(Value, Fingerprint)>> {
        let as_json = |document| {
            let value = json!(document);
            let print = Fingerprint::of(&value);
            (value, print)
        };
        self.converter.convert(at.locale.as_deref(), old, images, as_json).await
    }

    /// Fingerprint of `value`, ignoring defaults that the API adds to new blocks.
    pub(super) fn print(&self, value: &Value) -> Fingerprint {
        Fingerprint::loosely(value, &self.job.env.schema)
    }
}

/// An old and a new value at one location, with all else that the conversion depends on.
pub(super) fn pairing(
    record: &Stored,
    at: &ValueLocation,
    old: &Fingerprint,
    new: &Fingerprint,
) -> impl std::hash::Hash {
    (&record.id, &at.locale, old, new)
}
