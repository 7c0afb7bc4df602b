//! How a command ends badly: the cause, the next step, and what had been done by then.

use std::{error::Error, fmt};

use miette::Diagnostic;

use super::outcome::{Outcome, Rollback};
use crate::{
    api::{
        cda,
        cma::{self, gate::Unproven},
    },
    engine::{conversion, migration, records},
    support::{input, toml_file},
    tools::{doctor::probe, plan, rehearsal, release, report::Verdict, site},
};

/// Who has to act on a [`Failure`]. Its value is the command's exit code.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum FailureKind {
    /// The work failed, or was cancelled. Trying again may help.
    Failed = 1,
    /// The settings or a migration file are wrong.
    Usage = 2,
    /// The work stopped for a decision.
    Decision = 3,
}

/// Why a [`Runner`](super::Runner) did not get to the end.
pub struct Failure {
    kind: FailureKind,
    cause: Box<dyn Error + Send + Sync>,
    help: Option<String>,
    done: Option<Box<Done>>,
}

/// What had been done before a failure.
pub(super) enum Done {
    Run(Box<Outcome>),
    Rollback(Rollback),
}

impl Failure {
    pub(crate) fn new(kind: FailureKind, message: impl fmt::Display) -> Self {
        Self { kind, cause: message.to_string().into(), help: None, done: None }
    }

    pub(crate) fn help(self, help: impl fmt::Display) -> Self {
        Self { help: Some(help.to_string()), ..self }
    }

    /// Has a stop for a decision count as another `kind` of failure.
    pub(super) fn of_kind(self, kind: FailureKind) -> Self {
        let kind = if self.kind == FailureKind::Decision { kind } else { self.kind };
        Self { kind, ..self }
    }

    pub(super) fn after(self, done: Done) -> Self {
        Self { done: Some(Box::new(done)), ..self }
    }

    /// Who has to act.
    pub fn kind(&self) -> FailureKind {
        self.kind
    }

    /// What to do about it, in the words of the command line.
    pub fn next_step(&self) -> Option<&str> {
        self.help.as_deref()
    }

    /// What a run or a dry run had found and done, if it had begun.
    pub fn outcome(&self) -> Option<&Outcome> {
        if let Done::Run(outcome) = self.done.as_deref()? { Some(outcome) } else { None }
    }

    /// What a rollback had found and done, if it had begun.
    pub fn rollback(&self) -> Option<&Rollback> {
        if let Done::Rollback(rollback) = self.done.as_deref()? { Some(rollback) } else { None }
    }

    pub(crate) fn verdict(&self) -> Verdict {
        if self.kind == FailureKind::Decision { Verdict::Stopped } else { Verdict::Failed }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.cause.fmt(f)
    }
}

impl fmt::Debug for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut failure = f.debug_struct("Failure");
        failure.field("kind", &self.kind).field("cause", &self.to_string());
        failure.field("next_step", &self.help).finish_non_exhaustive()
    }
}

impl Error for Failure {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        self.cause.source()
    }
}

/// An error of a lower layer, which knows what kind of failure it is.
pub(crate) trait Classified: Diagnostic + Send + Sync + 'static {
    fn kind(&self) -> FailureKind;
}

#[doc(hidden)]
impl<E: Classified> From<E> for Failure {
    fn from(error: E) -> Self {
        let help = Diagnostic::help(&error).map(|help| help.to_string());
        Self { kind: error.kind(), cause: Box::new(error), help, done: None }
    }
}

impl Classified for input::Error {
    fn kind(&self) -> FailureKind {
        if matches!(self, Self::TooLarge { .. }) { FailureKind::Failed } else { FailureKind::Usage }
    }
}

impl Classified for cma::Error {
    fn kind(&self) -> FailureKind {
        if self.is_bad_token() { FailureKind::Usage } else { FailureKind::Failed }
    }
}

impl Classified for site::Error {
    fn kind(&self) -> FailureKind {
        if matches!(self, Self::Unwritable { .. }) {
            FailureKind::Failed
        } else {
            FailureKind::Usage
        }
    }
}

impl Classified for cda::Error {
    fn kind(&self) -> FailureKind {
        if self.is_usage() { FailureKind::Usage } else { FailureKind::Failed }
    }
}

impl Classified for toml_file::Error {
    fn kind(&self) -> FailureKind {
        FailureKind::Usage
    }
}

