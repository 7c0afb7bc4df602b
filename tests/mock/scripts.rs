//! What migration scripts call, and the engine does not.

use serde_json::{Value, json};

use crate::api::{Answer, Api, each, item, text, to_one, validators};

async fn fieldset(api: &Api, title: &str) -> String {
    let fieldset = json!({ "type": "fieldset", "attributes": { "title": title } });
    api.send("POST /item-types/post/fieldsets", fieldset).await.id()
}

async fn place_of(api: &Api, field: &str) -> Value {
    let field = api.get(&format!("/fields/{field}")).await;
    json!([field["relationships"]["fieldset"]["data"]["id"], field["attributes"]["position"]])
}

#[tokio::test]
async fn a_field_key_has_up_to_64_characters_and_a_label_is_unique_per_fieldset() {
    let api = Api::start().await;
    let posts = api.posts().await;
    for (length, verdict) in [(45, "ok"), (64, "ok"), (65, "api_key VALIDATION_LENGTH")] {
        let answer = api.try_field(&posts, &"a".repeat(length), "string", json!({})).await;
        assert_eq!(answer.verdict(), verdict);
    }
    let (left, right) = (fieldset(&api, "Left").await, fieldset(&api, "Right").await);
    let create = async |key: &str, fieldset: &str| {
        let attributes = json!({ "label": "title", "api_key": key, "field_type": "string" });
        let relationships = json!({ "fieldset": to_one("fieldset", fieldset) });
        let data =
            json!({ "type": "field", "attributes": attributes, "relationships": relationships });
        api.send("POST /item-types/post/fields", data).await.verdict()
    };
    assert_eq!([create("one", &left).await, create("two", &right).await], ["ok", "ok"]);
    assert_eq!(create("three", &left).await, "CLASHING_FIELD_LABELS");
    let out = json!({ "type": "field", "id": "post::one", "relationships": { "fieldset": { "data": null } } });
    assert_eq!(api.send("PUT /fields/post::one", out).await.verdict(), "CLASHING_FIELD_LABELS");
}

#[tokio::test]
async fn an_ordering_field_needs_a_direction() {
    let api = Api::start().await;
    let posts = api.posts().await;
    let title = api.call("GET /fields/post::title").await.id();
    let order = async |direction: Value| {
        let data = json!({
            "type": "item_type", "id": posts,
            "attributes": { "ordering_direction": direction },
            "relationships": { "ordering_field": to_one("field", &title) },
        });
        api.send("PUT /item-types/post", data).await.verdict()
    };
    assert_eq!(order(Value::Null).await, "ordering_direction VALIDATION_INVALID");
    assert_eq!(order("asc".into()).await, "ok");
    assert_eq!(order(Value::Null).await, "ordering_direction VALIDATION_INVALID");
}

#[tokio::test]
async fn fields_and_fieldsets_are_reordered_together_or_not_at_all() {
    let api = Api::start().await;
    let posts = api.posts().await;
    let mut fields = Vec::new();
    for key in ["one", "two", "three"] {
        fields.push(api.field(&posts, key, "string", json!({})).await);
    }
    let more = fieldset(&api, "More").await;
    let to = |kind: &str, id: &str, position: u8| json!({ "type": kind, "id": id, "attributes": { "position": position } });
    let mut inside = to("field", &fields[0], 1);
    inside["relationships"] = json!({ "fieldset": to_one("fieldset", &more) });
    let line = "POST /item-types/post/reorder-fields-and-fieldsets";

    let refused = api.send(line, json!([inside, to("field", &more, 1)])).await;
    assert_eq!(refused.verdict(), "id VALIDATION_INVALID");
    assert_eq!(place_of(&api, "post::one").await, json!([null, 2]));

    let moves = json!([to("field", &fields[2], 2), inside, to("fieldset", &more, 1)]);
    assert!(api.send(line, moves).await.from_job);
    assert_eq!(place_of(&api, "post::one").await, json!([more, 1]));
    for (key, position) in [("three", 2), ("title", 3), ("two", 4)] {
        assert_eq!(place_of(&api, &format!("post::{key}")).await, json!([null, position]));
    }
}

#[tokio::test]
async fn a_duplicate_is_named_as_one_and_shares_nothing_with_its_original() {
    let api = Api::start().await;
    let posts = api.posts().await;
    let title = api.call("GET /fields/post::title").await.id();
    let rules = json!({ "unique": {}, "slug_title_field": { "title_field_id": title } });
    api.field(&posts, "slug", "slug", validators(rules)).await;
    let post = api.create(&posts, json!({ "title": "Hi", "slug": "hi" })).await.id();

    let twin = api.call(&format!("POST /items/{post}/duplicate")).await.data()["attributes"].take();
    assert_eq!([&twin["title"], &twin["slug"]], ["Hi (duplicate)", "hi-duplicate"]);

    for label in ["title (copy #1)", "title (copy #2)"] {
        let copy = api.call("POST /fields/post::title/duplicate").await.data()["attributes"].take();
        assert_eq!(json!([copy["label"], copy["position"]]), json!([label, 2]));
    }
    assert_eq!(api.read(&post, "current").await["title_copy1"], Value::Null);

    let copy = api.call("POST /item-types/post/duplicate").await.data();
    assert_eq!(copy["attributes"]["name"], "post (copy #1)");
    assert_eq!(each(&api.get("/menu-items").await, "/attributes/label")[1], "post (copy #1)");
    let own_title = api.call("GET /fields/post_copy1::title").await.id();
    assert_ne!(own_title, title);
    assert_eq!(copy["relationships"]["title_field"]["data"]["id"], own_title);
    let slug = api.get("/fields/post_copy1::slug").await;
    assert_eq!(slug["attributes"]["validators"]["slug_title_field"]["title_field_id"], own_title);
    assert_eq!(api.get("/items?version=current&filter[type]=post_copy1").await, json!([]));
}

