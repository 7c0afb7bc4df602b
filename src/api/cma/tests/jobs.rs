//! Writes that are answered 202.

use std::time::Duration;

use tokio::time::Instant;

use super::*;
use crate::api::cma::{Error, Field, FieldSettings, transport::job_waits::JobWaits};

const WRITE: &str = "PUT /fields/f";
const POLL: &str = "GET /job-results/j";

async fn update_with_polls(api: &Api, polls: impl Into<Vec<ResponseTemplate>>) -> Result<Field> {
    api.script(WRITE, [accepted().insert_header("x-request-id", "abc")]).await;
    api.script(POLL, polls).await;
    api.untimed_client().update_field(&"f".into(), &FieldSettings::default()).await
}

fn done() -> ResponseTemplate {
    job_result(200, json!({ "data": field("f") }))
}

#[tokio::test(start_paused = true)]
async fn job_is_polled_at_growing_intervals_until_it_has_a_result() {
    let (api, started) = (Api::start().await, Instant::now());

    let field = update_with_polls(&api, [not_found(), not_found(), done()]).await.unwrap();

    assert_eq!(field.api_key, "body");
    assert_eq!(api.log().await, [WRITE, POLL, POLL, POLL]);
    assert!(started.elapsed() >= Duration::from_millis(100 + 200));
}

#[test]
fn wait_for_a_first_poll_follows_how_long_jobs_of_that_kind_take() {
    let (waits, upload) = (JobWaits::default(), Request::post(&["uploads"]));
    let polled_twice = |millis| {
        let is_early = |_: &_| {
            let waited = waits.before_first_poll(&upload);
            let was_over = waited >= Duration::from_millis(millis);
            waits.learn(&upload, waited, was_over);
            !was_over
        };
        (0..200).filter(is_early).count()
    };

    assert_eq!((polled_twice(0), waits.before_first_poll(&upload)), (0, Duration::ZERO));
    assert!(polled_twice(1000) <= 15);
    assert_eq!(waits.before_first_poll(&Request::put(&["fields", "f"])), Duration::ZERO);
    assert_eq!(polled_twice(0), 0);
    assert!(waits.before_first_poll(&upload) < Duration::from_millis(10));
}

#[tokio::test(start_paused = true)]
async fn job_after_a_slow_one_is_given_longer_before_its_first_poll() {
    let api = Api::start().await;
    api.script(WRITE, [accepted()]).await;
    api.script(POLL, [not_found(), done()]).await;
    let client = api.untimed_client();
    let update = async || client.update_field(&"f".into(), &FieldSettings::default()).await;
    update().await.unwrap();

    let started = Instant::now();
    update().await.unwrap();

    assert!(started.elapsed() >= Duration::from_millis(100));
    assert_eq!(api.log().await, [WRITE, POLL, POLL, WRITE, POLL]);
}

#[tokio::test(start_paused = true)]
async fn failure_inside_a_job_is_the_failure_of_its_request() {
    let api = Api::start().await;
    let payload = errors(json!({ "code": "INVALID_FIELD", "details": { "field": "api_key" } }));

    let error = update_with_polls(&api, [job_result(422, payload)]).await.unwrap_err();

    assert_eq!(
        error.to_string(),
        "PUT /fields/f was answered 422: invalid field on `api_key` [INVALID_FIELD, request id abc]"
    );
    assert_eq!(api.log().await, [WRITE, POLL]);
}

#[tokio::test(start_paused = true)]
async fn passing_failure_inside_a_job_repeats_the_request() {
    let api = Api::start().await;
    let payload = errors(json!({ "code": "CONCURRENT_ITEM_TYPE_UPDATE" }));

    update_with_polls(&api, [job_result(422, payload), done()]).await.unwrap();

    assert_eq!(api.log().await, [WRITE, POLL, WRITE, POLL]);
}

#[tokio::test(start_paused = true)]
async fn failed_poll_repeats_only_the_poll() {
    let api = Api::start().await;

    update_with_polls(&api, [html(502), html(429), done()]).await.unwrap();

    assert_eq!(api.log().await, [WRITE, POLL, POLL, POLL]);
}

#[tokio::test(start_paused = true)]
async fn job_that_cannot_be_polled_is_neither_started_again_nor_called_refused() {
    for poll in [html(502), html(429), html(400)] {
        let api = Api::start().await;

        let error = update_with_polls(&api, [poll]).await.unwrap_err();

        assert!(matches!(error, Error::JobLost { .. }), "{error}");
        assert_eq!(api.count(WRITE).await, 1);
    }
}

#[tokio::test(start_paused = true)]
async fn job_that_never_ends_meets_its_deadline() {
    let api = Api::start().await;

    let error = update_with_polls(&api, [not_found()]).await.unwrap_err();

    assert_eq!(error.to_string(), "PUT /fields/f was not finished after 30 minutes");
    assert_eq!(api.count(WRITE).await, 1);
    assert!(api.count(POLL).await >= 30 * 60 / 2);
}

#[tokio::test(start_paused = true)]
async fn field_is_read_back_when_its_job_has_no_payload() {
    let api = Api::start().await;
    api.script("GET /fields/f", [ok(field("f"))]).await;

    update_with_polls(&api, [job_result(200, Value::Null)]).await.unwrap();

    assert_eq!(api.log().await, [WRITE, POLL, "GET /fields/f"]);
}

#[tokio::test(start_paused = true)]
async fn job_whose_result_has_expired_ends_when_its_entity_shows_the_change() {
    let api = Api::start().await;
    let mut renamed = field("f");
    renamed["attributes"]["api_key"] = "legacy".into();
    api.script(WRITE, [accepted()]).await;
    api.script("DELETE /fields/f", [accepted()]).await;
    api.script(POLL, [not_found()]).await;
    let (old, new) = (ok(field("f")), ok(renamed));
    api.script("GET /fields/f", [old, new.clone(), new, not_found()]).await;
    let client = api.untimed_client();

    let settings = FieldSettings { api_key: Some("legacy".into()), ..FieldSettings::default() };
    assert_eq!(client.update_field(&"f".into(), &settings).await.unwrap().api_key, "legacy");
    client.destroy_field(&"f".into()).await.unwrap();

    assert_eq!(api.count("GET /fields/f").await, 4);
    assert_eq!((api.count(WRITE).await, api.count("DELETE /fields/f").await), (1, 1));
}
