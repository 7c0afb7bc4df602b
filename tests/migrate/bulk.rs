//! Fewer requests: bulk publishing in sandboxes, spooled reads, and a limit of one's own.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

use futures::future::join_all;

use crate::support::*;

const FORK: &str = "migrate --destination sandbox";

async fn with_posts(count: usize) -> (Project, Vec<String>) {
    let project = Project::posts().await;
    let mut records = Vec::new();
    for _ in 0..count {
        records.push(project.published("post", post("Live", "live")).await);
    }
    (project, records)
}

fn is_bulk(call: &Call) -> bool {
    call.is("POST /items/bulk/publish")
}

/// The first listing by id, which is the look before the job.
fn is_look(call: &Call) -> bool {
    call.line.contains("filter%5Bids%5D")
}

async fn assert_all_live(api: &Api, count: usize) {
    let records = api.records("post", "current").await;
    let is_done = |record: &&Value| {
        record["meta"]["status"] == "published" && record["attributes"]["body"] == paragraph("live")
    };
    assert_eq!(records.iter().filter(is_done).count(), count);
}

#[tokio::test]
async fn sandbox_is_republished_in_jobs_of_200_and_the_primary_singly() {
    let (project, _) = with_posts(210).await;

    project.run(FORK).await.exits(0);

    let log = project.folder.proxy.take_log();
    let jobs: Vec<_> = log
        .iter()
        .filter(|call| is_bulk(call))
        .map(|call| call.body.matches("\"id\"").count())
        .collect();
    assert_eq!(jobs, [200, 10]);
    assert_eq!(log.iter().filter(|call| call.line.ends_with("/publish")).count(), 2);
    assert_all_live(&project.env("sandbox"), 210).await;

    project.run(IN_PLACE).await.exits(0);
    assert!(!project.folder.proxy.take_log().iter().any(is_bulk));
    assert_all_live(&project, 210).await;
}

#[tokio::test]
async fn records_touched_before_the_job_are_left_out_of_it() {
    let (project, records) = with_posts(7).await;
    let (sandbox, touched) = (project.env("sandbox"), records.clone());
    project.folder.before(is_look, async move || {
        sandbox.save(&touched[0], post("DRAFT", "DRAFT")).await;
        sandbox.unpublish(&touched[1]).await;
        sandbox.destroy(&touched[2]).await;
        sandbox.schedule(&touched[3], "2999-01-01T00:00:00Z").await;
    });

    project.run(FORK).await.exits(0);

    let sandbox = project.env("sandbox");
    assert_eq!(
        [sandbox.status(&records[0]).await, sandbox.status(&records[1]).await],
        ["updated", "draft"]
    );
    assert_eq!(sandbox.live(&records[0]).await["body"], paragraph("live"));
    assert!(sandbox.meta(&records[3]).await["publication_scheduled_at"].is_string());
    assert_all_live(&sandbox, 4).await;
    project.assert_no_draft_was_live("sandbox", "").await;
}

#[tokio::test]
async fn locale_taken_offline_before_the_job_stays_offline() {
    let project = Project::empty().await;
    project.set_locales(&["en", "it"]).await;
    project.model("post", json!({})).await;
    project.field("post.body", "html", json!({ "localized": true })).await;
    project.migration("1_body.toml", BODY);
    let records = join_all(
        [(); 4]
            .map(|()| project.published("post", json!({ "body": { "en": "one", "it": "uno" } }))),
    )
    .await;
    let (sandbox, path) = (project.env("sandbox"), format!("/items/{}/unpublish", records[0]));
    let italian = json!({ "type": "selective_unpublish_operation", "attributes": { "content_in_locales": ["it"] } });
    project.folder.before(is_look, async move || drop(sandbox.send("PUT", &path, italian).await));

    project.run(FORK).await.exits(0);

    assert_eq!(
        project.env("sandbox").live(&records[0]).await["body"],
        json!({ "en": paragraph("one") })
    );
    assert_eq!(project.env("sandbox").live(&records[1]).await["body"]["it"], paragraph("uno"));
}

#[tokio::test]
async fn failure_inside_the_job_is_found_singly() {
    let (project, records) = with_posts(4).await;
    let refused = records[0].clone();
    project.folder.proxy.intercept(move |mut call| {
        let is_refused = call.publishes(&refused);
        if is_bulk(&call) {
            call.body = call.body.replace(&refused, &records[1]);
        }
        async move {
            if is_refused {
                Reply::json(422, &api_error("UNPUBLISHED_LINK"))
            } else {
                call.forward().await
            }
        }
    });

    let report = project.run(&format!("{FORK} --json")).await.exits(3).json();

    let blocked = report["migrations"][0]["conversions"][0]["blocked"].as_array().unwrap();
    assert!(blocked.len() == 1 && blocked[0]["reason"].as_str().unwrap().contains("not published"));
    project.folder.proxy.pass().await;
    project.run(FORK).await.exits(0);
    assert_all_live(&project.env("sandbox"), 4).await;
}

