//! Lists that go by `updated_at` or `published_at` keep their order.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use crate::support::*;

const FORK: &str = "migrate --destination next";

/// Posts of every status, of which every third has nothing to convert. Their ids are random.
async fn posts(count: usize, ordering: Value) -> (Project, Vec<String>) {
    let project = Project::with(Default::default()).await;
    project.model("post", ordering).await;
    project.field("post.title", "string", json!({})).await;
    project.field("post.body", "html", json!({})).await;
    project.migration("1_body.toml", BODY);
    let mut records = Vec::new();
    for number in 0..count {
        let content =
            if number % 3 == 0 { json!({ "title": "Empty" }) } else { post("Full", "text") };
        let record = project.draft("post", content).await;
        if number % 5 != 4 {
            project.publish(&record).await;
        }
        if number % 4 == 3 {
            project.save(&record, json!({ "title": "DRAFT" })).await;
        }
        records.push(record);
    }
    (project, records)
}

fn by(date: &str) -> Value {
    json!({ "ordering_meta": date, "ordering_direction": "desc" })
}

async fn order(api: &Api, date: &str) -> Vec<String> {
    let mut records = api.records("post", "current").await;
    records.retain(|record| record["meta"][date].is_string());
    let time = |record: &Value| record["meta"][date].as_str().unwrap().to_owned();
    records.sort_by_key(time);
    assert!(records.windows(2).all(|pair| time(&pair[0]) < time(&pair[1])), "dates are tied");
    records.iter().map(id).collect()
}

#[tokio::test]
async fn small_model_keeps_its_order_through_a_run_and_its_rollback() {
    let (project, records) = posts(30, json!({})).await;
    let original = project.content().await;
    let oldest = project.meta(&records[0]).await;

    project.run(IN_PLACE).await.exits(0).says("20 records written");
    assert_eq!(order(&project, "updated_at").await, records);
    assert_eq!(project.meta(&records[0]).await["updated_at"], oldest["updated_at"]);

    project.run(ROLLBACK).await.exits(0);
    assert_eq!(order(&project, "updated_at").await, records);
    assert_same(&project.content().await, &original, "rolled back");
    project.assert_no_draft_was_live("main", "").await;
}

#[tokio::test]
async fn large_model_that_is_ordered_by_a_date_keeps_that_order() {
    for date in ["updated_at", "published_at"] {
        let (project, records) = posts(105, by(date)).await;
        project.publish(&records[1]).await;
        let before = order(&project, date).await;

        project.run(FORK).await.exits(0);

        assert_eq!(order(&project.env("next"), date).await, before, "{date}");
    }
}

#[tokio::test]
async fn keep_order_overrules_the_default_either_way() {
    for (model, keeps) in [(json!({ "sortable": true }), true), (json!({}), false)] {
        let (project, records) = posts(12, model).await;
        project.migration("1_body.toml", &format!("{BODY}keep_order = {keeps}"));

        project.run(FORK).await.exits(0);

        let log = project.folder.proxy.take_log();
        assert_eq!(log.iter().any(|call| call.updates(&records[6])), keeps);
        assert!(!keeps || order(&project.env("next"), "updated_at").await == records);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn order_holds_through_a_kill_and_then_a_rerun_or_a_rollback() {
    for (save, next) in [(0, IN_PLACE), (2, IN_PLACE), (3, IN_PLACE), (7, IN_PLACE), (6, ROLLBACK)]
    {
        let (project, records) = posts(12, json!({})).await;
        let (ids, seen) = (records.clone(), AtomicUsize::new(0));
        let is_it = move |call: &Call| {
            ids.iter().any(|id| call.updates(id)) && seen.fetch_add(1, SeqCst) == save
        };
        project.folder.run_until(IN_PLACE, true, is_it).await.was_killed();

        project.run(next).await.exits(0);

        assert_eq!(order(&project, "updated_at").await, records, "{next} after save {save}");
        assert!(!project.ledger().await.iter().any(|name| name.contains(" order ")));
    }
}

#[tokio::test]
async fn record_that_cannot_be_saved_loses_its_place_and_holds_up_no_one() {
    let (project, mut records) = posts(12, json!({})).await;
    let (locked, skipped) = (records.remove(6), records.remove(2));
    project.mock.set_editing(&locked, true);

    project.run(&format!("{IN_PLACE} --skip-record={skipped}")).await.exits(0);

    records.splice(1..1, [skipped, locked]);
    assert_eq!(order(&project, "updated_at").await, records);
}

#[tokio::test]
async fn record_that_was_saved_only_for_its_place_is_published_after_a_kill_with_the_disk_lost() {
    let (project, records) = posts(9, json!({})).await;
    let empty = records[6].clone();
    project.folder.run_until(FORK, true, move |call| call.updates(&empty)).await.was_killed();
    project.folder.lose_disk();

    project.run(&format!("{FORK} --break-lock")).await.exits(0);

    let fork = project.env("next");
    assert_eq!(fork.status(&records[6]).await, "published");
    assert_eq!(order(&fork, "updated_at").await, records);
}
