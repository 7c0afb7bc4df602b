//! The three steps of an upload, and finding one again.

use reqwest::RequestBuilder;
use serde_json::{Value, json};

use crate::api::{Answer, Api, each, text, to_one};

const MD5_OF_ABC: &str = "900150983cd24fb0d6963f7d28e17f72";

async fn sign(api: &Api) -> Value {
    let request = json!({ "type": "upload_request", "attributes": { "filename": "My Notes.txt" } });
    api.send("POST /upload-requests", request).await.data()
}

/// The storage PUT, without the headers that the upload request lists.
fn bare_put(api: &Api, url: &str) -> RequestBuilder {
    api.http.put(url).header("content-type", "text/plain").body("abc")
}

fn put(api: &Api, signed: &Value, url: &str) -> RequestBuilder {
    let headers = signed["attributes"]["request_headers"].as_object().unwrap();
    headers.iter().fold(bare_put(api, url), |put, (name, value)| put.header(name, text(value)))
}

async fn create(api: &Api, attributes: Value) -> Answer {
    api.send("POST /uploads", json!({ "type": "upload", "attributes": attributes })).await
}

async fn store(api: &Api) -> Value {
    let signed = sign(api).await;
    assert_eq!(
        put(api, &signed, &text(&signed["attributes"]["url"])).send().await.unwrap().status(),
        200
    );
    signed["id"].clone()
}

#[tokio::test]
async fn an_upload_is_measured_renamed_and_served_to_anyone_without_a_token() {
    let api = Api::start().await;
    let upload =
        create(&api, json!({ "path": store(&api).await })).await.data()["attributes"].take();
    assert_eq!([&upload["md5"], &upload["filename"]], [MD5_OF_ABC, "my-notes.txt"]);
    let download = || api.http.get(text(&upload["url"]) + "?w=100");
    assert_eq!(download().send().await.unwrap().text().await.unwrap(), "abc");
    assert_eq!(download().bearer_auth("token").send().await.unwrap().status(), 400);
}

#[tokio::test]
async fn storage_wants_its_signature_and_headers_and_no_token() {
    let api = Api::start().await;
    let signed = sign(&api).await;
    let url = text(&signed["attributes"]["url"]);
    for (request, status) in [
        (put(&api, &signed, &url).bearer_auth("token"), 400),
        (put(&api, &signed, url.split('?').next().unwrap()), 403),
        (bare_put(&api, &url), 403),
    ] {
        assert_eq!(request.send().await.unwrap().status(), status);
    }
    let refused = create(&api, json!({ "path": signed["id"] })).await;
    assert_eq!((refused.verdict().as_str(), refused.from_job), ("path VALIDATION_INVALID", true));
}

#[tokio::test]
async fn storage_is_outside_the_rate_limit() {
    let api = Api::with(|options| options.rate_limit = 1).await;
    let url = format!("{}{}", api.mock.base_url(), text(&store(&api).await));
    for _ in 0..5 {
        assert_eq!(api.http.get(&url).send().await.unwrap().status(), 200);
    }
}

#[tokio::test]
async fn discarded_bytes_are_still_measured() {
    let api = Api::with(|options| options.discard_upload_bytes = true).await;
    let upload =
        create(&api, json!({ "path": store(&api).await })).await.data()["attributes"].take();
    assert_eq!(upload["md5"], MD5_OF_ABC);
    assert_eq!(api.http.get(text(&upload["url"])).send().await.unwrap().status(), 404);
}

#[tokio::test]
async fn equal_files_are_separate_uploads_that_filters_find() {
    let api = Api::start().await;
    let path = store(&api).await;
    let first = create(&api, json!({ "path": path })).await.id();
    create(&api, json!({ "path": store(&api).await })).await.data();
    for (filter, count) in [
        (format!("[fields][md5][eq]={MD5_OF_ABC}"), 2),
        ("[fields][md5][in][]=0".into(), 0),
        (format!("[fields][path][eq]={}", text(&path)), 1),
        ("[fields][filename][matches][pattern]=NOTES".into(), 2),
        (format!("[ids]={first}"), 1),
    ] {
        assert_eq!(
            api.call(&format!("GET /uploads?filter{filter}")).await.body["meta"]["total_count"],
            count,
            "{filter}"
        );
    }
    assert_eq!(
        api.call("GET /uploads?filter[fields][filename][eq]=a").await.verdict(),
        "INVALID_PARAMS"
    );
}

