//! `doctor --probe` tells a sound API from a broken one, and leaves the project as it was.

use datocms_runner::mock::Switches;

use crate::support::*;

const PROBE: &str = "doctor --probe";
const PROBE_JSON: &str = "doctor --probe --json";

/// All that a probe could have touched.
async fn everything(project: &Project) -> Value {
    let mut all = project.snapshot().await;
    for path in ["/environments", "/site", "/workflows", "/roles", "/maintenance-mode"] {
        all[path] = project.get(path).await;
    }
    all
}

/// Runs `command`, and fails if the project is not as before.
async fn harmlessly(project: &Project, command: &str) -> Run {
    let before = everything(project).await;
    let run = project.run(command).await;
    assert_same(&everything(project).await, &before, &run.all());
    run
}

/// The names of the probes that ended with `status`.
fn ended(run: &Run, status: &str) -> Vec<String> {
    let probes = run.json()["probes"].as_array().unwrap().clone();
    let such = probes.iter().filter(|probe| probe["status"] == status);
    such.map(|probe| probe["name"].as_str().unwrap().to_owned()).collect()
}

/// What the probe `name` has observed.
fn observed(run: &Run, name: &str) -> Vec<String> {
    let probes = run.json()["probes"].take();
    let probe = probes.as_array().unwrap().iter().find(|probe| probe["name"] == name).unwrap();
    serde_json::from_value(probe["observed"].clone()).unwrap()
}

/// Fails unless the probe of dates is `ok`, and gives up the order for exactly these reasons.
#[track_caller]
fn assert_order_is_lost(run: &Run, reasons: &[&str]) {
    assert!(ended(run, "ok").contains(&"dates".to_owned()), "{}", run.stdout);
    let observed = observed(run, "dates");
    let split = observed.iter().map(|it| it.split_once(", so `keep_order` cannot keep the order"));
    assert_eq!(Vec::from_iter(split.map(|it| it.unwrap().0)), reasons);
}

/// Has `edit` change the `meta` of each record that is read by its id.
fn edit_meta(project: &Project, edit: fn(&mut Value)) {
    project.folder.proxy.intercept(move |call| async move {
        let reply = call.forward().await;
        let Reply::Bytes(bytes) = &reply else { return reply };
        let text = String::from_utf8_lossy(bytes).into_owned();
        if !call.is("GET /items/") || !text.starts_with("HTTP/1.1 200") {
            return reply;
        }
        let mut body: Value = serde_json::from_str(text.split_once("\r\n\r\n").unwrap().1).unwrap();
        if let Some(meta) = body.pointer_mut("/data/meta") {
            edit(meta);
        }
        Reply::json(200, &body)
    });
}

fn is_save(call: &Call) -> bool {
    call.is("PUT /items/") && !call.line.ends_with("/publish")
}

/// The record that `call` publishes.
fn published_by(call: &Call) -> Option<&str> {
    call.line.strip_prefix("PUT /items/")?.strip_suffix("/publish")
}

async fn scratch_sandbox(project: &Project) -> String {
    project.environments().await.into_iter().find(|name| name != "main").unwrap()
}

#[tokio::test]
async fn probe_passes_on_a_project_in_mid_migration_and_names_nothing_of_it() {
    let project = Project::every_kind(Switches::default()).await;
    let parks = |call: &Call| call.is("DELETE /items/") && call.line.contains("scheduled");
    project.folder.run_until(IN_PLACE, true, parks).await.was_killed();
    project.migration("secret_plan.toml", "");
    project.folder.proxy.take_log();

    let run = harmlessly(&project, PROBE_JSON).await.exits(0).says("is locked by");

    assert_eq!(
        (ended(&run, "ok").len(), &run.json()["holds"]),
        (21, &json!(true)),
        "{}",
        run.stdout
    );
    assert!(run.stdout.contains("a save keeps schedules") && run.stderr.contains("secret_plan"));
    assert_eq!(observed(&run, "dates"), ["`keep_order` can keep the order by either date"]);
    for name in ["main", "post", "1_all", "secret_plan", "DRAFT", "desk"] {
        assert!(!run.stdout.contains(name), "{name} in {}", run.stdout);
    }
    for call in project.folder.proxy.take_log().iter().filter(|call| !call.is("GET")) {
        let is_scratch = call.environment().is_some_and(|name| name.starts_with("runner-probe-"));
        assert!(is_scratch || call.line.contains(" /environments/"), "{}", call.line);
    }
    project.run(IN_PLACE).await.exits(0);
}

