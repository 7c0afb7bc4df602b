//! The one path that every request takes: headers, timeouts, pacing and jobs.

pub(super) mod job_waits;
pub(super) mod pacing;
mod window;

use std::{
    num::NonZeroU32,
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicI64, AtomicU64, Ordering::Relaxed},
    },
    time::Duration,
};

use bytes::Bytes;
use chrono::{DateTime, TimeDelta, Utc};
use reqwest::header::{
    ACCEPT, AUTHORIZATION, CONTENT_LENGTH, CONTENT_TYPE, HeaderMap, HeaderValue,
};
use secrecy::SecretString;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::{Value, json};
use tokio::time::Instant;
use url::Url;

use self::{
    job_waits::JobWaits,
    pacing::{Pacer, Priority},
    window::Turn,
};
use super::{
    Error, Request, Result, WriteGuard,
    error::ApiError,
    page_size::PageSizes,
    resources::webhooks::{self, Raised},
    retry,
    sign::{self, Proof},
    wire::{Data, Identifier},
};
use crate::support::http::{self, header, redact, root_cause};

const STORAGE_TIMEOUT: Duration = Duration::from_secs(15 * 60);
/// A job that the server has forgotten looks like one that still runs, so after this long the
/// project is searched for its signs as well.
const JOB_PATIENCE: Duration = Duration::from_secs(30);
/// For a job on records, which is as quick in a large project as in a small one.
const RECORD_JOB_DEADLINE: Duration = Duration::from_secs(5 * 60);
const JOB_DEADLINE: Duration = Duration::from_secs(30 * 60);

/// Where the API is and how to get in.
#[derive(Debug, Clone)]
pub(crate) struct Settings {
    pub(crate) base_url: Url,
    pub(crate) token: SecretString,
    /// Requests per 3 seconds that are not to be exceeded, whatever the API allows.
    pub(crate) rate_limit: Option<NonZeroU32>,
}

/// Counts of what was sent, retries and job polls included.
#[derive(Debug, Clone, Copy, Default, Serialize)]
pub(crate) struct Traffic {
    pub(crate) requests: u64,
    pub(crate) rate_limited: u64,
    /// Those of `requests` that were not GETs.
    #[serde(skip)]
    pub(crate) writes: u64,
}

pub(super) struct Transport {
    http: reqwest::Client,
    settings: Settings,
    authorization: HeaderValue,
    pacer: Arc<Pacer>,
    pub(super) page_sizes: PageSizes,
    job_waits: JobWaits,
    /// Seconds by which the server's clock is ahead of ours.
    clock_skew: AtomicI64,
    requests: AtomicU64,
    writes: AtomicU64,
    answers: AtomicU64,
    rate_limited: AtomicU64,
    raised: Mutex<Raised>,
}

struct Answer {
    status: u16,
    request_id: Option<String>,
    body: Bytes,
}

#[derive(Deserialize)]
struct JobResult {
    attributes: JobOutcome,
}

#[derive(Deserialize)]
struct JobOutcome {
    status: u16,
    #[serde(default)]
    payload: Value,
}

/// How the wait for a job ends.
enum Ending {
    Outcome(JobOutcome),
    /// See [`Proof::Stale`].
    Stale,
}

impl Transport {
    pub(super) fn new(settings: Settings) -> Result<Self> {
        Self::over(http::client(&settings.base_url).map_err(Error::Setup)?, settings)
    }

    pub(super) fn over(http: reqwest::Client, settings: Settings) -> Result<Self> {
        let authorization = http::bearer(&settings.token).ok_or(Error::MalformedToken)?;
        Ok(Self {
            http,
            pacer: Arc::new(Pacer::new(settings.rate_limit)),
            page_sizes: PageSizes::default(),
            job_waits: JobWaits::default(),
            settings,
            authorization,
            clock_skew: AtomicI64::default(),
            requests: AtomicU64::default(),
            writes: AtomicU64::default(),
            answers: AtomicU64::default(),
            rate_limited: AtomicU64::default(),
            raised: Mutex::default(),
        })
    }

    pub(super) fn base_url(&self) -> &Url {
        &self.settings.base_url
    }

    pub(super) fn token(&self) -> &SecretString {
        &self.settings.token
    }

    pub(super) fn now(&self) -> DateTime<Utc> {
        Utc::now() + TimeDelta::seconds(self.clock_skew.load(Relaxed))
    }

    pub(super) fn traffic(&self) -> Traffic {
        Traffic {
            requests: self.requests.load(Relaxed),
            rate_limited: self.rate_limited.load(Relaxed),
            writes: self.writes.load(Relaxed),
        }
    }

    pub(super) fn raised(&self) -> MutexGuard<'_, Raised> {
        self.raised.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn rate_limit(&self) -> Option<NonZeroU32> {
        self.pacer.stated_limit()
    }