#[tokio::test]
async fn default_metadata_must_have_the_projects_shape() {
    let by_locale = json!({ "en": { "alt": "A", "title": null, "custom_data": {} } });
    let by_key = json!({ "alt": { "en": "A" } });
    for (api, right, wrong) in
        [(Api::start().await, &by_locale, &by_key), (Api::flipped().await, &by_key, &by_locale)]
    {
        let path = store(&api).await;
        let with = async |metadata| {
            create(&api, json!({ "path": path, "default_field_metadata": metadata }))
                .await
                .verdict()
        };
        assert_eq!(
            [with(wrong).await, with(right).await],
            ["default_field_metadata INVALID_FORMAT", "ok"]
        );
    }
}

#[tokio::test]
async fn an_upload_stays_in_its_environment_and_cannot_go_while_in_use() {
    let mut api = Api::start().await;
    api.fork("sandbox", "").await.data();
    api.environment = Some("sandbox");
    let (upload, posts) =
        (create(&api, json!({ "path": store(&api).await })).await.id(), api.posts().await);
    api.field(&posts, "notes", "file", json!({})).await;
    let post = api.create(&posts, json!({ "notes": { "upload_id": upload } })).await.id();

    assert_eq!(
        each(&api.get(&format!("/uploads/{upload}/references")).await, "/id"),
        json!([post])
    );
    assert_eq!(
        api.call(&format!("DELETE /uploads/{upload}")).await.verdict(),
        "UPLOAD_IS_CURRENTLY_IN_USE"
    );
    api.environment = None;
    assert_eq!(api.get("/uploads").await, json!([]));
}

#[tokio::test]
async fn uploads_are_tagged_and_filed_in_bulk_and_outlive_their_collection() {
    let api = Api::start().await;
    let one = create(&api, json!({ "path": store(&api).await, "tags": ["old"] })).await.id();
    create(&api, json!({ "path": store(&api).await })).await.data();
    let folder = json!({ "type": "upload_collection", "attributes": { "label": "Press" } });
    let folder = api.send("POST /upload-collections", folder).await.id();
    let uploads = json!({ "data": [{ "type": "upload", "id": one }] });

    let tag = json!({
        "type": "upload_bulk_tag_operation", "attributes": { "tags": ["new", "old"] },
        "relationships": { "uploads": uploads },
    });
    api.send("POST /uploads/bulk/tag", tag).await.data();
    let file = async |id: &str| {
        let operation = json!({
            "type": "upload_bulk_set_upload_collection_operation",
            "relationships": { "uploads": uploads, "upload_collection": to_one("upload_collection", id) },
        });
        api.send("POST /uploads/bulk/set-upload-collection", operation).await.verdict()
    };
    assert_eq!(file("1").await, "upload_collection VALIDATION_INVALID");
    assert_eq!(file(&folder).await, "ok");

    let path = "/uploads?filter[fields][tags][any_in][]=new&filter[fields][in_use][eq]=false";
    let collection = "/relationships/upload_collection/data";
    let found = api.get(path).await;
    assert_eq!(each(&found, "/attributes/tags"), json!([["old", "new"]]));
    assert_eq!(each(&found, collection)[0]["id"], folder);
    api.call(&format!("DELETE /upload-collections/{folder}")).await.data();
    assert_eq!(each(&api.get(path).await, collection), json!([null]));
}

#[tokio::test]
async fn default_metadata_follows_the_sites_locales_and_shape() {
    let api = Api::start().await;
    let metadata = json!({ "en": { "alt": "Notes", "focal_point": { "x": 1, "y": 0 } } });
    let attributes = json!({ "path": store(&api).await, "default_field_metadata": metadata });
    let path = format!("/uploads/{}", create(&api, attributes).await.id());

    api.set_site(json!({ "locales": ["en", "nl"] })).await;
    api.call("PUT /site/activate-non-localized-focal-points").await.data();

    let metadata = api.get(&path).await["attributes"]["default_field_metadata"].take();
    assert_eq!(metadata["alt"], json!({ "en": "Notes", "nl": null }));
    assert_eq!(metadata["focal_point"], json!({ "x": 1, "y": 0 }));
}
