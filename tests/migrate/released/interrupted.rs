//! Runs that a release was killed in, at each kind of state that it has stored since a65b24c.

use std::path::Path;

use super::{
    RELEASES, assert_at_rest, assert_rolled_back,
    record::{Recording, set_up},
    tape::{Replay, filler},
};
use crate::{rust_code::example_binary, support::*};

const FORK: &str = "migrate --destination sandbox";
const MARK_TITLES: &str = "2_mark_titles.rs";

fn publishes(call: &Call) -> bool {
    call.line.ends_with("/publish")
}

/// A model `post` with this many records, each live as "live" and with the pending draft "DRAFT".
async fn pending_posts(count: usize, filler: Option<String>) -> Recording {
    let recording = Recording::start().await;
    let api = &recording.api;
    api.model("post", json!({})).await;
    api.field("post.title", "string", json!({})).await;
    api.field("post.body", "html", json!({})).await;
    api.field("post.filler", "text", json!({})).await;
    let padding = if filler.is_some() { " word".repeat(1_000) } else { String::new() };
    for _ in 0..count {
        let mut live = post("Live", &format!("live{padding}"));
        live["filler"] = json!(filler);
        let record = api.published("post", live).await;
        api.save(&record, post("DRAFT", &format!("DRAFT{padding}"))).await;
    }
    recording
}

pub(super) async fn record() {
    let batch = pending_posts(3, None).await;
    batch.folder.write("migrations/1_body.toml", BARE);
    batch.kill(FORK, publishes).await;
    batch.save("batch").await;

    let emptied = pending_posts(1, Some(filler())).await;
    emptied.api.change_field("post.body", json!({ "validators": { "required": {} } })).await;
    emptied.folder.write("migrations/1_body.toml", BARE);
    emptied.kill(FORK, |call| call.is("PUT /fields") && call.body.contains("legacy_")).await;
    emptied.save("emptied").await;

    let lifted = pending_posts(1, None).await;
    lifted
        .api
        .change_field("post.title", json!({ "validators": { "length": { "max": 2 } } }))
        .await;
    lifted.folder.write("migrations/1_body.toml", format!("{BARE}on_invalid = \"migrate\"\n"));
    lifted.kill(FORK, publishes).await;
    lifted.save("lifted").await;

    let mut code = pending_posts(1, None).await;
    code.folder.program = code.folder.program.with_file_name("examples").join("custom_binary");
    let examples = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/custom_binary/migrations");
    code.folder.write(
        &format!("migrations/{MARK_TITLES}"),
        std::fs::read(examples.join(MARK_TITLES)).unwrap(),
    );
    code.kill(FORK, publishes).await;
    code.save("up").await;

    let undone = Recording::start().await;
    set_up(&undone.api, &undone.folder).await;
    undone.run(FORK).await;
    let restores_a_draft = |call: &Call| call.is("PUT /items") && call.body.contains("DRAFT bozza");
    undone.kill("rollback --source sandbox", restores_a_draft).await;
    undone.save("rollback").await;
}

/// The releases that have these tapes.
fn releases() -> &'static [&'static str] {
    &RELEASES[1..]
}

#[tokio::test]
async fn killed_conversion_is_finished_with_or_without_its_journal_and_then_rolled_back() {
    let cases = ["batch", "emptied", "lifted"].map(|tape| [(tape, false), (tape, true)]);
    for release in releases() {
        for (tape, lose_disk) in cases.concat() {
            let project = Replay::of(release, tape).await;
            if lose_disk {
                project.folder.lose_disk();
            }

            project.run(&format!("{FORK} --break-lock")).await.exits(0);

            let sandbox = project.env("sandbox");
            for record in project.records("post", "current").await.iter().map(id) {
                for (found, old) in [
                    (sandbox.current(&record).await, project.current(&record).await),
                    (sandbox.live(&record).await, project.live(&record).await),
                ] {
                    let text = old["body"].as_str().unwrap().replace("<p>", "").replace("</p>", "");
                    assert_eq!(found["body"], paragraph(&text), "{tape}");
                }
            }
            assert_at_rest(&project, "sandbox").await;
            project.run("rollback --source sandbox").await.exits(0);
            assert_rolled_back(&project, "sandbox").await;
        }
    }
}

#[tokio::test]
async fn killed_conversion_or_rollback_is_rolled_back() {
    for release in releases() {
        for tape in ["batch", "emptied", "lifted", "rollback"] {
            let project = Replay::of(release, tape).await;

            project.run("rollback --source sandbox").await.exits(0);

            assert_rolled_back(&project, "sandbox").await;
        }
    }
}

#[tokio::test]
async fn killed_rust_code_patches_each_version_once() {
    for release in releases() {
        let mut project = Replay::of(release, "up").await;
        project.project.folder.program = example_binary();

        project.run(FORK).await.exits(0);

        let (sandbox, record) =
            (project.env("sandbox"), id(&project.records("post", "current").await[0]));
        assert_eq!(sandbox.current(&record).await["title"], "DRAFT (archive)");
        assert_eq!(sandbox.live(&record).await["title"], "Live (archive)");
        assert_at_rest(&project, "sandbox").await;
    }
}
