//! In a sandbox, pending drafts share their note and their reads, and nothing else.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::SeqCst},
};

use crate::support::*;

const FORK: &str = "migrate --destination sandbox";

async fn with_drafts(count: usize) -> (Project, Vec<String>) {
    let project = Project::posts_with(Default::default()).await;
    project.migration("1_body.toml", &format!("{BODY}keep_order = false"));
    let mut records = Vec::new();
    for _ in 0..count {
        records.push(project.pending_post().await);
    }
    (project, records)
}

async fn assert_are_pending(project: &Project, records: &[String]) {
    let sandbox = project.env("sandbox");
    for record in records {
        assert_eq!(sandbox.status(record).await, "updated");
        assert_eq!(sandbox.current(record).await["body"], paragraph("DRAFT"));
        assert_eq!(sandbox.live(record).await["body"], paragraph("live"));
    }
}

async fn notes_of_records(project: &Project) -> Vec<String> {
    let mut notes = project.env("sandbox").ledger().await;
    notes.retain(|name| name.split(' ').nth(1).is_some_and(|kind| kind.starts_with("record")));
    notes
}

/// A batch's reading of this version of its records, when every draft is parked.
fn read_while_parked(version: &str) -> impl Fn(&Call) -> bool + use<> {
    let (is_noted, version) = (AtomicBool::new(false), format!("version={version}"));
    move |call| {
        is_noted.fetch_or(call.body.contains("runner/2 records"), SeqCst)
            && call.is("GET /items?")
            && call.line.contains(&version)
    }
}

fn all_are_parked() -> impl Fn(&Call) -> bool {
    read_while_parked("published")
}

/// Refuses the first request that `is_it`, and tells whether there was one.
fn refuse_once(
    project: &Project,
    is_it: impl Fn(&Call) -> bool + Send + Sync + 'static,
) -> Arc<AtomicBool> {
    let has_fired = Arc::new(AtomicBool::new(false));
    let fired = Arc::clone(&has_fired);
    project.folder.proxy.intercept(move |call| {
        let refusal = (is_it(&call) && !fired.swap(true, SeqCst))
            .then(|| Reply::json(422, &api_error("TECHNICAL_LIMIT_REACHED")));
        async move { if let Some(reply) = refusal { reply } else { call.forward().await } }
    });
    has_fired
}

async fn with_drafts_in_two_locales(count: usize) -> (Project, Vec<String>) {
    let project = Project::empty().await;
    project.set_locales(&["en", "it"]).await;
    project.model("post", json!({})).await;
    project.field("post.body", "html", json!({ "localized": true })).await;
    project.migration("1_body.toml", BODY);
    let mut records = Vec::new();
    for _ in 0..count {
        let body = |en| json!({ "body": { "en": en, "it": "uno" } });
        let record = project.published("post", body("one")).await;
        project.save(&record, body("DRAFT")).await;
        records.push(record);
    }
    (project, records)
}

async fn unpublish_italian(api: &Api, record: &str) {
    let attributes = json!({ "content_in_locales": ["it"] });
    let italian = json!({ "type": "selective_unpublish_operation", "attributes": attributes });
    api.send("PUT", &format!("/items/{record}/unpublish"), italian).await;
}

#[tokio::test]
async fn each_further_draft_takes_under_six_requests_and_is_published_singly() {
    let mut requests = Vec::new();
    for count in [5, 65] {
        let (project, records) = with_drafts(count).await;

        project.run(FORK).await.exits(0).says(&format!("{count} with a pending draft"));

        let log = project.folder.proxy.take_log();
        assert!(records.iter().all(|it| log.iter().filter(|call| call.publishes(it)).count() == 1));
        assert!(!log.iter().any(|call| call.is("POST /items/bulk")));
        assert_are_pending(&project, &records).await;
        project.assert_no_draft_was_live("sandbox", "").await;
        assert_eq!(notes_of_records(&project).await, [""; 0]);
        // Looks at the lock come with time, not with records.
        let is_look = |call: &Call| call.is("GET /items/");
        let is_ours = |call: &Call| records.iter().any(|record| call.line.contains(record));
        requests.push(log.iter().filter(|call| !is_look(call) || is_ours(call)).count());
    }
    assert!(requests[1] - requests[0] < 6 * 60, "{requests:?}");
}

