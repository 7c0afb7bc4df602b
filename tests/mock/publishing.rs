//! Publishing and what it pulls along: links, trees, schedules and stages.

use std::time::Duration;

use chrono::{TimeDelta, Utc};
use serde_json::{Value, json};

use crate::api::{Answer, Api, FREE_ID, each, to_one, validators};

async fn bulk(api: &Api, action: &str, ids: &[&str]) -> Answer {
    let items = Vec::from_iter(ids.iter().map(|id| json!({ "type": "item", "id": id })));
    let kind = format!("item_bulk_{}_operation", action.replace('-', "_"));
    let mut data = json!({ "type": kind, "relationships": { "items": { "data": items } } });
    if action == "move-to-stage" {
        data["attributes"] = json!({ "stage": "review" });
    }
    api.send(&format!("POST /items/bulk/{action}"), data).await
}

async fn schedule(api: &Api, id: &str, delay: TimeDelta, selection: Value) -> Answer {
    let attributes = json!({ "publication_scheduled_at": Utc::now() + delay, "selective_publication": selection });
    let data = json!({ "type": "scheduled_publication", "attributes": attributes });
    api.send(&format!("POST /items/{id}/scheduled-publication"), data).await
}

fn english() -> Value {
    json!({ "content_in_locales": ["en"], "non_localized_content": true })
}

/// A draft post, and a draft that links to it through a field with one strategy set.
async fn linked(api: &Api, strategy: &str, choice: &str) -> (String, String) {
    let posts = api.posts().await;
    let rule = json!({ "item_item_type": { "item_types": [posts], strategy: choice } });
    api.field(&posts, "related", "link", validators(rule)).await;
    let target = api.create(&posts, json!({})).await.id();
    let referrer = api.create(&posts, json!({ "related": target })).await.id();
    (target, referrer)
}

#[tokio::test]
async fn only_what_was_published_was_ever_live() {
    let api = Api::start().await;
    let post = api.create_live(&api.posts().await, json!({ "title": "one" })).await;
    let first = api.meta(&post).await;
    api.update(&post, json!({ "title": "never live" })).await.data();
    let pending = api.update(&post, json!({ "title": "two" })).await.data();

    let meta = &api.publish(&post).await.data()["meta"];

    assert_eq!(meta["current_version"], pending["meta"]["current_version"]);
    assert_eq!(meta["first_published_at"], first["published_at"]);
    assert_eq!(
        api.mock.ever_live("main", &post),
        [json!({ "title": "one" }), json!({ "title": "two" })]
    );
}

#[tokio::test]
async fn without_draft_mode_every_save_is_live() {
    let api = Api::start().await;
    let pages = api.model("page", json!({})).await;
    api.field(&pages, "title", "string", json!({})).await;
    let page = api.create(&pages, json!({ "title": "one" })).await.id();
    assert_eq!(
        api.update(&page, json!({ "title": "two" })).await.data()["meta"]["status"],
        "published"
    );
    assert_eq!(api.read(&page, "published").await["title"], "two");
    assert_eq!(api.call(&format!("PUT /items/{page}/unpublish")).await.status, 422);
}

#[tokio::test]
async fn a_locale_can_be_held_back_and_withdrawn() {
    let api = Api::start().await;
    let title = json!({ "en": "Hi", "it": "Ciao" });
    let post = api.create(&api.localized_posts().await, json!({ "title": title })).await.id();

    let only_english = json!({ "type": "selective_publish_operation", "attributes": english() });
    assert_eq!(
        api.send(&format!("PUT /items/{post}/publish"), only_english).await.data()["meta"]["status"],
        "updated"
    );
    let state = api.get(&format!("/items/{post}/current-vs-published-state")).await;
    assert_eq!(state["attributes"]["added_locales"], json!(["it"]));
    api.publish(&post).await.data();
    let withdraw = json!({ "type": "selective_unpublish_operation", "attributes": { "content_in_locales": ["en"] } });
    api.send(&format!("PUT /items/{post}/unpublish"), withdraw).await.data();

    let live = api.mock.ever_live("main", &post).into();
    assert_eq!(each(&live, "/title"), json!([{ "en": "Hi" }, title, { "it": "Ciao" }]));
}

#[tokio::test]
async fn a_bulk_publish_only_counts_its_failures_and_takes_200_at_most() {
    let api = Api::start().await;
    let (target, referrer) =
        linked(&api, "on_publish_with_unpublished_references_strategy", "fail").await;
    assert_eq!(api.publish(&referrer).await.verdict(), "UNPUBLISHED_LINK");

    let answer = bulk(&api, "publish", &[&referrer, &target, FREE_ID]).await;

    assert_eq!(answer.body, json!({ "data": [], "meta": { "successful": 1, "failed": 2 } }));
    assert_eq!(api.meta(&referrer).await["status"], "draft");
    assert_eq!(bulk(&api, "publish", &[FREE_ID; 201]).await.verdict(), "TOO_MANY_OPERATIONS");
}