    /// Makes one attempt at `request`, and waits for its job if it starts one.
    ///
    /// Returns the answer, and how many bytes it had.
    pub(super) async fn call<T: DeserializeOwned>(
        &self,
        request: &Request,
        environment: Option<&str>,
        guard: Option<&WriteGuard>,
    ) -> Result<(T, usize)> {
        let answer = self.exchange(request, environment, guard).await?;
        if answer.status != 202 {
            return self.accept(request, &answer);
        }

        let job: Data<Identifier> = decode(request, &answer.body)?;
        let poll = Request::get(&["job-results", &job.data.id]);
        let (started, looks) = (Instant::now(), AtomicU64::new(0));
        let look = async || {
            looks.fetch_add(1, Relaxed);
            match retry::persist(|| self.job_outcome(&poll, environment)).await? {
                None if started.elapsed() > JOB_PATIENCE => {
                    Ok(self.shown(request, environment).await)
                }
                outcome => Ok(outcome.map(Ending::Outcome)),
            }
        };
        let is_on_records = !request.raw && request.segments().first() == Some(&"items");
        let deadline = if is_on_records { RECORD_JOB_DEADLINE } else { JOB_DEADLINE };
        let wait = self.job_waits.before_first_poll(request);
        let ending = match retry::poll_after(wait, request, deadline, look).await {
            // The poll failed, not the request, which must be neither repeated nor called refused.
            Err(error) if error.is_transient() || error.is_refusal() => {
                return Err(Error::JobLost {
                    request: request.to_string(),
                    cause: error.to_string(),
                });
            }
            ending => ending?,
        };
        self.job_waits.learn(request, wait, looks.load(Relaxed) == 1);
        let Ending::Outcome(JobOutcome { status, payload }) = ending else {
            return Err(stale(request, answer.request_id));
        };
        if status == 429 {
            self.pacer.refused(None, false);
        }
        // To a caller that needs the payload, a null one is an answer that was lost.
        let body = if payload.is_null() { Bytes::new() } else { payload.to_string().into() };
        let outcome = Answer { status, body, ..answer };
        self.accept(request, &self.judge(request, outcome)?)
    }

    /// Reads the answer to a request that has taken effect.
    fn accept<T: DeserializeOwned>(
        &self,
        request: &Request,
        answer: &Answer,
    ) -> Result<(T, usize)> {
        for trigger in webhooks::triggers(request, &answer.body) {
            *self.raised().entry(trigger).or_default() += 1;
        }
        Ok((decode(request, &answer.body)?, answer.body.len()))
    }

