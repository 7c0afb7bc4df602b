//! What a release left behind is finished, rolled back or applied by today's binary.
//!
//! A folder named after a release holds what its binary really did, and is never edited: a
//! [`tape`] of each run, and the `--json` output of each command. To pin another release, add it to [`RELEASES`] and record it:
//!
//! ```sh
//! RUNNER_RELEASED=path/to/runner cargo test --test migrate released::record -- --ignored
//! ```
//!
//! That release's `custom_binary` example has to be in a folder `examples` beside it.

mod interrupted;
mod output;

mod record;
mod tape;

use self::{output::Output, tape::Replay};
use crate::support::*;

/// Oldest first.
const RELEASES: &[&str] = &["a65b24c", "ab408a4"];

/// The words of the spans in a document, or the texts of its blocks.
fn words(value: &Value) -> String {
    let nodes = value["document"]["children"].as_array().unwrap().iter();
    let texts = nodes.flat_map(|node| {
        [&node["children"][0]["value"], &node["item"]["attributes"]["text"]].map(Value::as_str)
    });
    texts.flatten().collect::<Vec<_>>().join(" ")
}

/// Fails unless `environment` holds the recorded project, converted, with no run under way.
async fn assert_converted(project: &Project, environment: &str) {
    let api = project.env(environment);
    assert_eq!(api.fields("post").await, CONVERTED);
    assert_eq!(api.fields("page").await, "parts:structured_text");
    assert_eq!(api.applied().await, ["1_all.toml"]);
    assert_at_rest(project, environment).await;

    let page = api.records("page", "published").await.remove(0);
    assert_eq!(outline(&page["attributes"]["parts"]), "paragraph block");
    assert_eq!(words(&page["attributes"]["parts"]), "part aside");

    let mut posts = Vec::new();
    for post in api.records("post", "current").await {
        let (body, status) =
            (&post["attributes"]["body"], post["meta"]["status"].as_str().unwrap());
        posts.push(format!("{status}: {}, {}", words(&body["en"]), words(&body["it"])));
    }
    posts.sort();
    let wanted =
        ["draft: DRAFT only, DRAFT solo", "published: one, uno", "updated: DRAFT, DRAFT bozza"];
    assert_eq!(posts, wanted);

    let pending = record::pending_post(&api).await;
    let (live, uploads) = (api.live(&pending).await["body"].take(), api.uploads().await);
    assert_eq!([words(&live["en"]), words(&live["it"])], ["live", "vivo"]);
    let picture = &live["en"]["document"]["children"][1]["item"]["attributes"]["file"];
    assert_eq!(uploads.len(), 1);
    assert_eq!((&picture["upload_id"], &picture["alt"]), (&uploads[0]["id"], &json!("A dot")));
    let meta = api.meta(&pending).await;
    assert_eq!(meta["stage"], "review");
    assert!(meta["publication_scheduled_at"].as_str().unwrap().starts_with("2999-01-01"));
}

async fn assert_rolled_back(project: &Replay, environment: &str) {
    let api = project.env(environment);
    assert_same(&api.content().await, &project.original, environment);
    assert_eq!(api.applied().await, [""; 0]);
    assert_at_rest(project, environment).await;
}

async fn assert_at_rest(project: &Project, environment: &str) {
    let ledger = project.env(environment).ledger().await;
    let is_open = |name: &String| matches!(name.split(' ').nth(1), Some("lock" | "record"));
    assert!(!ledger.iter().any(is_open), "{ledger:?}");
    project.assert_no_draft_was_live(environment, environment).await;
}

/// A fork in which the pending draft is only in the journal and in its record's history.
async fn killed(release: &str) -> Replay {
    let project = Replay::of(release, "killed").await;
    let posts = project.env("sandbox").records("post", "current").await;
    assert!(!json!(posts).to_string().contains("bozza"), "the draft is not set aside");
    project
}

#[tokio::test]
async fn run_killed_with_a_draft_set_aside_is_finished_and_promoted() {
    for release in RELEASES {
        let project = killed(release).await;

        project.run("migrate --destination sandbox").await.exits(0);
        project.run("promote sandbox").await.exits(0);

        assert_converted(&project, "sandbox").await;
        assert_eq!(project.fields("post").await, CONVERTED);
    }
}

