//! The values of a plan: noted in the dry run, and insisted on in the real one.

use std::{
    cell::RefCell,
    collections::{BTreeMap, HashSet},
    io,
};

use serde_json::Value;

use super::format::PlannedWrite;
use crate::{
    api::cma::{RecordId, Version},
    engine::{
        conversion::{Observer, ValueContext, Write},
        records::{self, Cause, Fingerprint, blocks},
    },
    support::{
        digest::short_hash,
        spool::{Spool, Ticket},
    },
};

impl PlannedWrite {
    fn new(context: &ValueContext<'_>, write: &Write<'_>) -> Self {
        let mut value = write.value.clone();
        blocks::each_mut(&mut value, &mut |block| {
            if let Some(model) = context.schema.model_by_id(blocks::model(block)) {
                block["relationships"]["item_type"]["data"]["id"] = model.api_key.as_str().into();
            }
        });
        // In reverse, so that no URL is taken for the start of a longer one.
        for (url, id) in write.linked_files.iter().rev() {
            replace_text(&mut value, url, &format!("upload:{id}"));
        }
        Self {
            field: context.conversion.name(),
            record: context.record.id.clone(),
            version: write.version,
            locale: write.locale.map(str::to_owned),
            index: write.index,
            value,
        }
    }

    /// Leaves out the version, whose name changes between a write and its publish, and the index,
    /// which depends on the other conversions of the pass.
    pub(super) fn identity(&self) -> u64 {
        let print = Fingerprint::of(&self.value);
        short_hash((&self.field, &self.record, &self.locale, print))
    }
}

fn replace_text(value: &mut Value, from: &str, to: &str) {
    match value {
        Value::String(text) => *text = text.replace(from, to),
        Value::Array(items) => items.iter_mut().for_each(|it| replace_text(it, from, to)),
        Value::Object(members) => members.values_mut().for_each(|it| replace_text(it, from, to)),
        _ => {}
    }
}

/// Holds back any value that is not in the plan.
pub(super) struct Guard(pub(super) HashSet<u64>);

impl Observer for Guard {
    fn writing(&self, context: &ValueContext<'_>, write: &Write<'_>) -> records::Result<()> {
        if self.0.contains(&PlannedWrite::new(context, write).identity()) {
            return Ok(());
        }
        Err(Cause::Unplanned.because(
            "its new value is not the one in the plan: the record or one of its images has changed",
        ))
    }
}

/// Spools writes to disk as they come, and gives them back in a fixed order.
#[derive(Default)]
pub(super) struct Recorder(RefCell<Recorded>);

#[derive(Default)]
struct Recorded {
    spool: Spool,

    tickets: BTreeMap<Place, Ticket>,
    failure: Option<io::Error>,
}

/// Field, record, version, locale and index.
type Place = (String, RecordId, Version, Option<String>, usize);

impl Recorder {
    pub(super) fn replay(
        &self,
        mut take: impl FnMut(PlannedWrite) -> io::Result<()>,
    ) -> io::Result<()> {
        let Recorded { spool, tickets, failure, .. } = &mut *self.0.borrow_mut();
        failure.take().map_or(Ok(()), Err)?;
        tickets.values().try_for_each(|ticket| take(spool.get(*ticket)?))
    }
}

impl Recorded {
    fn add(&mut self, write: PlannedWrite) -> io::Result<()> {
        let ticket = self.spool.put(&write)?;
        self.tickets
            .insert((write.field, write.record, write.version, write.locale, write.index), ticket);
        Ok(())
    }
}

impl Observer for Recorder {
    fn writing(&self, context: &ValueContext<'_>, write: &Write<'_>) -> records::Result<()> {
        let mut recorded = self.0.borrow_mut();
        if let Err(error) = recorded.add(PlannedWrite::new(context, write)) {
            recorded.failure = Some(error);
        }
        Ok(())
    }
}
