//! Forks, promotion and maintenance mode.

use std::time::Duration;

use serde_json::json;

use crate::api::{Api, each, text};

#[tokio::test]
async fn a_fork_keeps_ids_and_both_versions_and_then_goes_its_own_way() {
    let mut api = Api::start().await;
    let post = api.create_live(&api.posts().await, json!({ "title": "live" })).await;
    api.update(&post, json!({ "title": "draft" })).await.data();
    assert_eq!(api.fork("sandbox", "").await.data()["meta"]["forked_from"], "main");
    let primary = api.get("/environments/main").await;

    api.environment = Some("sandbox");
    assert_eq!(api.read(&post, "published").await["title"], "live");
    api.publish(&post).await.data();

    api.environment = None;
    assert_eq!(api.meta(&post).await["status"], "updated");
    assert_eq!(api.get("/environments/main").await, primary);
    api.publish(&post).await.data();
    let changed = &api.get("/environments/main").await["meta"]["last_data_change_at"];
    assert!(text(changed) > text(&primary["meta"]["last_data_change_at"]));
}

#[tokio::test]
async fn a_fork_has_older_versions_only_when_switched() {
    for (mut api, versions) in [(Api::start().await, 1), (Api::flipped().await, 2)] {
        let post = api.create(&api.posts().await, json!({ "title": "first" })).await.id();
        api.update(&post, json!({ "title": "second" })).await.data();
        api.fork("sandbox", "").await.data();
        api.environment = Some("sandbox");
        assert_eq!(
            api.call(&format!("GET /items/{post}/versions")).await.body["meta"]["total_count"],
            versions
        );
    }
}

#[tokio::test]
async fn an_illegal_or_taken_name_is_refused() {
    let api = Api::start().await;
    assert_eq!(api.fork("my_fork", "").await.verdict(), "id VALIDATION_FORMAT");
    assert_eq!(api.fork("main", "").await.verdict(), "id VALIDATION_UNIQUENESS");
}

#[tokio::test]
async fn a_running_fast_fork_is_unusable_and_freezes_its_source() {
    let mut api = Api::with(|options| options.job_time = Duration::from_secs(3600)).await;
    let fork = api.fork("sandbox", "?fast=true&immediate_return=true").await.data();
    assert_eq!(fork["meta"]["status"], "creating");
    assert_eq!(api.try_model("post", json!({})).await.verdict(), "ENVIRONMENT_IN_READ_ONLY_MODE");
    assert_eq!(
        api.call("PUT /environments/sandbox/promote").await.verdict(),
        "ENVIRONMENT_NOT_READY"
    );
    api.environment = Some("sandbox");
    assert_eq!(api.call("GET /site").await.verdict(), "ENVIRONMENT_NOT_READY");
}

#[tokio::test]
async fn an_open_editor_locks_the_record_and_stops_a_freeze_unless_forced() {
    let api = Api::start().await;
    let post = api.create(&api.posts().await, json!({})).await.id();
    api.mock.set_editing(&post, true);
    assert_eq!(api.update(&post, json!({})).await.verdict(), "ITEM_LOCKED");
    assert_eq!(
        api.call("PUT /maintenance-mode/activate").await.verdict(),
        "ACTIVE_EDITING_SESSIONS"
    );
    assert_eq!(api.fork("fast", "?fast=true").await.verdict(), "ACTIVE_EDITING_SESSIONS");
    assert_eq!(api.fork("fast", "?fast=true&force=true").await.verdict(), "ok");
    api.mock.set_editing(&post, false);
    assert_eq!(api.update(&post, json!({})).await.verdict(), "ok");
}

#[tokio::test]
async fn maintenance_freezes_the_primary_only() {
    let mut api = Api::start().await;
    api.call("PUT /maintenance-mode/activate").await.data();
    assert_eq!(api.try_model("post", json!({})).await.verdict(), "MAINTENANCE_MODE");
    api.fork("sandbox", "").await.data();
    api.environment = Some("sandbox");
    assert_eq!(api.try_model("post", json!({})).await.verdict(), "ok");
}

#[tokio::test]
async fn a_project_can_keep_schema_changes_off_its_primary() {
    let api = Api::start().await;
    let posts = api.posts().await;
    api.set_site(json!({ "force_use_of_sandbox_environments": true })).await;
    assert_eq!(
        api.try_model("page", json!({})).await.verdict(),
        "PRIMARY_ENVIRONMENT_SETTINGS_READ_ONLY"
    );
    assert_eq!(api.create(&posts, json!({})).await.verdict(), "ok");
}

#[tokio::test]
async fn the_primary_can_be_replaced_and_renamed_but_not_destroyed() {
    let api = Api::start().await;
    api.fork("next", "").await.data();
    assert_eq!(
        api.call("DELETE /environments/main").await.verdict(),
        "CANNOT_DESTROY_PRIMARY_ENVIRONMENT"
    );
    assert_eq!(
        api.call("PUT /environments/main/promote").await.verdict(),
        "ALREADY_PRIMARY_ENVIRONMENT"
    );
    api.call("PUT /environments/next/promote").await.data();
    assert_eq!(api.call("DELETE /environments/main").await.data()["meta"]["status"], "destroying");
    api.send("PUT /environments/next/rename", json!({ "type": "environment", "id": "live" }))
        .await
        .data();

    let left = api.get("/environments").await;
    assert_eq!(
        (each(&left, "/id"), each(&left, "/meta/primary")),
        (json!(["live"]), json!([true]))
    );
}
