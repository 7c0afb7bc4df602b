//! `runner rollback`: back to how it was, or not at all.

use crate::support::*;

#[tokio::test]
async fn migrate_then_roll_back_leaves_the_original() {
    for flags in ["", "--no-swap"] {
        let project = Project::every_kind(switches()).await;
        let original = project.content().await;
        project.run(&format!("{IN_PLACE} {flags}")).await.exits(0);

        project.run(ROLLBACK).await.exits(0).says("Rolled back 1_all.toml");

        assert_same(&project.content().await, &original, flags);
        assert_eq!(project.ledger().await, [""; 0]);
        project.assert_no_draft_was_live("main", flags).await;
        project.run(ROLLBACK).await.exits(0).says("No migration has run");
        project.run(IN_PLACE).await.exits(0);
    }
}

#[tokio::test]
async fn kept_old_field_needs_no_journal() {
    let project = Project::posts().await;
    project.change_field("post.body", json!({ "validators": { "required": {} } })).await;
    project.pending_post().await;
    project.migration("1_body.toml", &format!("{BARE}old_field = \"keep\""));
    let original = project.content().await;
    project.run(IN_PLACE).await.exits(0);
    project.folder.lose_disk();

    project.run(ROLLBACK).await.exits(0);

    assert_same(&project.content().await, &original, "");
}

#[tokio::test]
async fn without_old_values_nothing_is_changed() {
    let project = Project::posts().await;
    project.pending_post().await;
    project.run(IN_PLACE).await.exits(0).says("A local file has the only copy");
    let migrated = project.snapshot().await;

    project.other_machine().await.run(ROLLBACK).await.exits(3).says("does not have its values");

    assert_same(&project.snapshot().await, &migrated, "");
}

#[tokio::test]
async fn edit_of_the_new_field_is_discarded_only_when_told() {
    for old_field in ["destroy", "keep"] {
        let project = Project::posts().await;
        project.migration("1_body.toml", &format!("{BARE}old_field = \"{old_field}\""));
        let edited = project.published("post", post("A", "old")).await;
        let retitled = project.pending_post().await;
        project.run(IN_PLACE).await.exits(0);
        project.save(&edited, json!({ "body": paragraph("new") })).await;
        project.save(&retitled, json!({ "title": "Better" })).await;
        project.publish(&retitled).await;
        let before = project.snapshot().await;

        let refused = project.run(ROLLBACK).await.exits(3).says(&edited).says("--discard-edits");
        assert!(!refused.all().contains(&retitled));
        assert_same(&project.snapshot().await, &before, old_field);

        project.run(&format!("{ROLLBACK} --discard-edits")).await.exits(0);
        assert_eq!(project.current(&edited).await["body"], "<p>old</p>");
        let live = project.live(&retitled).await;
        assert_eq!((&live["title"], &live["body"]), (&json!("Better"), &json!("<p>DRAFT</p>")));
    }
}

#[tokio::test]
async fn killed_migration_is_rolled_back_with_every_status_even_without_the_disk() {
    for lands in [false, true] {
        let project = Project::posts().await;
        project.published("post", post("A", "a")).await;
        project.pending_post().await;
        let original = project.content().await;
        project
            .folder
            .run_until(IN_PLACE, lands, |call| !call.is("GET") && call.line.contains("publish"))
            .await
            .was_killed();
        project.folder.lose_disk();

        project.run(&format!("{ROLLBACK} --break-lock")).await.exits(0);

        assert_same(&project.content().await, &original, "");
    }
}

#[tokio::test]
async fn half_done_rollback_holds_up_a_migration() {
    let project = Project::posts().await;
    project.pending_post().await;
    project.run(IN_PLACE).await.exits(0);
    project.folder.run_until(ROLLBACK, true, |call| call.is("POST /item-types")).await.was_killed();

    project.run(IN_PLACE).await.exits(3).says("runner rollback");
    project.run("status").await.says("half undone");
    project.run(ROLLBACK).await.exits(0);

    assert_eq!(project.fields("post").await, UNCONVERTED);
}

#[tokio::test]
async fn migration_that_another_tool_ran_has_no_way_back() {
    let project = Project::posts().await;
    project.run(IN_PLACE).await.exits(0);
    project.draft("schema_migration", json!({ "name": "2_theirs.js" })).await;
    project.folder.proxy.take_log();

    project.run(ROLLBACK).await.exits(3).says("2_theirs cannot be rolled back");

    assert_eq!(project.folder.proxy.take_writes(), [""; 0]);
}

