//! Changes any record safely: under a lock, in both versions, keeping what is live.
//!
//! A caller says what one version's content should become, as a [`Change`].
//! This module reads the records, writes them concurrently, republishes what
//! was live, keeps pending drafts pending, and picks up after a killed run.

pub(crate) mod blocks;
mod bulk;
mod content;
mod fingerprint;
mod flight;
mod notes;
mod obstacle;
mod payload;
mod placement;
mod publish;
mod publishable;
mod recover;
mod rewrite;
mod scan;
mod settle;
mod single;
mod spool;
mod sweep;
mod transit;

use std::{cell::RefCell, collections::BTreeSet, ops::Deref};

use miette::Diagnostic;
use tokio_util::sync::CancellationToken;

pub(crate) use self::{
    content::Content,
    fingerprint::{Fingerprint, is_blank},
    flight::{Flights, drafts_in_transit},
    notes::{Entry, Note, Notes},
    obstacle::{Blocked, Cause, Obstacle},
    scan::{Reader, Spooling, Stored},
    settle::Goal,
    spool::Spool,
    sweep::Tally,
};
use crate::{
    cma::{self, Client, Version},
    events::Events,
    journal::{self, Journal},
};

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error, Diagnostic)]
pub(crate) enum Error {
    #[error(transparent)]
    #[diagnostic(transparent)]
    Api(#[from] cma::Error),

    #[error(transparent)]
    #[diagnostic(transparent)]
    Journal(#[from] journal::Error),

    /// Concerns one record; the others go on.
    #[error(transparent)]
    Obstacle(#[from] Obstacle),

    #[error("stopped on request, with every record that was begun put in order")]
    #[diagnostic(help("run the same command again to go on"))]
    Interrupted,

    #[error(
        "the schema changed during the run: `{model}` has a field `{field}` that it did not have"
    )]
    #[diagnostic(help("nothing was destroyed; run the same command again"))]
    SchemaChanged { model: String, field: String },

    #[error("the ledger's entry {id} was written by a newer runner, or edited by hand")]
    #[diagnostic(help("upgrade runner, or restore that record of the ledger from its history"))]
    UnreadableNote { id: String },
}

/// What to do to each version of each record.
pub(crate) trait Change {
    /// Whether `apply` is a function of the content that leaves its own result alone.
    ///
    /// If so, two versions that it makes equal differ only by its own work, and a
    /// record may be published after [`Records::rewrite_each`] has called it written.
    /// [`Records::settle`] must then follow.
    const REPEATABLE: bool;

    /// What one version should hold, or `None` if it is as it should be.
    async fn apply(
        &self,
        record: &Stored,
        version: Version,
        content: &Content,
    ) -> Result<Option<Content>>;
}

/// What the user has decided about single records.
#[derive(Debug, Clone, Default)]
pub(crate) struct Decisions {
    /// Left exactly as they are.
    pub(crate) skip: BTreeSet<String>,
    /// Their current version stands, and a draft that it displaced is given up.
    pub(crate) keep_current: BTreeSet<String>,
}

/// One environment, held for the length of a run.
pub(crate) struct Workspace {
    pub(crate) client: Client,
    /// In a dry run: the environment that this is a copy of, for records' history.
    pub(crate) original: Option<Client>,
    pub(crate) journal: Journal,
    pub(crate) notes: Notes,
    pub(crate) flights: Flights,
    pub(crate) events: Events,
    pub(crate) stop: CancellationToken,
    pub(crate) decisions: Decisions,
    /// Whether editors are at work here, and readers see what is published.
    pub(crate) is_primary: bool,
}

impl Workspace {
    /// The records, under the schema as it is now.
    pub(crate) async fn records(&self) -> Result<Records<'_>> {
        self.check_stop()?;
        Ok(self.records_under(self.client.schema().await?))
    }

    pub(crate) fn records_under(&self, schema: cma::Schema) -> Records<'_> {
        let mut reader = Reader::new(&self.client, schema);
        reader.original.clone_from(&self.original);
        Records {
            workspace: self,
            reader,
            unique_values: tokio::sync::Mutex::default(),
            due: RefCell::default(),
        }
    }

    pub(crate) fn check_stop(&self) -> Result<()> {
        if self.stop.is_cancelled() { Err(Error::Interrupted) } else { Ok(()) }
    }
}

/// An environment's records under one reading of its schema.
pub(crate) struct Records<'a> {
    pub(crate) workspace: &'a Workspace,
    reader: Reader,
    /// Held while a draft with unique fields is in transit, so that no other takes its values.
    unique_values: tokio::sync::Mutex<()>,
    /// The records for the next bulk publish.
    due: RefCell<Vec<bulk::Due>>,
}

impl Deref for Records<'_> {
    type Target = Reader;

    fn deref(&self) -> &Reader {
        &self.reader
    }
}
