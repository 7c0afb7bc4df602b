//! Many images: few requests for each, and the same uploads whatever the server's filters do.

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

/// What a server makes of a filter with many values.
#[derive(Clone, Copy, Debug)]
enum Filters {
    Work,
    Ignored,
    Refused,
    MatchNothing,
    CutAt(usize),
}

/// Has the API list `more` uploads after its own, which are too many to make.
fn pad_library(project: &Project, more: usize, filters: Filters) {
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
            let filter = pairs.iter().filter(|(name, _)| name.starts_with("filter"));
            let mut values = Vec::from_iter(filter.flat_map(|(_, value)| value.split(',')));
            match filters {
                _ if values.len() < 2 => {}
                Filters::Work => {}
                Filters::Ignored => values.clear(),
                Filters::Refused => return Reply::json(422, &api_error("INVALID_PARAMS")),
                Filters::MatchNothing => values = vec![""],
                Filters::CutAt(most) => values.truncate(most),
            }

            let environment = call.head.lines().find_map(|it| it.strip_prefix("x-environment: "));
            let real = api.env(environment.unwrap()).uploads().await;
            let padding = |n: usize| {
                let attributes = json!({ "path": format!("/pad/{n}"), "md5": format!("pad{n}") });
                json!({ "id": format!("pad-{n}"), "attributes": attributes })
            };
            let (data, total): (Vec<_>, _) = if values.is_empty() {
                let total = real.len() + more;
                let at = |n: usize| real.get(n).cloned().unwrap_or_else(|| padding(n - real.len()));
                ((offset..total).take(limit).map(at).collect(), total)
            } else {
                let is_asked = |it: &Value| {
                    let keys = [&it["id"], &it["attributes"]["path"], &it["attributes"]["md5"]];
                    keys.iter().any(|key| values.iter().any(|value| *key == value))
                };
                let all = real.iter().cloned().chain((0..more.min(30)).map(padding));
                let found = Vec::from_iter(all.filter(is_asked));
                let total = found.len();
                (found, total)
            };
            Reply::json(200, &json!({ "data": data, "meta": { "total_count": total } }))
        }
    });
}

fn looks(log: &[Call]) -> usize {
    log.iter().filter(|call| call.is("GET /uploads")).count()
}

#[tokio::test(flavor = "multi_thread")]
async fn further_record_with_a_new_image_takes_at_most_4_3_requests() {
    for (kind, library) in [(FOREIGN, 10), (OWN, 10), (FOREIGN, 50_000), (OWN, 50_000)] {
        let ((project, host), mut requests) = (blog().await, Vec::new());
        pad_library(&project, library, Filters::Work);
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
        assert!((400..=430).contains(&further), "{kind} beside {library}: {requests:?}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn same_uploads_are_found_whatever_the_server_makes_of_a_filter() {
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

    use Filters::*;
    for (n, filters) in
        [Work, Ignored, Refused, MatchNothing, CutAt(14), CutAt(1)].iter().enumerate()
    {
        pad_library(&project, 1200, *filters);
        project.run(&format!("migrate --destination fork-{n}")).await.exits(0);

        let fork = project.env(&format!("fork-{n}"));
        for (record, upload) in &wanted {
            assert_eq!(shown(&fork, record).await, *upload, "{filters:?}");
        }
        assert_eq!(fork.uploads().await.len(), 30, "{filters:?}");
        let looks = looks(&project.folder.proxy.take_log());
        assert!(looks <= 20, "{filters:?}: {looks}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn file_that_an_editor_uploads_during_the_fill_gets_no_twin() {
    let (project, host) = blog().await;
    let mut records = Vec::new();
    for n in 0..60 {
        let path = format!("{FOREIGN}{n}.png");
        records.push((showing(&project, &host, &path).await, path));
    }
    let ((last, path), api) = (records.into_iter().max().unwrap(), project.api.clone());
    let editor = async move || drop(upload(&api, picture(&path)).await);
    project.folder.before(|call| call.is("POST /upload-requests"), editor);

    project.run(IN_PLACE).await.exits(0);

    let uploads = project.uploads().await;
    let theirs = uploads.iter().find(|it| it["attributes"]["filename"] == "editor.png").unwrap();
    assert_eq!((uploads.len(), &shown(&project, &last).await), (60, &theirs["id"]));
}

#[tokio::test(flavor = "multi_thread")]
async fn resumed_run_reads_its_uploads_together_and_replaces_one_that_is_gone() {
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
    pad_library(&project, 50_000, Filters::Work);

    project.run(IN_PLACE).await.exits(0);

    // The library's size, the forty ids, and the MD5 of the one.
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