#[tokio::test]
async fn what_editors_do_to_some_of_a_batch_stands_and_spares_the_rest() {
    let (project, records) = with_drafts(6).await;
    let (sandbox, touched) = (project.env("sandbox"), records.clone());
    let is_note = |call: &Call| call.body.contains("runner/2 records");
    project.folder.before(is_note, async move || {
        sandbox.save(&touched[0], json!({ "title": "DRAFT 2" })).await;
        sandbox.publish(&touched[1]).await;
        sandbox.unpublish(&touched[2]).await;
        sandbox.destroy(&touched[3]).await;
    });

    project.run(FORK).await.exits(0).says("5 with a pending draft");

    let sandbox = project.env("sandbox");
    assert_eq!(sandbox.current(&records[0]).await["title"], "DRAFT 2");
    assert_eq!(sandbox.live(&records[1]).await["body"], paragraph("DRAFT"));
    assert_eq!(sandbox.status(&records[2]).await, "draft");
    assert_eq!(sandbox.current(&records[2]).await["body"], paragraph("DRAFT"));
    assert_are_pending(&project, &[&records[..1], &records[4..]].concat()).await;
}

#[tokio::test]
async fn save_on_a_parked_draft_is_not_published_and_leaves_only_that_record_in_the_note() {
    let (project, records) = with_drafts(4).await;
    let (sandbox, edited) = (project.env("sandbox"), records[0].clone());
    project.folder.before(all_are_parked(), async move || {
        sandbox.save(&edited, json!({ "title": "DRAFT by the editor" })).await
    });

    project.run(FORK).await.exits(3).says("1 record blocked").says("draft is version");

    let notes = notes_of_records(&project).await;
    assert!(notes.len() == 1 && notes[0].starts_with("runner/1 record "), "{notes:?}");
    project.run(&format!("{FORK} --keep-current {}", records[0])).await.exits(0);
    assert_eq!(project.env("sandbox").current(&records[0]).await["title"], "DRAFT by the editor");
    assert_are_pending(&project, &records[1..]).await;
    project.assert_no_draft_was_live("sandbox", "").await;
}

#[tokio::test]
async fn drafts_go_one_by_one_if_a_shared_request_is_refused() {
    type Refusal = Box<dyn Fn(&Call) -> bool + Send + Sync>;
    let refusals: [Refusal; 2] = [
        Box::new(|call| call.body.contains("runner/2 records")),
        Box::new(read_while_parked("current")),
    ];
    for is_it in refusals {
        let (project, records) = with_drafts(3).await;
        refuse_once(&project, is_it);

        project.run(FORK).await.exits(0);

        let log = project.folder.proxy.take_log();
        assert!(log.iter().any(|call| call.is("POST /items") && call.body.contains("1 record ")));
        assert_are_pending(&project, &records).await;
        assert_eq!(notes_of_records(&project).await, [""; 0]);
    }
}

#[tokio::test]
async fn drafts_read_their_own_live_versions_if_the_shared_read_is_refused() {
    let (project, records) = with_drafts(3).await;
    let has_fired = refuse_once(&project, all_are_parked());

    project.run(FORK).await.exits(0);

    assert!(has_fired.load(SeqCst));
    assert_are_pending(&project, &records).await;
}

#[tokio::test]
async fn signal_lets_a_whole_batch_arrive() {
    let (project, records) = with_drafts(4).await;
    let process = project.folder.process();
    project.folder.before(all_are_parked(), async move || process.signal("INT").await);

    project.run(FORK).await.exits(1);

    for record in &records {
        assert_eq!(project.env("sandbox").current(record).await["title"], "DRAFT");
    }
    assert_eq!(notes_of_records(&project).await, [""; 0]);
}

