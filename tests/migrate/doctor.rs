//! `runner doctor` only reads, and says what stands in the way of a run.

use crate::support::*;

/// The status of each check of this name.
fn status(run: &Run, name: &str) -> String {
    let document = run.json();
    let checks = document["checks"].as_array().unwrap().iter().filter(|it| it["name"] == name);
    checks.map(|check| check["status"].as_str().unwrap()).collect::<Vec<_>>().join(" ")
}

/// Gives the project a plan with these `(code, usage, limit)`, and so many sandboxes included.
fn plan(project: &Project, included: Option<u64>, limits: &[(&str, u64, Option<u64>)]) {
    let limit = |(code, usage, limit): &(&str, u64, Option<u64>)| {
        let attributes = json!({ "code": code, "usage": usage, "limit": limit });
        json!({ "id": code, "type": "subscription_limit", "attributes": attributes })
    };
    let limits = json!({ "data": limits.iter().map(limit).collect::<Vec<_>>() });
    let extras = json!({ "overage_thresholds": { "environments": included } });
    let info = json!({ "data": { "attributes": { "extras": extras } } });
    project.folder.proxy.intercept(move |call| {
        let own = [("GET /subscription-limits", &limits), ("GET /public-info", &info)];
        let reply = own.iter().find(|(line, _)| call.is(line)).map(|it| Reply::json(200, it.1));
        async move { if let Some(reply) = reply { reply } else { call.forward().await } }
    });
}

#[tokio::test]
async fn healthy_project_passes_with_nothing_but_reads() {
    let project = Project::posts().await;
    project.pending_post().await;
    plan(&project, Some(1), &[("cma_api_calls", 10, Some(100_000))]);

    let run = project.run("doctor --json").await.exits(0);
    let text = project.run("doctor").await.exits(0).says("1 pending: 1_body.toml");

    for name in ["token", "permissions", "sandbox", "quota", "node", "locks", "unfinished"] {
        assert_eq!(status(&run, name), "ok", "{name}");
    }
    assert!(text.all().lines().count() < 24);
    assert_eq!(project.folder.proxy.take_writes(), [""; 0]);
    assert!(!project.folder.path().join(".runner").exists());
}

#[tokio::test]
async fn what_the_api_withholds_is_unknown_and_no_failure() {
    let project = Project::posts().await;
    std::fs::remove_dir_all(project.folder.path().join("migrations")).unwrap();
    project.folder.proxy.intercept(async |call: Call| {
        let hidden = ["/subscription-limits", "/daily-site-usages", "/public-info", "/users/me"];
        match hidden.iter().any(|path| call.line.contains(path)) {
            true => Reply::json(401, &api_error("INSUFFICIENT_PERMISSIONS")),
            false => call.forward().await,
        }
    });

    let run = project.run("doctor --json").await.exits(0).says("there is no folder");

    assert_eq!(["permissions", "sandbox", "quota"].map(|it| status(&run, it)), ["unknown"; 3]);
}

#[tokio::test]
async fn billed_fork_and_short_quota_are_told_by_doctor_and_stop_a_run_before_any_change() {
    let project = Project::posts().await;
    project.fork("other").await;
    let limits = [("api_calls", 0, None), ("cma_api_calls", 99_900, Some(100_000))];
    plan(&project, Some(1), &limits);
    assert_eq!(status(&project.run("doctor --json").await.exits(0), "quota"), "ok");
    for _ in 0..12 {
        project.pending_post().await;
    }

    let run = project.run("doctor --json").await.exits(3);

    assert_eq!([status(&run, "sandbox"), status(&run, "quota")], ["warning", "problem"]);
    project.run("migrate --dry-run").await.exits(3).says("may be billed").says("only 100 left");
    project.run("migrate").await.exits(3).says("suspended").says("--accept quota,billed-sandbox");
    project.run("migrate --accept quota").await.exits(3).says("--accept billed-sandbox");
    project.run("doctor --probe").await.exits(2).says("--accept billed-sandbox");
    assert_eq!(project.folder.proxy.take_writes(), [""; 0]);
    project.run("migrate --accept quota --accept billed-sandbox").await.exits(0);
    assert_eq!(project.env("main-post-migrations").fields("post").await, CONVERTED);

    plan(&project, None, &[("sandbox_environments", 2, Some(2))]);
    assert_eq!(status(&project.run("doctor --json").await.exits(3), "sandbox"), "problem");
}

#[tokio::test]
async fn drafts_that_go_alone_for_their_stage_need_more_of_the_quota() {
    let project = Project::posts().await;
    project.migration("1_body.toml", &format!("{BODY}keep_order = false"));
    for _ in 0..10 {
        project.pending_post().await;
    }
    plan(&project, Some(1), &[("cma_api_calls", 0, Some(160))]);
    assert_eq!(status(&project.run("doctor --json").await.exits(0), "quota"), "ok");

    project.staged(&project.model_id("post").await, json!({})).await;

    assert_eq!(status(&project.run("doctor --json").await.exits(3), "quota"), "problem");
}

#[tokio::test]
async fn role_that_would_fail_in_mid_run_is_a_problem() {
    let project = Project::posts().await;
    let post = project.model_id("post").await;
    let permissions = json!({
        "can_promote_environments": false, "positive_upload_permissions": [],
        "positive_item_type_permissions": [{ "action": "all", "item_type": post }],
    });
    let role = json!({ "meta": { "final_permissions": permissions } });
    let me = json!({ "data": { "type": "access_token" }, "included": [role] });
    project.folder.proxy.intercept(move |call| {
        let reply = call.is("GET /users/me").then(|| Reply::json(200, &me));
        async move { if let Some(reply) = reply { reply } else { call.forward().await } }
    });

    let run = project.run("doctor --json").await.exits(3);

    assert_eq!(status(&run, "permissions"), "problem problem warning");
    run.says("`schema_migration`").says("uploads").says("can_promote_environments");
}

#[tokio::test]
async fn killed_run_is_found_in_its_fork() {
    let project = Project::posts().await;
    let record = project.pending_post().await;
    let is_publish = move |call: &Call| call.publishes(&record);
    project.folder.run_until("migrate --destination work", false, is_publish).await.was_killed();

    let run = project.run("doctor --json").await.exits(0).says("`work` is locked by");
    let there = project.run("doctor --json --source work").await.exits(3);

    assert_eq!([status(&run, "locks"), status(&run, "unfinished")], ["warning"; 2]);
    assert_eq!([status(&there, "locks"), status(&there, "unfinished")], ["problem"; 2]);
}

#[tokio::test]
async fn pending_script_without_node_and_a_wrong_field_are_both_told() {
    let project = Project::posts().await;
    project.migration("1_body.toml", &BODY.replace("body", "bdoy"));
    project.migration("2_script.js", "module.exports = async () => {};");
    let mut command = project.folder.bare("doctor --base-url");
    command.arg(&project.folder.proxy.url).env("DATOCMS_API_TOKEN", TOKEN).env("PATH", "");

    project.folder.finish(&mut command).await.exits(3).says("install Node").says("bdoy");
}
