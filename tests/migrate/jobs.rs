//! Jobs that outlast their run, fail without an error, or end with nothing to show.

use std::sync::{
    Mutex,
    atomic::{AtomicUsize, Ordering::SeqCst},
};

use crate::support::*;

#[tokio::test]
async fn old_field_that_a_killed_runs_job_destroys_under_the_rerun_is_not_read_as_empty() {
    for point in 0.. {
        let project = Project::posts().await;
        project.published("post", post("A", "a")).await;
        let record = project.pending_post().await;
        let original = project.content().await;
        project.folder.run_until(IN_PLACE, false, |c| c.is("DELETE /fields")).await.was_killed();
        let log = project.folder.proxy.take_log();
        let job = log.into_iter().find(|call| call.is("DELETE /fields")).unwrap();

        // The job ends before one read after another, up to the rerun's own request for it.
        let reads = AtomicUsize::new(0);
        let is_due = move |call: &Call| {
            (call.is("GET /items") || call.is("GET /site")) && reads.fetch_add(1, SeqCst) == point
        };
        project.folder.before(is_due, async move || drop(job.forward().await));
        project.run(IN_PLACE).await.exits(0);
        let log = project.folder.proxy.take_log();

        assert_eq!(project.fields("post").await, CONVERTED);
        assert_eq!(project.live(&record).await["body"], paragraph("live"), "{point}");
        project.folder.proxy.pass().await;
        project.run(ROLLBACK).await.exits(0);
        assert_same(&project.content().await, &original, &point.to_string());
        if log.iter().any(|call| call.is("DELETE /fields")) {
            return assert!(point > 2, "the job never ended under the rerun");
        }
    }
}

#[tokio::test]
async fn old_field_that_someone_destroys_stops_the_run_with_the_new_values_kept() {
    let project = Project::posts().await;
    let record = project.published("post", post("A", "a")).await;
    let old = id(&project.get("/fields/post::body").await);
    let (api, target, written) = (project.api.clone(), record.clone(), Mutex::new(false));
    let after_our_publish = move |call: &Call| {
        let mut written = written.lock().unwrap();
        *written |= call.publishes(&target);
        *written && call.is("GET /items?")
    };
    project.folder.before(after_our_publish, async move || {
        api.send("DELETE", &format!("/fields/{old}"), Value::Null).await;
    });

    project.run(IN_PLACE).await.exits(3).says("someone else destroyed the old field");

    assert_eq!(project.live(&record).await["structured_text_body"], paragraph("a"));
}

#[tokio::test]
async fn stage_that_its_job_fails_to_restore_is_tried_again() {
    let mut switches = switches();
    switches.update_resets_stage = true;
    let project = Project::posts_with(switches).await;
    project.staged(&project.model_id("post").await, json!({})).await;
    let record = project.published("post", post("A", "a")).await;
    project.move_to(&record, "review").await;
    let moves = AtomicUsize::new(0);
    project.folder.proxy.intercept(move |call| {
        let fails = call.is("POST /items/bulk/move-to-stage") && moves.fetch_add(1, SeqCst) == 0;
        async move {
            match (fails, call.is("GET /job-results/ours")) {
                (true, _) => Reply::accepted("ours"),
                (_, true) => {
                    Reply::job_result("ours", 200, json!({ "data": [], "meta": { "failed": 1 } }))
                }
                _ => call.forward().await,
            }
        }
    });

    project.run(IN_PLACE).await.exits(0);

    assert_eq!(project.meta(&record).await["stage"], "review");
    assert_eq!(project.status(&record).await, "published");
}

#[tokio::test]
async fn write_and_publish_whose_jobs_have_no_payload_are_found_out() {
    let mut switches = switches();
    switches.every_write_is_a_job = false;
    let project = Project::posts_with(switches).await;
    let record = project.published("post", post("A", "a")).await;
    let (target, writes) = (record.clone(), AtomicUsize::new(0));
    project.folder.proxy.intercept(move |call| {
        let is_job =
            call.publishes(&target) || call.updates(&target) && writes.fetch_add(1, SeqCst) == 0;
        async move {
            if call.is("GET /job-results/ours") {
                return Reply::job_result("ours", 200, Value::Null);
            }
            let reply = call.forward().await;
            if is_job { Reply::accepted("ours") } else { reply }
        }
    });

    project.run(IN_PLACE).await.exits(0);

    assert_eq!(project.live(&record).await["body"], paragraph("a"));
    assert_eq!(project.status(&record).await, "published");
}
