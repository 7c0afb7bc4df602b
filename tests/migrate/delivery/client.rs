//! What the client sends, and what it makes of each kind of answer.

use std::time::{Duration, Instant};

use wiremock::ResponseTemplate;

use super::{server::*, *};

fn header<'a>(request: &'a wiremock::Request, name: &str) -> Option<&'a str> {
    request.headers.get(name).map(|value| value.to_str().unwrap())
}

#[tokio::test]
async fn types_come_from_the_delivery_api_when_there_is_no_dump() {
    let site = Site::new(&BIO.replace("bio", "name"), json!({})).await;
    site.folder.write("src/a.graphql", "{ person { name } }");

    let answer = site.run("--json").await.exits(3).json();
    site.run("--source sandbox --write").await.exits(0);

    assert_eq!(answer["breaks"][0]["field"], "person.name");
    assert_eq!(site.folder.read("src/a.graphql"), "{ person { name { value } } }");
    let requests = site.requests().await;
    let environments = Vec::from_iter(requests.iter().map(|it| header(it, "x-environment")));
    assert_eq!(environments, [None, Some("sandbox")]);
    for request in &requests {
        assert_eq!(request.url.path(), "/");
        assert_eq!(header(request, "authorization"), Some(&*format!("Bearer {TOKEN}")));
        assert_eq!(header(request, "content-type"), Some("application/json"));
        // The API refuses `false` for either.
        assert_eq!(
            header(request, "x-include-drafts").or(header(request, "x-exclude-invalid")),
            None
        );
    }
    assert!(site.folder.proxy.take_log().is_empty());
}

#[tokio::test]
async fn address_may_come_from_the_config_and_the_token_may_be_its_own() {
    let site = Site::new(BIO, json!({})).await;
    site.folder.write("runner.toml", format!("cda_url = \"{}\"", site.server.uri()));
    site.folder.write(".env", "DATOCMS_CDA_TOKEN=read-only-token");

    site.folder.run("queries src").await.exits(0);

    assert_eq!(header(&site.requests().await[0], "authorization"), Some("Bearer read-only-token"));
}

#[tokio::test]
async fn token_for_another_server_is_not_sent_to_the_live_service_unasked() {
    let site = Site::new(BIO, json!({})).await;
    // Were the guard to fail, the request would end here.
    let outside = Proxy::serving(|_| Reply::Cut).await;

    for flags in ["", "--check sandbox"] {
        let base_url = &site.folder.proxy.url;
        let mut command = site.folder.bare(&format!("queries src --base-url {base_url} {flags}"));
        command.env("DATOCMS_API_TOKEN", TOKEN).env("HTTPS_PROXY", &outside.url);
        site.folder.finish(&mut command).await.exits(2).says("pass --cda-url");
    }

    assert!(outside.take_log().is_empty() && site.folder.proxy.take_log().is_empty());
}

#[tokio::test]
async fn refusals_name_their_cause_and_are_not_repeated() {
    let elsewhere = serving(json!({})).await;
    let page = |status| ResponseTemplate::new(status).set_body_string("<html>");
    let data = |data| ResponseTemplate::new(200).set_body_json(json!({ "data": data }));
    let misnamed = json!({
        "queryType": { "name": "}" }, "mutationType": null, "subscriptionType": null,
        "types": [], "directives": [],
    });
    let cases = [
        (refusal(&format!("No such field for {TOKEN}")), 1, "No such field for [token]"),
        (failure(401, "INVALID_AUTHORIZATION_HEADER"), 2, "DATOCMS_CDA_TOKEN"),
        (failure(403, "INSUFFICIENT_PERMISSIONS"), 2, "DATOCMS_CDA_TOKEN"),
        (failure(404, "INVALID_ENVIRONMENT"), 2, "the environment does not exist"),
        (page(307).insert_header("location", elsewhere.uri()), 1, "answered 307"),
        (page(200), 1, "cannot be read"),
        (data(Value::Null), 1, "no `data`"),
        (data(json!({ "__schema": misnamed })), 1, "schema is not valid"),
    ];
    for (answer, code, words) in cases {
        let site = Site::new(BIO, json!({})).await;
        first_answer(&site.server, 1, answer).await;

        site.run("--check sandbox --verbose").await.exits(code).says(words);

        assert_eq!(site.requests().await.len(), 1, "{words}");
    }
    assert!(elsewhere.received_requests().await.unwrap().is_empty());
}

#[tokio::test]
async fn passing_failures_are_outlasted_and_a_429_for_as_long_as_it_says() {
    let site = Site::new(BIO, json!({})).await;
    let limited = failure(429, "RATE_LIMIT_EXCEEDED").insert_header("x-ratelimit-reset", "3");
    for answer in [limited, ResponseTemplate::new(502), failure(422, "ENVIRONMENT_NOT_READY")] {
        first_answer(&site.server, 1, answer).await;
    }
    let started = Instant::now();

    site.run("").await.exits(0);

    // A lower bound, which a slow machine cannot break.
    assert!(started.elapsed() >= Duration::from_secs(3));
    assert_eq!(site.requests().await.len(), 4);
}

#[tokio::test]
async fn server_that_keeps_failing_is_given_up() {
    let site = Site::new(BIO, json!({})).await;
    first_answer(&site.server, 5, ResponseTemplate::new(503)).await;

    site.run("").await.exits(1).says("answered 503").says("kept failing");
}

#[tokio::test]
async fn requests_keep_under_a_thousand_a_minute() {
    let people = Vec::from_iter((0..400).map(|id| json!({ "id": id.to_string() })));
    let (site, started) = (Site::new(BIO, json!({ "allPeople": people })).await, Instant::now());

    site.run("--check sandbox").await.exits(0);

    let (elapsed, intervals) = (started.elapsed(), site.requests().await.len() as u32 - 1);
    assert!(intervals > 16 && elapsed >= Duration::from_millis(60) * intervals, "{elapsed:?}");
}

#[tokio::test]
async fn errors_beside_data_fail_the_read_back() {
    let site = Site::new(BIO, json!({})).await;
    let of_records = wiremock::matchers::body_string_contains("allPeople");
    let refusing =
        wiremock::Mock::given(of_records).respond_with(refusal("Records are revalidating"));
    refusing.with_priority(1).mount(&site.server).await;

    site.run("--check sandbox").await.exits(1).says("Records are revalidating");
}
