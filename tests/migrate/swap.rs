//! What the swap carries over, and what it does when the old field is taken from under it.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use crate::support::*;

/// The first request after the new field has taken the old one's key.
fn after_the_keys_change() -> impl Fn(&Call) -> bool {
    let renamed = AtomicBool::new(false);
    move |call| {
        let renames = call.is("PUT /fields") && call.body.contains("\"api_key\":\"body\"");
        renamed.fetch_or(renames, SeqCst) && call.is("GET /site")
    }
}

async fn destroy_field(api: &Api, key: &str) {
    let field = id(&api.get(&format!("/fields/post::{key}")).await);
    api.send("DELETE", &format!("/fields/{field}"), Value::Null).await;
}

#[tokio::test]
async fn old_field_that_someone_destroys_names_the_records_that_were_not_verified() {
    let project = Project::posts().await;
    let (fine, edited) =
        (project.pending_post().await, project.draft("post", post("A", "a")).await);
    let (api, target) = (project.api.clone(), edited.clone());
    project.folder.before(after_the_keys_change(), async move || {
        api.save(&target, json!({ "legacy_body": "<p>late</p>" })).await;
        destroy_field(&api, "legacy_body").await;
    });

    for _ in 0..2 {
        let run = project.run(IN_PLACE).await.exits(3).says("someone else destroyed").says(&edited);
        assert!(!run.all().contains(&fine) && project.applied().await.is_empty());
    }

    project.run(&format!("{IN_PLACE} --keep-current {edited}")).await.exits(0);
    assert_eq!(project.fields("post").await, CONVERTED);
}

#[tokio::test]
async fn old_field_that_goes_before_it_is_renamed_still_hands_over_its_key() {
    let project = Project::posts().await;
    let (record, api) = (project.pending_post().await, project.api.clone());
    project
        .folder
        .before(|call| call.is("PUT /fields"), async move || destroy_field(&api, "body").await);

    project.run(IN_PLACE).await.exits(0).says("someone else destroyed");

    assert_eq!(project.live(&record).await["body"], paragraph("live"));
    project.run(ROLLBACK).await.exits(0);
    assert_eq!(project.live(&record).await["body"], "<p>live</p>");
}

#[tokio::test]
async fn save_before_a_killed_runs_old_field_goes_is_named_by_the_rerun() {
    let project = Project::posts().await;
    let record = project.draft("post", post("A", "a")).await;
    project.folder.run_until(IN_PLACE, false, |call| call.is("DELETE /fields")).await.was_killed();
    project.save(&record, json!({ "legacy_body": "late" })).await;
    destroy_field(&project, "legacy_body").await;

    project.run(IN_PLACE).await.exits(0).says(&format!("review them: {record}"));
}

#[tokio::test]
async fn rollback_asks_about_an_edit_that_was_saved_during_the_swap() {
    let project = Project::posts().await;
    let record = project.draft("post", post("A", "old")).await;
    let (api, target) = (project.api.clone(), record.clone());
    project.folder.before(after_the_keys_change(), async move || {
        api.save(&target, json!({ "body": paragraph("new") })).await
    });
    project.run(IN_PLACE).await.exits(0);

    project.run(ROLLBACK).await.exits(3).says(&record).says("--discard-edits");

    assert_eq!(project.current(&record).await["body"], paragraph("new"));
}

#[tokio::test]
async fn settings_are_carried_or_named() {
    let project = Project::posts().await;
    let note = project.block_model("note").await;
    let parts = json!({ "validators": holding(&[&note]), "deep_filtering_enabled": true });
    project.field("post.parts", "rich_text", parts).await;
    let addons = json!([{ "id": "counter", "parameters": {} }]);
    let settings = json!({
        "content_link_enabled": false,
        "validators": { "length": { "max": 100 }, "sanitized_html": { "sanitize_before_validation": false } },
        "appearance": { "editor": "wysiwyg", "parameters": {}, "addons": addons },
    });
    project.change_field("post.body", settings).await;
    project.pending_post().await;
    project.migration("1_body.toml", &format!("{BODY}{}", BODY.replace("body", "parts")));
    project.folder.proxy.intercept(async |call| match call.forward().await {
        // An attribute that the API may gain, in as many bytes as the one that it stands in for.
        Reply::Bytes(bytes) if call.is("GET /site") => Reply::Bytes(
            String::from_utf8(bytes).unwrap().replace("\"appeareance\"", "\"novelty_abc\"").into(),
        ),
        reply => reply,
    });

    let run = project.run(IN_PLACE).await.exits(0);

    run.says("`counter` among its `addons`").says("`sanitized_html`").says("`novelty_abc`");
    let body = project.get("/fields/post::body").await["attributes"].take();
    assert_eq!(body["content_link_enabled"], false);
    assert_eq!(body["validators"]["length"], json!({ "max": 100 }));
    assert_eq!(
        project.get("/fields/post::parts").await["attributes"]["deep_filtering_enabled"],
        true
    );
}

