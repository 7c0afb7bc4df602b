//! A publish takes no lock. A draft that ours catches is taken back, and an editor's own stands.

use std::{
    sync::{
        Arc, Mutex, OnceLock,
        atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
    },
    time::Instant,
};

use crate::support::*;

const FILL: &str = "migrate --in-place --allow-primary --no-swap";
const FORK: &str = "migrate --destination next";

fn is_publish(call: &Call) -> bool {
    call.line.ends_with("/publish")
}

async fn with_posts(count: usize) -> (Project, Vec<String>) {
    let project = Project::posts().await;
    let mut records = Vec::new();
    for _ in 0..count {
        records.push(project.published("post", post("Live", "live")).await);
    }
    (project, records)
}

/// Has an editor save a new title in the instant before the first publish.
fn save_before_the_publish(project: &Project, api: &Api, record: &str) {
    let (api, record) = (api.clone(), record.to_owned());
    project
        .folder
        .before(is_publish, async move || api.save(&record, json!({ "title": "DRAFT 2" })).await);
}

async fn assert_taken_back(api: &Api, record: &str) {
    assert_eq!(api.status(record).await, "updated");
    assert_eq!(api.live(record).await["title"], "Live");
    assert_eq!(api.current(record).await["title"], "DRAFT 2");
}

#[tokio::test]
async fn draft_caught_in_a_fill_of_the_primary_is_taken_back() {
    let (project, records) = with_posts(1).await;
    save_before_the_publish(&project, &project, &records[0]);

    project.run(FILL).await.exits(3).says(&records[0]).says("live for a moment");

    assert_taken_back(&project, &records[0]).await;
    assert_eq!(project.live(&records[0]).await["structured_text_body"], paragraph("live"));
    project.run(FILL).await.exits(0);
    assert_taken_back(&project, &records[0]).await;
}

#[tokio::test]
async fn draft_caught_in_a_release_is_taken_back_before_any_promotion() {
    // One record is published singly, and four by a job.
    for count in [1, 4] {
        let (project, records) = with_posts(count).await;
        let release = format!("{FORK} --promote");
        save_before_the_publish(&project, &project.env("next"), &records[0]);

        project.run(&release).await.exits(3).says(&records[0]);

        assert_taken_back(&project.env("next"), &records[0]).await;
        assert_eq!((project.primary().await.as_str(), project.is_frozen().await), ("main", false));
        project.run(&release).await.exits(0);
        assert_taken_back(&project, &records[0]).await;
        assert_eq!(project.live(&records[0]).await["body"], paragraph("live"));
    }
}

#[tokio::test]
async fn draft_caught_in_a_rollback_is_taken_back_and_the_rerun_undoes_no_more() {
    let (project, records) = with_posts(1).await;
    project.model("memo", json!({})).await;
    project.field("memo.body", "html", json!({})).await;
    project.migration("0_memo.toml", &BODY.replace("post", "memo"));
    project.run(IN_PLACE).await.exits(0);
    save_before_the_publish(&project, &project, &records[0]);

    project.run(ROLLBACK).await.exits(3).says(&records[0]);
    project.run(ROLLBACK).await.exits(0);

    assert_taken_back(&project, &records[0]).await;
    assert_eq!(project.live(&records[0]).await["body"], "<p>live</p>");
    assert_eq!(project.applied().await, ["0_memo.toml"]);
}

#[tokio::test]
async fn save_caught_over_a_parked_draft_is_taken_back_and_the_parked_one_is_named() {
    let project = Project::posts().await;
    let record = project.pending_post().await;
    save_before_the_publish(&project, &project, &record);

    project
        .run(IN_PLACE)
        .await
        .exits(3)
        .says("live for a moment")
        .says("its pending draft is version");

    assert_taken_back(&project, &record).await;
    project.run(IN_PLACE).await.exits(3).says("its pending draft is version");
    project.run(&format!("{IN_PLACE} --keep-current {record}")).await.exits(0);
    assert_taken_back(&project, &record).await;
}

#[tokio::test]
async fn kill_at_any_write_of_a_taking_back_leaves_it_to_the_rerun() {
    for (write, lands) in (0..3).flat_map(|write| [(write, false), (write, true)]) {
        let (project, records) = with_posts(1).await;
        let (api, record, process) =
            (project.api.clone(), records[0].clone(), project.folder.process());
        let (has_raced, writes) = (AtomicBool::new(false), AtomicUsize::new(0));
        project.folder.proxy.intercept(move |call| {
            let is_race = is_publish(&call) && !has_raced.swap(true, SeqCst);
            let is_later =
                has_raced.load(SeqCst) && !is_race && call.is(&format!("PUT /items/{record}"));
            let is_kill = is_later && writes.fetch_add(1, SeqCst) == write;
            let (api, record, process) = (api.clone(), record.clone(), process.clone());
            async move {
                if is_race {
                    api.save(&record, json!({ "title": "DRAFT 2" })).await;
                }
                if !is_kill {
                    return call.forward().await;
                }
                if lands {
                    call.forward().await;
                }
                process.signal("KILL").await;
                Reply::Cut
            }
        });
        project.run(FILL).await.was_killed();
        project.folder.proxy.pass().await;

        project.run(FILL).await.exits(3).says(&records[0]);

        assert_taken_back(&project, &records[0]).await;
    }
}

#[tokio::test]
async fn editors_own_publication_in_the_same_instant_stands() {
    for (count, command, environment) in [(1, IN_PLACE, "main"), (4, FORK, "next")] {
        let (project, records) = with_posts(count).await;
        let (api, record) = (project.env(environment), records[0].clone());
        project.folder.before(is_publish, async move || {
            api.save(&record, post("Theirs", "theirs")).await;
            api.publish(&record).await;
        });

        project.run(command).await.exits(0);

        let api = project.env(environment);
        assert_eq!(api.status(&records[0]).await, "published");
        assert_eq!(api.live(&records[0]).await["body"], paragraph("theirs"));
    }
}

