//! Writing records: locks, locales, value shapes, validators and history.

use serde_json::{Value, json};

use crate::api::{Api, FREE_ID, each, item, text, validators, with_id};

#[tokio::test]
async fn an_update_from_a_stale_version_changes_nothing() {
    let api = Api::start().await;
    let post = api.create(&api.posts().await, json!({})).await;
    let update = async |title: &str| {
        let meta = json!({ "current_version": post.data()["meta"]["current_version"] });
        let data = json!({ "type": "item", "id": post.id(), "attributes": { "title": title }, "meta": meta });
        api.send(&format!("PUT /items/{}", post.id()), data).await.verdict()
    };
    assert_eq!([update("first").await, update("second").await], ["ok", "STALE_ITEM_VERSION"]);
    assert_eq!(api.read(&post.id(), "current").await["title"], "first");
}

#[tokio::test]
async fn an_update_that_changes_nothing_makes_a_later_version_unless_switched() {
    for (api, status) in [(Api::start().await, "updated"), (Api::flipped().await, "published")] {
        let post = api.create_live(&api.posts().await, json!({ "title": "same" })).await;
        let before = api.meta(&post).await;
        let after = &api.update(&post, json!({ "title": "same" })).await.data()["meta"];
        assert_eq!(after["status"], status);
        assert_eq!(text(&after["updated_at"]) > text(&before["published_at"]), status == "updated");
    }
}

#[tokio::test]
async fn a_chosen_id_must_be_a_free_uuid() {
    let api = Api::start().await;
    let posts = api.posts().await;
    let create =
        async |id| api.send("POST /items", with_id(item(&posts, json!({})), id)).await.verdict();
    assert_eq!(create("12345").await, "INVALID_ENTITY_ID");
    assert_eq!(create("AAAAAAAAAAAAAAAAAAAAAA").await, "INVALID_ENTITY_ID");
    assert_eq!([create(FREE_ID).await, create(FREE_ID).await], ["ok", "id VALIDATION_UNIQUENESS"]);
    api.call(&format!("DELETE /items/{FREE_ID}")).await.data();
    assert_eq!(create(FREE_ID).await, "ok");
}

#[tokio::test]
async fn a_record_can_be_echoed_but_has_no_unknown_attribute_and_names_its_model_by_id() {
    let api = Api::start().await;
    let post = api.create(&api.posts().await, json!({})).await;
    let echo = async || api.send(&format!("PUT /items/{}", post.id()), post.data()).await.verdict();
    assert_eq!([echo().await, echo().await], ["ok", "STALE_ITEM_VERSION"]);
    assert_eq!(
        api.update(&post.id(), json!({ "titel": "" })).await.verdict(),
        "INVALID_ATTRIBUTES"
    );
    assert_eq!(api.create("post", json!({})).await.verdict(), "item_type VALIDATION_INVALID");
}

#[tokio::test]
async fn locales_change_only_when_every_localized_field_agrees() {
    let api = Api::start().await;
    let post =
        api.create(&api.localized_posts().await, json!({ "title": { "en": "Hi" } })).await.id();
    let (both, italian) = (json!({ "en": "Hi", "it": "Ciao" }), json!({ "it": "Ciao" }));
    for (attributes, verdict) in [
        (json!({ "title": "Hi" }), "title INVALID_FORMAT"),
        (json!({ "title": {} }), "title INVALID_LOCALES"),
        (json!({ "title": { "en": "Hi", "de": "Hallo" } }), "title INVALID_LOCALES"),
        (json!({ "title": both }), "title INVALID_LOCALES"),
        (json!({ "body": both, "title": italian }), "title INVALID_LOCALES"),
        (json!({ "body": both, "title": both }), "ok"),
        (json!({ "title": italian }), "title INVALID_LOCALES"),
        (json!({ "body": italian, "title": italian }), "ok"),
    ] {
        assert_eq!(api.update(&post, attributes.clone()).await.verdict(), verdict, "{attributes}");
    }
    assert_eq!(api.read(&post, "current").await["title"], italian);
}

#[tokio::test]
async fn a_model_can_require_every_locale() {
    let api = Api::start().await;
    api.set_site(json!({ "locales": ["en", "it"] })).await;
    let pages = api.model("page", json!({ "all_locales_required": true })).await;
    api.field(&pages, "title", "string", json!({ "localized": true })).await;
    let refused = api.create(&pages, json!({ "title": { "en": "Hi" } })).await;
    assert_eq!(refused.details()["required_locales"], json!(["en", "it"]));
}

#[tokio::test]
async fn each_field_type_takes_its_own_shape_only() {
    let api = Api::start().await;
    let posts = api.posts().await;
    let video = json!({
        "url": "https://video.invalid/1", "provider": "vimeo", "provider_uid": "1",
        "title": "One", "thumbnail_url": "https://video.invalid/1.png", "width": 4, "height": 3,
    });
    for (kind, good, bad) in [
        ("boolean", json!(true), json!("true")),
        ("integer", json!(3), json!(3.5)),
        ("float", json!(3.5), json!("3.5")),
        ("text", json!("a \"b\"\n"), json!(["a"])),
        ("slug", json!("a-b"), json!(1)),
        ("date", json!("2025-02-28"), json!("2025-02-30")),
        ("date_time", json!("2025-02-28T10:00:00+01:00"), json!("noon")),
        ("json", json!("[1]"), json!([1])),
        ("color", json!({ "red": 1, "green": 2, "blue": 3, "alpha": 255 }), json!({ "red": 256 })),
        ("lat_lon", json!({ "latitude": 1.5, "longitude": 2 }), json!({ "latitude": 1.5 })),
        ("seo", json!({ "title": "T" }), json!({ "headline": "T" })),
        ("video", video, json!("https://video.invalid/1")),
        ("gallery", json!([]), json!(["1"])),
    ] {
        let key = format!("a_{kind}");
        api.field(&posts, &key, kind, json!({})).await;
        assert_eq!(
            api.create(&posts, json!({ &key: good })).await.data()["attributes"][&key],
            good
        );
        assert_eq!(
            api.create(&posts, json!({ &key: bad })).await.verdict(),
            format!("{key} INVALID_FORMAT")
        );
    }
}

