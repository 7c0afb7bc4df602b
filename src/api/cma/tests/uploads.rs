//! The three steps of an upload, of which one goes to another host.

use super::*;
use crate::api::cma::Upload;

const PATH: &str = "/1/1700000000-a.png";

fn upload(id: &str, path: &str) -> Value {
    json!({ "type": "upload", "id": id, "attributes": { "path": path, "md5": null } })
}

async fn upload_through(api: &Api, storage: &Api) -> Result<Upload> {
    let url = format!("{}/file?signature=s3cret%2B", storage.server.uri());
    let attributes = json!({ "url": url, "request_headers": { "x-amz-acl": "private" } });
    api.script("POST /upload-requests", [ok(json!({ "id": PATH, "attributes": attributes }))])
        .await;
    api.script("POST /uploads", [accepted()]).await;
    api.script("GET /job-results/j", [job_result(201, json!({ "data": upload("u", PATH) }))]).await;
    api.client().in_environment("sandbox").create_upload("u", "a.png", "bytes".into()).await
}

#[tokio::test]
async fn storage_gets_the_bytes_and_its_own_headers_but_no_token() {
    let (api, storage) = (Api::start().await, Api::start().await);
    storage.script("PUT /file", [answer(200)]).await;

    assert_eq!(upload_through(&api, &storage).await.unwrap().id, "u");

    let put = &storage.requests().await[0];
    assert_eq!((put.url.query(), &*put.body), (Some("signature=s3cret%2B"), &b"bytes"[..]));
    let names = ["x-amz-acl", "content-type", "content-length", "authorization", "x-environment"];
    assert_eq!(
        names.map(|name| header(put, name)),
        [Some("private"), Some("image/png"), Some("5"), None, None]
    );
    let ask = json!({ "type": "upload_request", "attributes": { "filename": "a.png" } });
    let create = json!({ "type": "upload", "id": "u", "attributes": { "path": PATH } });
    assert_eq!(api.body(0).await, json!({ "data": ask }));
    assert_eq!(api.body(1).await, json!({ "data": create }));
}

#[tokio::test]
async fn storage_that_asks_to_slow_down_is_waited_for() {
    let (api, storage) = (Api::start().await, Api::start().await);
    storage.script("PUT /file", [html(429), html(429), answer(200)]).await;
    let started = std::time::Instant::now();

    upload_through(&api, &storage).await.unwrap();

    // The shortest first and second delays, and the first poll.
    assert!(started.elapsed().as_millis() >= 125 + 250 + 100);
}

#[tokio::test]
async fn refusal_by_storage_concerns_the_file_and_not_the_token() {
    let (api, storage) = (Api::start().await, Api::start().await);
    storage.script("PUT /file", [html(403)]).await;

    let error = upload_through(&api, &storage).await.unwrap_err();

    assert_eq!(error.to_string(), "file storage answered 403 to an upload");
    assert!(error.is_refusal() && !error.is_bad_token());
    assert_eq!(api.log().await, ["POST /upload-requests"]);
}
