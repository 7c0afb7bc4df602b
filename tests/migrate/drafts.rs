//! Pending drafts: the live version changes, and the draft stays a draft.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use crate::support::*;

#[tokio::test]
async fn each_version_is_converted_from_its_own_value_and_nothing_else_moves() {
    let project = Project::every_kind(switches()).await;
    project.migration("1_all.toml", &format!("{BODY}{IMAGES}"));
    let mut wanted = project.content().await["models"]["post"]["records"].take();
    let (pending, _) = wanted
        .as_object()
        .unwrap()
        .iter()
        .find(|(_, record)| record["status"] == "updated")
        .unwrap();
    let (pending, shared) =
        (pending.clone(), project.current(pending).await["notes"][0]["id"].take());

    project.run(IN_PLACE).await.exits(0).says("under new ids");

    wanted[&pending]["live"]["body"] = json!({ "en": paragraph("live") });
    wanted[&pending]["current"]["body"] =
        json!({ "en": paragraph("DRAFT"), "it": paragraph("DRAFT it") });
    assert_same(
        &project.content().await["models"]["post"]["records"][&pending],
        &wanted[&pending],
        "the record",
    );
    assert_eq!(project.current(&pending).await["notes"][0]["id"], shared);
    assert_eq!(project.live(&pending).await["notes"][0]["id"], shared);
    project.assert_no_draft_was_live("main", "").await;
}

#[tokio::test]
async fn draft_that_equals_the_live_version_stays_pending() {
    let mut switches = switches();
    switches.unchanged_update_makes_no_version = false;
    let project = Project::posts_with(switches).await;
    let record = project.published("post", post("A", "same")).await;
    project.save(&record, post("A", "same")).await;

    project.run(IN_PLACE).await.exits(0);

    assert_eq!(project.status(&record).await, "updated");
    assert_eq!(project.live(&record).await["body"], paragraph("same"));
}

#[tokio::test]
async fn unique_value_that_another_draft_has_taken_blocks_the_record_harmlessly() {
    let project = Project::posts().await;
    project.change_field("post.title", json!({ "validators": { "unique": {} } })).await;
    let record = project.pending_post().await;
    let heir = project.draft("post", post("Live", "the heir")).await;

    project.run(IN_PLACE).await.exits(3).says(&record).says("validator `unique`").says(&heir);

    assert_eq!(
        (
            project.current(&record).await["title"].take(),
            project.live(&record).await["title"].take()
        ),
        (json!("DRAFT"), json!("Live"))
    );
}

#[tokio::test]
async fn drafts_with_unique_fields_travel_one_at_a_time() {
    let project = Project::posts().await;
    project.change_field("post.title", json!({ "validators": { "unique": {} } })).await;
    for n in 0..4 {
        let record = project.published("post", post(&format!("Live {n}"), "live")).await;
        project.save(&record, post(&format!("DRAFT {n}"), "DRAFT")).await;
    }

    project.run(IN_PLACE).await.exits(0);

    let log = project.folder.proxy.take_log();
    let titles = log.iter().filter(|call| call.is("PUT /items") && call.body.contains("\"title\""));
    let away: Vec<_> = titles.map(|call| call.body.contains("Live")).collect();
    assert_eq!(away, [true, false].repeat(4));
}

#[tokio::test]
async fn schedule_that_is_about_to_fire_blocks_the_record() {
    let project = Project::posts().await;
    let record = project.pending_post().await;
    let soon = chrono::Utc::now() + chrono::TimeDelta::minutes(3);
    project.schedule(&record, &soon.to_rfc3339()).await;
    let before = project.meta(&record).await;

    project.run(IN_PLACE).await.exits(3).says("schedule due");

    assert_eq!(project.meta(&record).await, before);
}

#[tokio::test]
async fn link_that_would_publish_another_draft_blocks_the_record() {
    let project = Project::posts().await;
    let strategy = json!({ "item_types": [project.model_id("post").await], "on_publish_with_unpublished_references_strategy": "publish_references" });
    project
        .field("post.next", "link", json!({ "validators": { "item_item_type": strategy } }))
        .await;
    let target = project.published("post", post("Live", "live")).await;
    let linking = project.published("post", json!({ "body": "a", "next": target })).await;
    project.save(&target, post("DRAFT", "DRAFT")).await;

    project
        .run(IN_PLACE)
        .await
        .exits(3)
        .says("1 record blocked")
        .says(&format!("record {linking}"))
        .says(&target);

    project.assert_no_draft_was_live("main", "").await;
}

#[tokio::test]
async fn refused_publish_still_brings_the_draft_back() {
    let project = Project::posts().await;
    let record = project.pending_post().await;
    project.folder.proxy.intercept(async |call| {
        if call.line.ends_with("/publish") {
            Reply::json(422, &api_error("UNPUBLISHED_LINK"))
        } else {
            call.forward().await
        }
    });

    project.run(IN_PLACE).await.exits(3).says("links to a record that is not published");

    assert_eq!(project.current(&record).await["title"], "DRAFT");
}

