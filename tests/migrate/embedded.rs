//! The `Runner` in a program of the user's own, and the log.

use std::{
    error::Error,
    io,
    sync::{Arc, Mutex},
};

use datocms_runner::{Event, FailureKind, Runner, Standing, Target};
use tokio_util::sync::CancellationToken;

use crate::support::*;

fn runner(project: &Project) -> Runner {
    let folder = project.folder.path();
    let runner = Runner::new(TOKEN).base_url(&project.folder.proxy.url);
    runner.migrations_dir(folder.join("migrations")).state_dir(folder.join(".runner"))
}

#[tokio::test]
async fn spawned_task_rehearses_migrates_and_rolls_back() {
    let project = Project::posts().await;
    let record = project.pending_post().await;
    let steps = Arc::new(Mutex::new(Vec::new()));
    let heard = Arc::clone(&steps);
    let runner = runner(&project).on_event(move |event| {
        if let Event::Step { name, .. } = event {
            heard.lock().unwrap().push(name);
        }
    });
    let api = project.api.clone();

    let task = tokio::spawn(async move {
        let rehearsed = runner.dry_run(Target::fork("sandbox")).await.unwrap();
        assert_eq!(rehearsed.fields().map(|field| field.written()).sum::<usize>(), 1);
        assert_eq!(api.environments().await, ["main"]);

        let outcome = runner.migrate(Target::fork("sandbox")).await.unwrap();
        assert_eq!(Vec::from_iter(outcome.applied()), ["1_body.toml"]);
        assert_eq!(api.env("sandbox").live(&record).await["body"], paragraph("live"));
        let status = runner.status(Some("sandbox")).await.unwrap();
        assert_eq!(Vec::from_iter(status.migrations()), [("1_body.toml", Standing::Applied)]);

        let rollback = runner.rollback(Some("sandbox")).await.unwrap();
        assert_eq!(rollback.restored_fields(), ["post.body"]);
        assert_eq!(api.env("sandbox").current(&record).await["body"], "<p>DRAFT</p>");
    });

    task.await.unwrap();
    assert!(steps.lock().unwrap().contains(&"fill post.body".to_owned()));
}

#[tokio::test]
async fn cancelled_run_leaves_records_in_order_and_the_next_finishes() {
    let project = Project::posts().await;
    let record = project.pending_post().await;
    let (stop, id) = (CancellationToken::new(), record.clone());
    let asked = stop.clone();
    project.folder.before(move |call| call.publishes(&id), async move || asked.cancel());
    let runner = runner(&project).allow_primary();

    let cancelled = runner.clone().cancel_with(stop).migrate(Target::in_place("main")).await;

    assert_eq!(cancelled.unwrap_err().kind(), FailureKind::Failed);
    assert_eq!(project.fields("post").await, EXPANDED);
    assert_eq!(project.current(&record).await["title"], "DRAFT");
    runner.migrate(Target::in_place("main")).await.unwrap();
    assert_eq!(project.fields("post").await, CONVERTED);
}

#[tokio::test]
async fn failure_has_its_kind_its_source_and_what_was_found() {
    let project = Project::posts().await;
    let record =
        project.draft("post", json!({ "body": "<iframe src='https://a.test'></iframe>" })).await;

    let loss = runner(&project).dry_run(Target::fork("sandbox")).await.unwrap_err();
    let primary = runner(&project).migrate(Target::in_place("main")).await.unwrap_err();
    let nowhere = project.folder.path().join("nowhere");
    let no_folder = runner(&project).migrations_dir(nowhere).status(None).await.unwrap_err();

    assert_eq!(loss.kind(), FailureKind::Decision);
    let field = loss.outcome().unwrap().fields().next().unwrap();
    assert_eq!(field.findings().next().unwrap().0, record);
    assert_eq!((primary.kind(), primary.outcome().is_none()), (FailureKind::Usage, true));
    let source = no_folder.source().unwrap().downcast_ref::<io::Error>().unwrap();
    assert_eq!(source.kind(), io::ErrorKind::NotFound);
    assert_eq!(project.fields("post").await, UNCONVERTED);
}

#[tokio::test]
async fn failed_run_names_a_log_with_spans_and_no_token_or_content() {
    let project = Project::posts().await;
    let record = project.published("post", post("Secret title", "secret words")).await;
    let id = record.clone();
    project.folder.proxy.intercept(move |call| {
        let is_it = call.updates(&id);
        let refusal = Reply::json(401, &api_error("INSUFFICIENT_PERMISSIONS"));
        async move { if is_it { refusal } else { call.forward().await } }
    });

    let run = project.run(IN_PLACE).await.exits(1);

    let path = run.stderr.split("log:  ").nth(1).unwrap().split(" (").next().unwrap();
    let log = project.folder.read(path);
    let line = log.lines().find(|line| line.contains("status=401")).unwrap();
    for span in ["run{", "migration{", "fill{", &format!("record{{id={record}}}"), "request{"] {
        assert!(line.contains(span), "no {span} in {line}");
    }
    assert!(!log.to_lowercase().contains("secret"), "{log}");
}

#[tokio::test]
async fn rust_log_chooses_what_stderr_gets() {
    let project = Project::posts().await;
    let status = async |level| {
        let mut command =
            project.folder.bare(&format!("status --base-url {}", project.folder.proxy.url));
        let command = command.env("DATOCMS_API_TOKEN", TOKEN).env("RUST_LOG", level);
        project.folder.finish(command).await.exits(0).stderr
    };

    assert!(status("trace").await.contains("GET /environments"));
    assert_eq!(status("warn").await, "");
}
