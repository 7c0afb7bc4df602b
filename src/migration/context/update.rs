//! Changes every record of a model by a closure, exactly once each.
//!
//! A closure need not be repeatable: it may append, or count. So the journal
//! has each result before it is written, and a version that already holds one
//! is left alone.

use std::{cell::RefCell, collections::HashSet};

use futures::Stream;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Context, Patch, Record, Result};
use crate::{
    cma::{self, Version},
    field_conversion::{self, find_model, mismatch},
    journal::Shelf,
    migration::Update,
    records::{self, Blocked, Cause, Change, Content, Fingerprint, Goal, Stored, Tally},
};

/// The records of one model.
#[derive(Clone)]
pub struct Records<'a> {
    pub(super) cx: &'a Context,
    pub(super) model: String,
}

impl<'a> Records<'a> {
    pub(super) fn new(cx: &'a Context, model: &str) -> Self {
        Self { cx, model: model.to_owned() }
    }

    /// Patches every record, keeping its status.
    ///
    /// A record with a pending draft has two versions, and `change` is asked
    /// about each. It is asked again if an editor gets in between. An error from
    /// it blocks that record, and the run stops after the others are done.
    pub async fn update_each(&self, change: impl Fn(&Record) -> Result<Patch>) -> Result<()> {
        let (cx, key) = (self.cx, &self.model);
        let update = async |id: &str| {
            let records = cx.workspace().records().await?;
            let models = [find_model(&records.schema, key)?];
            if models[0].is_block {
                mismatch(
                    format!("`{key}` is a block model"),
                    "update the records that hold its blocks",
                )?;
            }
            cx.workspace()
                .events
                .step(format!("update {key}"), Some(records.count(&models).await?));
            let once = Once {
                records: &records,
                change: &change,
                journal: cx.workspace().journal.shelf(format!("update/{id}")),
                done: RefCell::default(),
                written: RefCell::default(),
            };
            let blocked = once.rewrite(records.scan(&models)).await?;
            let blocked = records.settle(&models, &once, blocked).await?;
            let is_blocked = !blocked.is_empty();
            cx.updates.borrow_mut().push(Update {
                model: key.clone(),
                written: once.written.take(),
                blocked,
                ..Update::default()
            });
            if is_blocked { Err(field_conversion::Error::Blocked.into()) } else { Ok(()) }
        };
        cx.step(format!("update {key}"), update).await
    }
}

struct Once<'a> {
    records: &'a records::Records<'a>,
    change: &'a dyn Fn(&Record) -> Result<Patch>,
    journal: Shelf<Trace>,
    done: RefCell<HashSet<String>>,
    written: RefCell<Tally>,
}

/// What has been done to one record.
#[derive(Default, Serialize, Deserialize)]
struct Trace {
    done: bool,
    /// Its versions when we first met it, which are unchanged whatever they look like.
    originals: Vec<Fingerprint>,
    /// The fields of each patch, and what they held after it.
    results: Vec<(Vec<String>, Fingerprint)>,
}

impl Once<'_> {
    async fn rewrite(
        &self,
        these: impl Stream<Item = records::Result<Stored>>,
    ) -> records::Result<Vec<Blocked>> {
        let finish = async |id: &str, written| {
            self.journal.put(id, &Trace { done: true, ..Trace::default() }).await?;
            self.done.borrow_mut().insert(id.to_owned());
            Option::into_iter(written).for_each(|status| self.written.borrow_mut().add(status));
            Ok(())
        };
        self.records.rewrite_each(these, self, finish).await
    }

    fn print(&self, content: &Content, fields: &[String]) -> Fingerprint {
        let values: Value = fields.iter().map(|field| content.fields[field].clone()).collect();
        Fingerprint::loosely(&values, &self.records.schema)
    }
}

impl Change for Once<'_> {
    const REPEATABLE: bool = false;

    async fn apply(
        &self,
        record: &Stored,
        _: Version,
        content: &Content,
    ) -> records::Result<Option<Content>> {
        let originals = || record.versions().map(|(_, content)| content.fingerprint()).collect();
        let trace = self.journal.get(&record.id).await?;
        let mut trace =
            trace.unwrap_or_else(|| Trace { originals: originals(), ..Trace::default() });
        let is_result =
            trace.results.iter().any(|(fields, result)| self.print(content, fields) == *result);
        if trace.done || (is_result && !trace.originals.contains(&content.fingerprint())) {
            return Ok(None);
        }

        let refused =
            |error| Cause::Refused.because(format!("the migration failed on it: {error}"));
        let patch = (self.change)(&Record::new(&record.id, content)).map_err(refused)?;
        let fields = patch.fields();
        let patched = patch.apply(content, self.records.model(&record.model)?).map_err(refused)?;
        if patched == *content {
            return Ok(None);
        }
        trace.results.push((fields.clone(), self.print(&patched, &fields)));
        self.journal.put(&record.id, &trace).await?;
        Ok(Some(patched))
    }
}

impl Goal for Once<'_> {
    fn is_known(&self, id: &str, _: &cma::RecordMeta) -> bool {
        self.done.borrow().contains(id)
    }

    async fn is_reached(&self, record: &Stored) -> records::Result<bool> {
        Ok(self.done.borrow().contains(&record.id))
    }

    async fn pursue(&self, ids: &[String]) -> records::Result<Vec<Blocked>> {
        self.rewrite(self.records.fetch(ids)).await
    }
}
