//! A dry run's copy: what it reads of the project, and what it does with the disk.

use std::{fs, os::unix::fs::PermissionsExt, path::Path};

use futures::{StreamExt, stream};
use regex::Regex;

use crate::support::*;

/// The dry run, with its temporary files in `scratch`.
async fn dry_run_in(project: &Project, scratch: &Path) -> Run {
    let mut command = project.folder.bare("migrate --dry-run");
    command.args(["--base-url", &project.folder.proxy.url]).env("DATOCMS_API_TOKEN", TOKEN);
    project.folder.finish(command.env("TMPDIR", scratch)).await
}

fn has_file_with(folder: &Path, words: &str) -> bool {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).any(|path| {
        match path.is_dir() {
            true => has_file_with(&path, words),
            false => String::from_utf8_lossy(&fs::read(path).unwrap()).contains(words),
        }
    })
}

#[tokio::test]
async fn killed_dry_run_leaves_no_content_on_disk() {
    let (project, scratch) = (Project::posts().await, tempfile::tempdir().unwrap());
    project.published("post", post("A", &"Confidential. ".repeat(100))).await;
    let process = project.folder.process();
    project
        .folder
        .before(|call| call.is("GET /webhooks"), async move || process.signal("KILL").await);

    dry_run_in(&project, scratch.path()).await.was_killed();

    assert!(!has_file_with(scratch.path(), "Confidential"));
    assert!(!has_file_with(project.folder.path(), "Confidential"));
}

