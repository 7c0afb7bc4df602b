//! Promotion and its guards, the whole release, and the commands around them.

use futures::{StreamExt, stream};

use crate::support::*;

const RELEASE: &str = "migrate --destination next --promote";

#[tokio::test]
async fn release_migrates_a_fork_under_maintenance_and_promotes_it() {
    let project = Project::posts().await;
    let record = project.pending_post().await;

    project.run(RELEASE).await.exits(0).says("`next` is the primary environment now");

    let writes = project.folder.proxy.take_writes();
    assert_eq!(writes[0], "PUT /maintenance-mode/activate");
    assert_eq!(
        writes[writes.len() - 3..][..2],
        ["PUT /environments/next/promote", "PUT /maintenance-mode/deactivate"]
    );
    assert_eq!(project.live(&record).await["body"], paragraph("live"));
    assert_eq!(project.env("main").fields("post").await, UNCONVERTED);
    project.run(RELEASE).await.exits(0).says("No migration is pending");
    assert_eq!(project.folder.proxy.take_writes(), [""; 0]);
}

#[tokio::test]
async fn release_that_stops_or_is_interrupted_lifts_maintenance() {
    let project = Project::posts().await;
    let record = project.draft("post", json!({ "body": "<img src=\"/a.png\">" })).await;
    project.run(RELEASE).await.exits(3);
    assert_eq!((project.primary().await.as_str(), project.is_frozen().await), ("main", false));

    project.migration("1_body.toml", &format!("{BODY}on_loss = \"accept\""));
    let process = project.folder.process();
    project.folder.before(
        |call| call.body.contains("structured_text_body"),
        async move || process.signal("INT").await,
    );
    project.run(RELEASE).await.exits(1).says("stopped on request");
    assert_eq!((project.primary().await.as_str(), project.is_frozen().await), ("main", false));

    // Editors were let back in, so the fork is out of date.
    project.save(&record, post("Meanwhile", "a")).await;
    project.run(RELEASE).await.exits(3).says(&format!("post {record} was edited"));
    assert_eq!((project.primary().await.as_str(), project.is_frozen().await), ("main", false));
}

#[tokio::test]
async fn mistake_in_a_release_is_found_before_editors_are_locked_out() {
    let project = Project::posts().await;
    project.fork("other").await;
    project.run("migrate --source other --promote").await.exits(2).says("starts from the primary");
    project.migration("1_body.toml", &BODY.replace("body", "bdy"));

    project.run(RELEASE).await.exits(2);

    assert_eq!(project.folder.proxy.take_writes(), [""; 0]);
}

#[tokio::test]
async fn killed_release_is_picked_up() {
    let points = ["/activate", "/fork", "/publish", "DELETE /fields", "/promote", "/deactivate"];
    let cases = points
        .into_iter()
        .flat_map(|point| [(point, false, RELEASE), (point, true, "migrate --promote")]);
    let attempt = async |(point, lands, command): (&'static str, bool, &str)| {
        let project = Project::posts().await;
        let record = project.pending_post().await;
        project
            .folder
            .run_until(command, lands, move |call| !call.is("GET") && call.line.contains(point))
            .await
            .was_killed();

        project.run(command).await.exits(0);

        assert_eq!(
            (project.environments().await.len(), project.is_frozen().await),
            (2, false),
            "{point}"
        );
        assert_eq!(project.current(&record).await["body"], paragraph("DRAFT"), "{point}");
    };
    stream::iter(cases).for_each_concurrent(4, attempt).await;
}

#[tokio::test]
async fn promotion_names_what_it_would_leave_behind() {
    let project = Project::posts().await;
    let (edited, published) =
        (project.published("post", post("A", "a")).await, project.pending_post().await);
    let (withdrawn, deleted) = (
        project.published("post", post("B", "b")).await,
        project.draft("post", post("C", "c")).await,
    );
    let untouched = project.pending_post().await;
    project.run("migrate --destination next").await.exits(0);
    project.save(&edited, post("A", "again")).await;
    project.publish(&published).await;
    project.unpublish(&withdrawn).await;
    project.destroy(&deleted).await;
    let created = project.draft("post", post("D", "d")).await;
    project.field("post.extra", "string", json!({})).await;

    let run =
        project.run("promote next").await.exits(3).says("`post.extra` is only in the primary");

    for (record, what) in [
        (edited, "edited"),
        (published, "published"),
        (withdrawn, "unpublished"),
        (deleted, "deleted"),
        (created, "created"),
    ] {
        assert!(run.stderr.contains(&format!("{record} was {what}")), "{what}: {}", run.stderr);
    }
    assert!(!run.stderr.contains(&untouched) && !run.stderr.contains("post.body"));
    assert_eq!(project.primary().await, "main");
    project.run("environments:promote next --force").await.exits(0);
    assert_eq!(project.primary().await, "next");
}

