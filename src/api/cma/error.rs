//! What can go wrong between us and the API, and what each kind allows next.

use std::{fmt, time::Duration};

use miette::Diagnostic;
use serde::Deserialize;
use serde_json::Value;

use super::wire::Data;

/// Codes that mean "later", whether or not the API marks them `transient`.
const TRANSIENT: &[&str] = &[
    "CONCURRENT_ENVIRONMENT_UPDATE",
    "CONCURRENT_ITEM_TYPE_UPDATE",
    "CONCURRENT_ITEM_UPDATE",
    "CONCURRENT_UPLOAD_UPDATE",
    "EXCEPTION",
    "PLATFORM_SCHEDULED_MAINTENANCE",
    "RATE_LIMIT_EXCEEDED",
    "SERVICE_UNAVAILABLE",
];

/// Codes that last as long as some work on the whole environment does, which may be minutes.
const BUSY: &[&str] = &[
    "BATCH_DATA_VALIDATION_IN_PROGRESS",
    "ENVIRONMENT_IN_READ_ONLY_MODE",
    "ENVIRONMENT_NOT_READY",
];

const BAD_TOKEN: &str = "check the token: it must have access to the Content \
                         Management API, and comes from Project settings > API tokens";

/// Codes that concern the whole run rather than one record, each with its next step.
const FATAL: &[(&str, &str)] = &[
    ("INVALID_AUTHORIZATION_HEADER", BAD_TOKEN),
    ("INVALID_SITE", BAD_TOKEN),
    ("INSUFFICIENT_PERMISSIONS", "use a token whose role may edit the schema and all records"),
    ("INVALID_ENVIRONMENT", "the environment does not exist, or the token may not use it"),
    ("MAINTENANCE_MODE", "turn maintenance mode off, or migrate a fork with --destination"),
    ("PRIMARY_ENVIRONMENT_SETTINGS_READ_ONLY", "migrate a fork, with --destination"),
    ("PLAN_UPGRADE_REQUIRED", "free some of that quota or raise the plan, then run this again"),
    ("ACTIVE_EDITING_SESSIONS", "wait for the editors to finish, or pass --force"),
    ("INVALID_ENDPOINT", "check --base-url"),
];

#[derive(Debug, thiserror::Error, Diagnostic)]
pub(crate) enum Error {
    #[error(transparent)]
    #[diagnostic(transparent)]
    Api(Box<ApiError>),

    #[error("cannot reach the API at {url}: {cause}")]
    #[diagnostic(help("check the network and --base-url"))]
    Unreachable { url: String, cause: String },

    #[error("{request} got no answer: {cause}")]
    #[diagnostic(help("check the network, then run the same command again"))]
    NoAnswer { request: String, cause: String, timed_out: bool },

    #[error("the answer to {request} cannot be read: {cause}")]
    #[diagnostic(help("check that --base-url names the Content Management API"))]
    Unreadable { request: String, cause: String, garbled: bool },

    #[error("{request} was accepted, but its outcome is unknown: {cause}")]
    #[diagnostic(help("it may still finish; run the same command again later"))]
    JobLost { request: String, cause: String },

    #[error("file storage answered {status} to an upload")]
    #[diagnostic(help("run the same command again later"))]
    Storage { status: u16 },

    #[error("{what} was not finished after {} minutes", waited.as_secs() / 60)]
    #[diagnostic(help("it may still finish; run the same command again later"))]
    Deadline { what: String, waited: Duration },

    #[error("{request} was meant for environment `{asked}`, but `{answered}` answered")]
    #[diagnostic(help("something between here and the API drops the X-Environment header"))]
    WrongEnvironment { request: String, asked: String, answered: String },

    #[error("{request} was not sent: {reason}")]
    Withheld { request: String, reason: &'static str },

    /// The look that justified an urgent write has to be taken again.
    #[error("{request} was held back by the rate limit for too long")]
    #[diagnostic(help("run the same command again later"))]
    Outdated { request: String },

    #[error("the API token holds characters that no token has")]
    #[diagnostic(help("copy it again from Project settings > API tokens"))]
    MalformedToken,

    #[error("cannot set up HTTPS: {0}")]
    #[diagnostic(help("install the system's CA certificates"))]
    Setup(String),
}

impl Error {
    fn api(&self) -> Option<&ApiError> {
        match self {
            Self::Api(error) => Some(error),
            _ => None,
        }
    }

    pub(crate) fn has_code(&self, code: &str) -> bool {
        self.api().is_some_and(|error| error.problems.iter().any(|problem| problem.code == code))
    }