    /// `None` while the job runs.
    async fn job_outcome(&self, poll: &Request, env: Option<&str>) -> Result<Option<JobOutcome>> {
        match self.exchange(poll, env, None).await {
            Ok(answer) => Ok(Some(decode::<Data<JobResult>>(poll, &answer.body)?.data.attributes)),
            Err(error) if error.has_code("NOT_FOUND") => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// How a job has ended, if the project shows it.
    async fn shown(&self, request: &Request, environment: Option<&str>) -> Option<Ending> {
        let (signs, proof) = sign::of(request)?;
        let mut found = None;
        for sign in signs {
            found = match self.exchange(&sign.lookup, environment, None).await {
                Ok(answer) => Some(decode(&sign.lookup, &answer.body).ok()?),
                Err(error) if error.has_code("NOT_FOUND") => None,
                Err(_) => return None,
            };
            if !sign.shows_in(found.as_ref()) {
                return None;
            }
        }
        let payload = found.unwrap_or_default();
        Some(match proof {
            Proof::Done => Ending::Outcome(JobOutcome { status: 200, payload }),
            Proof::Stale => Ending::Stale,
        })
    }

    #[tracing::instrument(name = "request", level = "debug", skip_all, fields(%request))]
    async fn exchange(
        &self,
        request: &Request,
        environment: Option<&str>,
        guard: Option<&WriteGuard>,
    ) -> Result<Answer> {
        let priority = match (request.urgent, request.is_write()) {
            (false, _) => Priority::Ordinary,
            (true, false) => Priority::Look,
            (true, true) => Priority::AfterLook,
        };
        let (turn, was_held) = self.pacer.wait(priority).await;
        if was_held && priority == Priority::AfterLook {
            return Err(Error::Outdated { request: request.to_string() });
        }
        if let Some(guard) = guard.filter(|_| request.is_write()) {
            guard()
                .await
                .map_err(|reason| Error::Withheld { request: request.to_string(), reason })?;
        }

        self.requests.fetch_add(1, Relaxed);
        self.writes.fetch_add(request.is_write().into(), Relaxed);
        let sent = self.build(request, environment).send().await;
        let response = sent.map_err(|error| self.no_answer(request, &error))?;
        let (status, headers) = (response.status().as_u16(), response.headers());
        let request_id = header::<String>(headers, "x-request-id");
        tracing::debug!(status, request_id, "answered");
        self.observe(turn, status, headers);

        let echo = header(headers, "x-environment");
        let body = response.bytes().await.map_err(|error| self.no_answer(request, &error))?;
        let outcome = self.judge(request, Answer { status, request_id, body });

        // Callers act on "not found" as they do on success. Other errors may come before routing.
        if let (Some(asked), Some(answered)) = (environment, echo)
            && answered != *asked
            && outcome.as_ref().err().is_none_or(|error| error.has_code("NOT_FOUND"))
        {
            let (request, asked) = (request.to_string(), asked.to_owned());
            return Err(Error::WrongEnvironment { request, asked, answered });
        }
        outcome
    }

    fn build(&self, request: &Request, environment: Option<&str>) -> reqwest::RequestBuilder {
        let mut builder = self
            .http
            .request(request.method.clone(), request.url(self.base_url()))
            .header(AUTHORIZATION, self.authorization.clone())
            .header(ACCEPT, "application/json")
            .header("x-api-version", "3");
        if let Some(environment) = environment {
            builder = builder.header("x-environment", environment);
        }
        if !request.is_write() {
            return builder;
        }
        let body = request.body.clone().unwrap_or_default();
        builder
            .header(CONTENT_TYPE, "application/json")
            .header(CONTENT_LENGTH, body.len())
            .body(body)
    }

    fn observe(&self, turn: Turn, status: u16, headers: &HeaderMap) {
        self.answers.fetch_add(1, Relaxed);
        let limit = header(headers, "x-ratelimit-limit");
        match status {
            200..300 => self.pacer.succeeded(limit),
            _ => self.pacer.failed(limit),
        }
        let remaining = header(headers, "x-ratelimit-remaining");
        if status == 429 {
            self.rate_limited.fetch_add(1, Relaxed);
            self.pacer.refused(header(headers, "x-ratelimit-reset"), remaining == Some(0));
        } else if let Some(remaining) = remaining {
            self.pacer.counted(turn, remaining);
        }
        let date = header::<String>(headers, "date");
        if let Some(date) = date.and_then(|date| DateTime::parse_from_rfc2822(&date).ok()) {
            self.clock_skew.store((date.to_utc() - Utc::now()).num_seconds(), Relaxed);
        }
    }

    /// Turns an answer other than success into an error that cannot hold the token.
    fn judge(&self, request: &Request, answer: Answer) -> Result<Answer> {
        if (200..300).contains(&answer.status) {
            return Ok(answer);
        }
        let body = redact(&String::from_utf8_lossy(&answer.body), self.token());
        Err(ApiError::new(request.to_string(), answer.status, answer.request_id, &body).into())
    }

    fn no_answer(&self, request: &Request, error: &reqwest::Error) -> Error {
        let cause = root_cause(error);
        tracing::debug!(cause, "no answer");
        if error.is_connect() && self.answers.load(Relaxed) == 0 {
            Error::Unreachable { url: self.base_url().origin().ascii_serialization(), cause }
        } else {
            let timed_out = error.is_timeout() && !error.is_connect();
            Error::NoAnswer { request: request.to_string(), cause, timed_out }
        }
    }

    /// Sends a file to a signed storage URL. That is another host: no token, no pacing.
    pub(super) async fn store(&self, url: &Url, headers: &HeaderMap, bytes: Bytes) -> Result<()> {
        let put = self.http.put(url.clone()).timeout(STORAGE_TIMEOUT).headers(headers.clone());
        match put.body(bytes).send().await {
            Ok(response) if response.status().is_success() => Ok(()),
            Ok(response) => Err(Error::Storage { status: response.status().into() }),
            Err(error) => Err(Error::NoAnswer {
                request: "the upload to file storage".to_owned(),
                cause: root_cause(&error),
                timed_out: error.is_timeout(),
            }),
        }
    }
}

/// What the API would answer to a repeat of a locked write that may have landed.
fn stale(request: &Request, request_id: Option<String>) -> Error {
    let body = json!({ "data": [{ "attributes": { "code": "STALE_ITEM_VERSION" } }] });
    let mut error = ApiError::new(request.to_string(), 422, request_id, &body.to_string());
    error.repeated = true;
    error.into()
}

fn decode<T: DeserializeOwned>(request: &Request, body: &[u8]) -> Result<T> {
    let json = if body.is_empty() { b"null" } else { body };
    serde_json::from_slice(json).map_err(|error| Error::Unreadable {
        request: request.to_string(),
        cause: format!("{:.200}", error.to_string()),
        garbled: !error.is_data() || body.is_empty(),
    })
}
