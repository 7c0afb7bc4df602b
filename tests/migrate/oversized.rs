//! Records that fit before the migration and after it, and not with both fields.

use crate::support::*;

const FORK: &str = "migrate --destination sandbox";

fn long(word: &str) -> String {
    format!("{word} {}", "word ".repeat(32_000)).trim().to_owned()
}

/// A required body, and one oversized post with a pending draft.
async fn oversized() -> (Project, String) {
    let project = Project::posts().await;
    project.change_field("post.body", json!({ "validators": { "required": {} } })).await;
    let record = project.published("post", post("Live", &long("live"))).await;
    project.save(&record, post("DRAFT", &long("DRAFT"))).await;
    (project, record)
}

async fn assert_converted(api: &Api, record: &str) {
    assert!(api.live(record).await["body"] == paragraph(&long("live")));
    assert!(api.current(record).await["body"] == paragraph(&long("DRAFT")));
    assert_eq!(api.status(record).await, "updated");
}

/// Kills the run when the record's old values are gone, and the fields are not yet swapped.
async fn emptied() -> (Project, String) {
    let (project, record) = oversized().await;
    let renames = |call: &Call| call.is("PUT /items/") && call.body.contains(r#"\"swapping\""#);
    project.folder.run_until(FORK, false, renames).await.was_killed();
    assert_eq!(project.env("sandbox").live(&record).await["body"], Value::Null);
    (project, record)
}

#[tokio::test]
async fn sandbox_takes_it_unasked_and_a_rollback_restores_it() {
    let (project, record) = oversized().await;
    let original = project.content().await;

    let report = project.run(&format!("{FORK} --json")).await.exits(0).json();

    let fork = project.env("sandbox");
    assert_eq!(report["migrations"][0]["conversions"][0]["oversized"], json!([record]));
    assert_converted(&fork, &record).await;
    assert_eq!(
        fork.get("/fields/post::body").await["attributes"]["validators"]["required"],
        json!({})
    );
    project.run("rollback --source sandbox").await.exits(0);
    assert_same(&fork.content().await, &original, "rolled back");
    project.assert_no_draft_was_live("sandbox", "oversized").await;
}

#[tokio::test]
async fn required_value_that_converts_to_nothing_is_a_loss_while_the_validator_is_lifted() {
    let (project, _) = emptied().await;
    let blank = project.env("sandbox").published("post", json!({ "body": "<p></p>" })).await;

    project.run(FORK).await.exits(3).says("required-empty").says(&blank);

    assert_eq!(project.env("sandbox").live(&blank).await["body"], "<p></p>");
}

#[tokio::test]
async fn blocks_that_fit_only_once_are_moved() {
    let project = Project::empty().await;
    let note = project.block_model("note").await;
    project.field("note.text", "string", json!({})).await;
    project.model("page", json!({})).await;
    let mut validators = holding(&[&note]);
    validators["size"] = json!({ "min": 1 });
    project.field("page.parts", "rich_text", json!({ "validators": validators })).await;
    let parts = Vec::from_iter((0..288).map(|n| block(&note, json!({ "text": n.to_string() }))));
    let record = project.published("page", json!({ "parts": parts })).await;
    project.migration("1_parts.toml", "[[convert]]\nmodel = \"page\"\nfield = \"parts\"\n");
    let original = project.content().await;

    project.run(FORK).await.exits(0);

    let fork = project.env("sandbox");
    let blocks = fork.live(&record).await["parts"]["document"]["children"].take();
    assert_eq!(blocks[287]["item"]["attributes"]["text"], "287");
    project.run("rollback --source sandbox").await.exits(0);
    assert_same(&fork.content().await, &original, "rolled back");
}

#[tokio::test]
async fn two_fields_that_overfill_a_record_together_both_make_room() {
    let project = Project::posts().await;
    project.field("post.extra", "html", json!({})).await;
    let text = "word ".repeat(22_000).trim().to_owned();
    let record = project.draft("post", json!({ "body": text, "extra": text })).await;
    project.migration("1_body.toml", &format!("{BODY}{}", BODY.replace("body", "extra")));

    project.run(FORK).await.exits(0);

    let stored = project.env("sandbox").current(&record).await;
    assert!(stored["body"] == paragraph(&text) && stored["extra"] == paragraph(&text));
}

#[tokio::test]
async fn where_the_old_field_has_to_stay_the_record_blocks_and_the_way_out_is_named() {
    let (project, record) = oversized().await;
    let original = project.current(&record).await["body"].take();

    project.run(&format!("{FORK} --no-swap")).await.exits(3).says(&record).says("--no-swap");
    project.run(IN_PLACE).await.exits(3).says(&record).says("sandbox");
    project.migration("1_body.toml", &format!("{BARE}old_field = \"keep\"\n"));
    project.run(FORK).await.exits(3).says(&record).says("old_field");

    assert_eq!(project.environments().await, ["main"]);
    assert!(project.current(&record).await["body"] == original);
}

#[tokio::test]
async fn save_into_the_emptied_field_blocks_the_record_and_replaces_nothing() {
    let (project, record) = emptied().await;
    let fork = project.env("sandbox");
    fork.save(&record, json!({ "body": "<p>DRAFT afterthought</p>" })).await;

    project.run(FORK).await.exits(3).says("was emptied");
    project.folder.lose_disk();
    project.run(FORK).await.exits(3).says("was emptied");

    assert!(fork.current(&record).await["structured_text_body"] == paragraph(&long("DRAFT")));
    fork.save(&record, json!({ "body": null })).await;
    project.run(FORK).await.exits(0);
    assert_converted(&fork, &record).await;
}

#[tokio::test]
async fn rollback_before_the_swap_takes_the_old_values_from_history_if_the_journal_is_lost() {
    let (project, _) = emptied().await;
    project.folder.lose_disk();

    project.run("rollback --source sandbox --break-lock").await.exits(0);

    assert_same(&project.env("sandbox").content().await, &project.content().await, "rolled back");
}

#[tokio::test]
async fn with_neither_journal_nor_history_the_run_stops_and_keeps_the_new_value() {
    let (project, record) = emptied().await;
    project.folder.lose_disk();
    project.folder.proxy.intercept(async |call| match call.line.contains("/versions") {
        true => Reply::json(200, &json!({ "data": [], "meta": { "total_count": 0 } })),
        false => call.forward().await,
    });

    project.run(&format!("{FORK} --break-lock")).await.exits(3).says(&record);
    project.run("rollback --source sandbox --discard-edits").await.exits(3).says("only copy");

    let live = project.env("sandbox").live(&record).await;
    assert!(live["structured_text_body"] == paragraph(&long("live")));
}

#[tokio::test]
async fn conversion_that_has_emptied_a_field_cannot_be_dropped_or_promoted_unswapped() {
    let (project, _) = emptied().await;
    project.env("sandbox").field("post.extra", "html", json!({})).await;

    project.run(&format!("{FORK} --no-swap")).await.exits(0);
    project.run("promote sandbox --allow-unfinished --force").await.exits(3);
    project.migration("1_body.toml", &BODY.replace("body", "extra"));
    project.run(FORK).await.exits(3).says("no longer converts `post.body`");

    project.run("promote sandbox --allow-unfinished --force").await.exits(3);
    assert_eq!(project.applied().await, [""; 0]);
}

#[tokio::test]
async fn emptying_the_new_field_as_well_blocks_the_record() {
    let (project, record) = emptied().await;
    project.env("sandbox").save(&record, json!({ "structured_text_body": null })).await;

    project.run(FORK).await.exits(3).says(&record).says("emptied since");

    assert_eq!(project.env("sandbox").fields("post").await, EXPANDED);
}

#[tokio::test]
async fn rollback_of_the_primary_is_refused_before_any_change() {
    let (project, _) = oversized().await;
    project.run("migrate --promote").await.exits(0);
    let released = project.content().await;

    project.run(ROLLBACK).await.exits(3).says("sandbox");

    assert_same(&project.content().await, &released, "refused");
}

#[tokio::test]
async fn larger_plans_record_size_can_be_set() {
    let mut options = mock_options(switches());
    options.max_record_bytes = Some(600_000);
    let project = Project::on(datocms_runner::mock::Mock::start(options).await.unwrap()).await;
    project.model("post", json!({})).await;
    project.field("post.body", "html", json!({})).await;
    project.migration("1_body.toml", &format!("{BARE}old_field = \"keep\""));
    let text = "word".repeat(50_000);
    let record = project.published("post", json!({ "body": text })).await;
    project.run(FORK).await.exits(3).says("max_record_kilobytes");

    project.folder.write("runner.toml", "max_record_kilobytes = 600");
    project.run("migrate --dry-run").await.exits(0);
    project.run(&format!("{FORK} --promote")).await.exits(0);

    let live = project.live(&record).await;
    assert_eq!((&live["body"], &live["legacy_body"]), (&paragraph(&text), &json!(text)));
}
