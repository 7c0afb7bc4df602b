//! An editor saves just before each request in turn. The edit is kept, and never stays live.
//!
//! `cargo test` takes a spread of the requests, and `.ci/soak` takes every one.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::SeqCst},
};

use futures::{StreamExt, stream};
use tokio::sync::Mutex;

use crate::support::*;

const FORKING: &str = "migrate --destination next";

/// Saves `EDIT` in the field that editors see as the body. `false` if the API will not have it.
async fn edit(api: &Api, record: &str) -> bool {
    let (status, fields) = api.attempt("GET", "/item-types/post/fields", Value::Null).await;
    if status != 200 {
        return false;
    }
    let fields = fields["data"].as_array().unwrap().iter().map(|field| &field["attributes"]);
    let mut fields: Vec<_> = fields.filter(|field| field["api_key"] != "title").collect();
    fields.sort_by_key(|field| field["api_key"] != "body");
    let value = match fields[0]["field_type"] == "text" {
        true => json!("<p>EDIT</p>"),
        false => paragraph("EDIT"),
    };
    let attributes = json!({ fields[0]["api_key"].as_str().unwrap(): value });
    let change = json!({ "type": "item", "id": record, "attributes": attributes });
    api.attempt("PUT", &format!("/items/{record}"), change).await.0 == 200
}

/// Runs `prepare` undisturbed, then `commands` with a save in `environment` at request `point`.
///
/// Returns the number of requests, and whether the save was accepted.
async fn attempt(
    (prepare, commands): (&[&str], &[&str]),
    environment: Option<&str>,
    point: usize,
) -> (usize, bool) {
    let project = Project::posts().await;
    let records = [project.published("post", post("A", "a")).await, project.pending_post().await];
    for command in prepare {
        project.run(command).await.exits(0);
    }
    project.folder.proxy.take_log();

    // Without an environment, an editor works in whichever is the primary.
    let api = environment.map_or(project.api.clone(), |name| project.env(name));
    let (saved, fired) = (Arc::new(Mutex::new(Vec::new())), Arc::new(AtomicUsize::new(0)));
    let (editor, accepted, count) = (api.clone(), Arc::clone(&saved), Arc::clone(&fired));
    project.folder.proxy.intercept(move |call| {
        let (editor, accepted, records) = (editor.clone(), Arc::clone(&accepted), records.clone());
        count.fetch_add(usize::from(call.number == point), SeqCst);
        async move {
            for record in records.into_iter().filter(|_| call.number == point) {
                if edit(&editor, &record).await {
                    accepted.lock().await.push(record);
                }
            }
            call.forward().await
        }
    });
    let mut output = String::new();
    for command in commands {
        let run = project.run(command).await;
        assert!(matches!(run.code, Some(0 | 3)), "{command} at {point}\n{}", run.all());
        output += &run.all();
    }

    let log = project.folder.proxy.take_log();
    assert_eq!(fired.load(SeqCst), usize::from(point < log.len()));
    let saved = saved.lock().await;
    for record in saved.iter() {
        let point = &log[point].line;
        let context = format!("{commands:?} with a save before {point}\n{output}");
        // No lock guards the instant before a field goes or a fork is promoted.
        let is_named =
            output.contains("in the instant before") || output.contains("after their last check");
        let is_kept = api.current(record).await.to_string().contains("EDIT");
        assert!(is_kept || (is_named && output.contains(record)), "lost: {context}");
        assert!(!api.live(record).await.to_string().contains("EDIT"), "live: {context}");
    }
    (log.len(), !saved.is_empty())
}

async fn save_everywhere(prepare: &[&str], commands: &[&str], environment: Option<&str>) {
    let (requests, _) = attempt((prepare, commands), environment, usize::MAX).await;
    let stride = if exhaustive() { 1 } else { requests / 5 };
    let attempts = stream::iter((0..requests).step_by(stride))
        .map(|point| attempt((prepare, commands), environment, point));
    let outcomes: Vec<_> = attempts.buffer_unordered(8).collect().await;
    assert!(outcomes.iter().any(|(_, was_accepted)| *was_accepted), "no save was accepted");
}

#[tokio::test(flavor = "multi_thread")]
async fn during_a_migration_in_place() {
    save_everywhere(&[], &[IN_PLACE], None).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn in_the_fork_that_is_being_migrated() {
    save_everywhere(&[], &[FORKING], Some("next")).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn in_the_primary_during_a_fork_and_its_promotion() {
    save_everywhere(&[], &[FORKING, "promote next"], None).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn during_a_release() {
    save_everywhere(&[], &["migrate --promote"], None).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn during_a_migration_and_its_rollback() {
    save_everywhere(&[], &[IN_PLACE, ROLLBACK], None).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn during_the_rollback_of_a_filled_field() {
    save_everywhere(&["migrate --in-place --allow-primary --no-swap"], &[ROLLBACK], None).await;
}
