//! One question that the doctor asks, with its answer.

use miette::Diagnostic;
use serde::Serialize;

#[derive(Debug, Serialize)]
pub(crate) struct Check {
    /// What it is about, in a word.
    pub(crate) name: &'static str,
    pub(crate) status: Status,
    pub(crate) detail: String,
    /// What to do about it.
    pub(crate) next: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Status {
    Ok,
    /// The API does not tell.
    Unknown,
    /// A run can go ahead, and a person should know.
    Warning,
    /// A run would stop, or should not be made.
    Problem,
}

impl Status {
    pub(super) fn of(self, name: &'static str, detail: impl ToString) -> Check {
        Check { name, status: self, detail: detail.to_string(), next: None }
    }

    /// With the error's own next step.
    pub(super) fn of_error(self, name: &'static str, error: &impl Diagnostic) -> Check {
        Check { next: error.help().map(|help| help.to_string()), ..self.of(name, error) }
    }
}

impl Check {
    pub(super) fn next(self, step: impl Into<String>) -> Self {
        Self { next: Some(step.into()), ..self }
    }
}