#[tokio::test]
async fn save_on_a_draft_in_transit_is_kept_and_the_draft_is_named() {
    let project = Project::posts().await;
    let record = project.pending_post().await;
    let (api, target, is_away) = (project.api.clone(), record.clone(), AtomicUsize::new(0));
    // Just before the last look that precedes the publish.
    let is_it = move |call: &Call| {
        is_away.fetch_add(usize::from(call.is("PUT /items") && call.body.contains("Live")), SeqCst)
            > 0
            && call.line.contains("version=published")
    };
    project.folder.before(is_it, async move || {
        api.save(&target, json!({ "title": "DRAFT by the editor" })).await
    });

    let run = project.run(IN_PLACE).await.exits(3);

    let version = run.stdout.split("draft is version ").nth(1).unwrap().split(' ').next().unwrap();
    assert_eq!(
        project.get(&format!("/versions/{version}")).await["attributes"]["body"],
        "<p>DRAFT</p>"
    );
    assert_eq!(project.current(&record).await["title"], "DRAFT by the editor");
    project.assert_no_draft_was_live("main", "").await;
    project.other_machine().await.run(IN_PLACE).await.exits(3).says(version);

    project.run(&format!("{IN_PLACE} --keep-current {record}")).await.exits(0);
    assert_eq!(project.current(&record).await["title"], "DRAFT by the editor");
    assert_eq!(project.live(&record).await["body"], paragraph("live"));
}

#[tokio::test]
async fn journal_brings_a_draft_back_when_history_cannot() {
    let project = Project::posts().await;
    let record = project.pending_post().await;
    let target = record.clone();
    project
        .folder
        .run_until(IN_PLACE, true, move |call| call.publishes(&target))
        .await
        .was_killed();
    assert_eq!(project.status(&record).await, "published");
    let no_history = async |call: Call| {
        if call.line.contains("/versions") {
            Reply::json(404, &api_error("NOT_FOUND"))
        } else {
            call.forward().await
        }
    };

    let other = project.other_machine().await;
    other.proxy.intercept(no_history);
    other
        .run(&format!("{IN_PLACE} --break-lock"))
        .await
        .exits(3)
        .says(&record)
        .says("draft is version");
    other.proxy.assert_saw("/versions");
    assert_eq!(project.fields("post").await, EXPANDED);
    project.run("migrate").await.exits(3).says("cannot be forked");

    project.folder.proxy.intercept(no_history);
    project.run(IN_PLACE).await.exits(0);
    project.folder.proxy.assert_saw("/versions");
    assert_eq!(project.current(&record).await["body"], paragraph("DRAFT"));
    assert_eq!(project.status(&record).await, "updated");
}

#[tokio::test]
async fn signal_lets_the_draft_in_transit_arrive() {
    for signal in ["INT", "TERM"] {
        let project = Project::posts().await;
        let record = project.pending_post().await;
        let (process, target) = (project.folder.process(), record.clone());
        project.folder.before(
            move |call| call.publishes(&target),
            async move || process.signal(signal).await,
        );

        project.run(IN_PLACE).await.exits(1).says("run the same command again");

        assert_eq!(project.current(&record).await["title"], "DRAFT");
        assert_eq!(project.fields("post").await, EXPANDED);
        assert!(
            project
                .ledger()
                .await
                .iter()
                .all(|name| !name.contains(" lock ") && !name.contains(" record "))
        );
        project.run(IN_PLACE).await.exits(0);
    }
}

#[tokio::test]
async fn fork_made_while_a_draft_is_in_transit_does_not_call_it_done() {
    let project = Project::posts().await;
    let record = project.pending_post().await;
    let target = record.clone();
    project
        .folder
        .run_until(IN_PLACE, true, move |call| call.publishes(&target))
        .await
        .was_killed();
    let fork = project.fork("theirs").await;

    let run = project.run("migrate --source theirs --in-place").await;

    if switches().fork_copies_history {
        run.exits(0);
        assert_eq!(fork.current(&record).await["body"], paragraph("DRAFT"));
    } else {
        run.exits(3).says(&record);
        assert_eq!(fork.fields("post").await, EXPANDED);
    }
}

#[tokio::test]
async fn journal_does_not_reopen_what_another_machine_has_settled() {
    let project = Project::posts().await;
    let record = project.pending_post().await;
    let target = record.clone();
    project
        .folder
        .run_until(IN_PLACE, true, move |call| call.publishes(&target))
        .await
        .was_killed();
    project.other_machine().await.run(&format!("{IN_PLACE} --break-lock")).await.exits(0);
    project.field("post.teaser", "html", json!({})).await;
    project.migration("2_teaser.toml", &BODY.replace("body", "teaser"));

    project.run(IN_PLACE).await.exits(0);

    assert_eq!(project.current(&record).await["body"], paragraph("DRAFT"));
}

#[tokio::test]
async fn draft_comes_back_from_the_editors_version_where_history_merges_our_saves() {
    let mut switches = switches();
    switches.history_merges_saves = true;
    let project = Project::posts_with(switches).await;
    let record = project.pending_post().await;
    let target = record.clone();
    project
        .folder
        .run_until(IN_PLACE, true, move |call| call.publishes(&target))
        .await
        .was_killed();
    project.folder.lose_disk();

    project.run(&format!("{IN_PLACE} --break-lock")).await.exits(0);

    assert_eq!(project.current(&record).await["body"], paragraph("DRAFT"));
    assert_eq!(project.live(&record).await["body"], paragraph("live"));
}
