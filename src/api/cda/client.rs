//! The one path that every query takes: headers, pacing and retries.
//!
//! Queries go one at a time, so the pace is a least interval between them.

use std::{collections::BTreeSet, fmt::Display, time::Duration};

use apollo_compiler::Schema;
use cynic_introspection::{IntrospectionQuery, SpecificationVersion};
use reqwest::header::{ACCEPT, AUTHORIZATION, HeaderMap, HeaderValue};
use secrecy::SecretString;
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::{Value, json};
use tokio::time::{Instant, sleep_until};
use url::Url;

use super::error::Error;
use crate::support::{
    http::{self, Delays, header, root_cause},
    words::{clipped, first_few},
};

/// A little under 1,000 requests a minute, which is the stricter limit: the other is 40 a second.
const INTERVAL: Duration = Duration::from_millis(62);
/// The longer of the limits' windows.
const LONGEST_PAUSE: Duration = Duration::from_secs(60);
const LONGEST_MESSAGE: usize = 300;

/// A handle on the published content of one environment.
pub(crate) struct Client {
    http: reqwest::Client,
    url: Url,
    token: SecretString,
    headers: HeaderMap,
    next_request: Instant,
    has_answered: bool,
    cache_tags: BTreeSet<String>,
}

#[derive(Deserialize)]
struct Response {
    #[serde(default)]
    data: Value,
    errors: Option<Vec<QueryError>>,
}

#[derive(Deserialize)]
struct QueryError {
    message: String,
}

impl Client {
    /// With no `environment`, it reads the primary.
    pub(crate) fn new(
        url: Url,
        token: SecretString,
        environment: Option<&str>,
    ) -> Result<Self, Error> {
        let mut headers = HeaderMap::new();
        headers.insert(AUTHORIZATION, http::bearer(&token).ok_or(Error::MalformedToken)?);
        headers.insert(ACCEPT, HeaderValue::from_static("application/json"));
        if let Some(name) = environment {
            // A blank header could pass for none, and the primary would answer.
            let value = HeaderValue::from_str(name).ok().filter(|_| !name.trim().is_empty());
            let value = value.ok_or_else(|| Error::MalformedEnvironment(name.to_owned()))?;
            headers.insert("x-environment", value);
        }
        Ok(Self {
            http: http::client(&url).map_err(Error::Setup)?,
            url,
            token,
            headers,
            next_request: Instant::now(),
            has_answered: false,
            cache_tags: BTreeSet::new(),
        })
    }

    /// Has the API name the cache tags of every later answer.
    pub(crate) fn ask_for_cache_tags(&mut self) {
        self.headers.insert("x-cache-tags", HeaderValue::from_static("true"));
    }

    /// Those of all answers so far.
    pub(crate) fn cache_tags(&self) -> &BTreeSet<String> {
        &self.cache_tags
    }

    /// The types that this token sees, without their descriptions or any custom directive.
    pub(crate) async fn schema(&mut self) -> Result<Schema, Error> {
        let capabilities = SpecificationVersion::June2018.capabilities();
        let operation = IntrospectionQuery::with_capabilities(capabilities);
        let mut answer: Value = self.query(&operation.query, json!({})).await?;
        clear_descriptions(&mut answer);

        let introspection: IntrospectionQuery =
            serde_json::from_value(answer).map_err(unreadable)?;
        let mut schema = introspection.into_schema().map_err(invalid_schema)?;
        schema.directives.clear();
        Schema::parse(schema.to_sdl(), "introspection").map_err(|invalid| {
            let first = invalid.errors.iter().next().map(|problem| problem.error.to_string());
            invalid_schema(first.unwrap_or_default())
        })
    }