#[tokio::test]
async fn job_whose_answer_is_lost_gets_a_fresh_look_before_it_is_sent_again() {
    let (project, records) = with_posts(4).await;
    let (sandbox, is_first) = (project.env("sandbox"), AtomicBool::new(true));
    project.folder.proxy.intercept(move |call| {
        let (fails, sandbox, record) =
            (is_bulk(&call) && is_first.swap(false, SeqCst), sandbox.clone(), records[0].clone());
        async move {
            if !fails {
                return call.forward().await;
            }
            sandbox.save(&record, post("DRAFT", "DRAFT")).await;
            Reply::Cut
        }
    });

    project.run(FORK).await.exits(0);

    project.assert_no_draft_was_live("sandbox", "").await;
    assert_all_live(&project.env("sandbox"), 3).await;
}

#[tokio::test]
async fn kill_or_signal_around_the_job_leaves_nothing_unpublished() {
    for (lands, lose_disk) in [(false, false), (false, true), (true, false), (true, true)] {
        let (project, _) = with_posts(4).await;
        project.folder.run_until(FORK, lands, is_bulk).await.was_killed();
        if lose_disk {
            project.folder.lose_disk();
        }
        project.run(&format!("{FORK} --break-lock")).await.exits(0);
        assert_all_live(&project.env("sandbox"), 4).await;
    }

    let (project, _) = with_posts(4).await;
    let (process, writes) = (project.folder.process(), AtomicUsize::new(0));
    let last_write = move |call: &Call| call.is("PUT /items") && writes.fetch_add(1, SeqCst) == 3;
    project.folder.before(last_write, async move || process.signal("INT").await);
    project.run(FORK).await.exits(1);
    let records = project.env("sandbox").records("post", "current").await;
    assert!(records.iter().all(|record| record["meta"]["status"] == "published"));
}

/// A project whose posts hold blocks, and what gives a post's attributes for a text.
async fn with_cards() -> (Project, impl Fn(&str) -> Value) {
    let project = Project::empty().await;
    let card = project.block_model("card").await;
    project.field("card.text", "string", json!({})).await;
    project.model("post", json!({})).await;
    project.field("post.body", "rich_text", json!({ "validators": holding(&[&card]) })).await;
    project.migration("1_body.toml", BODY);
    (project, move |text: &str| json!({ "body": [block(&card, json!({ "text": text }))] }))
}

#[tokio::test]
async fn more_records_with_blocks_take_no_more_readings_of_the_schema() {
    let mut readings = Vec::new();
    for count in [1, 61] {
        let (project, cards) = with_cards().await;
        for _ in 0..count {
            project.draft("post", cards("text")).await;
        }

        project.run(FORK).await.exits(0);

        let log = project.folder.proxy.take_log();
        readings.push(log.iter().filter(|call| call.is("GET /site?")).count());
    }
    assert!(readings[0] > 0);
    assert_eq!(readings[1], readings[0]);
}

#[tokio::test]
async fn blocks_are_read_once_before_the_write_and_once_after() {
    let (project, cards) = with_cards().await;
    let record = project.draft("post", cards("first")).await;

    project.run(FORK).await.exits(0);
    let log = project.folder.proxy.take_log();
    let in_fork = log.iter().filter(|call| {
        is_look(call) && call.line.contains("nested=true") && call.head.contains("sandbox")
    });
    assert_eq!(in_fork.count(), 2);

    // What was spooled is not used once the record has changed.
    let (api, edited, later) = (project.api.clone(), record.clone(), cards("second"));
    project.folder.before(
        |call| call.body.contains("structured_text_body"),
        async move || api.save(&edited, later).await,
    );
    project.run(IN_PLACE).await.exits(0);
    assert!(project.current(&record).await["body"].to_string().contains("second"));
}

#[tokio::test]
async fn own_rate_limit_keeps_a_run_under_a_limit_that_the_api_does_not_state() {
    let project = Project::posts().await;
    let started = std::time::Instant::now();

    project.run(&format!("{IN_PLACE} --rate-limit 45")).await.exits(0);

    // A lower bound: a slow machine cannot fail it.
    let requests = project.folder.proxy.take_log().len() as f64;
    assert!(started.elapsed().as_secs_f64() >= (requests - 3.0) / 15.0);
}

#[tokio::test]
async fn run_finishes_behind_a_gateway_that_times_out_on_all_but_small_pages() {
    let project = Project::posts().await;
    let mut records = Vec::new();
    for number in 0..12 {
        records.push(project.published("post", post(&number.to_string(), "a")).await);
    }
    let is_heavy = |call: &Call| {
        let limit = call.line.split_once("page%5Blimit%5D=").map(|(_, limit)| limit.parse());
        call.is("GET /items?") && limit.is_some_and(|limit| limit.is_ok_and(|n: usize| n > 4))
    };
    project.folder.proxy.intercept(move |call| async move {
        if is_heavy(&call) { Reply::new(504, "", "<html>Timeout") } else { call.forward().await }
    });

    project.run(IN_PLACE).await.exits(0);

    assert!(project.folder.proxy.take_log().iter().any(is_heavy));
    for record in records {
        assert_eq!(project.live(&record).await["body"], paragraph("a"));
    }
}
