//! Schedules and stages: ours to put back are told from an editor's to leave alone.

use crate::support::*;

/// A scheduled draft, and a run that was killed as its save of that draft landed.
async fn killed_at_a_scheduled_draft(saving_removes_schedules: bool) -> (Project, String) {
    let mut switches = switches();
    switches.update_drops_schedules = saving_removes_schedules;
    let project = Project::posts_with(switches).await;
    let record = project.draft("post", post("DRAFT", "DRAFT")).await;
    project.schedule(&record, "2999-01-01T00:00:00Z").await;
    let target = record.clone();
    project.folder.run_until(IN_PLACE, true, move |call| call.updates(&target)).await.was_killed();
    (project, record)
}

#[tokio::test]
async fn schedule_cancelled_after_a_kill_stays_cancelled_through_a_second_kill() {
    let (project, record) = killed_at_a_scheduled_draft(false).await;
    project.send("DELETE", &format!("/items/{record}/scheduled-publication"), Value::Null).await;

    let sets_a_schedule = |call: &Call| call.is("POST") && call.line.ends_with("-publication");
    project.folder.run_until(IN_PLACE, true, sets_a_schedule).await.was_killed();
    project.run(IN_PLACE).await.exits(0).says("has it no longer");

    assert_eq!(project.meta(&record).await["publication_scheduled_at"], Value::Null);
}

#[tokio::test]
async fn schedule_that_went_with_a_killed_runs_save_comes_back() {
    let (project, record) = killed_at_a_scheduled_draft(true).await;

    project.run(IN_PLACE).await.exits(0);

    let due = project.meta(&record).await["publication_scheduled_at"].take();
    assert!(due.as_str().unwrap().starts_with("2999-01-01T00:00:00"), "{due}");
}

#[tokio::test]
async fn schedule_cancelled_just_before_our_write_stays_cancelled() {
    let project = Project::posts().await;
    let record = project.draft("post", post("DRAFT", "DRAFT")).await;
    project.schedule(&record, "2999-01-01T00:00:00Z").await;
    let (api, target, edited) = (project.api.clone(), record.clone(), record.clone());
    project.folder.before(
        move |call| call.updates(&target),
        async move || {
            api.send("DELETE", &format!("/items/{edited}/scheduled-publication"), Value::Null)
                .await;
            api.save(&edited, post("DRAFT", "DRAFT unfinished")).await;
        },
    );

    project.run(IN_PLACE).await.exits(0).says("has it no longer");

    assert_eq!(project.meta(&record).await["publication_scheduled_at"], Value::Null);
    assert_eq!(project.current(&record).await["body"], paragraph("DRAFT unfinished"));
}

#[tokio::test]
async fn live_record_that_a_killed_run_never_wrote_keeps_what_editors_did_to_it() {
    let project = Project::every_kind(switches()).await;
    let english = json!({ "title": { "en": "Live" }, "body": { "en": "<p>live</p>" } });
    let record = project.published("post", english).await;
    project.move_to(&record, "review").await;
    project.schedule(&record, "2999-01-01T00:00:00Z").await;
    let target = record.clone();
    project.folder.run_until(IN_PLACE, false, move |call| call.updates(&target)).await.was_killed();
    project.send("DELETE", &format!("/items/{record}/scheduled-publication"), Value::Null).await;
    project.move_to(&record, "writing").await;

    project.run(IN_PLACE).await.exits(0);

    let meta = project.meta(&record).await;
    assert_eq!(
        json!([meta["status"], meta["stage"], meta["publication_scheduled_at"]]),
        json!(["published", "writing", null])
    );
}

#[tokio::test]
async fn schedule_set_after_a_kill_replaces_the_one_that_went_with_our_save() {
    let (project, record) = killed_at_a_scheduled_draft(true).await;
    project.schedule(&record, "2998-01-01T00:00:00Z").await;

    project.run(IN_PLACE).await.exits(0);

    let due = project.meta(&record).await["publication_scheduled_at"].take();
    assert!(due.as_str().unwrap().starts_with("2998-01-01T00:00:00"), "{due}");
}

/// A pending draft whose schedule a killed run had suspended, and which has fallen due since.
async fn with_a_missed_schedule(action: &str) -> (Project, String) {
    let project = Project::posts().await;
    let record = project.pending_post().await;
    let (kind, time) = (format!("scheduled_{action}"), format!("{action}_scheduled_at"));
    let schedule = json!({ "type": kind, "attributes": { time: "2999-01-01T00:00:00Z" } });
    project.send("POST", &format!("/items/{record}/scheduled-{action}"), schedule).await;
    let restores_it = |call: &Call| call.is("POST") && call.line.contains("/scheduled-");
    project.folder.run_until(IN_PLACE, false, restores_it).await.was_killed();
    // The run goes by the server's clock.
    project.folder.proxy.intercept(async |call| {
        let Reply::Bytes(bytes) = call.forward().await else { return Reply::Cut };
        let later = "\r\ndate: Wed, 01 Jan 3000 00:00:00 GMT\r\nx-real-date:";
        Reply::Bytes(String::from_utf8(bytes).unwrap().replacen("\r\ndate:", later, 1).into())
    });
    (project, record)
}

#[tokio::test]
async fn schedule_that_fell_due_while_it_was_suspended_is_carried_out() {
    for (action, status) in [("publication", "published"), ("unpublishing", "draft")] {
        let (project, record) = with_a_missed_schedule(action).await;

        project.run(IN_PLACE).await.exits(0).says(&record);

        assert_eq!(project.status(&record).await, status);
        assert_eq!(project.current(&record).await["body"], paragraph("DRAFT"));
    }
}

#[tokio::test]
async fn schedule_that_fell_due_blocks_a_record_that_someone_has_touched() {
    let (project, record) = with_a_missed_schedule("publication").await;
    project.save(&record, json!({ "title": "DRAFT, unfinished" })).await;

    project.run(IN_PLACE).await.exits(3).says(&record).says("was due at 2999");
    project.run(&format!("{IN_PLACE} --keep-current {record}")).await.exits(0);

    assert_eq!(project.current(&record).await["title"], "DRAFT, unfinished");
    project.assert_no_draft_was_live("main", "").await;
}