#[tokio::test]
async fn disk_that_fills_up_fails_the_dry_run_and_says_what_to_do() {
    let (mut project, scratch) = (Project::posts().await, tempfile::tempdir().unwrap());
    project.published("post", post("A", &"word ".repeat(10_000))).await;
    project.folder.program = project.folder.path().join("limited");

    // In blocks of 512 bytes: too few for the old value, and then too few for both.
    for (blocks, has_begun) in [(50, false), (150, true)] {
        let runner = env!("CARGO_BIN_EXE_runner");
        let script =
            format!("#!/bin/sh\ntrap '' XFSZ\nulimit -f {blocks}\nexec '{runner}' \"$@\"\n");
        project.folder.write("limited", script);
        fs::set_permissions(&project.folder.program, fs::Permissions::from_mode(0o700)).unwrap();

        let run = dry_run_in(&project, scratch.path()).await.exits(1);

        let place = format!("cannot keep the dry run's copy in {}", scratch.path().display());
        let run = run.says(&place).says("TMPDIR");
        assert_eq!(run.all().contains("1_body.toml"), has_begun, "{}", run.all());
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn thirty_posts_beside_1500_other_records_take_at_most_30_requests() {
    let (project, mut models) = (Project::posts().await, Vec::new());
    for letter in 'a'..='z' {
        models.push(project.model(&format!("other_{letter}{letter}_thing"), json!({})).await);
    }
    for _ in 0..30 {
        project.published("post", post("A", "a")).await;
    }
    let freeze = async || {
        let cost = project.run("migrate --dry-run --json").await.exits(0).json()["cost"].take();
        cost["freeze"]["promote"]["requests"].as_u64().unwrap()
    };
    let alone = freeze().await;
    let create = |n: usize| {
        let model = &models[if n < 1_000 { 7 } else { 8 + n % 18 }];
        project.send("POST", "/items", block(model, json!({})))
    };
    stream::iter(0..1_500).map(create).buffer_unordered(8).count().await;
    project.folder.proxy.take_log();

    let beside_others = freeze().await;

    let log = Vec::from_iter(project.folder.proxy.take_log().into_iter().map(|call| call.line));
    println!("{} requests", log.len());
    assert!(log.len() <= 30, "{log:#?}");
    // Pages overlap, so 1,000 records take two more than none do. A release looks four times.
    assert_eq!(beside_others - alone, 2 * 4);
}

/// Posts and pages with a second HTML field to convert, which point at records of other models.
/// Returns the posts that cannot be published again.
async fn with_links(project: &Project) -> Vec<String> {
    let link = |model: &str, strategy: &str| {
        let rule = json!({ "item_types": [model], "on_publish_with_unpublished_references_strategy": strategy });
        json!({ "validators": { "item_item_type": rule } })
    };
    project.model("unrelated", json!({})).await;
    project.draft("unrelated", json!({})).await;
    let team = project.model("team", json!({ "tree": true })).await;
    let author = project.model("author", json!({})).await;
    project.field("author.name", "string", json!({ "validators": { "required": {} } })).await;
    project.field("author.team", "link", link(&team, "fail")).await;
    project.model("topic", json!({})).await;
    project.field("topic.code", "string", json!({})).await;
    project.published("topic", json!({ "code": "tides" })).await;
    project.model("page", json!({ "draft_mode_active": false })).await;
    for model in ["post", "page"] {
        project.field(&format!("{model}.intro"), "html", json!({})).await;
        project
            .field(&format!("{model}.author"), "link", link(&author, "publish_references"))
            .await;
    }

    let parent = project.published("team", json!({})).await;
    let crew = project.published("team", json!({ "parent_id": parent })).await;
    let by = |name: &str| json!({ "name": name, "team": crew });
    let (live, edited) =
        (project.published("author", by("A")).await, project.published("author", by("B")).await);
    let withdrawn = project.published("author", by("C")).await;
    let intro = "<p>On <a href=\"/topics/tides\">tides</a></p>";
    let body = format!("<img src=\"data:image/png;base64,{PIXEL}\">");
    let mut posts = Vec::new();
    for author in [&live, &edited] {
        let post = json!({ "title": "A", "intro": intro, "body": body, "author": author });
        posts.push(project.published("post", post).await);
    }
    project.draft("page", json!({ "intro": intro, "author": withdrawn })).await;
    // This leaves a ledger, and posts that show an upload.
    project.run(IN_PLACE).await.exits(0);
    project.save(&edited, json!({ "name": "DRAFT" })).await;
    project.save(&posts[0], json!({ "author": project.draft("author", by("DRAFT")).await })).await;

    let links = "[[convert.links]]\nurl = \"/topics/{code}\"\nmodel = \"topic\"\n";
    let convert = |model| format!("[[convert]]\nmodel = \"{model}\"\nfield = \"intro\"\n{links}");
    project.migration("2_intro.toml", &[convert("post"), convert("page")].concat());
    posts.split_off(1)
}

#[tokio::test]
async fn partial_copy_gives_the_result_plan_and_page_of_a_whole_one() {
    let project = Project::posts().await;
    let blocked = with_links(&project).await;
    let unrelated = format!("={}&", project.model_id("unrelated").await);
    // With no rate limit, the cost includes the looks at the lock for as long as this run took.
    let times = Regex::new(concat!(
        r#""(seconds|minutes|requests)": ?[\d.e-]+"#,
        r"|[\d.]+ (s|ms|seconds?|requests)\b|\d+</span> <b>Requests",
    ))
    .unwrap();
    let rehearse = async |flags: &str, code: i32| {
        project.folder.write("plan.jsonl", "");
        project.folder.proxy.take_log();
        let command =
            format!("migrate --dry-run --json --report page.html --save-plan plan.jsonl {flags}");
        let run = project.run(&command).await.exits(code);
        // Both counts have those looks, so what a release adds does not depend on time.
        let cost = &run.json()["cost"];
        let release = cost["freeze"]["promote"]["requests"].as_i64();
        let added = release.zip(cost["requests"].as_i64()).map(|(release, run)| release - run);
        assert_eq!(added.is_some(), code == 0);
        let timeless = |text: String| times.replace_all(&text, "").into_owned();
        let is_whole = project
            .folder
            .proxy
            .take_log()
            .iter()
            .any(|call| call.line.contains(&unrelated) && call.line.contains("order_by"));
        let page = timeless(project.folder.read("page.html"));
        (
            is_whole,
            [timeless(run.stdout), project.folder.read("plan.jsonl"), page, format!("{added:?}")],
        )
    };

    let skip = format!("--skip-record {}", blocked[0]);
    for (flags, code, words) in [("", 3, "could also publish the draft"), (&skip, 0, "itemLink")] {
        project.folder.proxy.pass().await;
        let (is_whole, partial) = rehearse(flags, code).await;
        assert!(!is_whole && partial.concat().contains(words), "{}", partial[0]);

        // An API that does not give linked records by their ids is copied whole.
        project.folder.proxy.intercept(async |call| {
            match call.is("GET /items")
                && call.line.contains("ids")
                && !call.line.contains("nested=true")
            {
                true => Reply::json(422, &api_error("INVALID_PARAMS")),
                false => call.forward().await,
            }
        });
        let (is_whole, whole) = rehearse(flags, code).await;
        assert!(is_whole);
        partial.iter().zip(&whole).for_each(|(partial, whole)| assert_eq!(partial, whole));
    }
}
