//! Questions come before the fork, and records that were invalid already can be migrated.

use crate::support::*;

const FORK: &str = "migrate --destination sandbox";
const MIGRATE_INVALID: &str = "on_invalid = \"migrate\"\n";

/// Posts of each status that a tightened `title` has made invalid, and two that share a slug.
async fn tightened() -> (Project, Vec<String>) {
    let project = Project::posts().await;
    project.field("post.slug", "string", json!({})).await;
    let pending = project.published("post", post("Too long a title", "live")).await;
    project.save(&pending, post("DRAFT too long", "DRAFT")).await;
    let mut records = vec![pending, project.draft("post", post("", "DRAFT untitled")).await];
    for _ in 0..2 {
        let twin = json!({ "title": "Twin", "slug": "twin", "body": "<p>twin</p>" });
        records.push(project.published("post", twin).await);
    }
    let title =
        json!({ "required": {}, "length": { "max": 8 }, "format": { "custom_pattern": "." } });
    project.change_field("post.title", json!({ "validators": title })).await;
    project.change_field("post.slug", json!({ "validators": { "unique": {} } })).await;
    (project, records)
}

async fn validators(api: &Api) -> [Value; 2] {
    let of = async |key| {
        api.get(&format!("/fields/post::{key}")).await["attributes"]["validators"].take()
    };
    [of("title").await, of("slug").await]
}

#[tokio::test]
async fn one_run_names_every_problem_of_every_migration_before_the_fork() {
    let (project, records) = tightened().await;
    let host = Proxy::serving(|_| Reply::new(404, "", "")).await;
    project.folder.write("runner.toml", "[assets]\nallow_private_hosts = true\n");
    project.draft("post", post("Dead", &format!("<img src='{}/a.png'>", host.url))).await;
    project.model("page", json!({ "tree": true })).await;
    project.field("page.body", "html", json!({})).await;
    let parent =
        project.draft("page", json!({ "body": "<iframe src='https://a.test'></iframe>" })).await;
    let child = project.published("page", json!({ "body": "<p>child</p>" })).await;
    project.save(&child, json!({ "parent_id": parent })).await;
    project.migration("2_page.toml", &BODY.replace("post", "page"));

    for flags in ["", " --dry-run", " --promote"] {
        let report = project.run(&format!("{FORK}{flags} --json")).await.exits(3).json();

        let [posts, pages] = [0, 1].map(|n| &report["migrations"][n]["conversions"][0]);
        assert_eq!(
            (&posts["unaccepted"], &pages["unaccepted"]),
            (&json!(["dead-image"]), &json!(["unmapped-embed"]))
        );
        let why = |conversion: &Value, record: &str| {
            let blocked = conversion["blocked"].as_array().unwrap().iter();
            blocked
                .filter(|it| it["record"] == record)
                .map(|it| it["reason"].to_string())
                .collect::<String>()
        };
        assert!(why(posts, &records[0]).contains("`title` fails the validator `length`"));
        assert!(why(posts, &records[1]).contains("`title` fails the validator `required`"));
        assert!(why(posts, &records[2]).contains(&format!("record {} has the same", records[3])));
        assert!(why(pages, &child).contains(&format!("its parent, record {parent}")), "{pages}");
        assert_eq!(project.folder.proxy.take_writes(), [""; 0]);
    }
}

#[tokio::test]
async fn invalid_records_are_migrated_and_rolled_back_with_validators_and_statuses_kept() {
    let (project, mut records) = tightened().await;
    project.migration("1_body.toml", &format!("{BODY}{MIGRATE_INVALID}"));
    let (original, fork) = (project.content().await, project.env("sandbox"));

    let report = project.run(&format!("{FORK} --json")).await.exits(0).json();

    assert_eq!(validators(&fork).await, validators(&project).await);
    assert_eq!(fork.live(&records[0]).await["body"], paragraph("live"));
    for record in &records {
        assert_eq!(fork.status(record).await, project.status(record).await);
        assert!(fork.current(record).await["body"].is_object());
        assert_eq!(fork.meta(record).await["is_valid"], false);
    }
    records.sort();
    assert_eq!(report["migrations"][0]["conversions"][0]["stillInvalid"], json!(records));
    let log = project.folder.proxy.take_log();
    let mut to_title =
        log.iter().filter(|call| call.is("PUT /fields") && !call.body.contains("length"));
    assert!(
        to_title.any(|call| call.body.contains("custom_pattern")),
        "a validator that was not in the way went"
    );

    project.run("rollback --source sandbox").await.exits(0);
    assert_same(&fork.content().await, &original, "rolled back");
}

