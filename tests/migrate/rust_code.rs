//! Rust migrations, in the binary of `examples/custom_binary`.

use std::{
    path::{Path, PathBuf},
    sync::atomic::{AtomicUsize, Ordering::SeqCst},
};

use crate::support::*;

pub(crate) fn example_binary() -> PathBuf {
    let examples = Path::new(env!("CARGO_BIN_EXE_runner")).with_file_name("examples");
    let program = examples.join(format!("custom_binary{}", std::env::consts::EXE_SUFFIX));
    assert!(program.exists(), "build it with `cargo build --examples`, or run plain `cargo test`");
    program
}

/// A project whose folder has one of the example's migrations, and runs the example's binary.
pub(crate) async fn with_example(mut project: Project, name: &str) -> Project {
    project.folder.program = example_binary();
    let migrations = project.folder.path().join("migrations");
    std::fs::read_dir(&migrations)
        .unwrap()
        .for_each(|file| std::fs::remove_file(file.unwrap().path()).unwrap());
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/custom_binary/migrations");
    std::fs::copy(source.join(name), migrations.join(name)).unwrap();
    project
}

#[tokio::test]
async fn closure_changes_both_versions_and_down_undoes_it() {
    let project = with_example(Project::posts().await, "1_add_slug.rs").await;
    let record = project.pending_post().await;
    let original = project.content().await;

    project.run(IN_PLACE).await.exits(0).says("1 with a pending draft");

    assert_eq!(
        (project.current(&record).await["slug"].take(), project.live(&record).await["slug"].take()),
        (json!("draft"), json!("live"))
    );
    project.assert_no_draft_was_live("main", "").await;
    project.run(ROLLBACK).await.exits(0);
    assert_same(&project.content().await, &original, "");
}

#[tokio::test]
async fn resumed_run_updates_each_version_exactly_once() {
    let attempt = async |writes: usize| {
        let project = with_example(Project::posts().await, "2_mark_titles.rs").await;
        let (pending, published) =
            (project.pending_post().await, project.published("post", post("A", "a")).await);
        let seen = AtomicUsize::new(0);
        let is_it = move |call: &Call| call.is("PUT /items") && seen.fetch_add(1, SeqCst) == writes;
        project.folder.run_until(IN_PLACE, true, is_it).await.was_killed();

        project.run(IN_PLACE).await.exits(0);

        assert_eq!(project.current(&pending).await["title"], "DRAFT (archive)");
        assert_eq!(project.live(&pending).await["title"], "Live (archive)");
        assert_eq!(project.live(&published).await["title"], "A (archive)");
        assert_eq!(
            [project.status(&pending).await, project.status(&published).await],
            ["updated", "published"]
        );
    };
    futures::future::join_all((0..6).map(attempt)).await;
}

#[tokio::test]
async fn interrupted_code_is_not_run_again_unasked_where_its_journal_is_missing() {
    let project = with_example(Project::posts().await, "2_mark_titles.rs").await;
    let record = project.draft("post", post("A", "a")).await;
    let target = record.clone();
    project.folder.run_until(IN_PLACE, false, move |call| call.updates(&target)).await.was_killed();
    project.folder.lose_disk();

    project
        .run(&format!("{IN_PLACE} --break-lock"))
        .await
        .exits(3)
        .says("2_mark_titles.rs was interrupted");
    assert_eq!(project.current(&record).await["title"], "A");

    project.run(&format!("{IN_PLACE} --rerun")).await.exits(0);
    assert_eq!(project.current(&record).await["title"], "A (archive)");
    project.run(ROLLBACK).await.exits(3).says("it has no `down`");
}

#[tokio::test]
async fn error_from_the_closure_blocks_that_record_alone() {
    let project = with_example(Project::posts().await, "1_add_slug.rs").await;
    let (fine, untitled) = (
        project.draft("post", post("Low Tide", "a")).await,
        project.draft("post", post("", "a")).await,
    );

    project.run(IN_PLACE).await.exits(3).says(&untitled).says("it has no title");

    assert_eq!(project.current(&fine).await["slug"], "low-tide");
}
