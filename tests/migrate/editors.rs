//! What editors do during a run is kept, and caught up.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

use crate::support::*;

fn first_write(record: &str) -> impl Fn(&Call) -> bool + use<> {
    let record = record.to_owned();
    move |call| call.updates(&record)
}

/// The request after our write to `record`: the look that precedes its publish.
fn after_write(record: &str) -> impl Fn(&Call) -> bool + use<> {
    let (record, written) = (record.to_owned(), AtomicBool::new(false));
    move |call| {
        written.fetch_or(call.updates(&record), SeqCst) && call.is(&format!("GET /items/{record}"))
    }
}

fn renames_old_field(call: &Call) -> bool {
    call.is("PUT /fields") && call.body.contains("legacy_body")
}

async fn published_post() -> (Project, String, Api, String) {
    let project = Project::posts().await;
    let record = project.published("post", post("Live", "live")).await;
    let api = project.api.clone();
    (project, record.clone(), api, record)
}

async fn assert_is_pending(project: &Project, record: &str) {
    assert_eq!(project.status(record).await, "updated");
    assert_eq!(project.current(record).await["body"], paragraph("DRAFT"));
    assert_eq!(project.live(record).await["body"], paragraph("live"));
    project.assert_no_draft_was_live("main", "").await;
}

#[tokio::test]
async fn save_just_before_our_write_becomes_a_pending_draft() {
    let (project, record, api, target) = published_post().await;
    project.folder.before(first_write(&record), async move || {
        api.save(&target, post("DRAFT", "DRAFT")).await
    });

    project.run(IN_PLACE).await.exits(0);

    assert_is_pending(&project, &record).await;
}

#[tokio::test]
async fn save_just_before_a_draft_is_set_aside_is_not_overwritten() {
    let project = Project::posts().await;
    let record = project.pending_post().await;
    let (api, target) = (project.api.clone(), record.clone());
    let sets_aside = |call: &Call| call.is("PUT /items") && call.body.contains("Live");
    project
        .folder
        .before(sets_aside, async move || api.save(&target, json!({ "title": "DRAFT 2" })).await);

    project.run(IN_PLACE).await.exits(0);

    assert_eq!(project.current(&record).await["title"], "DRAFT 2");
    assert_is_pending(&project, &record).await;
}

#[tokio::test]
async fn save_between_our_write_and_our_publish_is_not_published() {
    let (project, record, api, target) = published_post().await;
    project.folder.before(after_write(&record), async move || {
        api.save(&target, post("DRAFT", "DRAFT")).await
    });

    project.run(IN_PLACE).await.exits(0);

    assert_is_pending(&project, &record).await;
}

#[tokio::test]
async fn unpublication_is_not_undone() {
    for late in [false, true] {
        let (project, record, api, target) = published_post().await;
        let (early_point, late_point) = (first_write(&record), after_write(&record));
        let is_it = move |call: &Call| if late { late_point(call) } else { early_point(call) };
        project.folder.before(is_it, async move || api.unpublish(&target).await);

        project.run(IN_PLACE).await.exits(0);

        assert_eq!(project.status(&record).await, "draft");
        assert_eq!(project.current(&record).await["body"], paragraph("live"));
    }
}

#[tokio::test]
async fn locale_that_an_editor_takes_offline_stays_offline() {
    let project = Project::empty().await;
    project.set_locales(&["en", "it"]).await;
    project.model("post", json!({})).await;
    project.field("post.body", "html", json!({ "localized": true })).await;
    project.migration("1_body.toml", BODY);
    let record = project.published("post", json!({ "body": { "en": "one", "it": "uno" } })).await;
    let (api, path) = (project.api.clone(), format!("/items/{record}/unpublish"));
    let italian = json!({ "type": "selective_unpublish_operation", "attributes": { "content_in_locales": ["it"] } });
    project
        .folder
        .before(first_write(&record), async move || drop(api.send("PUT", &path, italian).await));

    project.run(IN_PLACE).await.exits(0);

    assert_eq!(project.live(&record).await["body"], json!({ "en": paragraph("one") }));
    assert_eq!(project.current(&record).await["body"]["it"], paragraph("uno"));
}

#[tokio::test]
async fn publication_is_not_undone_at_any_point_before_the_draft_is_set_aside() {
    for write in 0..2 {
        let project = Project::posts().await;
        let record = project.pending_post().await;
        let (api, target, is_write, seen) =
            (project.api.clone(), record.clone(), first_write(&record), AtomicUsize::new(0));
        let is_it = move |call: &Call| is_write(call) && seen.fetch_add(1, SeqCst) == write;
        project.folder.before(is_it, async move || api.publish(&target).await);

        project.run(IN_PLACE).await.exits(0);

        assert_eq!(project.status(&record).await, "published");
        assert_eq!(project.live(&record).await["body"], paragraph("DRAFT"));
    }
}

