//! Models and fields, and what changing them does to records.

use serde_json::{Value, json};

use crate::api::{Api, FREE_ID, each, to_one, validators};

#[tokio::test]
async fn a_model_key_must_be_well_formed_singular_unreserved_and_free() {
    let api = Api::start().await;
    api.posts().await;
    for key in
        ["a", "Post", "post_", "a__b", "post_2", "2post", "posts", "site", "post", &"a".repeat(41)]
    {
        assert!(api.try_model(key, json!({})).await.verdict().starts_with("api_key "), "{key}");
    }
    assert_eq!(api.try_model("title2", json!({})).await.verdict(), "ok");
    let block_with_drafts = json!({ "modular_block": true, "draft_mode_active": true });
    assert_eq!(
        api.try_model("note", block_with_drafts).await.verdict(),
        "draft_mode_active VALIDATION_INVALID"
    );
}

#[tokio::test]
async fn a_field_that_makes_no_sense_fails_inside_its_job() {
    let api = Api::start().await;
    let posts = api.posts().await;
    let lists = |blocks: Value| json!({ "structured_text_blocks": { "item_types": blocks }, "structured_text_links": { "item_types": [] } });
    let mut with_format = lists(json!([]));
    with_format["format"] = json!({ "predefined_pattern": "url" });
    let editor = json!({ "appearance": { "editor": "wysiwyg", "parameters": {}, "addons": [] } });
    for (key, kind, attributes, verdict) in [
        ("title", "text", json!({ "label": "Other" }), "api_key VALIDATION_UNIQUENESS"),
        ("status", "text", json!({}), "api_key VALIDATION_EXCLUSION"),
        ("body", "text", json!({ "label": "title" }), "CLASHING_FIELD_LABELS"),
        ("body", "prose", json!({}), "field_type VALIDATION_INVALID"),
        ("body", "structured_text", json!({}), "validators VALIDATION_INVALID"),
        ("body", "structured_text", validators(with_format), "validators VALIDATION_INVALID"),
        (
            "body",
            "structured_text",
            validators(lists(json!([posts]))),
            "validators VALIDATION_INVALID",
        ),
        ("body", "string", editor, "appearance VALIDATION_INVALID"),
        ("body", "integer", json!({ "default_value": "one" }), "default_value INVALID_FORMAT"),
    ] {
        let answer = api.try_field(&posts, key, kind, attributes).await;
        assert_eq!((answer.verdict().as_str(), answer.from_job), (verdict, true), "{answer:?}");
    }
    assert_eq!(
        each(&api.get("/item-types/post/fields").await, "/attributes/api_key"),
        json!(["title"])
    );
}

#[tokio::test]
async fn a_field_can_be_echoed_but_takes_no_appearance_type_and_keeps_its_field_type() {
    let api = Api::start().await;
    let body = api.try_field(&api.posts().await, "body", "text", json!({})).await;
    assert_eq!(
        api.update_field("post::body", body.data()["attributes"].take()).await.verdict(),
        "ok"
    );
    let mut appearance = body.data()["attributes"]["appearance"].take();
    appearance["type"] = "markdown".into();
    let typed = api.update_field(&body.id(), json!({ "appearance": appearance })).await;
    assert_eq!((typed.verdict().as_str(), typed.from_job), ("INVALID_FORMAT", false));
    let retyped = api.update_field(&body.id(), json!({ "field_type": "string" })).await;
    assert_eq!(retyped.verdict(), "field_type VALIDATION_INVALID");
}

