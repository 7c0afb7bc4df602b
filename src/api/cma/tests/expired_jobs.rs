//! Jobs whose result is a 404 for ever.

use std::time::Duration;

use tokio::time::Instant;

use super::*;
use crate::api::cma::{Action, Error, FieldSettings, ForkOptions, Schedule};

/// An API where `write` starts such a job, and `lookup` reads `before` once and `after` from then on.
async fn expiring(write: &str, lookup: &str, [before, after]: [ResponseTemplate; 2]) -> Api {
    let api = Api::start().await;
    api.script(write, [accepted()]).await;
    api.script("GET /job-results/j", [not_found()]).await;
    api.script(lookup, [before, after]).await;
    api
}

impl Api {
    /// Checks that `write` was sent once, and that the wait ended at the look that showed it.
    async fn waited_for_the_sign(&self, write: &str) {
        let log = self.log().await;
        assert_eq!(log.iter().filter(|line| line.starts_with(write)).count(), 1);
        let looks = log.windows(2).filter(|pair| {
            pair[0] == "GET /job-results/j" && !pair[1].starts_with("GET /job-results")
        });
        assert_eq!(looks.count(), 2, "{log:?}");
    }
}

fn record_with(key: &str, value: Value) -> ResponseTemplate {
    let mut record = record("r");
    record["meta"][key] = value;
    ok(record)
}

fn counted(total: usize) -> ResponseTemplate {
    answer(200).set_body_json(json!({ "data": [], "meta": { "total_count": total } }))
}

fn environment(primary: bool) -> ResponseTemplate {
    let meta =
        json!({ "status": "ready", "primary": primary, "created_at": "", "forked_from": "main" });
    ok(json!({ "type": "environment", "id": "next", "meta": meta }))
}

async fn publish_all(api: &Api) -> Result<()> {
    api.untimed_client()
        .publish_all_if(&Default::default(), async || Ok(vec!["a".into(), "b".into()]))
        .await
}

#[tokio::test(start_paused = true)]
async fn bulk_publish_ends_when_none_of_its_records_is_left_unpublished() {
    let write = "POST /items/bulk/publish";
    let api = expiring(write, "GET /items", [counted(1), counted(0)]).await;

    publish_all(&api).await.unwrap();

    api.waited_for_the_sign(write).await;
    assert_eq!(
        api.log().await.pop().unwrap(),
        "GET /items?version=current&filter[ids]=a,b&filter[fields][_status][neq]=published&page[limit]=0"
    );
}

#[tokio::test(start_paused = true)]
async fn bulk_publish_that_is_partly_done_is_never_taken_as_over() {
    let write = "POST /items/bulk/publish";
    let api = expiring(write, "GET /items", [counted(2), counted(1)]).await;

    let error = publish_all(&api).await.unwrap_err();

    assert_eq!(error.to_string(), format!("{write} was not finished after 5 minutes"));
    assert_eq!(api.count(write).await, 1);
}

#[tokio::test(start_paused = true)]
async fn publish_and_stage_move_and_schedules_show_in_the_record() {
    let shown_by = async |write, key, [before, after]: [Value; 2]| {
        expiring(write, "GET /items/r", [record_with(key, before), record_with(key, after)]).await
    };

    let write = "PUT /items/r/publish";
    let api = shown_by(write, "status", [json!("updated"), json!("published")]).await;
    let published = api
        .untimed_client()
        .publish_if(&"r".into(), &Default::default(), async || Ok::<_, Error>(true))
        .await;
    assert_eq!(published.unwrap().unwrap().id, "r");
    api.waited_for_the_sign(write).await;

    let write = "POST /items/bulk/move-to-stage";
    let api = shown_by(write, "stage", [json!("writing"), json!("review")]).await;
    assert!(api.untimed_client().move_to_stage(&"r".into(), "review").await.unwrap());
    api.waited_for_the_sign(write).await;

    let (write, at) = ("POST /items/r/scheduled-publication", "2099-01-01T00:00:00Z");
    let api = shown_by(write, "publication_scheduled_at", [Value::Null, json!(at)]).await;
    let schedule = json!({ "action": Action::Publish, "at": at, "selection": null });
    let schedule: Schedule = serde_json::from_value(schedule).unwrap();
    api.untimed_client().schedule(&"r".into(), &schedule).await.unwrap();
    api.waited_for_the_sign(write).await;

    let write = "DELETE /items/r/scheduled-unpublishing";
    let api = shown_by(write, "unpublishing_scheduled_at", [json!(at), Value::Null]).await;
    api.untimed_client().unschedule(&"r".into(), Action::Unpublish).await.unwrap();
    api.waited_for_the_sign(write).await;
}

