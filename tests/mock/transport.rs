//! Headers, bodies, the rate limit and jobs.

use std::time::Duration;

use serde_json::{Value, json};

use crate::api::{Answer, Api, each};

#[tokio::test]
async fn each_required_header_is_required() {
    let api = Api::start().await;
    for (name, value, status, code) in [
        ("accept", Some("*/*"), 406, "INVALID_ACCEPT_HEADER"),
        ("authorization", None, 401, "INVALID_SITE"),
        ("authorization", Some("Bearer "), 401, "INVALID_AUTHORIZATION_HEADER"),
        ("x-api-version", None, 422, "INVALID_API_VERSION"),
        ("x-environment", Some("nowhere"), 401, "INVALID_ENVIRONMENT"),
    ] {
        let mut request = api.request("GET /site").build().unwrap();
        request.headers_mut().remove(name);
        request.headers_mut().extend(value.map(|value| {
            (name.parse::<reqwest::header::HeaderName>().unwrap(), value.parse().unwrap())
        }));
        let answer =
            Answer::to(reqwest::RequestBuilder::from_parts(api.http.clone(), request)).await;
        assert_eq!((answer.status, answer.verdict().as_str()), (status, code));
    }
}

#[tokio::test]
async fn a_response_names_its_environment_and_request_and_length() {
    let api = Api::start().await;
    let response = api.request("GET /items/missing").send().await.unwrap();
    let headers = response.headers();
    assert_eq!(headers["x-environment"], "main");
    assert!(
        ["x-request-id", "date", "content-length"].iter().all(|name| headers.contains_key(*name))
    );
    assert!(!headers.contains_key("x-ratelimit-limit"));
}

#[tokio::test]
async fn an_unknown_path_or_method_is_not_a_missing_entity() {
    let api = Api::start().await;
    assert_eq!(api.call("GET /nothing").await.verdict(), "INVALID_ENDPOINT");
    assert_eq!(api.call("PATCH /site").await.verdict(), "INVALID_ENDPOINT");
    let missing = api.call("DELETE /fields/1").await;
    assert_eq!((missing.verdict().as_str(), missing.from_job), ("NOT_FOUND", false));
}

#[tokio::test]
async fn a_body_must_be_json_of_exactly_the_right_shape() {
    let api = Api::start().await;
    let post = || api.request("POST /item-types");
    assert_eq!(Answer::to(post().body("{}")).await.status, 415);
    for body in ["{", "[]", r#"{"data":7}"#, &"[".repeat(100_000)] {
        let request = post().header("content-type", "application/json").body(body.to_owned());
        assert_eq!(Answer::to(request).await.verdict(), "INVALID_FORMAT");
    }
    let answer = api.try_model("post", json!({ "colour": "red" })).await;
    assert_eq!(
        answer.details()["messages"],
        json!([r#"#/data/attributes: "colour" is not a permitted key"#])
    );
}

#[tokio::test]
async fn requests_over_the_limit_are_refused_unexecuted_with_the_time_to_wait() {
    let api = Api::with(|options| options.rate_limit = 1).await;
    for number in 0.. {
        let model = json!({ "type": "item_type", "attributes": { "name": "M", "api_key": format!("m{number}") } });
        let response =
            api.request("POST /item-types").json(&json!({ "data": model })).send().await.unwrap();
        assert_eq!(response.headers()["x-ratelimit-remaining"], "0");
        let Some(wait) = response.headers().get("x-ratelimit-reset") else { continue };
        assert_eq!(response.status(), 429);
        tokio::time::sleep(Duration::from_secs(wait.to_str().unwrap().parse().unwrap())).await;
        assert_eq!(api.get("/item-types").await.as_array().unwrap().len(), number);
        break;
    }
}

#[tokio::test]
async fn a_job_is_a_404_and_has_no_effect_until_it_has_run() {
    let api = Api::with(|options| options.job_time = Duration::from_secs(3600)).await;
    let job =
        api.submit("PUT /site", json!({ "type": "site", "attributes": { "name": "New" } })).await;
    assert_eq!(job.status, 202);
    assert_eq!(api.call(&format!("GET /job-results/{}", job.id())).await.verdict(), "NOT_FOUND");
    assert_eq!(api.get("/site").await["attributes"]["name"], "Mock project");
}

#[tokio::test]
async fn an_expired_job_is_a_404_although_it_ran() {
    let api = Api::with(|options| options.job_lifetime = Some(Duration::ZERO)).await;
    let job =
        api.submit("PUT /site", json!({ "type": "site", "attributes": { "name": "New" } })).await;
    assert_eq!(api.call(&format!("GET /job-results/{}", job.id())).await.verdict(), "NOT_FOUND");
    assert_eq!(api.get("/site").await["attributes"]["name"], "New");
}

#[tokio::test]
async fn any_write_can_be_made_a_job_with_its_error_inside() {
    let api = Api::flipped().await;
    let post = api.create(&api.posts().await, json!({})).await;
    let refused = api.update(&post.id(), json!({ "title": 1 })).await;
    assert_eq!((post.status, post.from_job), (201, true));
    assert_eq!((refused.status, refused.from_job), (422, true));
}

#[tokio::test]
async fn the_role_shows_a_limit_to_some_locales() {
    let api = Api::start().await;
    let scopes = async || -> Value {
        let role = &api.call("GET /users/me?include=role").await.body["included"][0];
        each(&role["attributes"]["positive_item_type_permissions"], "/localization_scope")
    };
    assert_eq!(scopes().await, json!(["all"]));
    api.mock.limit_token_to_locales(&["it"]);
    assert_eq!(scopes().await, json!(["localized", "localized", "localized"]));
}

#[tokio::test]
async fn a_dropped_mock_stops_serving() {
    let api = Api::start().await;
    let request = api.request("GET /site");
    request.try_clone().unwrap().send().await.unwrap();
    drop(api);
    let stopped = async { while request.try_clone().unwrap().send().await.is_ok() {} };
    tokio::time::timeout(Duration::from_secs(30), stopped).await.unwrap();
}
