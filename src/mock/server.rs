//! The HTTP side: required headers, latency, the rate limit, and the file host that shares the
//! API's port.

use std::{
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use axum::{
    body::{Body, to_bytes},
    extract::State,
    handler::Handler,
    http::{
        HeaderValue, Method, StatusCode,
        header::{ACCEPT, AUTHORIZATION, CONTENT_LENGTH, CONTENT_TYPE, USER_AGENT},
        request::Parts,
    },
    response::{IntoResponse, Response},
    serve::ListenerExt,
};
use bytes::Bytes;
use percent_encoding::percent_decode_str;
use serde_json::Value;
use tokio::{net::TcpListener, sync::oneshot};

use super::{
    Options, api,
    rate_limit::{RateLimit, Verdict},
    state::{DEFAULT_TOKEN, Project, SIGNED_HEADER, STORAGE_PREFIX, StoredFile},
    wire::{ApiError, Query, Reply, Request},
};

/// Far above any record that the size limit lets through.
const MAX_API_BODY: usize = 64 << 20;
const JSON_TYPES: [&str; 2] = ["application/json", "application/vnd.api+json"];

pub(super) struct Server {
    project: Mutex<Project>,
    rate_limit: Option<Mutex<RateLimit>>,
    one_way_latency: Duration,
}

impl Server {
    pub(super) fn new(options: Options, base_url: &str) -> Self {
        Self {
            rate_limit: RateLimit::new(options.rate_limit).map(Mutex::new),
            one_way_latency: options.latency / 2,
            project: Mutex::new(Project::new(options, base_url)),
        }
    }

    pub(super) fn project(&self) -> MutexGuard<'_, Project> {
        lock(&self.project)
    }

    /// Serves until the other end of `stopped` is dropped.
    pub(super) async fn serve(
        self: Arc<Self>,
        socket: TcpListener,
        stopped: oneshot::Receiver<()>,
    ) {
        // A connection that keeps Nagle's algorithm is only slower.
        let listener = socket.tap_io(|connection| drop(connection.set_nodelay(true)));
        let serving = axum::serve(listener, answer.with_state(self).into_make_service())
            .with_graceful_shutdown(async { stopped.await.unwrap_or(()) });
        if let Err(error) = serving.await {
            tracing::error!(%error, "the mock stopped serving");
        }
    }

    async fn travel(&self) {
        if !self.one_way_latency.is_zero() {
            tokio::time::sleep(self.one_way_latency).await;
        }
    }

    async fn answer_api(&self, head: &Parts, body: Body) -> Response {
        let body = to_bytes(body, MAX_API_BODY).await.ok();
        self.travel().await;
        let second = || chrono::Utc::now().timestamp();
        let verdict = self.rate_limit.as_ref().map(|limit| lock(limit).count(second()));
        let request = match verdict {
            Some(Verdict { wait: Some(_), .. }) => {
                Err(ApiError::new(429, "RATE_LIMIT_EXCEEDED").transient())
            }
            _ => read_request(head, body),
        };
        let (environment, outcome) = {
            let mut project = self.project();
            let environment = header(head, "x-environment").unwrap_or(&project.primary).to_owned();
            let issued =
                bearer(head).and_then(|secret| project.collections.token_with_secret(secret));
            let token = issued.map_or_else(|| DEFAULT_TOKEN.into(), |token| token.id.clone());
            let outcome = request.and_then(|request| {
                let environment = environment.clone();
                let sender = crate::support::digest::short_hash(bearer(head));
                api::answer(&mut project, Request { environment, token, sender, ..request })
            });
            if project.settings.options.spare_official_client_polls && is_official_client(head) {
                (environment, outcome.map(|reply| project.jobs.settle(reply)))
            } else {
                (environment, outcome)
            }
        };
        self.travel().await;
        respond(outcome.unwrap_or_else(Reply::from), &environment, verdict)
    }

    /// The signed PUT of an upload's bytes.
    async fn store_file(&self, path: &str, head: &Parts, body: Body) -> StatusCode {
        let limit = self.project().settings.limits.maximum_single_upload_bytes;
        let Ok(bytes) = to_bytes(body, limit).await else {
            return StatusCode::PAYLOAD_TOO_LARGE;
        };
        let query = Query::parse(head.uri.query());
        let (name, value) = SIGNED_HEADER;
        let signed = self.project().storage.is_signed(path, query.get("signature"));
        if head.headers.contains_key(AUTHORIZATION) || !head.headers.contains_key(CONTENT_TYPE) {
            StatusCode::BAD_REQUEST
        } else if !head.headers.contains_key(CONTENT_LENGTH) {
            StatusCode::LENGTH_REQUIRED
        } else if head.method != Method::PUT || !signed || header(head, name) != Some(value) {
            StatusCode::FORBIDDEN
        } else {
            let file = StoredFile::measure(bytes);
            self.project().storage.put(path, file);
            StatusCode::OK
        }
    }

    fn serve_file(&self, path: &str, head: &Parts) -> Response {
        if head.headers.contains_key(AUTHORIZATION) {
            return StatusCode::BAD_REQUEST.into_response();
        }
        if head.method != Method::GET && head.method != Method::HEAD {
            return StatusCode::METHOD_NOT_ALLOWED.into_response();
        }
        let Some(bytes) = self.project().storage.get(path).and_then(|file| file.bytes.clone())
        else {
            return StatusCode::NOT_FOUND.into_response();
        };
        let media_type = mime_guess::from_path(path).first_or_octet_stream();
        ([(CONTENT_TYPE, media_type.as_ref())], bytes).into_response()
    }
}