#[tokio::test]
async fn deleted_record_stays_deleted_and_a_new_one_is_caught_up() {
    let (project, record, api, target) = published_post().await;
    project.folder.before(first_write(&record), async move || {
        api.destroy(&target).await;
        api.published(
            "post",
            json!({ "body": format!("<img src=\"data:image/png;base64,{PIXEL}\">") }),
        )
        .await;
    });

    project.run(IN_PLACE).await.exits(0);

    let records = project.records("post", "published").await;
    assert_eq!((records.len(), outline(&records[0]["attributes"]["body"]).as_str()), (1, "block"));
}

#[tokio::test]
async fn edit_just_before_the_swap_is_caught_up_before_the_old_field_goes() {
    let (project, record, api, target) = published_post().await;
    project
        .folder
        .before(renames_old_field, async move || api.save(&target, post("DRAFT", "DRAFT")).await);

    project.run(IN_PLACE).await.exits(0);

    assert_is_pending(&project, &record).await;
}

#[tokio::test]
async fn edit_of_the_new_field_under_its_final_key_stands() {
    let (project, record, api, target) = published_post().await;
    let renamed = AtomicBool::new(false);
    let is_it = move |call: &Call| {
        renamed.fetch_or(renames_old_field(call), SeqCst) && call.is("GET /items?")
    };
    project.folder.before(is_it, async move || {
        api.save(&target, json!({ "body": paragraph("DRAFT") })).await
    });

    project.run(IN_PLACE).await.exits(0);

    assert_is_pending(&project, &record).await;
}

#[tokio::test]
async fn save_in_the_instant_that_the_old_field_goes_is_reported() {
    let (project, record, api, target) = published_post().await;
    project.folder.before(
        |call| call.is("DELETE /fields"),
        async move || api.save(&target, json!({ "legacy_body": "late" })).await,
    );

    project.run(IN_PLACE).await.exits(0).says(&format!("review them: {record}"));
}

#[tokio::test]
async fn record_that_is_open_in_the_editor_is_tried_again() {
    let (project, record, ..) = published_post().await;
    project.mock.set_editing(&record, true);
    let (mock, target, is_write, seen) =
        (project.mock.clone(), record.clone(), first_write(&record), AtomicUsize::new(0));
    let third_try = move |call: &Call| is_write(call) && seen.fetch_add(1, SeqCst) == 2;
    project.folder.before(third_try, async move || mock.set_editing(&target, false));

    project.run(IN_PLACE).await.exits(0);

    assert_eq!(project.live(&record).await["body"], paragraph("live"));
}

#[tokio::test]
async fn field_that_someone_adds_and_fills_is_not_dropped() {
    let project = Project::posts().await;
    let record = project.pending_post().await;
    let (api, target) = (project.api.clone(), record.clone());
    project.folder.before(first_write(&record), async move || {
        api.field("post.extra", "string", json!({})).await;
        api.save(&target, json!({ "extra": "DRAFT extra" })).await;
    });

    project.run(IN_PLACE).await.exits(0).says("the schema has changed");

    assert_eq!(project.current(&record).await["extra"], "DRAFT extra");
    assert_is_pending(&project, &record).await;
}

#[tokio::test]
async fn closure_reaches_the_live_version_when_a_save_prevents_its_publish() {
    let (project, record, api, target) = published_post().await;
    let project = crate::rust_code::with_example(project, "2_mark_titles.rs").await;
    project.folder.before(after_write(&record), async move || {
        api.save(&target, json!({ "body": "DRAFT" })).await
    });

    project.run(IN_PLACE).await.exits(0);

    assert_eq!(project.live(&record).await["title"], "Live (archive)");
    assert_eq!(project.current(&record).await["title"], "Live (archive)");
    project.assert_no_draft_was_live("main", "").await;
}

#[tokio::test]
async fn return_to_an_earlier_wording_under_the_final_key_stands() {
    let project = Project::posts().await;
    let record = project.draft("post", post("A", "earlier")).await;
    project.save(&record, post("A", "later")).await;
    project.folder.run_until(IN_PLACE, false, |call| call.is("DELETE /fields")).await.was_killed();
    project.save(&record, json!({ "body": paragraph("earlier") })).await;

    project.run(IN_PLACE).await.exits(0);

    assert_eq!(project.current(&record).await["body"], paragraph("earlier"));
}
