//! Which failures are tried again, and how often.

use super::*;
use crate::api::cma::{Attributes, Error};

#[tokio::test(start_paused = true)]
async fn passing_failures_are_tried_again() {
    let marked = errors(json!({ "code": "NEW_CODE", "transient": true }));
    for trouble in [
        answer(422).set_body_json(marked),
        failure(422, "BATCH_DATA_VALIDATION_IN_PROGRESS"),
        failure(422, "CONCURRENT_ITEM_UPDATE"),
        failure(422, "ENVIRONMENT_NOT_READY"),
        failure(500, "EXCEPTION"),
        html(429),
        html(502),
        html(200),
        answer(200).set_body_string(r#"{"data":{"id":"#),
        answer(200),
    ] {
        let api = Api::start().await;
        api.script("PUT /items/r", [trouble, ok(record("r"))]).await;

        api.untimed_client()
            .update_record::<Attributes>(&"r".into(), Attributes::new(), &"v1".into())
            .await
            .unwrap();

        assert_eq!(api.log().await, ["PUT /items/r"; 2]);
        assert_eq!(api.body(0).await, api.body(1).await);
    }
}

#[tokio::test(start_paused = true)]
async fn retries_are_bounded() {
    for (trouble, attempts) in [
        (failure(500, "EXCEPTION"), 9),
        (html(200), 9),
        (failure(429, "RATE_LIMIT_EXCEEDED"), 31),
        (failure(422, "BATCH_DATA_VALIDATION_IN_PROGRESS"), 41),
    ] {
        let api = Api::start().await;
        api.script("GET /site", [trouble]).await;

        let error = get_site(&api.untimed_client()).await.unwrap_err();

        assert_eq!(api.count("GET /site").await, attempts, "{error}");
        assert!(!error.is_refusal());
    }
}

#[tokio::test]
async fn json_of_the_wrong_shape_is_not_asked_for_again() {
    let api = Api::start().await;
    api.script("GET /site", [ok(json!([]))]).await;

    assert!(matches!(api.client().site().await, Err(Error::Unreadable { .. })));
    assert_eq!(api.log().await, ["GET /site"]);
}

#[tokio::test(start_paused = true)]
async fn stale_version_may_be_our_own_write_only_after_a_lost_answer() {
    for (first, no_trace) in
        [(html(504), false), (html(429), true), (failure(422, "CONCURRENT_ITEM_UPDATE"), true)]
    {
        let api = Api::start().await;
        api.script("PUT /items/r", [first, failure(422, "STALE_ITEM_VERSION")]).await;

        let client = api.untimed_client();
        let error = client
            .update_record::<Attributes>(&"r".into(), Attributes::new(), &"v1".into())
            .await
            .unwrap_err();

        assert!(error.has_code("STALE_ITEM_VERSION"));
        assert_eq!(error.left_no_trace(), no_trace);
    }
}

#[tokio::test(start_paused = true)]
async fn publish_is_not_repeated_once_it_is_no_longer_wanted() {
    let api = Api::start().await;
    api.script("PUT /items/r/publish", [html(502)]).await;
    let asked = AtomicUsize::new(0);

    let wanted = async || Ok(asked.fetch_add(1, Relaxed) == 0);
    let published = api
        .untimed_client()
        .publish_if::<Error>(&"r".into(), &Default::default(), wanted)
        .await
        .unwrap();

    assert!(published.is_none());
    assert_eq!(api.log().await, ["PUT /items/r/publish"]);
}

#[tokio::test]
async fn server_that_never_answered_is_given_up_after_three_attempts() {
    // Bound, so that the port stays ours, but not listening.
    let socket = tokio::net::TcpSocket::new_v4().unwrap();
    socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let client =
        Client::new(settings(&format!("http://{}", socket.local_addr().unwrap()))).unwrap();

    assert!(matches!(get_site(&client).await, Err(Error::Unreachable { .. })));
    assert_eq!(client.traffic().requests, 3);
}
