//! Files that hold drafts are for their owner alone, and stay out of git.

#![cfg(unix)]

use std::{fs, os::unix::fs::PermissionsExt, path::Path, process::Command};

use crate::support::*;

fn is_private(path: &Path) -> bool {
    fs::metadata(path).unwrap().permissions().mode() & 0o077 == 0
}

/// The files under `folder` that hold a draft, each with whether it is private.
fn holding_drafts(folder: &Path) -> Vec<(String, bool)> {
    let mut found = Vec::new();
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            found.extend(holding_drafts(&path));
        } else if String::from_utf8_lossy(&fs::read(&path).unwrap()).contains("DRAFT") {
            found.push((path.display().to_string(), is_private(&path)));
        }
    }
    found
}

#[tokio::test]
async fn journal_page_and_plan_are_private_also_where_an_open_one_was_left() {
    let project = Project::posts().await;
    project.pending_post().await;
    let folder = project.folder.path();
    project.folder.write(".runner/.gitignore", "*\n");
    project.folder.write("page.html", "an earlier page, which is longer than nothing");

    project.run("migrate --dry-run --report page.html --save-plan plan.jsonl").await.exits(0);
    project.run("migrate --destination one").await.exits(0);
    project.run("environments fork one two").await.exits(0);
    project
        .folder
        .run_until(IN_PLACE, true, |call| call.line.ends_with("/publish"))
        .await
        .was_killed();

    let files = holding_drafts(folder);
    assert!(files.len() >= 5 && files.iter().all(|(_, is_private)| *is_private), "{files:?}");
    assert!(is_private(&folder.join(".runner")));
}

#[tokio::test]
async fn page_and_plan_are_ignored_by_git_whatever_their_names() {
    let project = Project::posts().await;
    project.pending_post().await;
    let git = |arguments: &[&str]| {
        Command::new("git").args(arguments).current_dir(project.folder.path()).output()
    };
    if git(&["init"]).is_err() {
        return eprintln!("skipped, since git is not installed");
    }
    project.folder.write("out/other.html", "");

    for _ in 0..2 {
        project.run("migrate --dry-run --report out/[o]the*.html --save-plan #plan").await.exits(0);
    }

    let untracked = git(&["ls-files", "--others", "--exclude-standard"]).unwrap().stdout;
    assert_eq!(String::from_utf8(untracked).unwrap(), "migrations/1_body.toml\nout/other.html\n");
    assert_eq!(project.folder.read(".git/info/exclude").matches("#plan").count(), 1);
}
