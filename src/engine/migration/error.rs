//! Each way that a run can be refused or cut short.

use std::{io, path::PathBuf};

use miette::Diagnostic;

use super::questions::Unanswered;
use crate::{
    api::cma,
    engine::{conversion, journal, records},
    support::{input, toml_file},
};

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error, Diagnostic)]
pub(crate) enum Error {
    #[error(transparent)]
    #[diagnostic(transparent)]
    Conversion(#[from] conversion::Error),

    #[error(transparent)]
    #[diagnostic(transparent)]
    Toml(#[from] toml_file::Error),

    #[error(transparent)]
    #[diagnostic(transparent)]
    Input(#[from] input::Error),

    #[error("cannot read the migrations in {}: {cause}", path.display())]
    #[diagnostic(help(
        "draft a migration with `runner inspect --write`, or name a folder with --migrations-dir"
    ))]
    NoDirectory {
        path: PathBuf,
        #[source]
        cause: io::Error,
    },

    #[error("{first} and {second} have the same number")]
    #[diagnostic(help("renumber the one that has not run anywhere yet"))]
    SameNumber { first: String, second: String },

    #[error("{name} {problem}")]
    #[diagnostic(help("{help}"))]
    Unusable { name: String, problem: &'static str, help: &'static str },

    #[error("{name}: {mismatch}")]
    #[diagnostic(forward(mismatch))]
    Mismatch { name: String, mismatch: conversion::Mismatch },

    #[error("`{0}` cannot be the name of an environment")]
    #[diagnostic(help("use only lowercase letters, digits and dashes"))]
    IllegalName(String),

    #[error("there is no environment `{name}`")]
    #[diagnostic(help("{help}"))]
    NoEnvironment { name: String, help: String },

