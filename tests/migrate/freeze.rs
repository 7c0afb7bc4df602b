//! A release that spares editors and the site: a short freeze, a build after it, and warnings.

use futures::{StreamExt, stream};

use crate::support::*;

const FILL: &str = "migrate --in-place --allow-primary --no-swap";
const RELEASE: &str = "migrate --destination next --promote";
const SECRET: &str = "deploy-key-4711";

/// The requests of the last run from turning maintenance mode on to turning it off.
fn frozen_requests(project: &Project) -> u64 {
    let log = project.folder.proxy.take_log();
    let at = |path| log.iter().position(|call| call.is(path)).unwrap();
    (at("PUT /maintenance-mode/deactivate") - at("PUT /maintenance-mode/activate") + 1) as u64
}

async fn with_posts(count: usize, body: &str) -> (Project, Vec<String>) {
    let project = Project::posts_with(Default::default()).await;
    let posts = (0..count).map(|_| project.published("post", json!({ "body": body })));
    let records = stream::iter(posts).buffer_unordered(8).collect().await;
    (project, records)
}

async fn estimated_freeze(project: &Project) -> Value {
    project.run("migrate --dry-run --json").await.exits(0).json()["cost"]["freeze"].take()
}

#[track_caller]
fn assert_near(estimate: &Value, sent: u64) {
    let estimated = estimate["requests"].as_u64().unwrap();
    println!("estimated {estimated} requests under the freeze, and {sent} were sent");
    assert!(estimated.abs_diff(sent) * 5 <= sent && estimate["seconds"].is_number());
}

