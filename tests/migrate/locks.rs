//! One run at a time.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::SeqCst},
};

use tokio::sync::Notify;

use crate::support::*;

/// Holds the folder's run at its first write to `record`, while `meanwhile` happens.
async fn while_held(project: &Project, record: &str, meanwhile: impl Future<Output = ()>) -> Run {
    let (arrived, go_on, record) =
        (Arc::new(Notify::new()), Arc::new(Notify::new()), record.to_owned());
    let gate = (Arc::clone(&arrived), Arc::clone(&go_on));
    project.folder.before(
        move |call| call.updates(&record),
        async move || {
            gate.0.notify_one();
            gate.1.notified().await;
        },
    );
    let other = async {
        arrived.notified().await;
        meanwhile.await;
        go_on.notify_one();
    };
    tokio::join!(project.run(IN_PLACE), other).0
}

#[tokio::test]
async fn second_run_is_told_who_holds_the_lock() {
    let project = Project::posts().await;
    let record = project.published("post", post("A", "a")).await;
    let other = project.other_machine().await;

    let first = while_held(&project, &record, async {
        other.run(IN_PLACE).await.exits(3).says("is locked by process").says("--break-lock");
        project
            .run(&format!("{IN_PLACE} --break-lock"))
            .await
            .exits(3)
            .says("from this folder, process");
        other.run("status").await.exits(0).says("Locked by process");
        assert_eq!(other.proxy.take_writes(), [""; 0]);
    });

    first.await.exits(0);
    assert_eq!(project.live(&record).await["body"], paragraph("a"));
}

#[tokio::test]
async fn of_two_runs_started_together_one_works_and_the_other_exits_3() {
    for arguments in [IN_PLACE, "migrate --destination sandbox"] {
        let project = Project::posts().await;
        let record = project.pending_post().await;
        let (other, ended) = (project.other_machine().await, Arc::new(Notify::new()));
        let has_waited = Arc::new(AtomicBool::new(false));
        // Whoever gets as far as a record waits there, so that the two are sure to overlap.
        for folder in [&project.folder, &other] {
            let (ended, record) = (Arc::clone(&ended), record.clone());
            let has_waited = Arc::clone(&has_waited);
            folder.proxy.intercept(move |call| {
                let waits = call.updates(&record) && !has_waited.swap(true, SeqCst);
                let ended = Arc::clone(&ended);
                async move {
                    if waits {
                        ended.notified().await;
                    }
                    call.forward().await
                }
            });
        }
        let run = async |folder: &Folder| {
            let run = folder.run(arguments).await;
            ended.notify_one();
            run
        };

        let (a, b) = tokio::join!(run(&project.folder), run(&other));

        assert!(
            matches!([a.code, b.code], [Some(0), Some(3)] | [Some(3), Some(0)]),
            "{}\n{}",
            a.all(),
            b.all()
        );
        assert!(has_waited.load(SeqCst));
        let migrated = project.env(if arguments == IN_PLACE { "main" } else { "sandbox" });
        assert_eq!(
            (migrated.fields("post").await.as_str(), migrated.applied().await.len()),
            (CONVERTED, 1)
        );
    }
}

#[tokio::test]
async fn killed_run_is_waited_for_by_others_and_not_by_itself() {
    let project = Project::posts().await;
    let record = project.published("post", post("A", "a")).await;
    project.folder.run_until(IN_PLACE, true, move |call| call.updates(&record)).await.was_killed();

    project.other_machine().await.run(IN_PLACE).await.exits(3).says("is locked by");
    project.fork("copy").await;
    project.other_machine().await.run("migrate --source copy --in-place").await.exits(0);
    project.run(IN_PLACE).await.exits(0);

    assert_same(
        &project.content().await,
        &project.env("copy").content().await,
        "original and copy",
    );
}

#[tokio::test]
async fn expired_lease_is_anyones() {
    let project = Project::posts().await;
    project
        .folder
        .run_until(IN_PLACE, true, |call| call.body.contains("runner/1 lock"))
        .await
        .was_killed();
    let lock = project.records("schema_migration", "current").await.remove(0);
    let expired =
        lock["attributes"]["name"].as_str().unwrap().replace("\"until\":\"2", "\"until\":\"1");
    project.save(&id(&lock), json!({ "name": expired })).await;

    project.other_machine().await.run(IN_PLACE).await.exits(0);

    assert_eq!(project.fields("post").await, CONVERTED);
}

#[tokio::test]
async fn run_whose_lock_is_broken_stops_writing() {
    let project = Project::posts().await;
    let record = project.published("post", post("A", "a")).await;
    let other = project.other_machine().await;

    let first = while_held(&project, &record, async {
        other.run(&format!("{IN_PLACE} --no-swap --break-lock")).await.exits(0);
        // Until its next look at the lock.
        project.folder.proxy.take_log();
        while !project.folder.proxy.take_log().iter().any(|call| call.is("GET /items/")) {
            tokio::time::sleep(std::time::Duration::from_millis(50)).await;
        }
    });

    first.await.exits(3).says("lost its lock");
    assert_eq!(project.folder.proxy.take_writes(), [""; 0]);
    assert_eq!(project.fields("post").await, EXPANDED);
}

#[tokio::test]
async fn fork_that_a_run_has_begun_in_and_not_signed_stops_another_for_a_decision() {
    let project = Project::posts().await;
    let command = "migrate --destination sandbox";
    project
        .folder
        .run_until(command, false, |call| call.body.contains("runner/1 lock"))
        .await
        .was_killed();

    project.other_machine().await.run(command).await.exits(3).says("another run has begun");

    project.run(command).await.exits(0);
    assert_eq!(project.env("sandbox").fields("post").await, CONVERTED);
}