#[tokio::test]
async fn draft_caught_by_a_killed_runs_job_is_taken_back() {
    for (lose_disk, is_late) in [(false, false), (true, false), (false, true), (true, true)] {
        let (project, records) = with_posts(4).await;
        project.folder.run_until(FORK, false, is_publish).await.was_killed();
        let job = project.folder.proxy.take_log().into_iter().find(is_publish).unwrap();
        project.env("next").save(&records[0], json!({ "title": "DRAFT 2" })).await;
        if is_late {
            let looks = AtomicUsize::new(0);
            let is_it =
                move |call: &Call| call.line.contains("ids%5D") && looks.fetch_add(1, SeqCst) == 2;
            project.folder.before(is_it, async move || drop(job.forward().await));
        } else {
            job.forward().await;
        }
        if lose_disk {
            project.folder.lose_disk();
        }

        project.run(&format!("{FORK} --break-lock")).await.exits(3).says(&records[0]);

        assert_taken_back(&project.env("next"), &records[0]).await;
    }
}

/// Answers the first publish with a 502, and lets it land just before the request that `is_due`.
fn delay_the_first_publish(
    project: &Project,
    is_due: impl Fn(&Call) -> bool + Send + Sync + 'static,
) -> Arc<AtomicBool> {
    let (held, is_first) = (Mutex::new(None), AtomicBool::new(true));
    let has_landed = Arc::new(AtomicBool::new(false));
    let landed = Arc::clone(&has_landed);
    project.folder.proxy.intercept(move |call| {
        let is_held = is_publish(&call) && is_first.swap(false, SeqCst);
        let mut held = held.lock().unwrap();
        let is_due = is_due(&call);
        let late: Option<Call> = held.take_if(|_| is_due);
        landed.fetch_or(late.is_some(), SeqCst);
        if is_held {
            *held = Some(call.clone());
        }
        async move {
            if let Some(late) = late {
                late.forward().await;
            }
            if is_held { Reply::new(502, "", "Bad gateway") } else { call.forward().await }
        }
    });
    has_landed
}

#[tokio::test]
async fn publish_that_lands_after_the_draft_is_back_is_named_and_nothing_more_is_published() {
    let project = Project::posts().await;
    let record = project.pending_post().await;
    let has_landed = delay_the_first_publish(&project, |call| call.is("DELETE /items"));

    let run = project.run(IN_PLACE).await.exits(3).says("cannot tell who published it");

    assert!(has_landed.load(SeqCst));
    assert!(project.folder.report_of(&run).contains(&record));
    assert_eq!(project.ever_live("main", &record).matches("\"title\":\"DRAFT\"").count(), 1);
    project.run(IN_PLACE).await.exits(0);
}

#[tokio::test]
async fn draft_stays_parked_for_a_moment_in_which_an_unanswered_publish_can_land() {
    let project = Project::posts().await;
    let record = project.pending_post().await;
    let (first_publish, waited) = (OnceLock::new(), Arc::new(OnceLock::new()));
    let measured = Arc::clone(&waited);
    let has_landed = delay_the_first_publish(&project, move |call| {
        if is_publish(call) {
            first_publish.get_or_init(Instant::now);
        }
        let sent =
            first_publish.get().filter(|_| call.is("PUT /items") && call.body.contains("DRAFT"));
        sent.map(|sent| measured.get_or_init(|| sent.elapsed())).is_some()
    });

    project.run(IN_PLACE).await.exits(0);

    // A lower bound, of a wait that the tests shorten: a slow machine cannot fail it.
    assert!(has_landed.load(SeqCst) && waited.get().unwrap().as_millis() >= 150);
    assert_eq!(project.status(&record).await, "updated");
    project.assert_no_draft_was_live("main", "").await;
}

#[tokio::test]
async fn unpublication_that_our_publish_undoes_is_named_and_never_repeated_by_us() {
    let (project, records) = with_posts(1).await;
    let (api, record) = (project.api.clone(), records[0].clone());
    project.folder.before(is_publish, async move || api.unpublish(&record).await);

    project.run(FILL).await.exits(3).says(&records[0]).says("unpublish it again");

    assert_eq!(project.status(&records[0]).await, "published");
    assert!(project.folder.proxy.take_writes().iter().all(|line| !line.contains("unpublish")));
}

#[tokio::test]
async fn stage_or_schedule_that_is_set_while_a_draft_is_moved_is_kept() {
    let notes_a_parked_draft = |call: &Call| call.body.contains("draft_print");
    for switches in [Default::default(), datocms_runner::mock::Switches::flipped()] {
        // Drafts in a workflow go alone, and the others in a batch.
        for is_staged in [false, true] {
            let project = Project::posts_with(switches.clone()).await;
            if is_staged {
                project.staged(&project.model_id("post").await, json!({})).await;
            }
            let mut records = vec![project.pending_post().await];
            if !is_staged {
                records.push(project.pending_post().await);
            }
            let (sandbox, record) = (project.env("next"), records[0].clone());
            project.folder.before(notes_a_parked_draft, async move || {
                sandbox.schedule(&record, "2999-01-01T00:00:00Z").await;
                if is_staged {
                    sandbox.move_to(&record, "review").await;
                }
            });

            project.run(FORK).await.exits(0);

            let meta = project.env("next").meta(&records[0]).await;
            assert!(meta["publication_scheduled_at"].is_string(), "{switches:?}: {meta}");
            assert_eq!(meta["stage"], json!(is_staged.then_some("review")), "{switches:?}");
        }
    }
}
