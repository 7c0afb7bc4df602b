//! Saved plans: the same result as running directly, or no change at all.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use futures::future::join_all;

use crate::support::*;

const SAVE: &str = "migrate --dry-run --save-plan plan.jsonl";
const RUN: &str = "migrate --destination sandbox --plan plan.jsonl";

#[tokio::test]
async fn same_source_gives_the_same_bytes_and_the_same_project_as_running_directly() {
    let project = Project::every_kind(switches()).await;
    project.run(SAVE).await.exits(0);
    let plan = project.folder.read("plan.jsonl");
    project.run(SAVE).await.exits(0);
    assert_eq!(project.folder.read("plan.jsonl"), plan);
    assert!(plan.lines().any(|line| line.starts_with(r#"{"type":"write","field":"post.body""#)
        && line.contains("DRAFT it")));

    project.run(RUN).await.exits(0);
    project.run(RUN).await.exits(0).says("No migration is pending");

    project.run("migrate --destination direct").await.exits(0);
    assert_same(
        &project.env("sandbox").snapshot().await,
        &project.env("direct").snapshot().await,
        "",
    );
}

#[tokio::test]
async fn killed_run_of_a_plan_resumes() {
    let project = Project::every_kind(switches()).await;
    project.run(SAVE).await.exits(0);
    project.run("migrate --destination direct").await.exits(0);
    let writes = project.folder.proxy.take_writes().len();
    let wanted = project.env("direct").snapshot().await;

    let attempt = async |write: usize| {
        let (folder, seen) = (project.other_machine().await, AtomicUsize::new(0));
        folder.write("plan.jsonl", project.folder.read("plan.jsonl"));
        let command = RUN.replace("sandbox", &format!("at-{write}"));
        folder
            .run_until(&command, true, move |call| {
                !call.is("GET") && seen.fetch_add(1, SeqCst) == write
            })
            .await
            .was_killed();
        folder.run(&command).await.exits(0);
        assert_same(&project.env(&format!("at-{write}")).snapshot().await, &wanted, &command);
    };
    for writes in
        (0..writes - 1).step_by(if exhaustive() { 1 } else { 9 }).collect::<Vec<_>>().chunks(8)
    {
        join_all(writes.iter().map(|write| attempt(*write))).await;
    }
}

#[tokio::test]
async fn each_kind_of_drift_is_named_before_any_change() {
    let project = Project::posts().await;
    let (edited, withdrawn) =
        (project.pending_post().await, project.published("post", post("A", "a")).await);
    let deleted = project.draft("post", post("B", "b")).await;
    project.run(SAVE).await.exits(0);

    project.save(&edited, json!({ "title": "DRAFT again" })).await;
    project.unpublish(&withdrawn).await;
    project.destroy(&deleted).await;
    let created = project.draft("post", post("C", "c")).await;
    project.change_field("post.body", json!({ "hint": "New" })).await;
    project.field("post.teaser", "html", json!({})).await;
    project.migration("1_body.toml", BODY);
    project.migration("2_teaser.toml", &BODY.replace("body", "teaser"));
    let run = project.run(RUN).await.exits(3);

    let moved = [
        format!("{edited} was edited"),
        format!("{withdrawn} changed its status"),
        format!("{deleted} was deleted"),
        format!("{created} is new"),
        "the settings of `post.body` changed; `post.teaser` was added".to_owned(),
        "1_body.toml was edited; 2_teaser.toml is not in the plan".to_owned(),
    ];
    moved.iter().fold(run, |run, words| run.says(words));
    assert_eq!(project.folder.proxy.take_writes(), [""; 0]);
}

#[tokio::test]
async fn value_that_was_not_reviewed_is_never_written() {
    let project = Project::posts().await;
    let record = project.draft("post", post("A", "reviewed")).await;
    project.run(SAVE).await.exits(0);
    let (api, target) = (project.env("sandbox"), record.clone());
    project.folder.before(
        |call| call.body.contains("structured_text_body"),
        async move || api.save(&target, post("A", "slipped in")).await,
    );

    project.run(RUN).await.exits(3).says("not the one in the plan");

    assert_eq!(project.env("sandbox").current(&record).await["structured_text_body"], Value::Null);
}

#[tokio::test]
async fn damaged_foreign_and_newer_plans_are_refused_with_their_cause() {
    let (project, other) = (Project::posts().await, Project::posts().await);
    project.pending_post().await;
    project.run(SAVE).await.exits(0);
    other.run(SAVE).await.exits(0);
    let plan = project.folder.read("plan.jsonl");
    let cases = [
        (plan[..plan.len() - 9].to_owned(), "is truncated"),
        (plan[..plan.rfind("{\"type\":\"end\"").unwrap()].to_owned(), "is truncated"),
        (plan.replace("DRAFT", "Draft"), "was edited after it was saved"),
        (plan.replacen("\"type\":\"schema\"", "\"type\":", 1), "is damaged at line 3"),
        (plan.replacen("\"version\":1", "\"version\":2", 1), "upgrade runner"),
        (other.folder.read("plan.jsonl"), "for another project"),
        (BODY.to_owned(), "is not one that --save-plan wrote"),
    ];
    for (text, words) in cases {
        project.folder.write("plan.jsonl", text);
        project.run(RUN).await.exits(2).says(words);
    }
    assert_eq!(project.folder.proxy.take_writes(), [""; 0]);

    let as_windows_saves_it = format!("\u{feff}{}\r\n", plan.replace('\n', "\r\n"));
    project.folder.write(
        "plan.jsonl",
        as_windows_saves_it.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
    );
    project.run(RUN).await.exits(0);
}

#[tokio::test]
async fn dry_run_that_stops_leaves_the_old_plan_in_place() {
    let project = Project::posts().await;
    project.draft("post", json!({ "body": "<img src=\"/a.png\">" })).await;
    project.folder.write("plan.jsonl", "old");

    project.run(SAVE).await.exits(3);

    assert_eq!(project.folder.read("plan.jsonl"), "old");
}

#[tokio::test]
async fn a_new_validator_and_a_swap_that_was_not_planned_are_drift() {
    let project = Project::posts().await;
    project.run(&format!("{SAVE} --no-swap")).await.exits(0);
    project.change_field("post.title", json!({ "validators": { "required": {} } })).await;

    project.run(RUN).await.exits(3).says("`post.title` changed").says("--no-swap");
}