    #[error(
        "the environment `{0}` exists, and is not a sandbox that runner forked from this source"
    )]
    #[diagnostic(help(
        "choose another --destination; to migrate that environment itself, pass --source {0} --in-place"
    ))]
    Taken(String),

    #[error("`{0}` is the sandbox of an earlier run, not a release's, and may hold experiments")]
    #[diagnostic(help(
        "destroy it or choose another --destination; to release it as it is, pass --destination {0}"
    ))]
    NotARelease(String),

    #[error("there is an environment `{0}` already")]
    #[diagnostic(help("choose another name"))]
    NameInUse(String),

    #[error("`{0}` is the primary environment")]
    #[diagnostic(help("promote another one first"))]
    IsPrimary(String),

    #[error("another run has begun in `{0}`, and has not said that it forked it")]
    #[diagnostic(help(
        "wait for that run; if it is dead, go on with --source {0} --in-place --break-lock"
    ))]
    Unsigned(String),

    #[error("someone else is forking `{0}` at this moment")]
    #[diagnostic(help("wait for them to finish, or choose another --destination"))]
    ForkRace(String),

    #[error("`{environment}` cannot be forked: a run there is not done with record {record}")]
    #[diagnostic(help("finish that run first, with --source {environment} --in-place"))]
    SourceUnsettled { environment: String, record: cma::RecordId },

    #[error(
        "the model `{0}` cannot list the migrations that have run: it has no string field `name`"
    )]
    #[diagnostic(help("name another model with --migrations-model"))]
    NotALedger(String),

    #[error("`{0}` cannot be changed while maintenance mode is on")]
    #[diagnostic(help(
        "nothing was changed; wait for the release that has turned it on, or if that is dead, run `runner maintenance off`"
    ))]
    Frozen(String),

    #[error("`{environment}` is locked by {holder}")]
    #[diagnostic(help("wait for that run to end; if it is dead, pass --break-lock"))]
    Locked { environment: String, holder: String },

    #[error("`{environment}` is locked by another run from this folder, {holder}")]
    #[diagnostic(help("wait for that process to end, or stop it"))]
    Claimed { environment: String, holder: String },

    #[error("this run has lost its lock on `{0}`, and stopped writing")]
    #[diagnostic(help("`runner status` shows who has it; whoever holds it finishes the work"))]
    LockLost(String),

    #[error("{name} was edited after it ran on `{environment}`")]
    #[diagnostic(help(
        "restore the file and put the edit in a new migration, or pass \
         --accept-edit {name}, which does not run it again"
    ))]
    Edited { name: String, environment: String },

    #[error("{0} was interrupted in work that may not be safe to repeat")]
    #[diagnostic(help("check what it has done so far, then pass --rerun to run it again"))]
    Interrupted(String),

    #[error("{0} has changed since its code was stopped half-way")]
    #[diagnostic(help(
        "pass --accept-edit {0} to leave the records that the earlier code patched as they are, or \
         --rerun to patch every record with the new code, those too"
    ))]
    CodeChanged(String),

    #[error("{name} is not done: its code went on after this error: {cause}")]
    #[diagnostic(help(
        "deal with that, pass the error on with `?`, and run the same command again"
    ))]
    Swallowed { name: String, cause: String },

    #[error("{name} no longer converts `{field}`, which is in mid-swap")]
    #[diagnostic(help("put that conversion back, or run `runner rollback`"))]
    AbandonedSwap { name: String, field: String },

    #[error("a rollback of {name} is unfinished")]
    #[diagnostic(help("finish it with `runner rollback --source {environment}`"))]
    HalfRolledBack { name: String, environment: String },

    #[error("{name} cannot be rolled back: {reason}")]
    #[diagnostic(help("nothing was changed; write a new migration that undoes it"))]
    NoWayBack { name: String, reason: &'static str },

    #[error("{name} failed: {cause}")]
    #[diagnostic(help("it is not recorded as applied; correct it and run the same command again"))]
    Code { name: String, cause: String },

    #[error("{0} failed; see its output")]
    #[diagnostic(help(
        "it is not recorded as applied, and may have made part of its changes; correct it, then \
         destroy the fork and start afresh, or pass --rerun"
    ))]
    ScriptFailed(String),

    #[error("{0} was stopped on request, and may have made part of its changes")]
    #[diagnostic(help("check what it has done so far, then pass --rerun to run it again"))]
    ScriptStopped(String),

    #[error("{0} tried to write to the real API during a dry run, and was stopped before it could")]
    #[diagnostic(help(
        "have it use the client that its function is given; a client of its own would also miss \
     the fork of a real run"
    ))]
    ScriptLeftTheCopy(String),

    #[error(transparent)]
    #[diagnostic(transparent)]
    Unanswered(#[from] Unanswered),

    #[error("someone worked on a record in the instant that runner published it")]
    #[diagnostic(help("review each record that is named; everything else is done"))]
    Raced,

    #[error("{name} is rolled back, but the API did not confirm the last step: {cause}")]
    #[diagnostic(help(
        "run the same command again: it ends this rollback, and leaves earlier migrations alone"
    ))]
    RollbackUnconfirmed { name: String, cause: String },

    /// Unwinds a Rust migration at a conversion that is not to be swapped yet.
    #[error("the run stops before the swap")]
    Paused,
}

impl Error {
    pub(crate) fn api(&self) -> Option<&cma::Error> {
        match self {
            Self::Conversion(conversion::Error::Records(records::Error::Api(error))) => Some(error),
            _ => None,
        }
    }

    /// Whether the work is in another run's hands.
    pub(crate) fn is_another_run(&self) -> bool {
        matches!(
            self,
            Self::ForkRace(_)
                | Self::Unsigned(_)
                | Self::Locked { .. }
                | Self::Claimed { .. }
                | Self::LockLost(_)
        )
    }
}

impl From<records::Error> for Error {
    fn from(error: records::Error) -> Self {
        Self::Conversion(error.into())
    }
}

impl From<cma::gate::Unproven> for Error {
    fn from(error: cma::gate::Unproven) -> Self {
        Self::Conversion(error.into())
    }
}

impl From<cma::Error> for Error {
    fn from(error: cma::Error) -> Self {
        Self::Conversion(error.into())
    }
}

impl From<journal::Error> for Error {
    fn from(error: journal::Error) -> Self {
        Self::Conversion(error.into())
    }
}

impl From<conversion::Mismatch> for Error {
    fn from(error: conversion::Mismatch) -> Self {
        Self::Conversion(error.into())
    }
}
