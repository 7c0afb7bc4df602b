//! What users read, kept whole in `snapshots/` so that a change of wording shows in review.
//!
//! `INSTA_UPDATE=always cargo test --test migrate messages` rewrites them.

use insta::assert_snapshot;
use regex::Regex;

use crate::support::*;

/// What differs between two runs of one command, and what stands in for it.
const VARYING: &[(&str, &str)] = &[
    (r" in \d[^(\n]* \(\d+ requests", " in [time] ([count] requests"),
    (r"\.runner\S+\.sqlite", "[journal]"),
    (r"\.runner\S+\.txt", "[report]"),
    // A slow step reports its progress now and then.
    (r"(?m)^.*: \d+/\d+, about .* left\n", ""),
];

/// Both streams of a run, without what varies.
fn transcript(run: &Run) -> String {
    let text = format!("--- stderr\n{}--- stdout\n{}", run.stderr, run.stdout);
    VARYING.iter().fold(text, |text, (pattern, stand_in)| {
        Regex::new(pattern).unwrap().replace_all(&text, *stand_in).into_owned()
    })
}

#[tokio::test]
async fn help_lists_the_commands_and_shared_options() {
    let project = Project::empty().await;
    let mut command = project.folder.bare("--help");

    let run =
        project.folder.finish(command.env("COLUMNS", "100").env("NO_COLOR", "1")).await.exits(0);

    assert_snapshot!("help", transcript(&run));
}

#[tokio::test]
async fn run_sums_up_what_it_wrote_and_status_shows_what_is_left() {
    let project = Project::posts().await;
    project.published("post", post("Published", "published")).await;
    project.draft("post", post("Draft", "draft")).await;
    project.pending_post().await;

    let run = project.run("migrate --destination sandbox").await.exits(0);
    project.migration("2_summary.toml", &BODY.replace("body", "summary"));
    let status = project.run("status --source sandbox").await.exits(0);

    assert_snapshot!("migrate", transcript(&run));
    assert_snapshot!("status", transcript(&status));
}

#[tokio::test]
async fn migrating_the_primary_unasked_is_refused_with_the_way_forward() {
    let project = Project::posts().await;

    let run = project.run("migrate --in-place").await.exits(2);

    assert_snapshot!("usage_error", transcript(&run));
}
