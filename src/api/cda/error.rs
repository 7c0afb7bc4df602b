//! What can go wrong between us and the Content Delivery API, and how often it is tried again.

use miette::Diagnostic;

const BAD_TOKEN: &str = "set DATOCMS_CDA_TOKEN to a token that has access to the Content \
                         Delivery API, from Project settings > API tokens";
const BAD_ADDRESS: &str = "check the network, and that --cda-url names the Content Delivery API";

/// None of its texts holds the token.
#[derive(Debug, thiserror::Error, Diagnostic)]
pub(crate) enum Error {
    /// An answer other than 200. `codes` is empty when the body was not the API's own.
    #[error("the Content Delivery API answered {status}{}", listed(codes))]
    #[diagnostic(help("{}", next_step(*status, codes)))]
    Api { status: u16, codes: Vec<String> },

    /// A 200 that holds `errors`.
    #[error("the Content Delivery API refused a query: {0}")]
    #[diagnostic(help("if the schema is being changed, run the same command again afterwards"))]
    Query(String),

    #[error("cannot reach the Content Delivery API at {url}: {cause}")]
    #[diagnostic(help("{BAD_ADDRESS}"))]
    Unreachable { url: String, cause: String },

    #[error("the Content Delivery API did not answer: {0}")]
    #[diagnostic(help("check the network, then run the same command again"))]
    NoAnswer(String),

    #[error("the answer of the Content Delivery API cannot be read: {0}")]
    #[diagnostic(help("{BAD_ADDRESS}"))]
    Unreadable(String),

    #[error("the API token holds characters that no token has")]
    #[diagnostic(help("copy it again from Project settings > API tokens"))]
    MalformedToken,

    #[error("`{0}` cannot be the name of an environment")]
    #[diagnostic(help("`runner environments list` shows the names"))]
    MalformedEnvironment(String),

    #[error("cannot set up HTTPS: {0}")]
    #[diagnostic(help("install the system's CA certificates"))]
    Setup(String),
}

impl Error {
    /// Whether the token or the environment's name is at fault.
    pub(crate) fn is_usage(&self) -> bool {
        match self {
            Self::Api { status, codes } => {
                next_step(*status, codes) == BAD_TOKEN || has(codes, "INVALID_ENVIRONMENT")
            }
            Self::MalformedToken | Self::MalformedEnvironment(_) => true,
            _ => false,
        }
    }

    /// How many attempts at a query may fail before this error is the last word.
    pub(super) fn retries(&self) -> u32 {
        match self {
            // About five minutes, for a fork to end.
            Self::Api { codes, .. } if has(codes, "ENVIRONMENT_NOT_READY") => 40,
            // A 429 says nothing against the query.
            Self::Api { status: 429, .. } => 30,
            Self::Api { status: 408 | 500.., .. } | Self::NoAnswer(_) => 4,
            // A server that has never answered is more likely misspelt than busy.
            Self::Unreachable { .. } => 2,
            _ => 0,
        }
    }
}

fn has(codes: &[String], code: &str) -> bool {
    codes.iter().any(|it| it == code)
}

fn listed(codes: &[String]) -> String {
    if codes.is_empty() { String::new() } else { format!(" [{}]", codes.join(", ")) }
}

fn next_step(status: u16, codes: &[String]) -> &'static str {
    match status {
        _ if has(codes, "INVALID_ENVIRONMENT") => {
            "the environment does not exist, or the token may not use it"
        }
        _ if has(codes, "ENVIRONMENT_NOT_READY") => "run the same command once the fork has ended",
        _ if has(codes, "INVALID_AUTHORIZATION_HEADER") => BAD_TOKEN,
        _ if has(codes, "INSUFFICIENT_PERMISSIONS") => BAD_TOKEN,
        401 => BAD_TOKEN,
        408 | 429 | 500.. => "the API kept failing; run the same command again later",
        _ => BAD_ADDRESS,
    }
}
