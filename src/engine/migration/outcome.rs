//! What a run or a rollback did, whether or not it got to the end.

use std::{collections::HashMap, path::PathBuf};

use serde::Serialize;

use super::name::stem;
use crate::{
    api::cma::{RecordId, Traffic},
    engine::{
        conversion::{Kept, Outcome},
        records::{Blocked, Tally},
    },
};

#[derive(Debug, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct RunOutcome {
    /// The environment that was written, or would be.
    pub(crate) destination: String,
    pub(crate) source: String,
    /// Whether this run made the destination.
    pub(crate) forked: bool,
    /// Whether it went on to make it the primary.
    pub(crate) promoted: bool,
    /// The name of the build trigger that it then fired.
    pub(crate) build_trigger: Option<String>,
    /// Those that were started, in order.
    pub(crate) migrations: Vec<MigrationOutcome>,
    /// Conversions of earlier runs whose skipped records were tried again.
    pub(crate) skipped: Vec<Outcome>,
    /// Records that need a person, since an earlier run left them half-way or a publish raced.
    pub(crate) unsettled: Vec<Blocked>,
    pub(crate) uploads: usize,
    #[serde(flatten)]
    pub(crate) traffic: Traffic,
    /// Those of `traffic` that came after the check of the source.
    #[serde(skip)]
    pub(crate) requests_since_fork: u64,
    pub(crate) journal: Option<PathBuf>,
}

#[derive(Debug, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct MigrationOutcome {
    pub(crate) name: String,
    pub(crate) path: PathBuf,
    pub(crate) ending: Ending,
    /// Whether it is a script, or has an `up`.
    #[serde(skip)]
    pub(crate) runs_code: bool,
    pub(crate) conversions: Vec<Outcome>,
    pub(crate) updates: Vec<Update>,
    /// Ids of the records that are invalid now, and were not before it.
    pub(crate) became_invalid: Vec<RecordId>,
    /// The first lines that a script printed.
    pub(crate) output: Vec<String>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Ending {
    #[default]
    Stopped,
    /// Waits for the swap.
    Filled,
    Applied,
}

/// A change that a migration's code made to the records of one model.
#[derive(Debug, Default, Serialize)]
pub(crate) struct Update {
    pub(crate) model: String,
    pub(crate) written: Tally,
    pub(crate) created: usize,
    pub(crate) deleted: usize,
    pub(crate) blocked: Vec<Blocked>,
}

#[derive(Debug, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct RollbackOutcome {
    pub(crate) environment_id: String,
    /// `None` if there was nothing to undo.
    pub(crate) migration: Option<String>,
    /// As `model.field`.
    pub(crate) restored_fields: Vec<String>,
    pub(crate) kept_fields: Vec<Kept>,
    pub(crate) blocked: Vec<Blocked>,
    /// Of the blocked records that the summary names.
    #[serde(skip)]
    pub(crate) titles: HashMap<RecordId, String>,
    pub(crate) report_file: Option<PathBuf>,
}

impl RunOutcome {
    pub(crate) fn blocked(&self) -> impl Iterator<Item = &Blocked> {
        let by_migrations = self.migrations.iter().flat_map(MigrationOutcome::blocked);
        let skipped = self.skipped.iter().flat_map(|conversion| &conversion.blocked);
        by_migrations.chain(skipped).chain(&self.unsettled)
    }

    pub(crate) fn blocked_mut(&mut self) -> impl Iterator<Item = &mut Blocked> {
        let by_migrations = self.migrations.iter_mut().flat_map(|migration| {
            let converted = migration.conversions.iter_mut().flat_map(|to| &mut to.blocked);
            converted.chain(migration.updates.iter_mut().flat_map(|update| &mut update.blocked))
        });
        let skipped = self.skipped.iter_mut().flat_map(|conversion| &mut conversion.blocked);
        by_migrations.chain(skipped).chain(&mut self.unsettled)
    }
}

impl MigrationOutcome {
    /// Gives each of `conversions` to the one of `migrations` that declares it.
    pub(super) fn share_out(migrations: &mut [Self], conversions: Vec<Outcome>) {
        for conversion in conversions {
            let own = migrations.iter_mut().find(|it| stem(&it.name) == conversion.migration);
            if let Some(own) = own {
                own.conversions.push(conversion);
            }
        }
    }
    pub(crate) fn blocked(&self) -> impl Iterator<Item = &Blocked> {
        let converted = self.conversions.iter().flat_map(|conversion| &conversion.blocked);
        converted.chain(self.updates.iter().flat_map(|update| &update.blocked))
    }
}