#[tokio::test]
async fn emptying_the_new_field_is_an_edit_too() {
    for old_field in ["destroy", "keep"] {
        let project = Project::posts().await;
        project.migration("1_body.toml", &format!("{BARE}old_field = \"{old_field}\""));
        let record = project.published("post", post("A", "retracted")).await;
        project.run(IN_PLACE).await.exits(0);
        project.save(&record, json!({ "body": null })).await;
        project.publish(&record).await;

        project.run(ROLLBACK).await.exits(3).says(&record);
    }
}

#[tokio::test]
async fn outer_field_may_stand_before_the_field_in_its_blocks() {
    let project = Project::every_kind(switches()).await;
    let convert = |model: &str, field: &str| BODY.replace("post", model).replace("body", field);
    project.migration("1_all.toml", &(convert("page", "parts") + &convert("note", "text")));
    let original = project.content().await;
    project.run(IN_PLACE).await.exits(0);

    project.run(ROLLBACK).await.exits(0);

    assert_same(&project.content().await, &original, "");
}

#[tokio::test]
async fn rollback_that_was_locked_out_does_not_choose_the_next_ones_target() {
    let project = Project::posts().await;
    project.field("post.teaser", "html", json!({})).await;
    project.migration(
        "2_teaser.toml",
        &format!("{}old_field = \"keep\"", BARE.replace("body", "teaser")),
    );
    let other = project.other_machine().await;
    other.run_until(IN_PLACE, false, |call| call.is("PUT /fields")).await.was_killed();
    project.run(ROLLBACK).await.exits(3).says("is locked by");
    other.run(IN_PLACE).await.exits(0);

    project.run(ROLLBACK).await.exits(0);

    assert_eq!(project.applied().await, ["1_body.toml"]);
}

#[tokio::test]
async fn rollback_can_be_tried_in_a_fork_of_the_migrated_environment() {
    let project = Project::posts().await;
    project.pending_post().await;
    let original = project.content().await;
    project.run(IN_PLACE).await.exits(0);
    project.run("environments fork main trial").await.exits(0);

    project.run("rollback --source trial").await.exits(0);

    assert_same(&project.env("trial").content().await, &original, "");
    assert_eq!(project.fields("post").await, CONVERTED);
}

#[tokio::test]
async fn new_ids_of_blocks_in_the_field_that_goes_are_not_worth_a_warning() {
    let project = Project::posts().await;
    let body =
        |alt| json!({ "body": format!("<img src='data:image/png;base64,{PIXEL}' alt={alt}>") });
    let record = project.published("post", body("live")).await;
    project.save(&record, body("DRAFT")).await;
    project.migration("1_body.toml", &format!("{BODY}{IMAGES}"));
    project.run(IN_PLACE).await.exits(0);

    let run = project.run(ROLLBACK).await.exits(0);

    assert!(!run.all().contains("new ids"), "{}", run.all());
    assert_eq!(project.live(&record).await["body"], body("live")["body"]);
}

#[tokio::test]
async fn rollback_whose_last_poll_fails_is_repeated_without_undoing_the_migration_before() {
    for lose_disk in [false, true] {
        let project = Project::posts().await;
        project.model("memo", json!({})).await;
        project.field("memo.body", "html", json!({})).await;
        project.migration("0_memo.toml", &BODY.replace("post", "memo"));
        project.run(IN_PLACE).await.exits(0);
        let entries = project.records("schema_migration", "current").await;
        let is_its_note = |entry: &&Value| {
            let name = entry["attributes"]["name"].as_str().unwrap();
            name.contains(" migration ") && name.contains("1_body")
        };
        let last_request =
            format!("DELETE /items/{}", id(entries.iter().find(is_its_note).unwrap()));
        project.folder.proxy.intercept(move |call| {
            let is_last = call.line == last_request;
            async move {
                if call.is("GET /job-results/lost") {
                    return Reply::json(503, &api_error("SERVICE_UNAVAILABLE"));
                }
                let reply = call.forward().await;
                if is_last { Reply::accepted("lost") } else { reply }
            }
        });
        project.run(ROLLBACK).await.exits(1).says("again");
        project.folder.proxy.pass().await;
        if lose_disk {
            project.folder.lose_disk();
        }

        project.run(&format!("{ROLLBACK} --break-lock")).await.exits(0).says("Rolled back 1_body");

        assert_eq!(project.applied().await, ["0_memo.toml"]);
    }
}

#[tokio::test]
async fn journal_is_found_after_its_environment_is_renamed_in_the_dashboard() {
    let project = Project::posts().await;
    let record = project.pending_post().await;
    project.run("migrate --destination one").await.exits(0);
    project
        .send("PUT", "/environments/one/rename", json!({ "type": "environment", "id": "two" }))
        .await;

    project.run("rollback --source two").await.exits(0);

    assert_eq!(project.env("two").current(&record).await["body"], "<p>DRAFT</p>");
}
