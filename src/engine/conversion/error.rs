//! Each way that a conversion, or its undoing, can stop.

use miette::Diagnostic;

use super::mismatch::Mismatch;
use crate::{
    api::cma::{self, gate::Unproven},
    engine::{
        journal,
        records::{self, MayBeSchemaChange},
    },
};

pub(super) type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error, Diagnostic)]
pub(crate) enum Error {
    #[error(transparent)]
    #[diagnostic(transparent)]
    Records(#[from] records::Error),

    #[error(transparent)]
    #[diagnostic(transparent)]
    Mismatch(#[from] Mismatch),

    #[error("some content would be lost, so the conversion did not begin")]
    #[diagnostic(help(
        "map a block for it or correct the records; to go on without it, name its kind in \
         accept = [\"KIND\"], or set on_loss = \"accept\" for every kind"
    ))]
    Loss,

    #[error("stopped before any change: some records need a decision")]
    #[diagnostic(help(
        "mend them in DatoCMS or edit the migration, then run the same command again"
    ))]
    Undecided,

    #[error("some records are blocked, so the old field stays; they do not hold up the others")]
    #[diagnostic(help(
        "deal with each cause and run again, or pass --skip-record ID for each record: the old \
         field is then kept"
    ))]
    Blocked,

    #[error("some records are blocked, so the old field stays; they do not hold up the others")]
    #[diagnostic(help(
        "records that are invalid or too large for both fields cannot be written in the primary: \
         `runner migrate --promote` does them in its fork, the invalid ones with on_invalid = \
         \"migrate\"; or mend them and run again, or pass --skip-record ID for each"
    ))]
    BlockedInPrimary,

    #[error(
        "the old field of `{0}` was destroyed, and the .runner/ folder here does not have its values"
    )]
    #[diagnostic(help(
        "nothing was changed; roll back from the folder whose .runner/ ran the migration, in that \
         environment or a fork that runner made of it; or promote an environment from before it"
    ))]
    NoOldValues(String),

    #[error(
        "`{0}` has records that are invalid, or too large for both fields, and those can be rolled back only in a sandbox"
    )]
    #[diagnostic(help(
        "nothing was changed; promote the environment from before the migration, or make a sandbox \
         with `runner environments fork`, roll that back and promote it"
    ))]
    NeedsASandbox(String),

    #[error(
        "`{field}` cannot be rolled back: its old values hold `{block}` blocks, and that block model has been deleted"
    )]
    #[diagnostic(help(
        "nothing was changed; promote an environment from before the migration, or write a new migration"
    ))]
    FlattenedModelGone { field: String, block: String },

    #[error("the rollback could not get to its end: some records are blocked")]
    #[diagnostic(help(
        "deal with each cause and run it again, or pass --skip-record ID for each, which keeps the new field"
    ))]
    RollbackBlocked,

    #[error("rolling back would discard what was edited since the migration")]
    #[diagnostic(help(
        "copy those edits, then pass --discard-edits; or pass --skip-record ID for each, which keeps the new field"
    ))]
    EditedSince,

    #[error("someone else destroyed the old field of `{0}` before every record was verified")]
    #[diagnostic(help("the new field has what was converted by then; check the records in it"))]
    OldFieldGone(String),
}

impl From<Unproven> for Error {
    fn from(error: Unproven) -> Self {
        Self::Records(error.into())
    }
}

impl MayBeSchemaChange for Error {
    fn is_schema_change(&self) -> bool {
        matches!(self, Self::Records(error) if error.is_schema_change())
    }
}

impl From<cma::Error> for Error {
    fn from(error: cma::Error) -> Self {
        Self::Records(error.into())
    }
}

impl From<journal::Error> for Error {
    fn from(error: journal::Error) -> Self {
        Self::Records(error.into())
    }
}