    /// Whether the record has changed or gone since it was read.
    pub(crate) fn is_stale(&self) -> bool {
        self.has_code("STALE_ITEM_VERSION") || self.has_code("NOT_FOUND")
    }

    /// What went wrong, with no id, name, address or detail, so that it can be published.
    pub(crate) fn outline(&self) -> String {
        let (request, what) = match self {
            Self::Api(error) => {
                let is_code = |code: &&str| {
                    code.len() <= 60 && code.bytes().all(|b| b.is_ascii_uppercase() || b == b'_')
                };
                let mut codes = error.problems.iter().map(|problem| problem.code.as_str());
                let code = codes.find(is_code).unwrap_or("with no error code");
                (&error.request, format!("was answered {} {code}", error.status))
            }
            Self::NoAnswer { request, .. } => (request, "got no answer".to_owned()),
            Self::Unreadable { request, .. } => (request, "got an unreadable answer".to_owned()),
            Self::JobLost { request, .. } => (request, "has an unknown outcome".to_owned()),
            Self::WrongEnvironment { request, .. } => (request, "went astray".to_owned()),
            Self::Withheld { request, .. } | Self::Outdated { request } => {
                (request, "was held back".to_owned())
            }
            Self::Unreachable { .. } => return "the API cannot be reached".to_owned(),
            Self::Deadline { .. } => return "a job of the API did not end in time".to_owned(),
            Self::Storage { .. } | Self::MalformedToken | Self::Setup(_) => {
                return self.to_string();
            }
        };
        // In `PUT /items/ID/publish`, as in every path, the second segment names the entity.
        let parts = request.split('/').enumerate();
        let parts =
            parts.map(|(place, part)| if place == 2 && part != "bulk" { "*" } else { part });
        format!("{} {what}", Vec::from_iter(parts).join("/"))
    }

    /// The value that an `INVALID_FIELD` is about, if it says.
    pub(crate) fn refused_value(&self) -> Option<RefusedValue<'_>> {
        let problem = self.api()?.problems.iter().find(|it| it.code == "INVALID_FIELD")?;
        let (path, code) = (problem.field.as_deref()?, problem.reasons.first()?);
        Some(RefusedValue { path, field_id: problem.field_id.as_deref(), code })
    }

    /// Whether the API turned down this request for what it holds, so that others may succeed.
    pub(crate) fn is_refusal(&self) -> bool {
        let status = match self {
            Self::Api(error) if error.fatal().is_none() => error.status,
            Self::Storage { status } => *status,
            _ => return false,
        };
        matches!(status, 400..500) && !self.is_transient()
    }

    pub(crate) fn is_bad_token(&self) -> bool {
        matches!(self, Self::MalformedToken)
            || self.api().is_some_and(|e| e.fatal() == Some(BAD_TOKEN))
    }

    /// Whether it is certain that no attempt at the request changed anything.
    pub(crate) fn left_no_trace(&self) -> bool {
        !self.is_transient() && self.api().is_some_and(|error| !error.repeated)
    }

    pub(super) fn is_rate_limit(&self) -> bool {
        matches!(self, Self::Outdated { .. }) || self.api().is_some_and(|error| error.status == 429)
    }

    /// Whether we, or a gateway, gave up waiting for the API's answer.
    pub(super) fn is_timeout(&self) -> bool {
        matches!(self, Self::NoAnswer { timed_out: true, .. })
            || self.api().is_some_and(|error| matches!(error.status, 408 | 502 | 504 | 524))
    }

    pub(super) fn is_busy(&self) -> bool {
        BUSY.iter().any(|code| self.has_code(code))
    }

    pub(super) fn is_transient(&self) -> bool {
        match self {
            Self::Api(error) => error.is_transient(),
            Self::Storage { status } => is_passing(*status),
            Self::Unreachable { .. } | Self::NoAnswer { .. } | Self::Outdated { .. } => true,
            Self::Unreadable { garbled, .. } => *garbled,
            _ => false,
        }
    }

    /// Whether the API may still be at work on the attempt that ended so. Its own error, even a 500,
    /// comes when it is done.
    pub(super) fn may_land_late(&self) -> bool {
        let is_own_answer = self.api().is_some_and(|error| !error.problems.is_empty());
        self.may_have_landed() && (self.is_timeout() || !is_own_answer)
    }

    /// Whether the attempt that ended so may have been carried out all the same.
    pub(super) fn may_have_landed(&self) -> bool {
        match self {
            Self::Api(error) => matches!(error.status, 408 | 500..),
            Self::NoAnswer { .. }
            | Self::Unreadable { .. }
            | Self::JobLost { .. }
            | Self::Deadline { .. } => true,
            _ => false,
        }
    }
}

