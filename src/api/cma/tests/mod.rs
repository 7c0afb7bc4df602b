//! The client against wiremock: exact requests and scripted failures.
//!
//! Nothing here uses our own mock, so one misreading of the API cannot pass on both sides.

mod creates;
mod errors;
mod expired_jobs;
mod heavy_pages;
mod jobs;
mod pacing;
mod paging;
mod requests;
mod retries;
mod uploads;

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use serde_json::{Value, json};
use wiremock::{
    Mock, MockServer, ResponseTemplate,
    matchers::{method, path},
};

use super::{Client, Request, Result, Settings, Transport};

const TOKEN: &str = "0123456789abcdef0123456789abcd";

struct Api {
    server: MockServer,
}

impl Api {
    async fn start() -> Self {
        Self { server: MockServer::builder().start().await }
    }

    /// The client as the product builds it, for tests on the real clock.
    fn client(&self) -> Client {
        Client::new(settings(&self.server.uri())).unwrap()
    }

    /// A client with no timeouts, which a paused clock would set off at once.
    fn untimed_client(&self) -> Client {
        let http = reqwest::Client::builder().tls_certs_only([]).no_proxy().pool_idle_timeout(None);
        let transport = Transport::over(http.build().unwrap(), settings(&self.server.uri()));
        Client { transport: Arc::new(transport.unwrap()), environment: None, guard: None }
    }

    /// Gives a route such as `GET /site` these answers in turn, and the last one ever after.
    async fn script(&self, route: &str, answers: impl Into<Vec<ResponseTemplate>>) {
        let (answers, calls) = (answers.into(), AtomicUsize::new(0));
        let next = move |_: &wiremock::Request| {
            answers[calls.fetch_add(1, Relaxed).min(answers.len() - 1)].clone()
        };
        self.serve(route, next).await;
    }

    async fn serve(&self, route: &str, respond: impl wiremock::Respond + 'static) {
        let (verb, route) = route.split_once(' ').unwrap();
        Mock::given(method(verb)).and(path(route)).respond_with(respond).mount(&self.server).await;
    }

    async fn requests(&self) -> Vec<wiremock::Request> {
        self.server.received_requests().await.unwrap()
    }

    /// Each request as its method, path and decoded query.
    async fn log(&self) -> Vec<String> {
        let line = |request: &wiremock::Request| {
            let target = &request.url[url::Position::BeforePath..];
            let target = percent_encoding::percent_decode_str(target).decode_utf8_lossy();
            format!("{} {target}", request.method)
        };
        self.requests().await.iter().map(line).collect()
    }

    async fn count(&self, line: &str) -> usize {
        self.log().await.iter().filter(|logged| *logged == line).count()
    }

    async fn body(&self, index: usize) -> Value {
        self.requests().await[index].body_json().unwrap()
    }
}

fn settings(base_url: &str) -> Settings {
    Settings { base_url: base_url.parse().unwrap(), token: TOKEN.into(), rate_limit: None }
}

async fn get_site(client: &Client) -> Result<Value> {
    client.send(Request::get(&["site"])).await
}

fn header<'a>(request: &'a wiremock::Request, name: &str) -> Option<&'a str> {
    request.headers.get(name).map(|value| value.to_str().unwrap())
}

fn help(error: &super::Error) -> String {
    miette::Diagnostic::help(error).unwrap().to_string()
}

/// An answer under a rate limit so high that no test waits for it.
fn answer(status: u16) -> ResponseTemplate {
    ResponseTemplate::new(status).insert_header("x-ratelimit-limit", "1000000")
}

fn ok(data: Value) -> ResponseTemplate {
    answer(200).set_body_json(json!({ "data": data }))
}

fn errors(attributes: Value) -> Value {
    json!({ "data": [{ "id": "e", "type": "api_error", "attributes": attributes }] })
}

fn failure(status: u16, code: &str) -> ResponseTemplate {
    answer(status).set_body_json(errors(json!({ "code": code, "details": {} })))
}

fn not_found() -> ResponseTemplate {
    failure(404, "NOT_FOUND")
}

/// What something in front of the API answers.
fn html(status: u16) -> ResponseTemplate {
    answer(status).set_body_raw("<html>Sorry</html>", "text/html")
}

/// Starts the job `j`.
fn accepted() -> ResponseTemplate {
    answer(202).set_body_json(json!({ "data": { "type": "job", "id": "j" } }))
}

fn job_result(status: u16, payload: Value) -> ResponseTemplate {
    ok(
        json!({ "type": "job_result", "id": "j", "attributes": { "status": status, "payload": payload } }),
    )
}

fn record(id: &str) -> Value {
    json!({
        "type": "item", "id": id, "attributes": { "title": "Hello" },
        "relationships": { "item_type": { "data": { "type": "item_type", "id": "m" } } },
        "meta": { "status": "draft", "current_version": "v2" },
    })
}

fn field(id: &str) -> Value {
    json!({
        "type": "field", "id": id,
        "attributes": { "api_key": "body", "label": "Body", "field_type": "text", "position": 2 },
        "relationships": { "item_type": { "data": { "type": "item_type", "id": "m" } } },
    })
}
