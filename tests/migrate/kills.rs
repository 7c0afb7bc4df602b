//! SIGKILL before and after each write in turn, then the same command again.
//!
//! A kill at a read leaves what a kill after the write before it does. `cargo test` takes a spread
//! of the points, and `.ci/soak` takes every one.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use futures::{StreamExt, stream};

use crate::support::*;

const AT_ONCE: usize = 8;

/// Each request's number, with whether it lands before the kill.
fn points(requests: usize, sampled: usize) -> impl Iterator<Item = (usize, bool)> {
    let stride = if exhaustive() { 1 } else { (requests * 2 / sampled) | 1 };
    (0..requests).flat_map(|number| [(number, false), (number, true)]).step_by(stride)
}

fn is_write(call: &Call) -> bool {
    !call.is("GET")
}

/// `is_point` picks the requests that are worth a kill.
async fn kill_everywhere(project: Project, lose_disk: bool, is_point: fn(&Call) -> bool) {
    let original = project.snapshot().await;
    project.run("migrate --destination undisturbed").await.exits(0);
    let requests = project.folder.proxy.take_log().into_iter().filter(is_point).count();
    let wanted = project.env("undisturbed").snapshot().await;

    let killed = AtomicUsize::new(0);
    let attempt = async |(number, lands): (usize, bool)| {
        let (name, folder) = (format!("at-{number}-{lands}"), project.other_machine().await);
        let command = format!("migrate --destination {name}");
        let seen = AtomicUsize::new(0);
        let is_it = move |call: &Call| is_point(call) && seen.fetch_add(1, SeqCst) == number;
        let first = folder.run_until(&command, lands, is_it).await;
        // Polls and looks at the lock make some runs longer than others.
        let point = folder
            .proxy
            .take_log()
            .into_iter()
            .filter(is_point)
            .nth(number)
            .map(|call| format!("{name}, {}", call.line));
        assert_eq!(first.code.is_none(), point.is_some(), "{name}\n{}", first.all());
        killed.fetch_add(usize::from(point.is_some()), SeqCst);
        let point = point.unwrap_or_default();

        let mut rerun = if lose_disk {
            folder.lose_disk();
            folder.run(&format!("{command} --break-lock")).await
        } else {
            folder.run(&command).await
        };
        let fork = project.env(&name);
        if lose_disk && rerun.all().contains(&format!("--source {name} --in-place")) {
            // Nothing says yet that the fork is ours, and nothing in it has been touched.
            assert_same(&fork.content().await["models"], &original["models"], &point);
            rerun = folder.run(&format!("migrate --source {name} --in-place --break-lock")).await;
            assert_same(&fork.content().await["models"], &wanted["models"], &point);
        } else {
            assert_eq!(rerun.code, Some(0), "{point}\n{}", rerun.all());
            assert_same(&fork.snapshot().await, &wanted, &point);
        }
        rerun.exits(0);
        project.assert_no_draft_was_live(&name, &point).await;
        project.send("DELETE", &format!("/environments/{name}"), Value::Null).await;
    };
    stream::iter(points(requests, 16)).for_each_concurrent(AT_ONCE, attempt).await;
    assert!(killed.into_inner() * 10 > points(requests, 16).count() * 8, "too few kills fired");
    assert_same(&project.snapshot().await, &original, "primary");
}