impl Classified for records::Error {
    fn kind(&self) -> FailureKind {
        match self {
            Self::Api(error) => error.kind(),
            Self::Unproven(Unproven::Denied(_)) => FailureKind::Usage,
            Self::Obstacle(_) | Self::Unproven(_) | Self::SchemaChanged { .. } => {
                FailureKind::Decision
            }
            Self::Journal(_) | Self::Interrupted | Self::UnreadableNote { .. } => {
                FailureKind::Failed
            }
        }
    }
}

impl Classified for conversion::Error {
    fn kind(&self) -> FailureKind {
        match self {
            Self::Records(error) => error.kind(),
            Self::Mismatch(_) => FailureKind::Usage,
            Self::Loss
            | Self::Undecided
            | Self::NeedsASandbox(_)
            | Self::Blocked
            | Self::BlockedInPrimary
            | Self::NoOldValues(_)
            | Self::FlattenedModelGone { .. }
            | Self::RollbackBlocked
            | Self::EditedSince
            | Self::OldFieldGone(_) => FailureKind::Decision,
        }
    }
}

impl Classified for migration::Error {
    fn kind(&self) -> FailureKind {
        match self {
            Self::Conversion(error) => error.kind(),
            Self::Input(error) => error.kind(),
            Self::Code { .. }
            | Self::ScriptFailed(_)
            | Self::ScriptStopped(_)
            | Self::ScriptLeftTheCopy(_)
            | Self::RollbackUnconfirmed { .. } => FailureKind::Failed,
            Self::Toml(_)
            | Self::NoDirectory { .. }
            | Self::SameNumber { .. }
            | Self::Unusable { .. }
            | Self::Mismatch { .. }
            | Self::IllegalName(_)
            | Self::NoEnvironment { .. }
            | Self::Taken(_)
            | Self::NotARelease(_)
            | Self::NameInUse(_)
            | Self::IsPrimary(_)
            | Self::NotALedger(_) => FailureKind::Usage,
            Self::ForkRace(_)
            | Self::Unsigned(_)
            | Self::SourceUnsettled { .. }
            | Self::Frozen(_)
            | Self::Locked { .. }
            | Self::Claimed { .. }
            | Self::LockLost(_)
            | Self::Edited { .. }
            | Self::Interrupted(_)
            | Self::CodeChanged(_)
            | Self::Swallowed { .. }
            | Self::AbandonedSwap { .. }
            | Self::HalfRolledBack { .. }
            | Self::NoWayBack { .. }
            | Self::Unanswered(_)
            | Self::Raced
            | Self::Paused => FailureKind::Decision,
        }
    }
}

impl Classified for rehearsal::Error {
    fn kind(&self) -> FailureKind {
        match self {
            Self::Api(error) => error.kind(),
            _ => FailureKind::Failed,
        }
    }
}

impl Classified for probe::Error {
    /// Never a decision, so that a probe's exit code 3 always means a broken assumption.
    fn kind(&self) -> FailureKind {
        match self {
            Self::Api { is_bad_token: true, .. } | Self::Denied | Self::Declined => {
                FailureKind::Usage
            }
            _ => FailureKind::Failed,
        }
    }
}

impl Classified for plan::Error {
    fn kind(&self) -> FailureKind {
        match self {
            Self::Run(error) => error.kind(),
            Self::Io(_) => FailureKind::Failed,
            Self::Damaged(_) | Self::Newer(_) | Self::OtherProject { .. } => FailureKind::Usage,
            Self::Stale(_) => FailureKind::Decision,
        }
    }
}

impl Classified for release::Error {
    fn kind(&self) -> FailureKind {
        match self {
            Self::Run(error) => error.kind(),
            Self::Build(error) => error.kind(),
            Self::NotFromPrimary(_) => FailureKind::Usage,
            Self::Unfinished { .. }
            | Self::LeftBehind { .. }
            | Self::NotAFork { .. }
            | Self::Raced { .. } => FailureKind::Decision,
        }
    }
}

impl Classified for release::BuildError {
    fn kind(&self) -> FailureKind {
        match self {
            Self::Unlisted(error) if !error.has_code("INSUFFICIENT_PERMISSIONS") => error.kind(),
            Self::Unlisted(_) | Self::Denied(_) | Self::Unusable { .. } => FailureKind::Usage,
            Self::NotFired { .. } => FailureKind::Failed,
        }
    }
}