#[tokio::test]
async fn minimum_length_that_only_markup_reached_is_named_and_left_out() {
    let project = Project::posts().await;
    project.change_field("post.body", json!({ "validators": { "length": { "min": 8 } } })).await;
    let record = project.published("post", post("A", "ab")).await;

    project.run(IN_PLACE).await.exits(0).says("loses the validator `length`").says(&record);

    assert_eq!(project.meta(&record).await["is_valid"], true);
}

#[tokio::test]
async fn required_value_that_converts_to_nothing_is_a_loss_and_can_be_rolled_back() {
    let project = Project::posts().await;
    project.change_field("post.body", json!({ "validators": { "required": {} } })).await;
    let record = project.published("post", post("Blank", "&nbsp;")).await;
    let original = project.content().await;

    project.run("migrate --dry-run").await.exits(3).says("required-empty").says(&record);
    project.run(IN_PLACE).await.exits(3).says("required-empty");
    assert_eq!(project.fields("post").await, UNCONVERTED);

    project.migration("1_body.toml", &format!("{BODY}on_loss = \"accept\""));
    let report = project.run(&format!("{IN_PLACE} --json")).await.exits(0).json();
    assert_eq!(report["migrations"][0]["becameInvalid"], json!([record]));
    project.run(ROLLBACK).await.exits(0);
    assert_same(&project.content().await, &original, "");
}

/// A post that an earlier converter has filled in two versions, on a machine that is gone.
async fn filled_by_an_earlier_converter() -> (Project, String) {
    let project = Project::posts().await;
    let record = project.published("post", post("A", "tide <b>tables</b>")).await;
    project.save(&record, post("A", "DRAFT <b>tables</b>")).await;
    // That converter knew no marks.
    project.folder.proxy.intercept(async |mut call| {
        let marks = "\"marks\":[\"strong\"],";
        call.body = call.body.replace(marks, &" ".repeat(marks.len()));
        call.forward().await
    });
    project.run(&format!("{IN_PLACE} --no-swap")).await.exits(3);
    project.folder.proxy.pass().await;
    project.folder.lose_disk();
    let written = project.current(&record).await["structured_text_body"].to_string();
    assert!(written.contains("tables") && !written.contains("strong"), "{written}");
    (project, record)
}

#[tokio::test]
async fn value_of_an_earlier_converter_blocks_without_its_journal_until_it_is_cleared() {
    let (project, record) = filled_by_an_earlier_converter().await;

    project.run(IN_PLACE).await.exits(3).says("someone else has put a value");
    project.save(&record, json!({ "structured_text_body": null })).await;
    project.publish(&record).await;
    project.run(IN_PLACE).await.exits(0);

    assert!(project.live(&record).await["body"].to_string().contains("strong"));
}

#[tokio::test]
async fn by_default_the_old_field_stays_in_the_primary_and_goes_in_a_sandbox() {
    let project = Project::posts().await;
    let record = project.pending_post().await;
    project.migration("1_body.toml", BARE);

    project.run("migrate --destination next").await.exits(0);
    project.run(IN_PLACE).await.exits(0).says("`legacy_body` can be deleted once");

    assert_eq!(project.env("next").fields("post").await, CONVERTED);
    assert_eq!(project.live(&record).await["legacy_body"], "<p>live</p>");
    assert_eq!(project.current(&record).await["legacy_body"], "<p>DRAFT</p>");
}

#[tokio::test]
async fn editors_words_are_not_taken_for_an_earlier_releases() {
    let project = Project::posts().await;
    let record = project.draft("post", post("A", "fish &amp; chips")).await;
    // A note of a65b24c has no version of the converter.
    project.folder.proxy.intercept(|mut call| async move {
        call.body = call.body.replace("converter\\\":1", "converter\\\":0");
        call.forward().await
    });
    project.folder.run_until(IN_PLACE, false, |call| call.body.contains("dast")).await.was_killed();
    project.save(&record, json!({ "structured_text_body": paragraph("привет мир") })).await;

    project.run(IN_PLACE).await.exits(3).says(&record);

    assert_eq!(project.current(&record).await["structured_text_body"], paragraph("привет мир"));
}