#[tokio::test]
async fn run_killed_with_a_draft_set_aside_is_finished_from_the_ledger_alone() {
    for release in RELEASES {
        let project = killed(release).await;
        project.folder.lose_disk();

        project.run("migrate --destination sandbox --break-lock").await.exits(0);

        assert_converted(&project, "sandbox").await;
    }
}

#[tokio::test]
async fn run_killed_with_a_draft_set_aside_is_finished_from_the_journal_without_history() {
    for release in RELEASES {
        let project = killed(release).await;
        project.folder.proxy.intercept(|call| async move {
            if call.is("GET /items/") && call.line.contains("/versions") {
                Reply::json(200, &json!({ "data": [], "meta": { "total_count": 0 } }))
            } else {
                call.forward().await
            }
        });

        project.run("migrate --destination sandbox").await.exits(0);

        assert!(project.folder.proxy.take_log().iter().any(|call| call.line.contains("/versions")));
        assert_converted(&project, "sandbox").await;
    }
}

#[tokio::test]
async fn run_killed_with_a_draft_set_aside_is_rolled_back() {
    for release in RELEASES {
        let project = killed(release).await;

        project.run("rollback --source sandbox").await.exits(0);

        assert_rolled_back(&project, "sandbox").await;
    }
}

#[tokio::test]
async fn no_swap_run_is_swapped_without_writing_a_record_again() {
    for release in RELEASES {
        let project = Replay::of(release, "no_swap").await;
        assert_eq!(project.fields("post").await, EXPANDED);
        let file =
            project.folder.read("migrations/1_all.toml").replace("old_field = \"destroy\"\n", "");
        project.migration(
            "1_all.toml",
            &file.replace("[[convert]]\n", "[[convert]]\nold_field = \"destroy\"\n"),
        );
        let posts = project.records("post", "current").await;

        project.run(IN_PLACE).await.exits(0);

        assert_converted(&project, "main").await;
        let calls = project.folder.proxy.take_log();
        assert!(!posts.iter().any(|post| calls.iter().any(|call| call.updates(&id(post)))));
    }
}

#[tokio::test]
async fn no_swap_run_is_rolled_back() {
    for release in RELEASES {
        let project = Replay::of(release, "no_swap").await;

        project.run(ROLLBACK).await.exits(0);

        assert_rolled_back(&project, "main").await;
    }
}

#[tokio::test]
async fn finished_run_counts_as_applied() {
    for release in RELEASES {
        let project = Replay::of(release, "finished").await;
        let before = project.snapshot().await;

        project.run(IN_PLACE).await.exits(0);

        assert_same(&project.snapshot().await, &before, release);
        assert_converted(&project, "main").await;
    }
}

#[tokio::test]
async fn finished_run_is_rolled_back_from_its_journal() {
    for release in RELEASES {
        let project = Replay::of(release, "finished").await;

        project.run(ROLLBACK).await.exits(0);

        assert_rolled_back(&project, "main").await;
    }
}

#[tokio::test]
async fn saved_plan_is_applied() {
    for release in RELEASES {
        let project = Replay::of(release, "plan").await;

        project.run("migrate --destination sandbox --plan plan.jsonl").await.exits(0);

        assert_converted(&project, "sandbox").await;
    }
}

#[tokio::test]
async fn each_command_keeps_its_exit_code_and_the_keys_and_types_of_its_json() {
    for (release, name) in
        RELEASES.iter().flat_map(|release| [(release, "plan"), (release, "killed")])
    {
        let project = Replay::of(release, name).await;
        for released in tape::read::<Output>(release, &format!("{name}_outputs")) {
            let run = project.run(&released.command).await.exits(released.exit);

            let mut missing = released.missing_from(&run.json());
            if released.exit == 3 && run.json()["forked"] == false {
                // The key is null, as it always was for a run that stops before the field exists.
                missing.retain(|key| !key.ends_with(".newField: string"));
            }
            // A drafted migration no longer sets this key, whose default depends on the environment.
            missing.remove(".fields[].conversion.old_field: string");
            assert!(missing.is_empty(), "`{}` lacks {missing:#?}", released.command);
        }
    }
}
