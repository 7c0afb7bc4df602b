//! Lets a migration start again from its first line and end as if it had never stopped.
//!
//! An operation is known by its arguments, and by how often those have come up. A finished
//! write returns what it returned before. So does a read that a write may have depended on:
//! read afresh, it would show the migration's own work, and lead the code somewhere else.

use std::{
    cell::{Cell, RefCell},
    collections::HashMap,
};

use serde::{Serialize, de::DeserializeOwned};
use serde_json::Value;

use super::{Context, Result};
use crate::{
    api::cma,
    engine::{journal::Table, migration},
};

/// What one run knows of its operations.
#[derive(Default)]
pub(super) struct Steps {
    /// How often each has been asked for, which tells equal ones apart.
    asked: RefCell<HashMap<String, usize>>,
    /// Answers by id that no write has followed yet.
    loose_reads: RefCell<Vec<(String, String)>>,
    pub(super) has_replayed_a_read: Cell<bool>,
}

impl Context {
    /// Does `work` unless an earlier run has. It gets an id that is the same in every run.
    pub(super) async fn step<T: Serialize + DeserializeOwned>(
        &self,
        what: Value,
        work: impl AsyncFnOnce(&str) -> migration::Result<T>,
    ) -> Result<T> {
        let id = self.step_id(what);
        let done = self.env.journal.table::<T>("steps");
        let once = async {
            if let Some(outcome) = done.get(&id).await? {
                return Ok(outcome);
            }
            self.prepare_to_write().await?;
            self.note(|progress| progress.steps_in = Some(self.journal_id.clone())).await?;
            let outcome = work(&id).await?;
            done.put(&id, &outcome).await?;
            Ok::<_, migration::Error>(outcome)
        };
        Ok(once.await?)
    }

    /// As [`step`](Self::step), for `work` that patches records by a closure.
    ///
    /// A closure is no part of what identifies the step, so a restart has to tell it apart.
    pub(super) async fn closure_step(
        &self,
        what: Vec<&str>,
        work: impl AsyncFnOnce(&str) -> migration::Result<()>,
    ) -> Result<()> {
        let restarts = self.progress.borrow().note.restarts;
        let what = what.into_iter().map(Value::from).chain((restarts > 0).then(|| restarts.into()));
        self.step(what.collect(), async |id| self.must_finish(work(id).await)).await
    }

    /// Does `work`, which only reads, unless an earlier run has acted on its answer.
    pub(super) async fn read<T: Serialize + DeserializeOwned>(
        &self,
        what: Value,
        work: impl Future<Output = migration::Result<T>>,
    ) -> Result<T> {
        let id = self.step_id(what);
        let earlier = self.reads().get(&id).await.map_err(migration::Error::from)?;
        if let Some(text) = earlier.filter(|_| !self.choices.rerun) {
            self.steps.has_replayed_a_read.set(true);
            return Ok(serde_json::from_str(&text)?);
        }
        // This run parses the text too, so that it gets the very floats that a later one will.
        let text = serde_json::to_string(&work.await?)?;
        let answer = serde_json::from_str(&text)?;
        self.steps.loose_reads.borrow_mut().push((id, text));
        Ok(answer)
    }

    /// Journals all that a later run needs to get this far in the same way.
    pub(super) async fn prepare_to_write(&self) -> migration::Result<()> {
        self.check_stop()?;
        self.authorship.begin(self.env.client.now()).await?;
        for (id, text) in self.steps.loose_reads.take() {
            self.reads().put(&id, &text).await?;
        }
        Ok(())
    }

    fn reads(&self) -> Table<String> {
        self.env.journal.table("reads")
    }

    fn step_id(&self, mut what: Value) -> String {
        what.sort_all_objects();
        let what = cma::derived_id(&[&self.scope, &what.to_string()]);
        let mut asked = self.steps.asked.borrow_mut();
        let count = asked.entry(what.clone()).and_modify(|count| *count += 1).or_default();
        cma::derived_id(&[&what, &count.to_string()])
    }
}
