//! Changes any record safely: under a lock, in both versions, keeping what is live.
//!
//! A caller says what one version's content should become, as a [`Change`].
//! This module reads the records, writes them concurrently, republishes what
//! was live, keeps pending drafts pending, and picks up after a killed run.

pub(crate) mod blocks;
mod bulk;
mod cache;
mod content;
mod fingerprint;
mod flight;
mod notes;
mod obstacle;
mod payload;
mod placement;
mod publish;
mod publishable;
mod reconcile;
mod recover;
mod rewrite;
mod scan;
mod settle;
mod single;
mod sweep;
mod transit;
mod workspace;

use miette::Diagnostic;

pub(crate) use self::{
    cache::{Cache, Caching},
    content::Content,
    fingerprint::{Fingerprint, is_blank},
    flight::{Flights, drafts_in_transit},
    notes::{Entry, Note, Notes},
    obstacle::{Blocked, Cause, Obstacle},
    scan::{Reader, Stored},
    settle::Goal,
    sweep::Tally,
    workspace::{AsRecordsError, Decisions, Records, Workspace},
};
use crate::{
    cma::{self, Version, gate::Unproven},
    journal,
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

    #[error(transparent)]
    #[diagnostic(transparent)]
    Unproven(#[from] Unproven),

    /// Concerns one record; the others go on.
    #[error(transparent)]
    Obstacle(#[from] Obstacle),

    #[error("stopped on request, with every record that was begun put in order")]
    #[diagnostic(help("run the same command again to go on"))]
    Interrupted,

    #[error("the schema changed during the run: `{model}.{field}` was added, renamed or removed")]
    #[diagnostic(help("run the same command again when the schema is left alone"))]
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