#[tokio::test]
async fn records_that_stay_invalid_are_named_once_by_title_and_the_validators_are_back() {
    let project = Project::posts().await;
    project.field("post.teaser", "html", json!({})).await;
    let post = json!({ "title": "Harbour", "body": "<p>a</p>", "teaser": "<p>b</p>" });
    let record = project.draft("post", post).await;
    project.change_field("post.title", json!({ "validators": { "length": { "max": 3 } } })).await;
    project.migration("1_body.toml", &format!("{BODY}{MIGRATE_INVALID}"));
    project.migration(
        "2_teaser.toml",
        &format!("{}{MIGRATE_INVALID}", BODY.replace("body", "teaser")),
    );

    let run = project.run(&format!("{FORK} --report review.html")).await.exits(0);

    let run = run.says(&format!("as before: \"Harbour\" {record}")).says("taken off are back");
    for text in [&run.stdout, &project.folder.read("review.html")] {
        assert_eq!(text.matches("as invalid as before:").count(), 1, "{text}");
    }
}

#[tokio::test]
async fn fork_cannot_be_promoted_while_validators_are_lifted() {
    let (project, records) = tightened().await;
    project.migration("1_body.toml", &format!("{BODY}{MIGRATE_INVALID}"));
    let record = records[1].clone();
    project.folder.run_until(FORK, false, move |call| call.updates(&record)).await.was_killed();
    assert_ne!(validators(&project.env("sandbox")).await, validators(&project).await);

    project.run("promote sandbox --force --allow-unfinished").await.exits(3).says("validators");

    project.run("rollback --source sandbox").await.exits(0);
    assert_eq!(validators(&project.env("sandbox")).await, validators(&project).await);
}

#[tokio::test]
async fn validators_of_the_primary_are_never_lifted() {
    let (project, records) = tightened().await;
    project.migration("1_body.toml", &format!("{BODY}{MIGRATE_INVALID}"));

    project.run(IN_PLACE).await.exits(3).says("sandbox");

    assert!(!project.folder.proxy.take_log().iter().any(|call| call.is("PUT /fields")));
    assert_eq!(project.status(&records[2]).await, "published");
}

#[tokio::test]
async fn validator_that_only_the_api_can_judge_is_lifted_when_the_api_names_it() {
    let project = Project::posts().await;
    for key in ["post.email", "post.site"] {
        project.field(key, "string", json!({})).await;
    }
    let values = json!({ "body": "<p>text</p>", "email": "none", "site": "https://a.test" });
    let record = project.published("post", values).await;
    for (key, pattern) in [("post.email", "email"), ("post.site", "url")] {
        let format = json!({ "format": { "predefined_pattern": pattern } });
        project.change_field(key, json!({ "validators": format })).await;
    }
    project.migration("1_body.toml", &format!("{BODY}{MIGRATE_INVALID}"));

    project.run(FORK).await.exits(0);

    assert_eq!(project.env("sandbox").live(&record).await["body"], paragraph("text"));
    let site = format!("PUT /fields/{}", id(&project.get("/fields/post::site").await));
    assert!(!project.folder.proxy.take_log().iter().any(|call| call.is(&site)));
}

#[tokio::test]
async fn marks_of_invalidity_that_lag_behind_a_lifted_validator_hold_nothing_up() {
    let (project, records) = tightened().await;
    project.migration("1_body.toml", &format!("{BODY}{MIGRATE_INVALID}"));
    project.folder.proxy.intercept(async |call| match call.forward().await {
        Reply::Bytes(bytes) if call.is("GET /items?") => {
            let answer = String::from_utf8(bytes).unwrap();
            let body = answer.split_once("\r\n\r\n").unwrap().1;
            let stale = body.replace("_version_valid\":true", "_version_valid\":false");
            Reply::json(200, &serde_json::from_str(&stale).unwrap())
        }
        reply => reply,
    });

    project.run(FORK).await.exits(0);

    assert_eq!(project.env("sandbox").live(&records[2]).await["body"], paragraph("twin"));
}
