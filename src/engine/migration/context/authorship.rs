//! Tells a resumed migration's own saves from those that others made while it was down.
//!
//! A run answers for a record once it has found it as the run before left it. A write whose
//! answer was lost has no known version, so its content is noted before it is sent.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};

use crate::{
    api::cma::{self, Schema, VersionId},
    engine::{
        journal::{Journal, Result, Table},
        records::{Content, Fingerprint, Stored},
    },
};

const FIRST_RUN: &str = "first";

pub(super) struct Authorship {
    run: String,
    runs: Table<Start>,
    trails: Table<Trail>,
}

#[derive(Serialize, Deserialize)]
struct Start {
    run: String,
    at: DateTime<Utc>,
}

/// The states of one record that the migration answers for.
#[derive(Default, Serialize, Deserialize)]
struct Trail {
    /// The last run that found the record in one of them.
    run: String,
    version: Option<VersionId>,
    contents: Vec<Fingerprint>,
}

impl Authorship {
    pub(super) fn new(journal: &Journal, scope: &str) -> Self {
        Self {
            run: cma::random_id(),
            runs: journal.table(format!("runs/{scope}")),
            trails: journal.table(format!("trails/{scope}")),
        }
    }

    /// Notes when the migration first set out to write.
    pub(super) async fn begin(&self, at: DateTime<Utc>) -> Result<()> {
        if self.runs.get(FIRST_RUN).await?.is_none() {
            self.runs.put(FIRST_RUN, &Start { run: self.run.clone(), at }).await?;
        }
        Ok(())
    }

    /// Notes a record that is about to be created, unless an earlier run may have done so.
    pub(super) async fn expect(&self, id: &str, content: &Content, schema: &Schema) -> Result<()> {
        if self.trails.get(id).await?.is_none() {
            let contents = vec![Fingerprint::loosely(&content.fields, schema)];
            self.trails.put(id, &Trail { run: self.run.clone(), version: None, contents }).await?;
        }
        Ok(())
    }

    /// Whether the migration answers for `record` as it is. If so, it does for `next` too.
    pub(super) async fn follow(
        &self,
        record: &Stored,
        next: Option<&Content>,
        schema: &Schema,
    ) -> Result<bool> {
        let print = |content: &Content| Fingerprint::loosely(&content.fields, schema);
        let (version, held) = (Some(record.meta.current_version.clone()), print(&record.current));
        let trail = self.trails.get(&record.id).await?;
        let is_ours = match &trail {
            Some(trail) => {
                trail.run == self.run || trail.version == version || trail.contents.contains(&held)
            }
            None => self.runs.get(FIRST_RUN).await?.is_none_or(|first| {
                first.run == self.run || record.meta.updated_at.is_some_and(|at| at <= first.at)
            }),
        };
        if is_ours {
            let mut contents = trail.unwrap_or_default().contents;
            contents.extend(std::iter::once(held).chain(next.map(print)));
            contents.dedup();
            let trail = Trail { run: self.run.clone(), version, contents };
            self.trails.put(&record.id, &trail).await?;
        }
        Ok(is_ours)
    }
}