#[tokio::test]
async fn positions_are_among_siblings_and_have_no_gaps() {
    let api = Api::start().await;
    let posts = api.posts().await;
    let fieldset = json!({ "type": "fieldset", "attributes": { "title": "More" } });
    let fieldset = api.send("POST /item-types/post/fieldsets", fieldset).await.id();
    let last = api.field(&posts, "last", "string", json!({})).await;
    let first = api.field(&posts, "first", "string", json!({ "position": 1 })).await;
    let position = async |path: &str| api.get(path).await["attributes"]["position"].take();
    assert_eq!(
        [position("/fields/post::title").await, position("/fields/post::last").await],
        [2, 4]
    );

    api.call(&format!("DELETE /fields/{first}")).await.data();
    assert_eq!(position(&format!("/fieldsets/{fieldset}")).await, 2);
    let moved = json!({ "type": "field", "id": last, "relationships": { "fieldset": to_one("fieldset", &fieldset) } });
    assert_eq!(
        api.send(&format!("PUT /fields/{last}"), moved).await.data()["attributes"]["position"],
        1
    );
}

#[tokio::test]
async fn model_references_fill_unasked_suit_their_field_and_empty_silently() {
    let api = Api::start().await;
    let posts = api.posts().await;
    let body = api.field(&posts, "body", "text", json!({})).await;
    let point = async |name: &str| {
        let data = json!({ "type": "item_type", "id": posts, "relationships": { name: to_one("field", &body) } });
        api.send("PUT /item-types/post", data).await.verdict()
    };
    assert_eq!(point("title_field").await, "title_field VALIDATION_INVALID");
    assert_eq!(point("excerpt_field").await, "ok");
    api.call(&format!("DELETE /fields/{body}")).await.data();

    let references = &api.get("/item-types/post").await["relationships"];
    assert_eq!(references["title_field"]["data"]["id"], api.get("/fields/post::title").await["id"]);
    assert_eq!(references["excerpt_field"]["data"], Value::Null);
}

#[tokio::test]
async fn a_new_field_reads_its_first_default_in_both_versions_and_makes_no_version() {
    let api = Api::start().await;
    let posts = api.posts().await;
    let post = api.create_live(&posts, json!({})).await;
    let before = api.update(&post, json!({ "title": "draft" })).await.data();

    let tone = api.field(&posts, "tone", "string", json!({ "default_value": "calm" })).await;
    api.update_field(&tone, json!({ "default_value": "loud", "api_key": "mood" })).await.data();

    assert_eq!(api.read(&post, "current").await["mood"], "calm");
    assert_eq!(api.read(&post, "published").await["mood"], "calm");
    assert_eq!(api.meta(&post).await, before["meta"]);
}

#[tokio::test]
async fn a_new_localized_field_reads_in_one_of_three_ways() {
    for (api, expected) in [
        (Api::start().await, json!({ "it": null })),
        (
            Api::with(|options| options.switches.new_localized_field_reads_empty_map = true).await,
            json!({}),
        ),
        (Api::flipped().await, Value::Null),
    ] {
        let posts = api.localized_posts().await;
        let post = api.create(&posts, json!({ "title": { "it": "Ciao" } })).await.id();
        api.field(&posts, "summary", "text", json!({ "localized": true })).await;
        assert_eq!(api.read(&post, "current").await["summary"], expected);
    }
}

#[tokio::test]
async fn a_new_required_field_makes_live_records_invalid_until_it_goes() {
    let api = Api::start().await;
    let posts = api.posts().await;
    let post = api.create_live(&posts, json!({})).await;
    let body = api.field(&posts, "body", "text", validators(json!({ "required": {} }))).await;

    assert_eq!(api.meta(&post).await["is_published_version_valid"], false);
    assert_eq!(
        api.update(&post, json!({ "title": "unrelated" })).await.verdict(),
        "body VALIDATION_REQUIRED"
    );
    api.call(&format!("DELETE /fields/{body}")).await.data();
    assert_eq!(api.meta(&post).await["is_published_version_valid"], true);
}