#[tokio::test]
async fn fork_of_a_fork_is_measured_from_the_first() {
    let project = Project::posts().await;
    project.fork("first").await;
    let record = project.draft("post", post("Late", "a")).await;
    project.run("migrate --source first --destination second").await.exits(0);

    project.run("promote second").await.exits(3).says(&record);
}

#[tokio::test]
async fn unfinished_migration_is_not_promoted_even_by_force() {
    let project = Project::posts().await;
    project.run("migrate --destination next --no-swap").await.exits(0);

    project.run("promote next --force").await.exits(3).says("1_body is unfinished");

    assert_eq!(project.primary().await, "main");
    project.run("promote next --allow-unfinished").await.exits(0);
    assert_eq!(project.fields("post").await, EXPANDED);
}

#[tokio::test]
async fn environments_and_maintenance_work_in_both_spellings() {
    let project = Project::posts().await;
    let record = project.published("post", post("A", "a")).await;

    let fork = project.run("environments:fork main one --fast --json").await.exits(0).json();
    assert_eq!(
        (&fork["id"], &fork["type"], &fork["meta"]["primary"]),
        (&json!("one"), &json!("environment"), &json!(false))
    );
    project.run("environments fork main one").await.exits(2).says("already");
    project.run("migrations:run --source=one --inPlace").await.exits(0);
    project.run("environments rename one two").await.exits(0);
    project.run("rollback --source two").await.exits(0);
    assert_eq!(project.env("two").live(&record).await["body"], "<p>a</p>");
    assert_eq!(project.run("environments:list --json").await.json()[1]["id"], "two");
    project.run("environments destroy main").await.exits(2).says("is the primary");
    project.run("environments:destroy two").await.exits(0);
    assert_eq!(project.environments().await, ["main"]);

    project.mock.set_editing(&record, true);
    project.run("maintenance on").await.exits(1).says("--force");
    project.run("maintenance:on --force").await.exits(0);
    assert!(project.is_frozen().await);
    project.run("maintenance off").await.exits(0);
    assert!(!project.is_frozen().await);
}

#[tokio::test]
async fn release_neither_adopts_a_playground_nor_lifts_someone_elses_freeze() {
    let project = Project::posts().await;
    project.run("migrate").await.exits(0);
    project.run("migrate --promote").await.exits(2).says("may hold experiments");
    assert_eq!((project.primary().await.as_str(), project.is_frozen().await), ("main", false));

    project.run(RELEASE).await.exits(0);
    project.run("maintenance on").await.exits(0);
    project.run(RELEASE).await.exits(0);
    assert!(project.is_frozen().await);
}

#[tokio::test]
async fn half_a_swap_is_never_promoted_and_no_swap_does_not_rest_there() {
    let project = Project::posts().await;
    let command = "migrate --destination next";
    project.folder.run_until(command, true, |call| call.is("PUT /fields")).await.was_killed();
    let lock = project.env("next").records("schema_migration", "current").await;
    let lock =
        lock.iter().find(|entry| entry["attributes"]["name"].as_str().unwrap().contains(" lock "));
    project.env("next").destroy(&id(lock.unwrap())).await;

    project.run("promote next --allow-unfinished").await.exits(3).says("1_body is unfinished");

    project.run(&format!("{command} --no-swap")).await.exits(0);
    assert_eq!(project.env("next").fields("post").await, CONVERTED);
}

#[tokio::test]
async fn what_the_fork_did_itself_is_not_left_behind() {
    let project = Project::posts().await;
    let record = project.published("post", post("A", "a")).await;
    project.unpublish(&record).await;
    project.fork("next").await.publish(&record).await;
    project.run("promote next --accept pending-migrations").await.exits(0);
}

#[tokio::test]
async fn former_primary_is_promoted_again_only_by_force() {
    let project = Project::posts().await;
    project.run(RELEASE).await.exits(0);

    project.run("promote main").await.exits(3).says("runner promote main --force");
    project.run("promote next").await.exits(0).says("already");
    project.run("promote main --force").await.exits(0).says("1_body.toml has not run in `main`");

    assert_eq!(project.fields("post").await, UNCONVERTED);
}

#[tokio::test]
async fn maintenance_mode_that_was_on_before_stays_on_also_after_a_kill() {
    for point in ["/fork", "DELETE /fields", "/promote", "never"] {
        let project = Project::posts().await;
        project.send("PUT", "/maintenance-mode/activate", Value::Null).await;
        if point != "never" {
            let is_it = move |call: &Call| !call.is("GET") && call.line.contains(point);
            project.folder.run_until(RELEASE, true, is_it).await.was_killed();
        }

        project.run(RELEASE).await.exits(0).says("stays on");

        assert_eq!((project.primary().await.as_str(), project.is_frozen().await), ("next", true));
    }
}

