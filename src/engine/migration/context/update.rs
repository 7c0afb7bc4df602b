//! Changes records by a closure, exactly once each.
//!
//! A closure need not be repeatable: it may append, or count. So the journal
//! has each result before it is written, and a version that already holds one
//! is left alone.

use std::{cell::RefCell, collections::HashSet};

use futures::{Stream, stream};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Patch, Record, Records, Result, authorship::Authorship, record::Reading};
use crate::{
    api::cma::{RecordId, RecordMeta, Status, Version},
    engine::{
        conversion,
        journal::Table,
        migration,
        records::{self, Cause, Change, Content, Fingerprint, Goal, Stored, Tally, Workspace},
    },
};

impl Records<'_> {
    /// Patches every record, keeping its status.
    ///
    /// A record with a pending draft has two versions, and `change` is asked
    /// about each. It is asked again if an editor gets in between. An error from
    /// it blocks that record, and the run stops after the others are done.
    pub async fn update_each(&self, change: impl Fn(&Record) -> Result<Patch>) -> Result<()> {
        let update = async |step: &str| {
            let env = self.cx.env.reloaded().await?;
            let models = [self.model_in(&env.schema)?];
            env.check_role(&models).await?;
            let total = env.records.count(&models).await?;
            env.events.step(format!("update {}", self.model), Some(total));
            let once = self.once(step, &env, &change);
            self.carry_out(once, env.records.scan(&models)).await
        };
        self.cx.closure_step(vec!["update each", &self.model], update).await
    }

    /// Patches the record `id`, as [`update_each`](Self::update_each) does every record.
    pub async fn update(&self, id: &str, change: impl Fn(&Record) -> Result<Patch>) -> Result<()> {
        let update = async |step: &str| {
            let env = self.cx.current().await?;
            let Some(record) = self.require(&env, id).await? else { return Ok(()) };
            let once = Once { only: Some(id.into()), ..self.once(step, &env, &change) };
            self.carry_out(once, stream::iter([Ok(record)])).await?;
            // Its version still tells that it is ours after a change of schema; content does not.
            if let Some(written) = env.records.load(&id.into()).await? {
                self.cx.authorship.follow(&written, None, &env.schema).await?;
            }
            Ok(())
        };
        self.cx.closure_step(vec!["update", &self.model, id], update).await
    }

    fn once<'a>(
        &'a self,
        step: &str,
        env: &'a Workspace,
        change: &'a dyn Fn(&Record) -> Result<Patch>,
    ) -> Once<'a> {
        Once {
            env,
            change,
            only: None,
            authorship: &self.cx.authorship,
            journal: self.cx.env.journal.table(format!("update/{step}")),
            done: RefCell::default(),
            written: RefCell::default(),
        }
    }

    async fn carry_out(
        &self,
        once: Once<'_>,
        first: impl Stream<Item = records::Result<Stored>>,
    ) -> migration::Result<()> {
        let models = [self.model_in(&once.env.schema)?];
        let blocked = records::rewrite_each(once.env, first, &once).await?;
        let blocked = records::settle(once.env, &models, &once, blocked).await?;
        let is_blocked = !blocked.is_empty();
        self.cx.report(&self.model, |update| {
            update.written += once.written.take();
            update.blocked.extend(blocked);
        });
        if is_blocked { Err(conversion::Error::Blocked.into()) } else { Ok(()) }
    }
}

/// The change that a closure makes, applied to each record exactly once.
struct Once<'a> {
    env: &'a Workspace,
    change: &'a dyn Fn(&Record) -> Result<Patch>,
    /// The record to change, if not all.
    only: Option<RecordId>,
    authorship: &'a Authorship,
    journal: Table<Trace>,
    done: RefCell<HashSet<RecordId>>,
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
    fn print(&self, content: &Content, fields: &[String]) -> Fingerprint {
        let values: Value = fields.iter().map(|field| content.fields[field].clone()).collect();
        Fingerprint::loosely(&values, &self.env.schema)
    }
}

impl Change for Once<'_> {
    const REPEATABLE: bool = false;

    async fn apply(
        &self,
        record: &Stored,
        version: Version,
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

        let refused = |error: super::Error| {
            Cause::Refused.because(format!("the migration failed on it: {error}"))
        };
        let (schema, model) = (&*self.env.schema, self.env.model(&record.model)?);
        let patch =
            (self.change)(&Record(Reading::new(record, content, schema))).map_err(refused)?;
        let fields = patch.fields();
        let patched = patch.apply(content, model, schema).map_err(|error| refused(error.into()))?;
        if patched == *content {
            return Ok(None);
        }
        trace.results.push((fields.clone(), self.print(&patched, &fields)));
        self.journal.put(&record.id, &trace).await?;
        let next = Some(&patched).filter(|_| version == record.name_of_current());
        self.authorship.follow(record, next, schema).await?;
        Ok(Some(patched))
    }

    async fn done(&self, id: &RecordId, written: Option<Status>) -> records::Result<()> {
        self.journal.put(id, &Trace { done: true, ..Trace::default() }).await?;
        self.done.borrow_mut().insert(id.clone());
        written.into_iter().for_each(|status| self.written.borrow_mut().add(status));
        Ok(())
    }
}

impl Goal for Once<'_> {
    fn only(&self) -> Option<&[RecordId]> {
        self.only.as_ref().map(std::slice::from_ref)
    }

    fn is_known(&self, id: &RecordId, _: &RecordMeta) -> bool {
        self.done.borrow().contains(id)
    }

    async fn is_reached(&self, record: &Stored) -> records::Result<bool> {
        Ok(self.done.borrow().contains(&record.id))
    }
}