#[tokio::test]
async fn a_field_made_again_under_its_old_id_does_not_get_its_values_back() {
    let api = Api::start().await;
    let posts = api.posts().await;
    let attributes = json!({ "label": "Body", "api_key": "body", "field_type": "text" });
    let field = json!({ "type": "field", "id": FREE_ID, "attributes": attributes });
    let create = async || api.send("POST /item-types/post/fields", field.clone()).await.verdict();
    assert_eq!([create().await, create().await], ["ok", "id VALIDATION_UNIQUENESS"]);
    let post = api.create(&posts, json!({ "body": "gone" })).await.id();

    api.call(&format!("DELETE /fields/{FREE_ID}")).await.data();

    assert_eq!(create().await, "ok");
    assert_eq!(api.read(&post, "current").await["body"], Value::Null);
}

#[tokio::test]
async fn a_value_follows_its_field_into_and_out_of_localization() {
    let api = Api::start().await;
    let post = api.create(&api.posts().await, json!({ "title": "Hello" })).await.id();
    let title = api.call("GET /fields/post::title").await.id();
    for (localized, expected) in [(true, json!({ "en": "Hello" })), (false, json!("Hello"))] {
        api.update_field(&title, json!({ "localized": localized })).await.data();
        assert_eq!(api.read(&post, "current").await["title"], expected);
    }
}

#[tokio::test]
async fn content_link_and_deep_filtering_are_kept_where_the_field_type_has_them() {
    let api = Api::start().await;
    let posts = api.posts().await;
    let flags = |field: &Value| {
        ["content_link_enabled", "deep_filtering_enabled"]
            .map(|flag| field["attributes"][flag].as_bool().unwrap())
    };
    let lists = json!({ "structured_text_blocks": { "item_types": [] }, "structured_text_links": { "item_types": [] } });
    let body = api.try_field(&posts, "body", "structured_text", validators(lists)).await;
    assert_eq!(flags(&body.data()), [true, false]);
    let flipped = json!({ "content_link_enabled": false, "deep_filtering_enabled": true });
    api.update_field(&body.id(), flipped).await.data();
    assert_eq!(flags(&api.get("/fields/post::body").await), [false, true]);

    for (kind, flag, value) in
        [("integer", "content_link_enabled", false), ("text", "deep_filtering_enabled", true)]
    {
        let answer = api.try_field(&posts, "other", kind, json!({ flag: value })).await;
        assert_eq!(answer.verdict(), format!("{flag} VALIDATION_INVALID"));
    }
}

#[tokio::test]
async fn addons_are_kept_and_must_name_a_plugin() {
    let api = Api::start().await;
    let posts = api.posts().await;
    let with = |addon: &Value| json!({ "appearance": { "editor": "wysiwyg", "parameters": {}, "addons": [addon] } });
    let addon = json!({ "id": FREE_ID, "field_extension": "count", "parameters": { "max": 3 } });
    let field = api.try_field(&posts, "body", "text", with(&addon)).await.data();
    assert_eq!(field["attributes"]["appearance"]["addons"], json!([addon]));
    let nameless = api.try_field(&posts, "other", "text", with(&json!({ "parameters": {} }))).await;
    assert_eq!(nameless.verdict(), "INVALID_FORMAT");
}

#[tokio::test]
async fn validity_follows_the_validators_in_each_version_and_can_be_filtered_on() {
    let api = Api::start().await;
    let posts = api.posts().await;
    let body = api.field(&posts, "body", "text", json!({})).await;
    let post = api.create_live(&posts, json!({ "title": "a" })).await;
    api.update(&post, json!({ "body": "only in the draft" })).await.data();
    for (rules, current, published) in [
        (json!({ "required": {} }), true, false),
        (json!({ "length": { "max": 3 } }), false, true),
        (json!({}), true, true),
    ] {
        api.update_field(&body, validators(rules)).await.data();
        let meta = api.meta(&post).await;
        assert_eq!(meta["is_valid"], current);
        for (version, is_valid) in [("current", current), ("published", published)] {
            assert_eq!(meta[format!("is_{version}_version_valid")], is_valid);
            let path = format!("/items?version={version}&filter[fields][_is_valid][eq]=false");
            assert_eq!(api.get(&path).await == json!([]), is_valid, "{version}");
        }
    }
}
