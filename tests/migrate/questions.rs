//! What cannot be taken back is asked about before any change.

use crate::support::*;

const FORK: &str = "migrate --destination next";

fn on_records(events: &[&str], filters: Value) -> Value {
    json!({ "entity_type": "item", "event_types": events, "filters": filters })
}

fn only(kind: &str, id: &str) -> Value {
    json!([{ "entity_type": kind, "entity_ids": [id] }])
}

#[tokio::test]
async fn webhook_that_records_would_fire_stops_each_command_until_it_is_accepted() {
    let project = Project::posts().await;
    project.published("post", post("A", "a")).await;
    let posts = only("item_type", &project.model_id("post").await);
    project.webhook("Send newsletter", true, on_records(&["publish"], posts)).await;

    for command in [FORK, IN_PLACE, "migrate --promote"] {
        project.run(command).await.exits(3).says("`Send newsletter`").says("--accept webhooks");
    }
    project.run("migrate --dry-run --report page.html").await.exits(3).says("would write 1 record");
    assert!(project.folder.read("page.html").contains("Send newsletter"));
    assert_eq!(project.folder.proxy.take_writes(), [""; 0]);

    project.run(&format!("{FORK} --accept webhooks")).await.exits(0);
    project.run("rollback --source next").await.exits(3).says("--accept webhooks");
    assert_eq!(project.env("next").fields("post").await, CONVERTED);
    project.folder.write("runner.toml", "accept = [\"webhooks\"]");
    project.run("rollback --source next").await.exits(0);
    assert_eq!(project.env("next").fields("post").await, UNCONVERTED);
}

#[tokio::test]
async fn webhook_that_this_run_does_not_fire_or_that_only_hears_cache_tags_is_no_question() {
    let project = Project::posts().await;
    project.draft("post", post("A", "a")).await;
    let (posts, other) = (project.model_id("post").await, project.model("other", json!({})).await);
    let tags = json!({ "entity_type": "cda_cache_tags", "event_types": ["invalidate"] });
    project.webhook("Tags", true, tags).await;
    project.webhook("Off", false, on_records(&["update"], Value::Null)).await;
    project.webhook("Other", true, on_records(&["update"], only("item_type", &other))).await;
    project.webhook("Live", true, on_records(&["publish"], only("item_type", &posts))).await;
    project
        .webhook("Primary", true, on_records(&["update"], only("environment_type", "primary")))
        .await;

    project.run(FORK).await.exits(0);

    assert_eq!(project.env("next").fields("post").await, CONVERTED);
    project.run(IN_PLACE).await.exits(3).says("1 webhook").says("`Primary`");
}

#[tokio::test]
async fn live_records_that_were_skipped_go_online_empty_only_if_that_is_accepted() {
    let project = Project::posts().await;
    let record = project.published("post", post("A", "a")).await;
    let skip = format!("--skip-record {record}");

    for flags in ["--promote", "--promote --dry-run"] {
        project
            .run(&format!("migrate {flags} {skip}"))
            .await
            .exits(3)
            .says("--accept skipped-records");
    }
    assert_eq!(project.folder.proxy.take_writes(), [""; 0]);

    project.run(&format!("{FORK} {skip}")).await.exits(0);
    project.run("promote next").await.exits(3).says(&record).says("--accept skipped-records");
    assert_eq!(project.primary().await, "main");
    project.run("promote next --accept skipped-records").await.exits(0);
    assert_eq!(project.primary().await, "next");
}

#[tokio::test]
async fn fork_in_which_a_migration_has_not_run_is_promoted_only_if_that_is_accepted() {
    let project = Project::posts().await;
    project.fork("next").await;

    for command in ["promote next", "promote next --force"] {
        project.run(command).await.exits(3).says("1_body.toml has not run in `next`");
    }
    project.migration("2_broken.toml", "[[convert");
    project.run("promote next").await.exits(2);
    assert_eq!(project.folder.proxy.take_writes(), [""; 0]);

    project.migration("2_broken.toml", BODY);
    project.run("promote next --accept pending-migrations").await.exits(0);
    assert_eq!(project.primary().await, "next");
}

#[tokio::test]
async fn unknown_answer_lists_the_known_ones() {
    let project = Project::posts().await;

    project.run("migrate --accept everything").await.exits(2).says("skipped-records");
    project.folder.write("runner.toml", "accept = [\"webhook\"]");
    project.run("migrate").await.exits(2).says("did you mean `webhooks`?");
}