#[tokio::test]
async fn probe_passes_with_flipped_switches_on_one_locale_and_a_protected_primary() {
    let project = Project::posts_with(Switches::flipped()).await;
    let protected = json!({ "force_use_of_sandbox_environments": true });
    project.send("PUT", "/site", json!({ "type": "site", "attributes": protected })).await;

    let run = harmlessly(&project, PROBE).await.exits(0);

    assert_eq!(run.stdout.matches("`keep_order` cannot").count(), 1, "{}", run.stdout);
    run.says("a save removes schedules")
        .says("The API behaves as the guarantees assume")
        .says("a save that changes nothing leaves `updated_at`, so `keep_order` cannot");
}

#[tokio::test]
async fn listing_that_ignores_or_refuses_an_order_by_date_is_observed() {
    let project = Project::posts().await;
    project.folder.proxy.intercept(async |mut call| {
        if call.line.contains("_published_at_ASC") {
            return Reply::json(422, &api_error("INVALID_PARAMS"));
        }
        call.head = call.head.replace("_updated_at_ASC", "id_ASC");
        call.forward().await
    });

    let run = harmlessly(&project, PROBE_JSON).await.exits(0);

    let reasons = [
        "a listing by `_updated_at` does not follow the saves",
        "a listing by `_published_at` does not follow the publishes",
    ];
    assert_order_is_lost(&run, &reasons);
}

#[tokio::test]
async fn dates_in_whole_seconds_are_observed() {
    let project = Project::posts().await;
    edit_meta(&project, |meta| {
        if let Some(date) = meta["updated_at"].as_str() {
            meta["updated_at"] = json!(format!("{}Z", &date[.."2020-01-01T00:00:00".len()]));
        }
    });

    let run = harmlessly(&project, PROBE_JSON).await.exits(0);

    assert!(observed(&run, "dates")[0].starts_with("saves in turn get no rising `updated_at`"));
}

#[tokio::test]
async fn publish_that_moves_the_wrong_date_is_observed() {
    let project = Project::posts().await;
    edit_meta(&project, |meta| {
        if meta["status"] == "published" {
            meta["updated_at"] = meta["published_at"].clone();
        }
        meta["published_at"] = meta["first_published_at"].clone();
    });

    let run = harmlessly(&project, PROBE_JSON).await;

    let observed = observed(&run, "dates").join("\n");
    for reason in [
        "publishing a change leaves `published_at`",
        "publishing a change moves `updated_at`",
        "publishing a live version again leaves `published_at`",
        "publishing a live version again moves `updated_at`",
    ] {
        assert!(observed.contains(reason), "{observed}");
    }
}

#[tokio::test]
async fn what_the_server_does_not_offer_is_unknown_and_its_details_stay_out() {
    let project = Project::empty().await;
    project.folder.proxy.intercept(async |call| {
        let (status, mut error) = match () {
            () if call.is("PUT /site") => (422, api_error("PLAN_UPGRADE_REQUIRED")),
            () if call.line.contains("/workflows") => (404, api_error("INVALID_ENDPOINT")),
            () if call.line.contains("/current-vs-") => (404, api_error("INVALID_ENDPOINT")),
            () => return call.forward().await,
        };
        error["data"][0]["attributes"]["details"] =
            json!({ "field": "secret", "messages": ["secret"] });
        Reply::json(status, &error)
    });

    let run = harmlessly(&project, PROBE_JSON).await.exits(0);

    assert_eq!(ended(&run, "unknown"), ["locales", "schedules", "stages"]);
    assert!(run.stdout.contains("POST /workflows was answered 404 INVALID_ENDPOINT"));
    assert!(!run.stdout.contains("secret"), "{}", run.stdout);
}

#[tokio::test]
async fn server_that_ignores_the_version_lock_exits_3() {
    let project = Project::posts().await;
    project.folder.proxy.intercept(async |call| {
        if !is_save(&call) {
            return call.forward().await;
        }
        let mut body: Value = serde_json::from_str(&call.body).unwrap();
        body["data"].as_object_mut().unwrap().remove("meta");
        call.with_body(&body).forward().await
    });

    let run = harmlessly(&project, PROBE).await.exits(3);

    assert_eq!(run.stdout.matches("\nproblem ").count(), 1, "{}", run.stdout);
    run.says("guarantee 2, \"Publication state is kept\"").says("overwrite what an editor");
}

#[tokio::test]
async fn server_that_publishes_the_wrong_version_exits_3() {
    let project = Project::posts().await;
    let api = project.api.clone();
    // It publishes the titles from before the last save, and keeps the draft.
    project.folder.proxy.intercept(move |call| {
        let api = api.env(call.environment().unwrap_or("main"));
        async move {
            let Some(record) = published_by(&call) else { return call.forward().await };
            let versions = api.get(&format!("/items/{record}/versions")).await;
            let mut versions = versions.as_array().unwrap().iter();
            let Some(older) = versions.find(|version| version["meta"]["is_current"] == false)
            else {
                return call.forward().await;
            };
            let title = api.current(record).await["title"].take();
            api.save(record, json!({ "title": older["attributes"]["title"] })).await;
            let reply = call.forward().await;
            api.save(record, json!({ "title": title })).await;
            reply
        }
    });

    let run = harmlessly(&project, PROBE_JSON).await.exits(3).says("the live content is not");

    assert!(ended(&run, "problem").contains(&"publishing".to_owned()), "{}", run.stdout);
    assert_eq!(run.json()["holds"], false);
}