#[tokio::test(flavor = "multi_thread")]
async fn rerun_after_a_kill_equals_an_undisturbed_run() {
    kill_everywhere(Project::every_kind(switches()).await, false, is_write).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn rerun_with_the_disk_lost_equals_an_undisturbed_run() {
    kill_everywhere(Project::every_kind(switches()).await, true, is_write).await;
}

/// A post with a pending draft that is too large for both fields, and invalid in both versions.
async fn oversized_and_invalid() -> Project {
    let project = Project::posts().await;
    project.field("post.filler", "text", json!({})).await;
    let text = |word: &str| format!("{word} {}", "word ".repeat(1_000));
    let mut live = post("Live title", &text("live"));
    live["filler"] = "-".repeat(292_000).into();
    let record = project.published("post", live).await;
    project.save(&record, post("DRAFT title", &text("DRAFT"))).await;
    project.change_field("post.body", json!({ "validators": { "required": {} } })).await;
    project.change_field("post.title", json!({ "validators": { "length": { "max": 5 } } })).await;
    project.migration("1_body.toml", &format!("{BODY}on_invalid = \"migrate\"\n"));
    project
}

fn changes_a_record_or_a_field(call: &Call) -> bool {
    (call.is("PUT") || call.is("DELETE") || call.is("POST /items"))
        && !call.body.contains("1 lock ")
}

#[tokio::test(flavor = "multi_thread")]
async fn rerun_with_a_field_emptied_and_validators_lifted_equals_an_undisturbed_run() {
    for lose_disk in [false, true] {
        kill_everywhere(oversized_and_invalid().await, lose_disk, changes_a_record_or_a_field)
            .await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn rerun_after_a_kill_in_a_batch_of_drafts_equals_an_undisturbed_run() {
    let is_in_the_batch: fn(&Call) -> bool = |call| {
        let is_note = call.is("POST /items") && call.body.contains(" record");
        let is_write = call.is("PUT /items") && !call.body.contains("runner/");
        is_note || is_write || call.line.contains("/scheduled-") || call.is("DELETE /items")
    };
    for lose_disk in [false, true] {
        let project = Project::posts().await;
        let scheduled = project.pending_post().await;
        project.schedule(&scheduled, "2999-01-01T00:00:00Z").await;
        project.pending_post().await;
        project.pending_post().await;
        kill_everywhere(project, lose_disk, is_in_the_batch).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn rerun_of_a_killed_rollback_restores_the_original_and_undoes_no_more() {
    let project = Project::every_kind(switches()).await;
    project.model("memo", json!({})).await;
    project.field("memo.body", "html", json!({})).await;
    let later = project.folder.read("migrations/1_all.toml");
    project.migration("1_all.toml", &BODY.replace("post", "memo"));
    project.run(IN_PLACE).await.exits(0);
    project.migration("2_all.toml", &later);
    let original = project.content().await;

    let killed = AtomicUsize::new(0);
    let attempt = async |point: Option<(usize, bool)>| {
        let name = point
            .map_or("undisturbed".to_owned(), |(number, lands)| format!("at-{number}-{lands}"));
        let (folder, command) =
            (project.other_machine().await, format!("rollback --source {name}"));
        folder.run(&format!("migrate --destination {name}")).await.exits(0);
        folder.proxy.take_log();
        let (number, lands) = point.unwrap_or((usize::MAX, false));
        let seen = AtomicUsize::new(0);
        let is_it = move |call: &Call| is_write(call) && seen.fetch_add(1, SeqCst) == number;
        if folder.run_until(&command, lands, is_it).await.code != Some(0) {
            killed.fetch_add(1, SeqCst);
            let rerun = folder.run(&command).await;
            assert_eq!(rerun.code, Some(0), "{name}\n{}", rerun.all());
        }
        assert_same(&project.env(&name).content().await, &original, &name);
        assert_eq!(project.env(&name).applied().await, ["1_all.toml"], "{name}");
        project.assert_no_draft_was_live(&name, &name).await;
        folder.proxy.take_writes().len()
    };
    let requests = attempt(None).await;
    let points: Vec<_> = points(requests, 8).collect();
    stream::iter(points.clone())
        .for_each_concurrent(AT_ONCE, async |point| _ = attempt(Some(point)).await)
        .await;
    assert!(killed.into_inner() * 10 > points.len() * 8, "too few kills fired");
}

/// Whether the API does the work of this request in a job, which outlives its sender.
fn starts_a_job(call: &Call) -> bool {
    let changes_schema = call.line.contains("/fields") || call.is("PUT /item-types");
    !call.is("GET") && (changes_schema || call.is("POST /items/bulk") || call.is("POST /uploads"))
}

#[tokio::test(flavor = "multi_thread")]
async fn rerun_under_which_a_killed_runs_job_ends_equals_an_undisturbed_run() {
    let project = Project::every_kind(switches()).await;
    project.run("migrate --destination undisturbed").await.exits(0);
    let jobs = project.folder.proxy.take_log().into_iter().filter(starts_a_job).count();
    let wanted = project.env("undisturbed").snapshot().await;

    let attempt = async |(job, delay): (usize, usize)| {
        let (name, folder) = (format!("job-{job}-{delay}"), project.other_machine().await);
        let (command, seen) = (format!("migrate --destination {name}"), AtomicUsize::new(0));
        let is_it = move |call: &Call| starts_a_job(call) && seen.fetch_add(1, SeqCst) == job;
        folder.run_until(&command, false, is_it).await.was_killed();
        let held = folder.proxy.take_log().into_iter().filter(starts_a_job).nth(job).unwrap();
        let point = format!("{name}, {}", held.line);

        // Jobs run in order, so it ends before the rerun's first at the latest.
        let is_due = move |call: &Call| call.number == delay || starts_a_job(call);
        folder.before(is_due, async move || drop(held.forward().await));
        let rerun = folder.run(&command).await;

        assert_eq!(rerun.code, Some(0), "{point}\n{}", rerun.all());
        assert_same(&project.env(&name).snapshot().await, &wanted, &point);
        project.assert_no_draft_was_live(&name, &point).await;
        project.send("DELETE", &format!("/environments/{name}"), Value::Null).await;
    };
    let points = (0..jobs).flat_map(|job| (6..36).step_by(2).map(move |delay| (job, delay)));
    let stride = if exhaustive() { 4 } else { 37 };
    stream::iter(points.step_by(stride)).for_each_concurrent(AT_ONCE, attempt).await;
}