#[tokio::test]
async fn killed_runs_removal_of_the_note_may_end_under_the_next_run() {
    let (project, records) = with_drafts(3).await;
    project.folder.run_until(FORK, false, |call| call.is("DELETE /items")).await.was_killed();
    let removal = project.folder.proxy.take_log().into_iter().find(|it| it.is("DELETE /items"));
    project.folder.before(
        |call| call.is("PUT /items") && call.body.contains("runner/2 records"),
        async move || drop(removal.unwrap().forward().await),
    );

    project.run(FORK).await.exits(0);

    assert_are_pending(&project, &records).await;
}

#[tokio::test]
async fn killed_runs_change_to_the_note_may_land_under_the_next_run() {
    let (project, records) = with_drafts(4).await;
    let changes_the_note =
        |call: &Call| call.is("PUT /items") && call.body.contains("runner/2 records");
    project.folder.run_until(FORK, false, |call| call.is("DELETE /items")).await.was_killed();
    project.folder.run_until(FORK, false, changes_the_note).await.was_killed();
    let change = project.folder.proxy.take_log().into_iter().find(changes_the_note);
    project.folder.before(changes_the_note, async move || drop(change.unwrap().forward().await));

    project.run(FORK).await.exits(0);

    assert_are_pending(&project, &records).await;
    assert_eq!(notes_of_records(&project).await, [""; 0]);
}

#[tokio::test]
async fn schedule_cancelled_while_a_batch_is_under_way_stays_cancelled() {
    let (project, records) = with_drafts(3).await;
    project.schedule(&records[0], "2999-01-01T00:00:00Z").await;
    let sandbox = project.env("sandbox");
    let path = format!("/items/{}/scheduled-publication", records[0]);
    project.folder.before(
        |call| call.body.contains("runner/2 records"),
        async move || drop(sandbox.send("DELETE", &path, Value::Null).await),
    );

    project.run(FORK).await.exits(0);

    let meta = project.env("sandbox").meta(&records[0]).await;
    assert_eq!(meta["publication_scheduled_at"], Value::Null);
    assert_are_pending(&project, &records).await;
}

#[tokio::test]
async fn locale_taken_offline_before_a_publish_is_sent_again_stays_offline() {
    let (project, records) = with_drafts_in_two_locales(2).await;
    let (sandbox, record) = (project.env("sandbox"), records[0].clone());
    let has_fired = AtomicBool::new(false);
    project.folder.proxy.intercept(move |call| {
        let is_it = call.publishes(&record) && !has_fired.swap(true, SeqCst);
        let (sandbox, record) = (sandbox.clone(), record.clone());
        async move {
            if !is_it {
                return call.forward().await;
            }
            unpublish_italian(&sandbox, &record).await;
            Reply::json(503, &api_error("SERVICE_UNAVAILABLE"))
        }
    });

    project.run(FORK).await.exits(0);

    let sandbox = project.env("sandbox");
    assert_eq!(sandbox.live(&records[0]).await["body"], json!({ "en": paragraph("one") }));
    assert_eq!(sandbox.current(&records[0]).await["body"]["it"], paragraph("uno"));
}

#[tokio::test]
async fn locale_taken_offline_while_its_record_waits_in_a_batch_stays_offline() {
    let (project, records) = with_drafts_in_two_locales(15).await;
    let (sandbox, all, watched) = (project.env("sandbox"), records.clone(), records.clone());
    let is_publish = move |call: &Call| watched.iter().any(|record| call.publishes(record));
    project.folder.before(is_publish, async move || {
        for record in &all {
            unpublish_italian(&sandbox, record).await;
        }
    });

    project.run(FORK).await.exits(0);

    let (sandbox, mut offline) = (project.env("sandbox"), 0);
    for record in &records {
        let body = json!({ "en": paragraph("DRAFT"), "it": paragraph("uno") });
        assert_eq!(sandbox.current(record).await["body"], body);
        offline += usize::from(sandbox.live(record).await["body"].get("it").is_none());
    }
    // Five were in the instant of their publish.
    assert!(offline >= 10, "{offline}");
}