#[tokio::test(start_paused = true)]
async fn locked_write_is_stale_and_in_doubt_once_the_version_has_moved() {
    let versions = ["v1", "v2"].map(|id| record_with("current_version", json!(id)));
    let api = expiring("PUT /items/r", "GET /items/r", versions).await;

    let written =
        api.untimed_client().update_record::<Value>(&"r".into(), json!({}), &"v1".into()).await;

    let error = written.unwrap_err();
    assert!(error.has_code("STALE_ITEM_VERSION") && !error.left_no_trace(), "{error}");
    api.waited_for_the_sign("PUT /items/r").await;
}

#[tokio::test(start_paused = true)]
async fn changes_to_environments_show_in_the_project() {
    let next = "GET /environments/next";

    let write = "POST /environments/main/fork";
    let api = expiring(write, next, [not_found(), environment(false)]).await;
    api.untimed_client().fork("main", "next", ForkOptions::default()).await.unwrap();
    api.waited_for_the_sign(write).await;

    let write = "PUT /environments/next/promote";
    let api = expiring(write, next, [environment(false), environment(true)]).await;
    api.untimed_client().promote("next").await.unwrap();
    api.waited_for_the_sign(write).await;

    let write = "PUT /environments/old/rename";
    let api = expiring(write, "GET /environments/old", [environment(false), not_found()]).await;
    api.script(next, [environment(false)]).await;
    api.untimed_client().rename_environment("old", "next").await.unwrap();
    api.waited_for_the_sign(write).await;

    let write = "PUT /maintenance-mode/activate";
    let modes = [false, true].map(|active| ok(json!({ "attributes": { "active": active } })));
    let api = expiring(write, "GET /maintenance-mode", modes).await;
    api.untimed_client().set_maintenance(true, false).await.unwrap();
    api.waited_for_the_sign(write).await;
}

#[tokio::test(start_paused = true)]
async fn field_update_shows_despite_added_defaults_but_not_while_a_removed_validator_is_there() {
    let sent = json!({ "structured_text_links": { "item_types": [] } });
    let mut after = field("f");
    after["attributes"]["validators"] = json!({
        "structured_text_links": { "item_types": [], "on_reference_delete_strategy": "delete_references" },
    });
    let mut before = after.clone();
    before["attributes"]["validators"]["required"] = json!({});
    let api = expiring("PUT /fields/f", "GET /fields/f", [ok(before), ok(after)]).await;

    let settings = FieldSettings { validators: sent.as_object().cloned(), ..Default::default() };
    api.untimed_client().update_field(&"f".into(), &settings).await.unwrap();

    api.waited_for_the_sign("PUT /fields/f").await;
}

#[tokio::test(start_paused = true)]
async fn raw_request_of_a_migration_is_not_guessed_at() {
    let published = [(); 2].map(|()| record_with("status", json!("published")));
    let api = expiring("PUT /items/r/publish", "GET /items/r", published).await;
    let (raw, started) =
        (Request::new(reqwest::Method::PUT, &["items", "r", "publish"]), Instant::now());

    api.untimed_client().send_at_most_once(&raw).await.unwrap_err();

    assert!(started.elapsed() >= Duration::from_secs(30 * 60));
}
