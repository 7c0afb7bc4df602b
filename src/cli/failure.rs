//! How a command ends badly: what the user reads, and the exit code.

use std::fmt::Display;

use miette::Diagnostic;

use crate::{
    cma::{self, gate::Unproven},
    field_conversion, migration, plan, records, rehearsal, release,
    report::Verdict,
    toml_file,
};

/// The exit codes other than success.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Exit {
    /// The work failed.
    Failed = 1,
    /// The arguments, the config or a migration file are wrong.
    Usage = 2,
    /// The work stopped for a decision.
    Decision = 3,
}

/// A cause and the next step.
#[derive(Debug)]
pub(super) struct Failure {
    pub(super) exit: Exit,
    pub(super) message: String,
    pub(super) help: Option<String>,
}

impl Failure {
    pub(super) fn new(exit: Exit, message: impl Display) -> Self {
        Self { exit, message: message.to_string(), help: None }
    }

    pub(super) fn help(self, help: impl Display) -> Self {
        Self { help: Some(help.to_string()), ..self }
    }
}

impl Exit {
    pub(super) fn verdict(self) -> Verdict {
        if self == Self::Decision { Verdict::Stopped } else { Verdict::Failed }
    }
}

/// An error of a lower layer, which knows which exit code it deserves.
pub(super) trait Classified: Diagnostic {
    fn exit(&self) -> Exit;
}

impl<E: Classified> From<E> for Failure {
    fn from(error: E) -> Self {
        let help = Diagnostic::help(&error).map(|help| help.to_string());
        Self { exit: error.exit(), message: error.to_string(), help }
    }
}

impl Classified for cma::Error {
    fn exit(&self) -> Exit {
        if self.is_bad_token() { Exit::Usage } else { Exit::Failed }
    }
}

impl Classified for toml_file::Error {
    fn exit(&self) -> Exit {
        Exit::Usage
    }
}

impl Classified for records::Error {
    fn exit(&self) -> Exit {
        match self {
            Self::Api(error) => error.exit(),
            Self::Unproven(Unproven::Denied(_)) => Exit::Usage,
            Self::Obstacle(_) | Self::Unproven(_) | Self::SchemaChanged { .. } => Exit::Decision,
            Self::Journal(_) | Self::Interrupted | Self::UnreadableNote { .. } => Exit::Failed,
        }
    }
}

impl Classified for field_conversion::Error {
    fn exit(&self) -> Exit {
        match self {
            Self::Records(error) => error.exit(),
            Self::Mismatch(_) => Exit::Usage,
            Self::Loss
            | Self::Blocked
            | Self::NoOldValues(_)
            | Self::EditedSince
            | Self::OldFieldGone(_) => Exit::Decision,
        }
    }
}

impl Classified for migration::Error {
    fn exit(&self) -> Exit {
        match self {
            Self::Conversion(error) => error.exit(),
            Self::Code { .. } | Self::ScriptFailed(_) | Self::ScriptStopped(_) => Exit::Failed,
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
            | Self::NotALedger(_) => Exit::Usage,
            Self::ForkRace(_)
            | Self::Unsigned(_)
            | Self::SourceUnsettled { .. }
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
            | Self::Paused => Exit::Decision,
        }
    }
}

impl Classified for rehearsal::Error {
    fn exit(&self) -> Exit {
        match self {
            Self::Api(error) => error.exit(),
            _ => Exit::Failed,
        }
    }
}

impl Classified for plan::Error {
    fn exit(&self) -> Exit {
        match self {
            Self::Run(error) => error.exit(),
            Self::Io(_) => Exit::Failed,
            Self::Damaged(_) | Self::Newer(_) | Self::OtherProject { .. } => Exit::Usage,
            Self::Stale(_) => Exit::Decision,
        }
    }
}

impl Classified for release::Error {
    fn exit(&self) -> Exit {
        match self {
            Self::Run(error) => error.exit(),
            Self::NotFromPrimary(_) => Exit::Usage,
            Self::Unfinished { .. }
            | Self::LeftBehind { .. }
            | Self::NotAFork { .. }
            | Self::Declined(_)
            | Self::Raced { .. } => Exit::Decision,
        }
    }
}
