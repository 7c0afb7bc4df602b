//! What goes on the wire, and what never does.

use reqwest::Method;

use super::*;
use crate::api::cma::{Attributes, Error, Field, Version};

#[tokio::test]
async fn write_and_its_job_polls_carry_every_header() {
    let api = Api::start().await;
    api.script("DELETE /fields/f", [accepted()]).await;
    api.script("GET /job-results/j", [not_found(), job_result(200, Value::Null)]).await;

    api.client().in_environment("sandbox").destroy_field(&"f".into()).await.unwrap();

    let requests = api.requests().await;
    assert_eq!(requests.len(), 3);
    assert_eq!(header(&requests[0], "content-type"), Some("application/json"));
    for request in &requests {
        assert_eq!(header(request, "authorization"), Some(&*format!("Bearer {TOKEN}")));
        assert_eq!(header(request, "accept"), Some("application/json"));
        assert_eq!(header(request, "x-api-version"), Some("3"));
        assert_eq!(header(request, "x-environment"), Some("sandbox"));
    }
}

#[tokio::test]
async fn call_about_the_project_names_no_environment() {
    let api = Api::start().await;
    api.script("GET /environments", [ok(json!([]))]).await;

    api.client().in_environment("sandbox").environments().await.unwrap();

    assert_eq!(header(&api.requests().await[0], "x-environment"), None);
}

#[tokio::test]
async fn answer_from_another_environment_is_an_error_even_if_it_says_not_found() {
    for answer in [ok(record("r")), not_found()] {
        let api = Api::start().await;
        api.script("GET /items/r", [answer.insert_header("x-environment", "main")]).await;

        let read =
            api.client().in_environment("sandbox").record(&"r".into(), Version::Current).await;

        assert!(
            matches!(read, Err(Error::WrongEnvironment { answered, .. }) if answered == "main")
        );
        assert_eq!(api.log().await, ["GET /items/r?version=current&nested=true"]);
    }
}

#[tokio::test]
async fn answer_from_the_environment_that_was_asked_is_taken() {
    let api = Api::start().await;
    api.script("GET /site", [ok(json!(1)).insert_header("x-environment", "sandbox")]).await;

    assert_eq!(get_site(&api.client().in_environment("sandbox")).await.unwrap()["data"], 1);
}

#[tokio::test]
async fn update_is_locked_on_the_version_that_was_read() {
    let api = Api::start().await;
    api.script("PUT /items/r", [ok(record("r"))]).await;
    let attributes = Attributes::from_iter([("title".to_owned(), json!("Hello"))]);

    let updated = api
        .client()
        .update_record::<Attributes>(&"r".into(), attributes, &"v1".into())
        .await
        .unwrap();

    assert_eq!(updated.meta.current_version, "v2");
    let data = json!({
        "type": "item", "id": "r", "attributes": { "title": "Hello" },
        "meta": { "current_version": "v1" },
    });
    assert_eq!(api.body(0).await, json!({ "data": data }));
}

#[tokio::test]
async fn publish_has_no_body_and_is_not_recursive() {
    let api = Api::start().await;
    api.script("PUT /items/r/publish", [ok(record("r"))]).await;

    api.client()
        .publish_if::<Error>(&"r".into(), &Default::default(), async || Ok(true))
        .await
        .unwrap();

    assert_eq!(api.log().await, ["PUT /items/r/publish"]);
    assert_eq!(api.requests().await[0].body, b"");
}

#[tokio::test]
async fn field_made_again_keeps_its_plugin_editor_and_echoes_no_read_only_key() {
    let appearance =
        json!({ "editor": "p", "field_extension": "tiny", "parameters": {}, "addons": [] });
    let mut read = field("f");
    read["attributes"]["appeareance"] = appearance.clone();
    read["attributes"]["appearance"] = appearance.clone();
    read["attributes"]["appearance"]["type"] = json!("p");
    let api = Api::start().await;
    api.script("POST /item-types/m/fields", [ok(field("g"))]).await;

    let settings = serde_json::from_value::<Field>(read).unwrap().settings();
    api.client().create_field(&"m".into(), &"g".into(), &settings).await.unwrap();

    let data = json!({
        "type": "field", "id": "g",
        "attributes": {
            "api_key": "body", "label": "Body", "field_type": "text", "localized": false,
            "position": 2, "validators": {}, "appearance": appearance,
        },
        "relationships": { "fieldset": { "data": null } },
    });
    assert_eq!(api.body(0).await, json!({ "data": data }));
}

#[test]
fn id_stays_one_segment_under_the_base_path() {
    let base = "http://127.0.0.1/api/".parse().unwrap();
    let url = Request::get(&["items", "a/b?c#d"]).query("q", "x&y=z").url(&base);

    assert_eq!(url.as_str(), "http://127.0.0.1/api/items/a%2Fb%3Fc%23d?q=x%26y%3Dz");
}

#[tokio::test]
async fn redirect_is_not_followed() {
    let (api, elsewhere) = (Api::start().await, Api::start().await);
    api.script("GET /site", [answer(307).insert_header("location", elsewhere.server.uri())]).await;

    let error = get_site(&api.client()).await.unwrap_err();

    assert_eq!(help(&error), "check --base-url");
    assert_eq!(api.log().await, ["GET /site"]);
    assert!(elsewhere.log().await.is_empty());
}

#[tokio::test]
async fn read_only_client_sends_nothing_but_gets_whatever_is_derived_from_it() {
    let api = Api::start().await;
    api.script("GET /site", [ok(json!({}))]).await;
    let client = api.client().read_only().in_environment("sandbox").guarded(|| async { Ok(()) });

    for method in [Method::POST, Method::PUT, Method::DELETE] {
        let sent = client.send::<Value>(Request::new(method, &["site"])).await;
        assert!(matches!(sent, Err(Error::Withheld { .. })));
    }
    get_site(&client).await.unwrap();

    assert_eq!(api.log().await, ["GET /site"]);
}

#[tokio::test(start_paused = true)]
async fn every_guard_is_asked_before_every_attempt() {
    let api = Api::start().await;
    api.script("DELETE /items/r", [html(502)]).await;
    let asked = AtomicUsize::new(0);
    let once = move || {
        std::future::ready(if asked.fetch_add(1, Relaxed) == 0 { Ok(()) } else { Err("lost") })
    };
    let client = api.untimed_client().guarded(|| async { Ok(()) }).guarded(once);

    let error = client.destroy_record(&"r".into()).await.unwrap_err();

    assert_eq!(error.to_string(), "DELETE /items/r was not sent: lost");
    assert_eq!(api.log().await, ["DELETE /items/r"]);
}