#[tokio::test]
async fn each_validator_refuses_what_it_names() {
    let api = Api::start().await;
    for (kind, name, rule, good, bad) in [
        ("string", "required", json!({}), json!("a"), json!(" ")),
        ("string", "unique", json!({}), json!("a"), json!("a")),
        ("string", "length", json!({ "max": 2 }), json!("èè"), json!("abc")),
        ("string", "format", json!({ "custom_pattern": "^a+$" }), json!("aa"), json!("ab")),
        ("string", "enum", json!({ "values": ["a"] }), json!("a"), json!("b")),
        (
            "slug",
            "slug_format",
            json!({ "predefined_pattern": "webpage_slug" }),
            json!("a-b"),
            json!("A b"),
        ),
        ("text", "sanitized_html", json!({}), json!("<p>a</p>"), json!("<p onclick='a'>a</p>")),
        ("integer", "number_range", json!({ "min": 1 }), json!(1), json!(0)),
        (
            "date",
            "date_range",
            json!({ "max": "2025-01-01" }),
            json!("2025-01-01"),
            json!("2025-01-02"),
        ),
    ] {
        let model = api.model(&format!("with_{name}"), json!({})).await;
        api.field(&model, "value", kind, validators(json!({ name: rule }))).await;
        assert_eq!(api.create(&model, json!({ "value": good })).await.verdict(), "ok", "{name}");
        let refused = api.create(&model, json!({ "value": bad })).await;
        assert_eq!(refused.verdict(), format!("value VALIDATION_{}", name.to_uppercase()));
    }
}

#[tokio::test]
async fn links_and_files_must_point_at_something_allowed() {
    let api = Api::start().await;
    let (posts, pages) = (api.posts().await, api.model("page", json!({})).await);
    api.field(
        &posts,
        "page",
        "link",
        validators(json!({ "item_item_type": { "item_types": [pages] } })),
    )
    .await;
    api.field(&posts, "cover", "file", json!({})).await;
    let post = api.create(&posts, json!({})).await.id();
    for (attributes, verdict) in [
        (json!({ "page": FREE_ID }), "page VALIDATION_ITEM_ITEM_TYPE"),
        (json!({ "page": post }), "page VALIDATION_ITEM_ITEM_TYPE"),
        (json!({ "cover": { "upload_id": FREE_ID } }), "cover VALIDATION_UPLOAD"),
        (json!({ "cover": { "upload_id": FREE_ID, "alt": "only" } }), "cover INVALID_FORMAT"),
    ] {
        assert_eq!(api.update(&post, attributes).await.verdict(), verdict);
    }
}

#[tokio::test]
async fn with_draft_saving_an_invalid_record_is_saved_but_not_published() {
    let api = Api::start().await;
    let pages =
        api.model("page", json!({ "draft_mode_active": true, "draft_saving_active": true })).await;
    api.field(&pages, "title", "string", validators(json!({ "required": {} }))).await;
    let page = api.create(&pages, json!({})).await;
    assert_eq!(page.data()["meta"]["is_current_version_valid"], false);
    assert_eq!(api.publish(&page.id()).await.verdict(), "title VALIDATION_REQUIRED");
    assert_eq!(
        api.update(&page.id(), json!({ "title": 7 })).await.verdict(),
        "title INVALID_FORMAT"
    );
}

#[tokio::test]
async fn the_size_limit_counts_fields_that_were_not_sent() {
    let api = Api::start().await;
    let posts = api.posts().await;
    api.field(&posts, "body", "text", json!({})).await;
    let room = 300_000 - r#"{"title":"","body":""}"#.len() - 200_000;
    let post = api.create(&posts, json!({ "body": "a".repeat(200_000) })).await.id();
    assert_eq!(api.update(&post, json!({ "title": "a".repeat(room) })).await.verdict(), "ok");
    assert_eq!(
        api.update(&post, json!({ "title": "a".repeat(room + 1) })).await.verdict(),
        "TECHNICAL_LIMIT_REACHED"
    );
}

#[tokio::test]
async fn restoring_a_version_makes_a_new_draft_of_it() {
    let api = Api::start().await;
    let first = api.create(&api.posts().await, json!({ "title": "first" })).await;
    let (post, version) = (first.id(), text(&first.data()["meta"]["current_version"]));
    api.update(&post, json!({ "title": "second" })).await.data();
    api.publish(&post).await.data();

    let restored = api.call(&format!("POST /versions/{version}/restore")).await.data();

    assert_eq!(each(&restored, "/type"), json!(["item", "item_version"]));
    let history = api.get(&format!("/items/{post}/versions")).await;
    assert_eq!(each(&history, "/attributes/title"), json!(["first", "second", "first"]));
    assert_eq!(each(&history, "/meta/is_published"), json!([false, true, false]));
    assert_eq!(
        api.get(&format!("/versions/{version}")).await["meta"]["published_from"],
        Value::Null
    );
}