    /// Sends `query` until it is answered or out of retries, and reads its `data`.
    pub(crate) async fn query<T: DeserializeOwned>(
        &mut self,
        query: &str,
        variables: Value,
    ) -> Result<T, Error> {
        let body = json!({ "query": query, "variables": variables });
        let mut delays = Delays::new();
        let mut failures = 0;
        loop {
            match self.attempt(&body).await {
                Err(error) if failures < error.retries() => {
                    failures += 1;
                    // The error is not logged: it may quote the answer.
                    tracing::debug!(failures, "trying again");
                    delays.wait().await;
                }
                outcome => return outcome,
            }
        }
    }

    #[tracing::instrument(name = "query", level = "debug", skip_all)]
    async fn attempt<T: DeserializeOwned>(&mut self, body: &Value) -> Result<T, Error> {
        sleep_until(self.next_request).await;
        self.next_request = Instant::now() + INTERVAL;
        let request = self.http.post(self.url.clone()).headers(self.headers.clone()).json(body);
        let response = request.send().await.map_err(|error| self.no_answer(&error))?;
        self.has_answered = true;
        let status = response.status().as_u16();
        let headers = response.headers().clone();
        tracing::debug!(status, "answered");
        if status == 429 {
            let reset = Duration::from_secs(header(&headers, "x-ratelimit-reset").unwrap_or(1));
            self.next_request = Instant::now() + reset.clamp(INTERVAL, LONGEST_PAUSE);
        }

        let bytes = response.bytes().await.map_err(|error| self.no_answer(&error))?;
        let text = http::redact(&String::from_utf8_lossy(&bytes), &self.token);
        if status != 200 {
            return Err(Error::Api { status, codes: error_codes(&text) });
        }
        let data = data(&text)?;
        for tags in headers.get_all("x-cache-tags") {
            let tags = http::redact(&String::from_utf8_lossy(tags.as_bytes()), &self.token);
            self.cache_tags.extend(tags.split_whitespace().map(str::to_owned));
        }
        Ok(data)
    }

    fn no_answer(&self, error: &reqwest::Error) -> Error {
        let cause = root_cause(error);
        tracing::debug!(cause, "no answer");
        if error.is_connect() && !self.has_answered {
            Error::Unreachable { url: self.url.origin().ascii_serialization(), cause }
        } else {
            Error::NoAnswer(cause)
        }
    }
}

/// The `data` of a 200. Beside `errors` it is partial, and would pass for missing content.
fn data<T: DeserializeOwned>(body: &str) -> Result<T, Error> {
    let Response { data, errors } = serde_json::from_str(body).map_err(unreadable)?;
    let messages: Vec<_> =
        errors.iter().flatten().map(|error| clipped(&error.message, LONGEST_MESSAGE)).collect();
    if !messages.is_empty() {
        return Err(Error::Query(first_few(&messages)));
    }
    if data.is_null() {
        return Err(Error::Unreadable("it has no `data`".to_owned()));
    }
    serde_json::from_value(data).map_err(unreadable)
}

fn unreadable(cause: impl Display) -> Error {
    Error::Unreadable(clipped(&cause.to_string(), LONGEST_MESSAGE))
}

fn invalid_schema(cause: impl Display) -> Error {
    unreadable(format!("its schema is not valid: {cause}"))
}

/// A description may be a field's hint, which can hold `"""`. cynic-introspection does not escape
/// that, so its SDL would not parse.
fn clear_descriptions(introspection: &mut Value) {
    match introspection {
        Value::Array(entries) => entries.iter_mut().for_each(clear_descriptions),
        Value::Object(members) => {
            if let Some(description) = members.get_mut("description") {
                *description = Value::Null;
            }
            members.values_mut().for_each(clear_descriptions);
        }
        _ => {}
    }
}

/// The codes of the `api_error`s in `body`.
fn error_codes(body: &str) -> Vec<String> {
    let body: Value = serde_json::from_str(body).unwrap_or_default();
    let errors = body["data"].as_array().into_iter().flatten().take(5);
    errors.filter_map(|error| Some(clipped(error["attributes"]["code"].as_str()?, 80))).collect()
}