fn is_passing(status: u16) -> bool {
    matches!(status, 408 | 429 | 500..)
}

pub(crate) struct RefusedValue<'a> {
    /// Such as `title` or `title.de`.
    pub(crate) path: &'a str,
    pub(crate) field_id: Option<&'a str>,
    /// Such as `VALIDATION_REQUIRED`.
    pub(crate) code: &'a str,
}

/// An answer other than success, direct or from a job.
#[derive(Debug)]
pub(crate) struct ApiError {
    request: String,
    status: u16,
    request_id: Option<String>,
    /// Empty when the body was not the API's own.
    problems: Vec<Problem>,
    /// Whether an earlier attempt at the same request may have landed.
    pub(super) repeated: bool,
}

/// One entry of an error answer, without `failing_value`: that holds the customer's content.
#[derive(Debug, Deserialize)]
#[serde(from = "ProblemResource")]
struct Problem {
    code: String,
    field: Option<String>,
    field_id: Option<String>,
    reasons: Vec<String>,
    transient: bool,
}

#[derive(Deserialize)]
struct ProblemResource {
    attributes: ProblemAttributes,
}

#[derive(Deserialize)]
struct ProblemAttributes {
    code: String,
    #[serde(default)]
    details: Value,
    transient: Option<bool>,
}

impl From<ProblemResource> for Problem {
    fn from(resource: ProblemResource) -> Self {
        let ProblemAttributes { code, details, transient } = resource.attributes;
        let text = |value: &Value| value.as_str().map(|text| format!("{text:.200}"));
        let reasons = [&details["code"], &details["limit"], &details["messages"][0]];
        Self {
            field: text(&details["field"]),
            field_id: text(&details["field_id"]),
            reasons: reasons.into_iter().filter_map(text).collect(),
            transient: transient == Some(true) || TRANSIENT.iter().chain(BUSY).any(|c| *c == code),
            code,
        }
    }
}

impl ApiError {
    pub(super) fn new(
        request: String,
        status: u16,
        request_id: Option<String>,
        body: &str,
    ) -> Self {
        let problems = serde_json::from_str::<Data<Vec<Problem>>>(body).unwrap_or_default().data;
        Self { request, status, request_id, problems, repeated: false }
    }

    fn is_transient(&self) -> bool {
        is_passing(self.status) || self.problems.iter().any(|problem| problem.transient)
    }

    fn fatal(&self) -> Option<&'static str> {
        let by_code = FATAL.iter().find(|(code, _)| self.problems.iter().any(|p| p.code == *code));
        by_code.map(|(_, help)| *help).or(match self.status {
            403 | 407 if self.problems.is_empty() => Some(
                "a proxy or firewall refused this, not the API; check the network and --base-url",
            ),
            401 | 403 => Some(BAD_TOKEN),
            300..=399 | 404 if self.problems.is_empty() => Some("check --base-url"),
            _ => None,
        })
    }
}

impl fmt::Display for ApiError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} was answered {}", self.request, self.status)?;
        let problems = self.problems.iter().take(5);
        for (index, problem) in problems.clone().enumerate() {
            write!(f, "{} {problem}", if index == 0 { ":" } else { "," })?;
        }
        // What DatoCMS's support and documentation go by.
        let codes = problems.map(|problem| problem.code.clone());
        let request_id = self.request_id.iter().map(|id| format!("request id {id}"));
        match Vec::from_iter(codes.chain(request_id)).join(", ") {
            references if references.is_empty() => Ok(()),
            references => write!(f, " [{references}]"),
        }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&in_words(&self.code))?;
        if let Some(field) = &self.field {
            write!(f, " on `{field}`")?;
        }
        self.reasons.iter().try_for_each(|reason| write!(f, " ({})", in_words(reason)))
    }
}

/// Spells out an API code. Anything else is in words already.
fn in_words(text: &str) -> String {
    if text.contains(|c: char| !c.is_ascii_uppercase() && c != '_') {
        return text.to_owned();
    }
    let lower = text.to_lowercase();
    match lower.strip_prefix("validation_") {
        Some(validator) => format!("it fails the validator `{validator}`"),
        None => lower.replace('_', " "),
    }
}

impl std::error::Error for ApiError {}

impl Diagnostic for ApiError {
    fn help(&self) -> Option<Box<dyn fmt::Display + '_>> {
        let later = "the API kept failing; run the same command again later";
        Some(Box::new(self.fatal().or(self.is_transient().then_some(later))?))
    }
}

impl From<ApiError> for Error {
    fn from(error: ApiError) -> Self {
        Self::Api(Box::new(error))
    }
}