async fn answer(State(server): State<Arc<Server>>, request: axum::extract::Request) -> Response {
    let (head, body) = request.into_parts();
    let path = percent_decode_str(head.uri.path()).decode_utf8_lossy();
    if let Some(path) = path.strip_prefix(STORAGE_PREFIX) {
        return server.store_file(path, &head, body).await.into_response();
    }
    if server.project().hosts_files_at(&path) {
        return server.serve_file(&path, &head);
    }
    server.answer_api(&head, body).await
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn header<'a>(head: &'a Parts, name: &str) -> Option<&'a str> {
    head.headers.get(name).map(|value| value.to_str().unwrap_or_default())
}

fn bearer(head: &Parts) -> Option<&str> {
    let secret = header(head, AUTHORIZATION.as_str())?.strip_prefix("Bearer ")?.trim();
    (!secret.is_empty()).then_some(secret)
}

/// That client takes a direct answer from any endpoint. Its retired predecessor is not known to.
fn is_official_client(head: &Parts) -> bool {
    header(head, USER_AGENT.as_str()).is_some_and(|name| name.starts_with("@datocms/cma-client"))
}

fn names_json(media_types: Option<&str>) -> bool {
    media_types.is_some_and(|list| list.split([',', ';']).any(|t| JSON_TYPES.contains(&t.trim())))
}

fn read_request(head: &Parts, body: Option<Bytes>) -> Result<Request, ApiError> {
    if !names_json(header(head, ACCEPT.as_str())) {
        return Err(ApiError::new(406, "INVALID_ACCEPT_HEADER"));
    }
    if !head.headers.contains_key(AUTHORIZATION) {
        return Err(ApiError::new(401, "INVALID_SITE"));
    }
    if bearer(head).is_none() {
        return Err(ApiError::new(401, "INVALID_AUTHORIZATION_HEADER"));
    }
    if header(head, "x-api-version") != Some("3") {
        return Err(ApiError::refused("INVALID_API_VERSION"));
    }
    let body = body.ok_or_else(|| ApiError::new(413, "TECHNICAL_LIMIT_REACHED"))?;
    let body = if body.is_empty() {
        Value::Null
    } else if names_json(header(head, CONTENT_TYPE.as_str())) {
        serde_json::from_slice(&body).map_err(|e| ApiError::invalid_format(&[e.to_string()]))?
    } else {
        return Err(ApiError::new(415, "INVALID_CONTENT_TYPE_HEADER"));
    };
    let request = Request::new(head.method.as_str(), head.uri.path(), body);
    Ok(Request { query: Query::parse(head.uri.query()), ..request })
}

fn respond(reply: Reply, environment: &str, verdict: Option<Verdict>) -> Response {
    let status = StatusCode::from_u16(reply.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
    let body = (status != StatusCode::NO_CONTENT).then(|| String::from(reply.into_body()));
    let mut response = (status, body.unwrap_or_default()).into_response();
    let mut set = |name: &'static str, value: &str| {
        if let Ok(value) = HeaderValue::from_str(value) {
            response.headers_mut().insert(name, value);
        }
    };
    set("content-type", "application/json; charset=utf-8");
    set("x-api-version", "3");
    set("x-environment", environment);
    set("x-request-id", &format!("{:032x}", fastrand::u128(..)));
    if let Some(Verdict { limit, remaining, wait }) = verdict {
        set("x-ratelimit-limit", &limit.to_string());
        set("x-ratelimit-remaining", &remaining.to_string());
        if let Some(seconds) = wait {
            set("x-ratelimit-reset", &seconds.to_string());
        }
    }
    response
}
