//! How one probe ends short of holding, and how the whole of them fails.

use miette::Diagnostic;

use crate::{api::cma, engine::journal};

#[derive(Debug, thiserror::Error, Diagnostic)]
pub(crate) enum Error {
    #[error("the probe could not go on: {outline}")]
    #[diagnostic(help("{help}"))]
    Api { outline: String, help: String, is_bad_token: bool },

    #[error(transparent)]
    #[diagnostic(transparent)]
    Journal(#[from] journal::Error),

    #[error("the token's role is too narrow for the probe")]
    #[diagnostic(help(
        "use a token that may manage environments, edit the schema, and do everything with the \
         records of a new model in a sandbox"
    ))]
    Denied,

    #[error("the probe could not make its models: {0}")]
    #[diagnostic(help("check that the plan has room for five more models, and run this again"))]
    NoBench(String),

    #[error("the probe could not go on: {0}")]
    #[diagnostic(help("run the same command again"))]
    Disturbed(&'static str),

    #[error("the month's quota of API calls does not cover a probe, so nothing was forked")]
    #[diagnostic(help("wait for the 1st of the month, or change the plan"))]
    NoQuota,

    #[error("another probe of this project is running in this folder")]
    #[diagnostic(help("wait for that process to end"))]
    Claimed,

    #[error("no sandbox was forked, and nothing was probed")]
    #[diagnostic(help("run this again and answer y, or leave out --probe"))]
    Declined,

    #[error("the probe was stopped on request")]
    #[diagnostic(help("run the same command again to start afresh"))]
    Interrupted,
}

impl From<cma::Error> for Error {
    fn from(error: cma::Error) -> Self {
        if error.has_code("INSUFFICIENT_PERMISSIONS") {
            return Self::Denied;
        }
        Self::of_api(&error)
    }
}

impl Error {
    fn of_api(error: &cma::Error) -> Self {
        let help = Diagnostic::help(error).map(|help| help.to_string());
        Self::Api {
            outline: error.outline(),
            help: help.unwrap_or_else(|| "run the same command again later".to_owned()),
            is_bad_token: error.is_bad_token(),
        }
    }
}

pub(super) enum Stop {
    /// The API does not behave as assumed, in this way.
    Broken(String),
    /// What was meant for the sandbox reaches another environment.
    Leaks,
    /// The assumption cannot be tried here, for this reason.
    Unknown(String),
    Failed(Error),
}

/// If the assumption holds: what was seen of behaviour that the client copes with either way.
pub(super) type Tried<T = Vec<&'static str>> = Result<T, Stop>;

/// Codes that say that this server, plan or token does not offer something.
const NOT_OFFERED: [&str; 3] =
    ["INVALID_ENDPOINT", "PLAN_UPGRADE_REQUIRED", "INSUFFICIENT_PERMISSIONS"];

impl From<&cma::Error> for Stop {
    fn from(error: &cma::Error) -> Self {
        let outline = error.outline();
        if matches!(error, cma::Error::WrongEnvironment { .. }) {
            Self::Leaks
        } else if NOT_OFFERED.iter().any(|code| error.has_code(code)) {
            Self::Unknown(format!("not available here: {outline}"))
        } else if error.is_refusal() {
            Self::Broken(format!("a step that migrations take was refused: {outline}"))
        } else {
            Self::Failed(Error::of_api(error))
        }
    }
}

impl From<cma::Error> for Stop {
    fn from(error: cma::Error) -> Self {
        Self::from(&error)
    }
}

pub(super) fn broken(what: &str) -> Stop {
    Stop::Broken(what.to_owned())
}

/// Ends a probe as broken, in the words `otherwise`, unless what it assumes `holds`.
pub(super) fn require(holds: bool, otherwise: &str) -> Tried<()> {
    if holds { Ok(()) } else { Err(broken(otherwise)) }
}

/// For the first use of a feature that a project may lack, whatever the API answers then.
pub(super) fn if_offered<T>(answer: cma::Result<T>) -> Tried<T> {
    answer.map_err(|error| match error {
        cma::Error::Api(_) => Stop::Unknown(format!("not available here: {}", error.outline())),
        other => other.into(),
    })
}