#[tokio::test]
async fn what_links_to_a_record_or_a_model_can_be_listed_and_filtered_on() {
    let api = Api::start().await;
    let posts = api.posts().await;
    let list = json!({ "items_item_type": { "item_types": [posts] } });
    let related = api.field(&posts, "related", "links", validators(list)).await;
    let a = api.create_live(&posts, json!({ "title": "Red apple" })).await;
    let b = api.create_live(&posts, json!({ "title": "", "related": [a] })).await;
    api.update(&b, json!({ "related": [] })).await.data();
    let c = api.create(&posts, json!({ "title": "Red cherry", "related": [a, b] })).await.id();

    let listed = "/items?version=current&order_by=_created_at_ASC&filter[type]=post&filter";
    for (path, ids) in [
        (format!("/items/{a}/references?version=current"), json!([c])),
        (format!("/items/{a}/references?version=published"), json!([b])),
        ("/item-types/post/referencing".into(), json!([posts])),
        ("/item-types/post/fields/referencing".into(), json!([related])),
        (format!("{listed}[fields][related][any_in][]={a}"), json!([c])),
        (format!("{listed}[fields][related][not_in][]={a}"), json!([a, b])),
        (format!("{listed}[fields][related][eq][]={a}"), json!([])),
        (format!("{listed}[fields][related][all_in][]={b}"), json!([c])),
        (format!("{listed}[fields][related][exists]=true"), json!([c])),
        (format!("{listed}[fields][title][is_blank]=true"), json!([b])),
        (format!("{listed}[fields][title][not_matches][pattern]=apple"), json!([b, c])),
        (format!("{listed}[query]=cherry+red"), json!([c])),
    ] {
        assert_eq!(each(&api.get(&path).await, "/id"), ids, "{path}");
    }
}

#[tokio::test]
async fn validating_saves_nothing() {
    let api = Api::start().await;
    let posts = api.posts().await;
    api.update_field("post::title", validators(json!({ "required": {} }))).await.data();
    let refused = api.send("POST /items/validate", item(&posts, json!({}))).await;
    assert_eq!(refused.verdict(), "title VALIDATION_REQUIRED");

    let mut post = api.create(&posts, json!({ "title": "Old" })).await.data();
    post["attributes"]["title"] = "New".into();
    let request = api.request(&format!("POST /items/{}/validate", text(&post["id"])));
    assert_eq!(request.json(&json!({ "data": post })).send().await.unwrap().status(), 204);
    let all = api.get("/items?version=current").await;
    assert_eq!(each(&all, "/attributes/title"), json!(["Old"]));
}

#[tokio::test]
async fn opt_ins_take_effect_and_defaults_follow_the_locales() {
    let api = Api::start().await;
    api.call("PUT /site/activate-draft-mode-as-default").await.data();
    assert_eq!(api.call("PUT /site/activate-nothing").await.verdict(), "INVALID_ENDPOINT");
    let model = api.try_model("post", json!({})).await;
    assert_eq!(model.data()["attributes"]["draft_mode_active"], true);

    let attributes = json!({ "localized": true, "default_value": { "en": "Hi" } });
    api.field(&model.id(), "title", "string", attributes).await;
    api.set_site(json!({ "locales": ["en", "nl"] })).await;
    let default = api.get("/fields/post::title").await["attributes"]["default_value"].take();
    assert_eq!(default, json!({ "en": "Hi", "nl": null }));
}

#[tokio::test]
async fn only_the_official_client_is_spared_its_polls_and_only_when_asked() {
    const OFFICIAL: &str = "@datocms/cma-client v5";
    for (spare, agent, status) in
        [(true, OFFICIAL, 200), (true, "other", 202), (false, OFFICIAL, 202)]
    {
        let api = Api::with(|options| options.spare_official_client_polls = spare).await;
        api.posts().await;
        let request = api.request("DELETE /fields/post::title").header("user-agent", agent);
        assert_eq!(Answer::to(request).await.status, status);
        assert_eq!(api.get("/item-types/post/fields").await, json!([]));
    }
}

#[tokio::test]
async fn usage_counts_every_call() {
    let api = Api::start().await;
    api.get("/site").await;
    let days = api.get("/daily-site-usages").await;
    assert_eq!(each(&days, "/attributes/cma_api_calls"), json!([2]));
}
