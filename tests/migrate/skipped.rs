//! A skipped record keeps its content, is never forgotten, and can be finished.

use crate::support::*;

/// Two live posts with no title, which is required, and a migration that has skipped both.
async fn with_skipped(command: &str) -> (Project, [String; 2]) {
    let project = Project::posts().await;
    let image = format!("<p>one</p><img src=\"data:image/png;base64,{PIXEL}\">");
    let first = project.published("post", json!({ "body": image })).await;
    let second = project.published("post", json!({ "body": "<p>two</p>" })).await;
    project.published("post", post("Fine", "fine")).await;
    project.change_field("post.title", json!({ "validators": { "required": {} } })).await;
    project.run(&format!("{command} --skip-record={first},{second}")).await.exits(0);
    (project, [first, second])
}

#[tokio::test]
async fn status_lists_them_and_a_promotion_names_them() {
    let (project, [first, second]) = with_skipped("migrate --destination next").await;

    project.run("status --source next").await.exits(0).says(&first).says("`legacy_body` has its");
    project
        .run("promote next --accept skipped-records")
        .await
        .exits(0)
        .says("reads empty")
        .says(&first)
        .says(&second);
    project.run("migrate --promote").await.exits(0).says("still read empty").says(&first);
}

#[tokio::test]
async fn page_of_a_later_run_names_those_that_are_still_blocked() {
    let (project, [first, second]) = with_skipped(IN_PLACE).await;

    project.run(&format!("{IN_PLACE} --report page.html")).await.exits(0);

    let page = project.folder.read("page.html");
    assert!(page.contains("2 records are blocked"));
    assert!(page.contains(&first) && page.contains(&second));
}

#[tokio::test]
async fn mended_record_is_converted_from_the_kept_field() {
    let (project, [first, second]) = with_skipped(IN_PLACE).await;
    project.save(&first, json!({ "title": "Mended" })).await;
    project.publish(&first).await;

    let run = project.run(IN_PLACE).await.exits(0).says(&second);
    assert!(!run.all().contains("can go"));
    assert_eq!(outline(&project.live(&first).await["body"]), "paragraph block");
    assert_eq!(project.status(&first).await, "published");

    project.save(&second, json!({ "title": "Mended" })).await;
    project.publish(&second).await;
    project.run(IN_PLACE).await.exits(0).says("`legacy_body` can go");
    assert_eq!(project.live(&second).await["body"], paragraph("two"));
    assert_eq!(project.run("status --json").await.json()["skipped"], json!([]));
    project.folder.proxy.take_log();
    project.run(IN_PLACE).await.exits(0);
    assert_eq!(project.folder.proxy.take_writes(), [""; 0]);
}

#[tokio::test]
async fn what_an_editor_has_put_in_the_new_field_stands() {
    let (project, [_, second]) = with_skipped(IN_PLACE).await;
    project.save(&second, json!({ "title": "Mended" })).await;
    project.publish(&second).await;
    project.save(&second, json!({ "body": paragraph("DRAFT") })).await;

    project.run(IN_PLACE).await.exits(0);

    assert_eq!(project.current(&second).await["body"], paragraph("DRAFT"));
    assert_eq!(project.live(&second).await["body"], paragraph("two"));
    project.assert_no_draft_was_live("main", "").await;
}

#[tokio::test]
async fn rollback_keeps_the_field_that_holds_a_skipped_records_content() {
    let project = Project::posts().await;
    let (skipped, other) =
        (project.published("post", post("A", "a")).await, project.pending_post().await);
    project.run(IN_PLACE).await.exits(0);

    let run = project.run(&format!("{ROLLBACK} --skip-record={skipped}")).await.exits(0);

    run.says("`post.structured_text_body` is kept").says(&skipped);
    assert_eq!(project.live(&skipped).await["structured_text_body"], paragraph("a"));
    assert_eq!(project.live(&other).await["body"], "<p>live</p>");
}
