//! What an error says, and what it keeps to itself.

use super::*;
use crate::api::cma::Error;

async fn error_for(answer: ResponseTemplate) -> Error {
    let api = Api::start().await;
    api.script("GET /site", [answer]).await;
    let error = get_site(&api.client()).await.unwrap_err();
    assert_eq!(api.log().await, ["GET /site"]);
    error
}

#[tokio::test]
async fn error_names_the_code_the_field_and_the_request_but_not_the_content() {
    let details =
        json!({ "field": "body.de", "code": "VALIDATION_LENGTH", "failing_value": "private" });
    let body = errors(json!({ "code": "INVALID_FIELD", "details": details }));

    let error =
        error_for(answer(422).insert_header("x-request-id", "abc").set_body_json(body)).await;

    assert_eq!(
        error.to_string(),
        "GET /site was answered 422: invalid field on `body.de` (it fails the validator `length`) \
         [INVALID_FIELD, request id abc]"
    );
    assert!(!format!("{error:?}").contains("private"));
    assert!(error.left_no_trace());
}

#[tokio::test]
async fn token_that_the_server_quotes_is_removed() {
    let details = json!({ "messages": [format!("{TOKEN} is unknown")] });
    let body = errors(json!({ "code": "INVALID_AUTHORIZATION_HEADER", "details": details }));

    let error = error_for(answer(401).set_body_json(body)).await;

    assert!(error.is_bad_token());
    assert!(error.to_string().contains("[token] is unknown"));
    assert!(!format!("{error:?} {:?}", settings("http://127.0.0.1")).contains(TOKEN));
}

#[tokio::test]
async fn every_entry_of_an_error_is_read() {
    let entry = |code| json!({ "attributes": { "code": code } });
    let body = json!({ "data": [entry("INVALID_FIELD"), entry("STALE_ITEM_VERSION")] });

    assert!(error_for(answer(422).set_body_json(body)).await.has_code("STALE_ITEM_VERSION"));
}

#[tokio::test]
async fn trouble_with_the_whole_run_is_not_the_refusal_of_one_record() {
    for (status, code, next_step) in [
        (401, "INSUFFICIENT_PERMISSIONS", "role"),
        (403, "INSUFFICIENT_PERMISSIONS", "role"),
        (422, "INSUFFICIENT_PERMISSIONS", "role"),
        (422, "MAINTENANCE_MODE", "maintenance mode off"),
        (422, "PLAN_UPGRADE_REQUIRED", "quota"),
        (422, "PRIMARY_ENVIRONMENT_SETTINGS_READ_ONLY", "--destination"),
    ] {
        let error = error_for(failure(status, code)).await;

        assert!(!error.is_refusal() && !error.is_bad_token(), "{error}");
        assert!(help(&error).contains(next_step), "{error}");
    }
}

#[tokio::test]
async fn firewall_page_is_not_blamed_on_the_token() {
    let error = error_for(html(403)).await;

    assert!(!error.is_bad_token() && !error.is_refusal());
    assert!(help(&error).contains("firewall"));
}

#[test]
fn token_with_a_line_break_is_refused_before_any_request() {
    let settings = Settings { token: "a\nb".into(), ..settings("http://127.0.0.1") };

    assert!(matches!(Client::new(settings), Err(Error::MalformedToken)));
}