#[tokio::test(flavor = "multi_thread")]
async fn release_of_600_filled_records_catches_up_in_under_100_requests() {
    let (project, records) = with_posts(600, "<p>live</p>").await;
    project.run(FILL).await.exits(0).says("runner migrate --promote");
    project.save(&records[0], post("DRAFT", "DRAFT")).await;
    let late = project.published("post", post("Late", "late")).await;

    project.run(RELEASE).await.exits(0);

    let sent = frozen_requests(&project);
    println!("{sent} requests under the freeze for 600 records");
    assert!(sent < 100);
    assert_eq!(project.fields("post").await, CONVERTED);
    assert_eq!(project.current(&records[0]).await["body"], paragraph("DRAFT"));
    assert_eq!(project.live(&late).await["body"], paragraph("late"));
    for record in [&records[0], &records[599]] {
        assert_eq!(project.live(record).await["body"], paragraph("live"));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn dry_run_estimates_the_freeze_of_each_route_within_a_fifth() {
    let image = format!("<p>one</p><img src=\"data:image/png;base64,{PIXEL}\">");
    for (count, body) in [(20, "<p>live</p>"), (120, &image)] {
        let (project, _) = with_posts(count, body).await;
        let freeze = estimated_freeze(&project).await;

        project.run(RELEASE).await.exits(0);
        let alone = frozen_requests(&project);
        project.run("promote main --force").await.exits(0);
        project.run(FILL).await.exits(0);
        let once_filled = estimated_freeze(&project).await;
        project.folder.proxy.take_log();
        project.run("migrate --destination other --promote").await.exits(0);
        let after_fill = frozen_requests(&project);

        assert_near(&freeze["promote"], alone);
        assert_near(&freeze["afterFill"], after_fill);
        assert_near(&once_filled["promote"], after_fill);
    }
}

#[tokio::test]
async fn dry_run_names_both_routes_and_estimates_no_release_that_it_has_not_rehearsed() {
    let project = Project::posts().await;

    let run = project.run("migrate --dry-run").await.exits(0);

    run.says("requests) with `runner migrate --promote` alone")
        .says("requests) after `runner migrate --in-place --no-swap`");
    let report = project.run(&format!("{FILL} --dry-run --json")).await.exits(0).json();
    assert_eq!(report["cost"].get("freeze"), Some(&Value::Null));
}

#[tokio::test]
async fn records_that_block_the_fill_hold_up_no_migration_and_are_done_in_the_releases_fork() {
    let project = Project::posts().await;
    let long = "word ".repeat(32_000).trim().to_owned();
    let large = project.published("post", post("Large", &long)).await;
    let invalid = project.published("post", post("Too long a title", "invalid")).await;
    project.change_field("post.title", json!({ "validators": { "length": { "max": 8 } } })).await;
    project.model("page", json!({})).await;
    project.field("page.body", "html", json!({})).await;
    let page = project.published("page", json!({ "body": "<p>page</p>" })).await;
    project.migration("2_page.toml", &BODY.replace("post", "page"));

    let stop = project.run(FILL).await.exits(3).says(&large).says(&invalid);

    stop.says("`runner migrate --promote` does them in its fork");
    assert_eq!(project.live(&page).await["structured_text_body"], paragraph("page"));
    project.folder.proxy.take_log();
    project.run(RELEASE).await.exits(3).says("on_invalid = \"migrate\"");
    assert_eq!(project.folder.proxy.take_writes(), [""; 0]);

    project.migration("1_body.toml", &format!("{BODY}{IMAGES}on_invalid = \"migrate\"\n"));
    project.run(RELEASE).await.exits(0);

    assert!(project.live(&large).await["body"] == paragraph(&long));
    assert_eq!(project.live(&invalid).await["body"], paragraph("invalid"));
    assert_eq!(project.live(&page).await["body"], paragraph("page"));
    assert_eq!(project.applied().await, ["1_body.toml", "2_page.toml"]);
}

pub(crate) async fn add_trigger(project: &Project, name: &str, enabled: bool) {
    let attributes = json!({
        "name": name, "enabled": enabled, "adapter": "custom", "frontend_url": null,
        "adapter_settings": { "trigger_url": format!("http://127.0.0.1:1/{SECRET}") },
        "autotrigger_on_scheduled_publications": false,
    });
    let trigger = json!({ "type": "build_trigger", "attributes": attributes });
    project.send("POST", "/build-triggers", trigger).await;
}

async fn with_triggers() -> Project {
    let project = Project::posts().await;
    add_trigger(&project, "Preview", true).await;
    add_trigger(&project, "Production", true).await;
    project
}

async fn building(project: &Project) -> Vec<Value> {
    let triggers = project.get("/build-triggers").await;
    let triggers = triggers.as_array().unwrap().iter().map(|it| &it["attributes"]);
    triggers.filter(|it| it["build_status"] == "pending").map(|it| it["name"].clone()).collect()
}

#[tokio::test]
async fn build_trigger_is_fired_once_after_the_promotion_and_never_by_a_dry_run() {
    let project = with_triggers().await;
    let release = format!("{RELEASE} --build-trigger Production --json --verbose");
    let dry_run = project.run(&format!("{release} --dry-run")).await.exits(0);
    assert_eq!(project.folder.proxy.take_writes(), [""; 0]);

    let run = project.run(&release).await.exits(0);

    let writes = project.folder.proxy.take_writes();
    let first = writes.iter().position(|line| line.contains("/build-triggers"));
    assert_eq!(first, Some(writes.len() - 1));
    assert_eq!(building(&project).await, ["Production"]);
    assert_eq!(run.json()["buildTrigger"], "Production");
    assert!(!run.all().contains(SECRET) && !dry_run.all().contains(SECRET));
}

#[tokio::test]
async fn only_a_promotion_that_goes_through_fires_the_trigger() {
    let project = with_triggers().await;
    project.run("migrate --destination next").await.exits(0);
    project.draft("post", post("Late", "late")).await;

    project.run("promote next --build-trigger Preview").await.exits(3);
    assert_eq!(building(&project).await, [""; 0]);

    project.run("promote next --build-trigger Preview --force").await.exits(0).says("Fired");
    assert_eq!(building(&project).await, ["Preview"]);
}

#[tokio::test]
async fn build_trigger_that_cannot_be_used_is_refused_before_any_change() {
    let project = with_triggers().await;
    project.fork("other").await;
    add_trigger(&project, "Old", false).await;
    add_trigger(&project, "Preview", true).await;

    for command in [RELEASE, "promote other"] {
        let with = async |name| project.run(&format!("{command} --build-trigger {name}")).await;
        let run = with("Live").await.exits(2).says("`Preview`, `Production`");
        assert!(!run.all().contains(SECRET));
        with("Old").await.exits(2).says("disabled");
        with("Preview").await.exits(2).says("`1`, `4`");
    }
    project.run("migrate --build-trigger Production").await.exits(2).says("--promote");

    assert_eq!(project.folder.proxy.take_writes(), [""; 0]);
}

#[tokio::test]
async fn failure_to_fire_says_that_the_promotion_is_done_and_a_rerun_only_fires() {
    let project = with_triggers().await;
    let release = format!("{RELEASE} --build-trigger Production");
    project.folder.proxy.intercept(async |call| match call.is("POST /build-triggers") {
        true => Reply::json(401, &api_error("INSUFFICIENT_PERMISSIONS")),
        false => call.forward().await,
    });

    project.run(&release).await.exits(1).says("the promotion is done");

    assert_eq!(project.fields("post").await, CONVERTED);
    assert_eq!(project.get("/maintenance-mode").await["attributes"]["active"], false);
    project.folder.proxy.pass().await;
    project.folder.proxy.take_log();
    project.run(&release).await.exits(0).says("Fired the build trigger `Production`");
    assert_eq!(project.folder.proxy.take_writes(), ["POST /build-triggers/2/trigger"]);
}

async fn warnings(project: &Project, command: &str) -> String {
    project.run(&format!("{command} --json")).await.exits(0).json()["warnings"].to_string()
}

#[tokio::test]
async fn only_a_run_that_changes_the_primarys_validators_warns_of_excluding_invalid_records() {
    let project = Project::posts().await;
    let dry_run = format!("{IN_PLACE} --dry-run");
    assert_eq!(warnings(&project, &dry_run).await, "[]");
    project.change_field("post.body", json!({ "validators": { "required": {} } })).await;

    for command in ["migrate", FILL] {
        assert_eq!(warnings(&project, command).await, "[]");
    }
    for command in [&dry_run, IN_PLACE] {
        let warnings = warnings(&project, command).await;
        assert!(warnings.contains("X-Exclude-Invalid") && warnings.contains("post.body"));
    }
}
