//! A migration's text is part of its history.

use crate::support::*;

#[tokio::test]
async fn edit_after_it_ran_stops_the_run_in_any_fork_until_it_is_accepted() {
    let project = Project::posts().await;
    project.run(IN_PLACE).await.exits(0);
    project.migration("1_body.toml", &format!("# A comment.\n{BODY}{IMAGES}"));
    project.fork("sandbox").await;
    project.folder.lose_disk();
    project.folder.proxy.take_log();

    project
        .run("migrate --source sandbox --in-place")
        .await
        .exits(3)
        .says("--accept-edit 1_body.toml");
    project.run("status").await.exits(0).says("edited      1_body.toml");
    assert_eq!(project.folder.proxy.take_writes(), [""; 0]);

    project.run(&format!("{IN_PLACE} --accept-edit 1_body.toml")).await.exits(0);
    project.run("status").await.exits(0).says("applied     1_body.toml");
    assert_eq!(project.applied().await, ["1_body.toml"]);
}

#[tokio::test]
async fn line_endings_and_a_byte_order_mark_are_no_edit() {
    let project = Project::posts().await;
    project.run(IN_PLACE).await.exits(0);

    project.migration("1_body.toml", &format!("\u{feff}{BODY}{IMAGES}").replace('\n', "\r\n"));

    project.run(IN_PLACE).await.exits(0).says("No migration is pending");
}

#[tokio::test]
async fn migrations_run_in_numeric_order_and_strangers_in_the_folder_are_ignored() {
    let project = Project::posts().await;
    for (name, field) in [("10_c.toml", "c1"), ("9_b.toml", "b1")] {
        project.field(&format!("post.{field}"), "html", json!({})).await;
        project.migration(name, &BODY.replace("body", field));
    }
    for name in [
        "README.md",
        "1_body.toml~",
        "1_body.toml.bak",
        ".1_body.toml.swp",
        "2_utils/helper.js",
        "3_notes.txt",
    ] {
        project.migration(name, "not a migration");
    }

    let report = project.run(&format!("{IN_PLACE} --json")).await.exits(0).json();

    let names: Vec<_> = report["migrations"]
        .as_array()
        .unwrap()
        .iter()
        .map(|migration| &migration["name"])
        .collect();
    assert_eq!(names, ["1_body.toml", "9_b.toml", "10_c.toml"]);
    assert_eq!(report["warnings"].as_array().unwrap().len(), 1);
    assert!(report["warnings"][0].as_str().unwrap().contains("3_notes.txt"));
}

#[tokio::test]
async fn state_from_a_newer_runner_is_refused_and_left_alone() {
    let project = Project::posts().await;
    let journal =
        project.run(&format!("{IN_PLACE} --no-swap --json")).await.exits(0).json()["journal"]
            .take();
    assert_eq!(project.folder.read(".runner/.gitignore"), "*\n");
    let journal =
        rusqlite::Connection::open(project.folder.path().join(journal.as_str().unwrap())).unwrap();
    journal.pragma_update(None, "user_version", 3).unwrap();
    project.run(IN_PLACE).await.exits(1).says("upgrade runner");

    project.folder.lose_disk();
    project.draft("schema_migration", json!({ "name": "runner/2 lock {}" })).await;
    project.run(IN_PLACE).await.exits(1).says("upgrade runner");
    assert_eq!(project.fields("post").await, EXPANDED);
}

#[tokio::test]
async fn slips_that_would_pass_unseen_are_pointed_out() {
    let project = Project::posts().await;
    project.migration("1_body.toml", &BODY.replace("[[convert]]", "[convert]"));
    project.run(IN_PLACE).await.exits(2).says("double brackets");
    project.migration("1_body.toml", &format!("{BODY}from = \"text\""));
    project.migration("teaser.toml", BODY);

    let run = project.run(&format!("{IN_PLACE} --skip-record typo")).await.exits(0);

    run.says("teaser.toml is ignored").says("no record `typo`").says("markup will end up as text");
    assert_eq!(project.applied().await, ["1_body.toml"]);
    project.migration("1_body.toml", BODY);
    project.run(&format!("{IN_PLACE} --accept-edit migrations/1_body.toml")).await.exits(0);
}