#[tokio::test]
async fn promotion_lifts_its_own_maintenance_mode_after_a_kill_and_a_lost_disk() {
    for (point, lands) in [("/activate", true), ("/promote", false), ("/promote", true)] {
        let project = Project::posts().await;
        project.run("migrate --destination next").await.exits(0);
        let is_it = move |call: &Call| call.line.contains(point);
        project.folder.run_until("promote next", lands, is_it).await.was_killed();
        assert!(project.is_frozen().await);
        project.folder.lose_disk();

        project.run("promote next").await.exits(0);

        assert_eq!((project.primary().await.as_str(), project.is_frozen().await), ("next", false));
    }
}

#[tokio::test]
async fn edit_while_a_promotion_is_checking_refuses_it() {
    let project = Project::posts().await;
    let record = project.published("post", post("A", "a")).await;
    project.run("migrate --destination next").await.exits(0);
    let (api, target) = (project.api.clone(), record.clone());
    project.folder.before(
        |call| call.line.contains("/activate"),
        async move || api.save(&target, post("B", "b")).await,
    );

    project.run("promote next").await.exits(3).says(&format!("{record} was edited"));

    assert_eq!((project.primary().await.as_str(), project.is_frozen().await), ("main", false));
}

#[tokio::test]
async fn promotion_forces_nobody_out_and_names_a_save_in_its_last_instant() {
    let project = Project::posts().await;
    let (open, record) = (project.pending_post().await, project.pending_post().await);
    project.run("migrate --destination next").await.exits(0);
    project.mock.set_editing(&open, true);
    let (api, target) = (project.api.clone(), record.clone());
    project.folder.before(
        |call| call.line.contains("/promote"),
        async move || api.save(&target, post("B", "b")).await,
    );

    project.run("promote next").await.exits(3).says("is the primary now").says(&record);

    assert_eq!((project.primary().await.as_str(), project.is_frozen().await), ("next", false));
    assert!(project.folder.proxy.take_writes().iter().all(|line| !line.contains("force")));
}

#[tokio::test]
async fn what_the_listings_show_refuses_a_promotion_although_the_apis_own_date_lags() {
    for what in ["was unpublished", "was deleted", "has another stage or schedule"] {
        let project = Project::posts().await;
        let record = project.pending_post().await;
        project.run("migrate --destination next").await.exits(0);
        let (_, stale) = project.attempt("GET", "/environments", Value::Null).await;
        project.folder.proxy.intercept(move |call| {
            let reply = (call.line == "GET /environments").then(|| Reply::json(200, &stale));
            async move { if let Some(reply) = reply { reply } else { call.forward().await } }
        });
        match what {
            "was unpublished" => project.unpublish(&record).await,
            "was deleted" => project.destroy(&record).await,
            _ => project.schedule(&record, "2999-01-01T00:00:00Z").await,
        }

        project.run("promote next").await.exits(3).says(&format!("{record} {what}"));

        assert_eq!(project.primary().await, "main");
    }
}

#[tokio::test]
async fn hangups_end_a_release_with_editors_let_back_in() {
    let project = Project::posts().await;
    project.pending_post().await;
    let process = project.folder.process();
    project.folder.before(
        |call| call.body.contains("structured_text_body"),
        async move || {
            process.signal("HUP").await;
            process.signal("HUP").await;
        },
    );

    let run = project.run(RELEASE).await;

    // Where the tests themselves run under `nohup`, the release goes on to its end.
    assert!(run.code.is_some(), "{}", run.all());
    assert!(!project.is_frozen().await);
}

#[tokio::test]
async fn release_under_another_name_lifts_the_freeze_of_a_killed_one() {
    for is_stopped in [false, true] {
        let project = Project::posts().await;
        project.pending_post().await;
        let first = "migrate --promote --destination release-1";
        project.folder.run_until(first, true, |call| call.is("PUT /fields")).await.was_killed();
        project.folder.lose_disk();
        if is_stopped {
            project
                .webhook(
                    "Deploy",
                    true,
                    json!({ "entity_type": "item", "event_types": ["update"] }),
                )
                .await;
        }

        let second = "migrate --promote --destination release-2";
        project.run(second).await.exits(3).says("`release-1` is locked");
        project.run(&format!("{second} --break-lock")).await.exits(if is_stopped { 3 } else { 0 });

        assert!(!project.is_frozen().await);
        project.send("PUT", "/maintenance-mode/activate", Value::Null).await;
        project.run(&format!("{second} --break-lock --accept webhooks")).await.exits(0);
        assert_eq!(
            (project.primary().await.as_str(), project.is_frozen().await),
            ("release-2", true)
        );
    }
}