#[tokio::test]
async fn publish_references_publishes_a_draft_and_when_switched_a_pending_one() {
    for (api, status) in [(Api::start().await, "updated"), (Api::flipped().await, "published")] {
        let (target, referrer) =
            linked(&api, "on_publish_with_unpublished_references_strategy", "publish_references")
                .await;
        api.publish(&referrer).await.data();
        assert_eq!(
            api.update(&target, json!({ "title": "pending" })).await.data()["meta"]["status"],
            "updated"
        );
        api.publish(&referrer).await.data();
        assert_eq!(api.meta(&target).await["status"], status);
    }
}

#[tokio::test]
async fn unpublishing_does_to_a_referrer_what_its_field_says() {
    for (choice, verdict, status) in [
        ("fail", "PUBLISHED_REFERENCES", "published"),
        ("unpublish", "ok", "draft"),
        ("delete_references", "ok", "updated"),
    ] {
        let api = Api::start().await;
        let (target, referrer) = linked(&api, "on_reference_unpublish_strategy", choice).await;
        bulk(&api, "publish", &[&target, &referrer]).await.data();
        assert_eq!(api.call(&format!("PUT /items/{target}/unpublish")).await.verdict(), verdict);
        assert_eq!(api.meta(&referrer).await["status"], status);
        assert_eq!(api.meta(&target).await["status"] == "draft", verdict == "ok");
    }
}

#[tokio::test]
async fn a_field_can_forbid_destroying_what_it_links_to() {
    let api = Api::start().await;
    let (target, referrer) = linked(&api, "on_reference_delete_strategy", "fail").await;
    assert_eq!(
        api.call(&format!("DELETE /items/{target}")).await.verdict(),
        "REQUIRED_BY_ASSOCIATION"
    );
    assert_eq!(bulk(&api, "destroy", &[&referrer, &target]).await.body["meta"]["successful"], 2);
}

#[tokio::test]
async fn a_tree_is_published_from_the_top_and_has_no_cycles() {
    let api = Api::start().await;
    let pages = api.model("page", json!({ "tree": true, "draft_mode_active": true })).await;
    let parent = api.create(&pages, json!({})).await.id();
    let child = api.create(&pages, json!({ "parent_id": parent })).await.id();
    assert_eq!(
        api.update(&parent, json!({ "parent_id": child })).await.verdict(),
        "parent_id VALIDATION_INVALID"
    );
    assert_eq!(api.publish(&child).await.verdict(), "UNPUBLISHED_PARENT");
    api.call(&format!("PUT /items/{child}/publish?recursive=true")).await.data();
    assert_eq!(
        api.call(&format!("PUT /items/{parent}/unpublish")).await.verdict(),
        "PUBLISHED_CHILDREN"
    );
}

#[tokio::test]
async fn a_schedule_fires_when_due_with_its_selection() {
    let api = Api::start().await;
    let post = api
        .create(&api.localized_posts().await, json!({ "title": { "en": "Hi", "it": "Ciao" } }))
        .await
        .id();
    assert_eq!(schedule(&api, &post, TimeDelta::seconds(-1), english()).await.status, 422);
    // A busy machine may let a short delay pass before the request arrives.
    let mut delay = TimeDelta::milliseconds(50);
    while schedule(&api, &post, delay, english()).await.status != 200 {
        delay = delay * 2;
        assert!(delay < TimeDelta::minutes(1));
    }

    tokio::time::sleep(delay.to_std().unwrap() + Duration::from_millis(5)).await;

    assert_eq!(api.read(&post, "published").await["title"], json!({ "en": "Hi" }));
    assert_eq!(api.meta(&post).await["publication_scheduled_at"], Value::Null);
}

#[tokio::test]
async fn either_an_update_or_a_publish_loses_the_schedule_and_the_stage() {
    for (api, lost_by_update) in [(Api::start().await, false), (Api::flipped().await, true)] {
        let stages = json!([{ "id": "writing", "name": "Writing", "initial": true }, { "id": "review", "name": "Review" }]);
        let workflow = json!({ "type": "workflow", "attributes": { "name": "Flow", "api_key": "flow", "stages": stages } });
        let (workflow, posts) =
            (api.send("POST /workflows", workflow).await.id(), api.posts().await);
        let model = json!({ "type": "item_type", "id": posts, "relationships": { "workflow": to_one("workflow", &workflow) } });
        api.send("PUT /item-types/post", model).await.data();
        for by_update in [true, false] {
            let post = api.create(&posts, json!({})).await.id();
            bulk(&api, "move-to-stage", &[&post]).await.data();
            schedule(&api, &post, TimeDelta::days(1), english()).await.data();
            let state = api.call(&format!("GET /items/{post}/current-vs-published-state")).await;
            assert_eq!(state.body["included"][0]["attributes"]["selective_publication"], english());

            let answer = if by_update {
                api.update(&post, json!({ "title": "a" })).await
            } else {
                api.publish(&post).await
            };

            let (meta, lost) = (&answer.data()["meta"], by_update == lost_by_update);
            assert_eq!(meta["publication_scheduled_at"].is_null(), lost);
            assert_eq!(meta["stage"], if lost { "writing" } else { "review" });
        }
    }
}
