//! Many images: few requests for each, and one reading of the media library for all.

use std::sync::Arc;

use base64::{Engine, engine::general_purpose::STANDARD};
use datocms_runner::mock::Switches;
use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;

use crate::support::*;

const FOREIGN: &str = "/pictures/new/";
/// The layout of an upload's path.
const OWN: &str = "/7/1600000000-";

fn picture(path: &str) -> Vec<u8> {
    [&STANDARD.decode(PIXEL).unwrap(), path.as_bytes()].concat()
}

/// A project, and a host that has another picture at each path.
async fn blog() -> (Project, Proxy) {
    // The counts are for an API that answers a record's update at once.
    let project = Project::posts_with(Switches::default()).await;
    project.folder.write("runner.toml", "[assets]\nallow_private_hosts = true\n");
    let host = Proxy::serving(|call| Reply::new(200, "", picture(&call.line["GET ".len()..])));
    (project, host.await)
}

async fn showing(project: &Project, host: &Proxy, path: &str) -> String {
    project.published("post", json!({ "body": format!("<img src=\"{}{path}\">", host.url) })).await
}

async fn shown(api: &Api, record: &str) -> Value {
    let mut block = api.live(record).await["body"]["document"]["children"][0]["item"].take();
    block["attributes"]["file"]["upload_id"].take()
}

async fn upload(api: &Api, bytes: Vec<u8>) -> Value {
    let ask = json!({ "type": "upload_request", "attributes": { "filename": "editor.png" } });
    let permit = api.send("POST", "/upload-requests", ask).await;
    api.store(&permit["attributes"], bytes).await;
    let upload = json!({ "type": "upload", "attributes": { "path": permit["id"] } });
    api.send("POST", "/uploads", upload).await
}

/// Has the API list `more` uploads that are older than its own, and too many to make.
fn pad_library(project: &Project, more: usize) {
    let api = project.api.clone();
    project.folder.proxy.intercept(move |call| {
        let api = api.clone();
        async move {
            let Some(query) = call.line.strip_prefix("GET /uploads?") else {
                return call.forward().await;
            };
            let pairs = Vec::from_iter(url::form_urlencoded::parse(query.as_bytes()).into_owned());
            let number = |name| pairs.iter().find(|it| it.0 == name).map(|it| it.1.parse());
            let [offset, limit] = ["page[offset]", "page[limit]"]
                .map(|name| number(name).map_or(0_usize, Result::unwrap));

            let environment = call.head.lines().find_map(|it| it.strip_prefix("x-environment: "));
            let real = api.env(environment.unwrap()).uploads().await;
            let padding = |n: usize| {
                let attributes = json!({ "path": format!("/pad/{n}"), "md5": format!("pad{n}") });
                json!({ "id": format!("pad-{n}"), "attributes": attributes })
            };
            let total = real.len() + more;
            let is_latest_first = pairs.iter().any(|(_, value)| value == "_updated_at_DESC");
            let at = |n: usize| match is_latest_first {
                true => real.get(n).cloned().unwrap_or_else(|| padding(total - 1 - n)),
                false => n.checked_sub(more).map_or_else(|| padding(n), |n| real[n].clone()),
            };
            let data = Vec::from_iter((offset..total).take(limit).map(at));
            Reply::json(200, &json!({ "data": data, "meta": { "total_count": total } }))
        }
    });
}

fn looks(log: &[Call]) -> usize {
    log.iter().filter(|call| call.is("GET /uploads")).count()
}

