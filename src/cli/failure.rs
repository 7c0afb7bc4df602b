//! How a command ends badly: what the user reads, and the exit code.

use std::fmt::Display;

/// The exit codes other than success.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Exit {
    /// The work failed.
    Failed = 1,
    /// The arguments, the config or a migration file are wrong.
    Usage = 2,
    /// The work stopped for a decision, with nothing destroyed.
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
