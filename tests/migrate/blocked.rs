//! A record that cannot be finished holds up the swap, and nothing else.

use crate::support::*;

/// A fine record, an invalid one and one that is too large with both fields.
async fn troubled() -> (Project, [String; 3]) {
    let project = Project::posts().await;
    let fine = project.published("post", post("Fine", "fine")).await;
    let invalid = project.published("post", json!({ "body": "<p>untitled</p>" })).await;
    let large = project.published("post", post("Large", &"word ".repeat(35_000))).await;
    project.change_field("post.title", json!({ "validators": { "required": {} } })).await;
    (project, [fine, invalid, large])
}

#[tokio::test]
async fn others_are_filled_and_a_rerun_after_the_fix_finishes() {
    let (project, [fine, invalid, large]) = troubled().await;

    let report = project.run(&format!("{IN_PLACE} --json")).await.exits(3).json();

    let blocked = report["migrations"][0]["conversions"][0]["blocked"].as_array().unwrap();
    let cause = |record: &str| {
        blocked.iter().find(|blocked| blocked["record"] == record).unwrap()["cause"].clone()
    };
    assert_eq!(
        (blocked.len(), cause(&invalid), cause(&large)),
        (2, json!("invalid"), json!("too-large"))
    );
    let link = blocked[0]["url"].as_str().unwrap();
    assert!(link.starts_with("https://") && link.contains(blocked[0]["record"].as_str().unwrap()));
    assert_eq!(project.live(&fine).await["structured_text_body"], paragraph("fine"));
    assert_eq!(project.status(&invalid).await, "published");
    assert_eq!(
        (project.fields("post").await, project.applied().await),
        (EXPANDED.to_owned(), vec![])
    );

    for record in [&invalid, &large] {
        project.save(record, post("Mended", "mended")).await;
        project.publish(record).await;
    }
    project.run(IN_PLACE).await.exits(0);
    assert_eq!(project.live(&large).await["body"], paragraph("mended"));
}

#[tokio::test]
async fn skipping_keeps_the_old_field_and_names_the_records_that_read_empty() {
    let (project, [fine, invalid, large]) = troubled().await;

    let run = project
        .run(&format!("{IN_PLACE} --skip-record {invalid} --skip-record {large}"))
        .await
        .exits(0);

    let line = run.stdout.lines().find(|line| line.contains("now reads empty")).unwrap();
    assert!(line.contains(&invalid) && line.contains(&large) && !line.contains(&fine));
    let skipped = project.live(&invalid).await;
    assert_eq!(
        (&skipped["body"], &skipped["legacy_body"]),
        (&Value::Null, &json!("<p>untitled</p>"))
    );
}

#[tokio::test]
async fn dry_run_finds_the_same_records() {
    let (project, [_, invalid, large]) = troubled().await;

    project
        .run("migrate --dry-run --in-place")
        .await
        .exits(3)
        .says(&invalid)
        .says(&large)
        .says("nothing was changed");

    assert_eq!(project.folder.proxy.take_writes(), [""; 0]);
}

#[tokio::test]
async fn someone_elses_value_blocks_the_record_until_it_is_cleared() {
    let project = Project::posts().await;
    let record = project.draft("post", post("A", "ours")).await;
    project.run(&format!("{IN_PLACE} --no-swap")).await.exits(0);
    project.save(&record, json!({ "structured_text_body": paragraph("theirs") })).await;

    project.run(IN_PLACE).await.exits(3).says("someone else has put a value");
    assert_eq!(project.current(&record).await["structured_text_body"], paragraph("theirs"));

    project.save(&record, json!({ "structured_text_body": null })).await;
    project.run(IN_PLACE).await.exits(0);
    assert_eq!(project.current(&record).await["body"], paragraph("ours"));
}

#[tokio::test]
async fn write_that_does_not_stick_never_reaches_the_swap() {
    let project = Project::posts().await;
    let record = project.draft("post", post("A", "words")).await;
    let target = record.clone();
    project.folder.proxy.intercept(move |mut call| {
        if call.updates(&target) {
            call.body = call.body.replace("words", "sword");
        }
        async move { call.forward().await }
    });

    project.run(IN_PLACE).await.exits(3).says(&record);

    assert_eq!(project.current(&record).await["body"], "<p>words</p>");
}