#[tokio::test(flavor = "multi_thread")]
async fn further_record_with_a_new_image_takes_at_most_4_2_requests() {
    for (kind, library) in [(FOREIGN, 10), (OWN, 10), (FOREIGN, 5000), (OWN, 5000)] {
        let ((project, host), mut requests) = (blog().await, Vec::new());
        pad_library(&project, library);
        for (from, to) in [(0, 10), (10, 110)] {
            for n in from..to {
                showing(&project, &host, &format!("{kind}{n}.png")).await;
            }
            project.run(&format!("migrate --destination of-{to}")).await.exits(0);

            assert_eq!(project.env(&format!("of-{to}")).uploads().await.len(), to);
            // The lock is renewed by the clock, and not for any record.
            let mut log = project.folder.proxy.take_log();
            log.retain(|call| !(call.is("PUT /items") && call.body.contains("runner/")));
            requests.push(log.len());
        }
        let further = requests[1] - requests[0];
        assert!((400..=420).contains(&further), "{kind} beside {library}: {requests:?}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn uploads_are_found_by_path_and_by_md5_in_one_reading_of_the_library() {
    let (project, host) = blog().await;
    let mut wanted = Vec::new();
    for n in 0..15 {
        let path = format!("{FOREIGN}{n}.png");
        let twins =
            [upload(&project, picture(&path)).await, upload(&project, picture(&path)).await];
        let [least, other] = if id(&twins[0]) < id(&twins[1]) { [0, 1] } else { [1, 0] };
        wanted.push((showing(&project, &host, &path).await, id(&twins[least])));
        let named = twins[other]["attributes"]["path"].as_str().unwrap();
        wanted.push((showing(&project, &host, named).await, id(&twins[other])));
    }

    pad_library(&project, 1200);

    project.run("migrate --destination fork").await.exits(0);

    let fork = project.env("fork");
    for (record, upload) in &wanted {
        assert_eq!(shown(&fork, record).await, *upload);
    }
    assert_eq!(fork.uploads().await.len(), 30);
    // Three pages in the source, and one that shows the fork to have the same uploads.
    assert_eq!(looks(&project.folder.proxy.take_log()), 4);
}

#[tokio::test(flavor = "multi_thread")]
async fn run_that_meets_no_image_does_not_read_the_library() {
    let (project, _host) = blog().await;
    project.published("post", json!({ "body": "<p>words</p>" })).await;

    project.run(IN_PLACE).await.exits(0);

    assert_eq!(looks(&project.folder.proxy.take_log()), 0);
}

/// Adds a second migration, and a record whose `teaser` shows the picture at `path`.
async fn with_teaser(project: &Project, host: &Proxy, path: &str) -> String {
    project.field("post.teaser", "html", json!({})).await;
    project.migration("2_teaser.toml", &format!("{}{IMAGES}", BODY.replace("body", "teaser")));
    let teaser = format!("<img src=\"{}{path}\">", host.url);
    project.published("post", json!({ "teaser": teaser })).await
}

#[tokio::test(flavor = "multi_thread")]
async fn later_migration_reuses_an_upload_of_the_run_without_reading_the_library_again() {
    let (project, host) = blog().await;
    let path = format!("{FOREIGN}shared.png");
    let first = showing(&project, &host, &path).await;
    let second = with_teaser(&project, &host, &path).await;
    pad_library(&project, 1200);

    project.run(IN_PLACE).await.exits(0);

    let upload = shown(&project, &first).await;
    assert!(project.live(&second).await["teaser"].to_string().contains(upload.as_str().unwrap()));
    let log = project.folder.proxy.take_log();
    assert_eq!(log.iter().filter(|call| call.is("POST /upload-requests")).count(), 1);
    assert_eq!(looks(&log), 3);
}

#[tokio::test(flavor = "multi_thread")]
async fn fork_sees_what_was_uploaded_and_deleted_since_the_check_of_its_source() {
    let (project, host) = blog().await;
    let path = format!("{FOREIGN}teaser.png");
    showing(&project, &host, &format!("{FOREIGN}body.png")).await;
    let record = with_teaser(&project, &host, &path).await;
    let deleted = format!("/uploads/{}", id(&upload(&project, picture(&path)).await));
    let api = project.api.clone();
    // The library's size does not show this change.
    project.folder.before(
        |call| call.is("POST /environments/main/fork"),
        async move || {
            api.send("DELETE", &deleted, Value::Null).await;
            upload(&api, picture(&path)).await;
        },
    );

    project.run("migrate --destination next").await.exits(0);
    project.run("promote next").await.exits(0);

    let uploads = project.uploads().await;
    let theirs = uploads.iter().find(|it| it["attributes"]["filename"] == "editor.png").unwrap();
    assert_eq!(uploads.len(), 2);
    assert!(project.live(&record).await["teaser"].to_string().contains(&id(theirs)));
}

#[tokio::test(flavor = "multi_thread")]
async fn resumed_run_reads_the_library_once_and_replaces_an_upload_that_is_gone() {
    let (project, host) = blog().await;
    let mut records = Vec::new();
    for n in 0..40 {
        records.push(showing(&project, &host, &format!("{FOREIGN}{n}.png")).await);
    }
    project.run(&format!("{IN_PLACE} --no-swap")).await.exits(0);
    let mut filled = project.current(&records[0]).await["structured_text_body"].take();
    let file = filled["document"]["children"][0]["item"]["attributes"]["file"].take();
    project.save(&records[0], json!({ "structured_text_body": null })).await;
    project.publish(&records[0]).await;
    let gone = format!("/uploads/{}", file["upload_id"].as_str().unwrap());
    project.send("DELETE", &gone, Value::Null).await;
    std::fs::remove_dir_all(project.folder.path().join(".runner/downloads")).unwrap();
    project.folder.proxy.take_log();
    host.take_log();
    pad_library(&project, 1200);

    project.run(IN_PLACE).await.exits(0);

    assert_eq!(looks(&project.folder.proxy.take_log()), 3);
    assert_eq!((host.take_log().len(), project.uploads().await.len()), (1, 40));
}

#[tokio::test(flavor = "multi_thread")]
async fn host_that_takes_six_downloads_at_once_is_given_no_more_after_it_says_so() {
    let (project, host) = blog().await;
    for n in 0..40 {
        showing(&project, &host, &format!("{FOREIGN}{n}.png")).await;
    }
    let (slots, has_refused) = (Arc::new(Semaphore::new(6)), CancellationToken::new());
    host.intercept(move |call| {
        let (slot, has_refused) = (Arc::clone(&slots).try_acquire_owned(), has_refused.clone());
        async move {
            let Ok(_slot) = slot else {
                has_refused.cancel();
                return Reply::new(429, "", "");
            };
            has_refused.cancelled().await;
            Reply::new(200, "", picture(&call.line))
        }
    });

    project.run("migrate --dry-run").await.exits(0);

    let refused = host.take_log().len() - 40;
    assert!((1..=6).contains(&refused), "{refused}");
}
