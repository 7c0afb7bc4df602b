//! The ledger says what has run, and a run says where it and the files disagree.

use crate::{rust_code::with_example, support::*};

fn teaser() -> String {
    BODY.replace("body", "teaser")
}

#[tokio::test]
async fn changed_code_neither_inherits_progress_nor_patches_twice_unasked() {
    let answers =
        [("--accept-edit 2_mark_titles.rs", "A (archive)"), ("--rerun", "A (archive) (archive)")];
    for (answer, title) in answers {
        let project = with_example(Project::posts().await, "2_mark_titles.rs").await;
        let record = project.draft("post", post("A", "a")).await;
        let is_last =
            |call: &Call| call.is("POST /items") && call.body.contains("2_mark_titles.rs");
        project.folder.run_until(IN_PLACE, false, is_last).await.was_killed();
        // A test cannot compile the file twice, so the ledger is made to have seen another text.
        for entry in project.records("schema_migration", "current").await {
            let name = entry["attributes"]["name"].as_str().unwrap();
            let other = name.replace("\"steps_by\":\"", "\"steps_by\":\"0");
            project.save(&id(&entry), json!({ "name": other })).await;
        }

        project.run(IN_PLACE).await.exits(3).says("--accept-edit 2_mark_titles.rs").says("--rerun");
        assert_eq!(project.current(&record).await["title"], "A (archive)");

        project.run(&format!("{IN_PLACE} {answer}")).await.exits(0);
        assert_eq!(project.current(&record).await["title"], title);
    }
}

#[tokio::test]
async fn code_that_swallows_a_pause_or_a_stop_is_not_recorded_as_done() {
    let project = with_example(Project::posts().await, "7_careless.rs").await;
    let record = project.draft("post", json!({ "body": "<img src=\"/a.png\">" })).await;
    project.run(IN_PLACE).await.exits(3).says("carrying on").says("is not done");
    project.save(&record, post("A", "a")).await;

    project.run(&format!("{IN_PLACE} --no-swap")).await.exits(0).says("filled, not swapped");
    assert_eq!(project.applied().await, [""; 0]);

    project.run(IN_PLACE).await.exits(0);
    assert_eq!(project.current(&record).await["body"], paragraph("a"));
}

#[tokio::test]
async fn code_reports_the_records_that_it_made_invalid() {
    let project = with_example(Project::posts().await, "8_require_title.rs").await;
    let untitled = project.published("post", json!({ "body": "a" })).await;
    project.published("post", post("Titled", "a")).await;

    project.run(IN_PLACE).await.exits(0).says("1 record became invalid").says(&untitled);
}

#[tokio::test]
async fn conversion_that_is_taken_out_is_named_with_its_field() {
    let project = Project::posts().await;
    project.field("post.teaser", "html", json!({})).await;
    project.migration("1_body.toml", &format!("{BODY}{}", teaser()));
    project.run(&format!("{IN_PLACE} --no-swap")).await.exits(0);
    project.migration("1_body.toml", BODY);

    for command in [IN_PLACE, "status"] {
        project.run(command).await.exits(0).says("`structured_text_teaser` behind");
    }
}

#[tokio::test]
async fn conversion_in_mid_swap_cannot_be_taken_out() {
    let project = Project::posts().await;
    project.field("post.teaser", "html", json!({})).await;
    project.migration("1_body.toml", &format!("{}{BODY}", teaser()));
    project.folder.run_until(IN_PLACE, true, |call| call.is("PUT /fields")).await.was_killed();
    project.migration("1_body.toml", BODY);

    project.run(IN_PLACE).await.exits(3).says("`post.teaser`, which is in mid-swap");

    assert_eq!(project.applied().await, [""; 0]);
}

#[tokio::test]
async fn missing_file_and_late_arrival_are_warned_of() {
    let project = Project::posts().await;
    project.field("post.teaser", "html", json!({})).await;
    project.run(IN_PLACE).await.exits(0);
    project.draft("schema_migration", json!({ "name": "9_theirs.js" })).await;
    project.migration("2_teaser.toml", &teaser());

    for command in ["status", "migrate --dry-run", IN_PLACE] {
        let run = project.run(command).await.exits(0).says("no file here").says("9_theirs.js");
        run.says("warning: 2_teaser.toml is pending, and is numbered before 9_theirs.js");
    }
}

#[tokio::test]
async fn script_under_another_extension_has_run_and_declarations_never_do() {
    let project = Project::posts().await;
    project.run(IN_PLACE).await.exits(0);
    project.draft("schema_migration", json!({ "name": "2_theirs.js" })).await;
    project.migration("2_theirs.ts", "throw new Error('ran twice');");
    project.migration("3_types.d.ts", "export {};");

    project.run(IN_PLACE).await.exits(0).says("2_theirs.ts ran as 2_theirs.js");

    let status = project.run("status --json").await.json();
    assert_eq!(status["migrations"][1], json!({ "name": "2_theirs.ts", "status": "applied" }));
    assert_eq!((status["migrations"].get(2), &status["withoutFile"]), (None, &json!([])));
}

#[tokio::test]
async fn run_that_stops_says_which_fields_it_has_swapped() {
    let project = Project::empty().await;
    let part = project.block_model("part").await;
    project.field("part.text", "html", json!({})).await;
    project.field("part.tone", "string", json!({})).await;
    project.model("post", json!({})).await;
    project.field("post.parts", "rich_text", json!({ "validators": holding(&[&part]) })).await;
    project
        .draft("post", json!({ "parts": [block(&part, json!({ "text": "a", "tone": "b" }))] }))
        .await;
    // The second needs the result of the first, and then finds that it would lose the tone.
    project.migration("1_text.toml", &BODY.replace("post", "part").replace("body", "text"));
    let flatten = "blocks.part = { as = \"structured_text\", field = \"text\" }";
    project.migration("2_parts.toml", &(BODY.replace("body", "parts") + flatten));

    let run = project.run(IN_PLACE).await.exits(3).says("destroyed the old field of: part.text");

    assert!(!run.all().to_lowercase().contains("nothing"), "{}", run.all());
}
