//! Two features that meet, in the cases that the simulator reaches only seldom.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use crate::support::*;

const FORK: &str = "migrate --destination next";
const FILL: &str = "migrate --in-place --allow-primary --no-swap";

fn long(word: &str) -> String {
    format!("{word} {}", "word ".repeat(32_000)).trim().to_owned()
}

fn notes_the_swap(call: &Call) -> bool {
    call.is("PUT /items/") && call.body.contains(r#"\"swapping\""#)
}

#[tokio::test]
async fn text_that_an_editor_removes_stays_removed_beside_an_oversized_record() {
    let project = Project::posts().await;
    let large = project.published("post", post("Large", &long("large"))).await;
    let record = project.published("post", post("Small", "retracted")).await;
    project.run(FILL).await.exits(3).says(&large);
    project.save(&record, json!({ "body": null })).await;
    project.publish(&record).await;

    project.run("migrate --promote").await.exits(0);

    assert_eq!(project.live(&record).await["body"], Value::Null);
    assert!(project.live(&large).await["body"] == paragraph(&long("large")));
}

#[tokio::test]
async fn record_that_grows_after_the_fill_is_released() {
    let project = Project::posts().await;
    let record = project.published("post", post("Small", "small")).await;
    project.run(FILL).await.exits(0);
    project.save(&record, post("Large", &long("grown"))).await;
    project.publish(&record).await;

    project.run("migrate --promote").await.exits(0);

    assert!(project.live(&record).await["body"] == paragraph(&long("grown")));
}

#[tokio::test]
async fn renumbered_migration_goes_on_with_its_emptied_values() {
    let project = Project::posts().await;
    let record = project.published("post", post("Large", &long("large"))).await;
    project.folder.run_until(FORK, false, notes_the_swap).await.was_killed();
    let migrations = project.folder.path().join("migrations");
    std::fs::rename(migrations.join("1_body.toml"), migrations.join("2_body.toml")).unwrap();

    project.run(FORK).await.exits(0);

    let fork = project.env("next");
    assert_eq!(fork.fields("post").await, CONVERTED);
    assert!(fork.live(&record).await["body"] == paragraph(&long("large")));
    project.run("promote next").await.exits(0);
}

#[tokio::test]
async fn rollback_after_a_kill_republishes_an_oversized_record() {
    for lose_disk in [false, true] {
        let project = Project::posts().await;
        let record = project.published("post", post("Large", &long("large"))).await;
        let saves = move |call: &Call| call.updates(&record);
        project.folder.run_until(FORK, true, saves).await.was_killed();
        if lose_disk {
            project.folder.lose_disk();
        }

        project.run("rollback --source next --break-lock").await.exits(0);

        assert_same(&project.env("next").content().await, &project.content().await, "rolled back");
    }
}

#[tokio::test]
async fn status_never_advises_deleting_a_field_that_has_the_only_copy() {
    let project = Project::posts().await;
    project.field("post.extra", "html", json!({})).await;
    let record = project.published("post", post("Large", &long("large"))).await;
    project.folder.run_until(FORK, false, notes_the_swap).await.was_killed();
    project.migration("1_body.toml", &BODY.replace("body", "extra"));

    let status = project.run("status --source next").await.exits(0).says("has the only copy");
    assert!(!status.all().contains("delete that field"));

    // If someone deletes it all the same, the journal still has the old value.
    let fork = project.env("next");
    let new = id(&fork.get("/fields/post::structured_text_body").await);
    fork.send("DELETE", &format!("/fields/{new}"), Value::Null).await;
    project.run("rollback --source next").await.exits(0);
    assert!(fork.live(&record).await["body"] == project.live(&record).await["body"]);
}

#[tokio::test]
async fn blocks_get_their_own_html_back_after_their_holder_is_rolled_back_first() {
    for in_one_pass in [false, true] {
        let project = Project::empty().await;
        let note = project.block_model("note").await;
        project.field("note.text", "html", json!({})).await;
        project.model("page", json!({})).await;
        project.field("page.parts", "rich_text", json!({ "validators": holding(&[&note]) })).await;
        // Some of these convert to the same value, and some to nothing.
        let texts = [json!("<p>a</p>"), json!("a"), json!("<p></p>"), Value::Null, json!("<br>")];
        let parts = texts.map(|text| block(&note, json!({ "text": text })));
        project.published("page", json!({ "parts": parts })).await;
        let convert = |model, field| BARE.replace("post", model).replace("body", field);
        project.migration("1_text.toml", &convert("note", "text"));
        if !in_one_pass {
            project.run(FORK).await.exits(0);
        }
        project.migration("2_parts.toml", &convert("page", "parts"));
        project.run(FORK).await.exits(0);

        project.run("rollback --source next").await.exits(0);
        project.run("rollback --source next").await.exits(0);

        assert_same(&project.env("next").content().await, &project.content().await, "rolled back");
    }
}

#[tokio::test]
async fn skipped_record_whose_text_is_outdated_is_named_and_then_caught_up() {
    let project = Project::posts().await;
    let record = project.published("post", post("A", "earlier")).await;
    project.run(FILL).await.exits(0);
    project.save(&record, post("A", "later")).await;
    project.publish(&record).await;

    let release = format!("migrate --promote --skip-record={record}");
    project.run(&release).await.exits(3).says(&record);
    let accepted = project.run(&format!("{release} --accept skipped-records")).await.exits(0);
    accepted.says(&format!("shows an outdated text: {record}"));
    project.run("status").await.says("empty or outdated").says(&record);

    project.run(IN_PLACE).await.exits(0).says("`legacy_body` can go");
    assert_eq!(project.live(&record).await["body"], paragraph("later"));
}

#[tokio::test]
async fn kept_field_that_is_cleared_in_mid_swap_blocks_and_empties_nothing() {
    let project = Project::posts().await;
    let record = project.published("post", post("A", "text")).await;
    let takes_the_key =
        |call: &Call| call.is("PUT /fields") && call.body.contains(r#""api_key":"body""#);
    project.folder.run_until(IN_PLACE, true, takes_the_key).await.was_killed();
    project.save(&record, json!({ "legacy_body": null })).await;
    project.publish(&record).await;

    project.run(IN_PLACE).await.exits(3).says(&record);
    project.run(&format!("{IN_PLACE} --keep-current={record}")).await.exits(0);
    assert_eq!(project.live(&record).await["body"], paragraph("text"));

    project.run(ROLLBACK).await.exits(0);
    assert_eq!(project.live(&record).await["body"], "<p>text</p>");
}

#[tokio::test]
async fn edited_copy_of_a_filled_record_is_released() {
    let project = Project::posts().await;
    let record = project.published("post", post("A", "original")).await;
    project.run(FILL).await.exits(0);
    let copy = id(&project.send("POST", &format!("/items/{record}/duplicate"), Value::Null).await);
    project.save(&copy, post("B", "copy")).await;

    project.run("migrate --promote").await.exits(0);

    assert_eq!(project.current(&copy).await["body"], paragraph("copy"));
}

#[tokio::test]
async fn draft_that_returns_to_the_live_text_as_the_swap_begins_is_caught_up() {
    let project = Project::posts().await;
    let record = project.pending_post().await;
    project.folder.run_until(IN_PLACE, true, notes_the_swap).await.was_killed();
    project.save(&record, json!({ "body": "<p>live</p>" })).await;

    project.run(IN_PLACE).await.exits(0);

    assert_eq!(project.current(&record).await["body"], paragraph("live"));
}

#[tokio::test]
async fn switching_off_what_is_on_by_default_in_a_block_is_an_edit() {
    let project = Project::empty().await;
    let note = project.block_model("note").await;
    project.field("note.shown", "boolean", json!({ "default_value": true })).await;
    project.model("post", json!({})).await;
    project.field("post.body", "rich_text", json!({ "validators": holding(&[&note]) })).await;
    let record =
        project.draft("post", json!({ "body": [block(&note, json!({ "shown": true }))] })).await;
    project.migration("1_body.toml", BODY);
    project.run(IN_PLACE).await.exits(0);
    let mut body = project.current(&record).await["body"].take();
    body["document"]["children"][0]["item"] = block(&note, json!({ "shown": false }));
    project.save(&record, json!({ "body": body })).await;

    project.run(ROLLBACK).await.exits(3).says(&record);
}

#[tokio::test]
async fn url_that_an_editor_turns_into_a_link_to_some_record_is_an_edit() {
    let project = Project::posts().await;
    let other = project.published("post", post("other", "text")).await;
    let record = project.draft("post", post("A", "<a href='/elsewhere'>see</a>")).await;
    let links = "links = [{ url = \"/posts/{title}\", model = \"post\" }]";
    project.migration("1_body.toml", &format!("{BARE}{links}"));
    project.run(IN_PLACE).await.exits(0);
    let mut body = project.current(&record).await["body"].take();
    let link = &mut body["document"]["children"][0]["children"][0];
    *link = json!({ "type": "itemLink", "item": other, "children": link["children"] });
    project.save(&record, json!({ "body": body })).await;

    project.run(ROLLBACK).await.exits(3).says(&record);
}

#[tokio::test]
async fn skipped_value_that_cannot_be_converted_is_finished_by_writing_it_by_hand() {
    let project = Project::posts().await;
    let record = project.draft("post", post("A", "<iframe src='/map'></iframe>")).await;
    project.run(&format!("{IN_PLACE} --skip-record={record}")).await.exits(0);
    project.save(&record, json!({ "body": paragraph("by hand") })).await;

    project.run(IN_PLACE).await.exits(0).says("`legacy_body` can go");

    assert_eq!(project.current(&record).await["body"], paragraph("by hand"));
}

#[tokio::test]
async fn new_field_that_is_deleted_after_the_check_is_filled_again() {
    let project = Project::posts().await;
    let record = project.published("post", post("A", "text")).await;
    project.run(FILL).await.exits(0);
    let api = project.api.clone();
    let new = id(&api.get("/fields/post::structured_text_body").await);
    let is_counted = AtomicBool::new(false);
    let follows_the_check = move |call: &Call| {
        is_counted.fetch_or(call.line.contains("limit%5D=0"), SeqCst) && call.is("GET /site")
    };
    project.folder.before(follows_the_check, async move || {
        drop(api.send("DELETE", &format!("/fields/{new}"), Value::Null).await)
    });

    project.run(IN_PLACE).await.exits(0);

    assert_eq!(project.live(&record).await["body"], paragraph("text"));
}