#[tokio::test]
async fn server_that_drops_a_locale_exits_3_although_the_project_has_only_one() {
    let project = Project::posts().await;
    project.folder.proxy.intercept(async |call| {
        let english = json!({ "content_in_locales": ["en"], "non_localized_content": true });
        let only =
            json!({ "data": { "type": "selective_publish_operation", "attributes": english } });
        if published_by(&call).is_some() { call.with_body(&only) } else { call }.forward().await
    });

    let run = harmlessly(&project, PROBE_JSON).await.exits(3).says("live content lacks a locale");

    assert!(ended(&run, "problem").contains(&"locales".to_owned()), "{}", run.stdout);
}

#[tokio::test]
async fn server_whose_fork_loses_a_locale_exits_3() {
    let project = Project::posts().await;
    project.set_locales(&["en", "it"]).await;
    let api = project.api.clone();
    let is_in_fork = |call: &Call| call.environment().is_some_and(|name| name != "main");
    project.folder.before(is_in_fork, async move || {
        let fork = api.environments().await.into_iter().find(|name| name != "main").unwrap();
        api.env(&fork).set_locales(&["en"]).await;
    });

    let run = harmlessly(&project, PROBE_JSON).await.exits(3);

    assert_eq!(ended(&run, "problem"), ["fork"]);
}

#[tokio::test]
async fn server_that_ignores_the_environment_gets_no_write() {
    let project = Project::posts().await;
    project.folder.proxy.intercept(async |mut call| {
        call.head = call.head.replace("x-environment: runner", "x-ignored: runner");
        call.forward().await
    });

    let run = harmlessly(&project, PROBE_JSON).await.exits(3);

    assert_eq!(ended(&run, "problem"), ["isolation"]);
}

#[tokio::test]
async fn sandbox_is_destroyed_after_a_failure_and_after_ctrl_c() {
    let project = Project::posts().await;
    project.folder.proxy.intercept(async |call| match call.is("POST /item-types") {
        true => Reply::json(422, &api_error("PLAN_UPGRADE_REQUIRED")),
        false => call.forward().await,
    });
    let run = harmlessly(&project, PROBE_JSON).await.exits(1).says("could not make its models");
    assert_eq!(run.json()["holds"], Value::Null);

    for start in ["POST /environments/main/fork", "POST /items"] {
        let process = project.folder.process();
        project
            .folder
            .before(move |call| call.is(start), async move || process.signal("INT").await);
        harmlessly(&project, PROBE).await.exits(1).says("stopped on request");
    }
}

#[tokio::test]
async fn next_probe_destroys_the_sandbox_of_a_killed_one() {
    let project = Project::posts().await;
    let before = everything(&project).await;
    let mut left = Vec::new();
    for start in ["POST /environments/main/fork", "POST /items"] {
        project.folder.run_until(PROBE, true, move |call| call.is(start)).await.was_killed();
        assert_eq!(project.environments().await.len(), 2);
        left.push(scratch_sandbox(&project).await);
    }
    assert_ne!(left[0], left[1]);

    let forks = |call: &Call| call.line.contains("/fork");
    project.folder.run_until(PROBE, false, forks).await.was_killed();

    assert_same(&everything(&project).await, &before, "after two kills");
}

#[tokio::test]
async fn sandbox_that_only_has_the_name_of_a_killed_probes_is_left_alone() {
    let forks = |call: &Call| call.line.contains("/fork");
    for start in ["POST /environments/main/fork", "POST /items"] {
        let project = Project::posts().await;
        project.folder.run_until(PROBE, true, move |call| call.is(start)).await.was_killed();
        let name = scratch_sandbox(&project).await;
        project.send("DELETE", &format!("/environments/{name}"), Value::Null).await;
        let theirs = project.fork(&name).await;
        let work = theirs.draft("post", post("Theirs", "theirs")).await;

        project.folder.run_until(PROBE, false, forks).await.says("is left alone").was_killed();

        assert_eq!(theirs.current(&work).await["title"], "Theirs");
    }
}

#[tokio::test]
async fn sandbox_of_a_probe_from_another_folder_is_left_alone() {
    let project = Project::posts().await;
    project.folder.run_until(PROBE, true, |call| call.is("POST /items")).await.was_killed();
    project.folder.lose_disk();

    let run = project.folder.run_until(PROBE, false, |call| call.line.contains("/fork")).await;

    run.says(&format!("runner environments destroy {}", scratch_sandbox(&project).await));
}
