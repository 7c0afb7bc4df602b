//! `runner init` and `runner new`.

use std::fs;

use crate::support::*;

async fn empty_folder() -> Folder {
    let folder = Folder::new("").await;
    fs::remove_dir(folder.path().join("migrations")).unwrap();
    folder
}

async fn new(folder: &Folder, arguments: &str) -> String {
    let answer = folder.run(&format!("new {arguments} --json")).await.exits(0).json();
    answer["path"].as_str().unwrap().to_owned()
}

#[tokio::test]
async fn init_makes_a_config_that_loads_and_never_overwrites_it() {
    let project = Project::empty().await;

    project.run("init --migrations-dir db/changes").await.exits(0).says("Created runner.toml");
    project.run("status").await.exits(0).says("There are no migrations");
    assert_eq!(new(&project.folder, "first").await, "db/changes/0001_first.toml");

    project.folder.write("runner.toml", "# Mine\n");
    let again = project.run("init --json").await.exits(0).json();
    assert_eq!(again, json!({ "created": [], "kept": ["migrations/", "runner.toml"] }));
    assert_eq!(project.folder.read("runner.toml"), "# Mine\n");
}

#[tokio::test]
async fn crate_depends_on_the_source_that_is_named_or_else_on_this_one() {
    let here = env!("CARGO_MANIFEST_DIR");
    for (flags, dependency) in [
        ("", json!({ "path": here })),
        ("--git file:///a\"b", json!({ "git": "file:///a\"b" })),
        ("--path vendor", json!({ "path": "vendor" })),
    ] {
        let folder = empty_folder().await;
        folder.write("vendor/Cargo.toml", "");

        folder.run(&format!("init --rust {flags}")).await.exits(0).says("Rust toolchain");

        let manifest = json!(folder.read("Cargo.toml").parse::<toml::Table>().unwrap());
        assert_eq!(manifest["dependencies"], json!({ "datocms-runner": dependency }));
        assert_eq!(manifest["workspace"], json!({}));
        assert!(folder.read("src/main.rs").contains("datocms_runner::cli::main"));
        assert!(folder.read("build.rs").contains("datocms_runner::module!"));
        assert_eq!(new(&folder, "slugs --rust").await, "migrations/0001_slugs.rs");
    }
}

#[tokio::test]
async fn crate_that_could_not_work_is_refused_before_any_file_is_written() {
    let folder = empty_folder().await;
    folder.run("init --rust --path nowhere").await.exits(2).says("has no Cargo.toml");
    folder.run("init --rust --migrations-dir db").await.exits(2).says("compiles migrations/");
    folder.write("Cargo.toml", "[package]\nname = \"site\"\n");
    folder.run("init --rust").await.exits(2).says("another crate");

    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[tokio::test]
async fn number_follows_the_highest_and_keeps_its_padding() {
    for (files, next) in [
        (&[][..], "0001"),
        (&["9_a.toml", "10_b.js"], "11"),
        (&["007_broken.toml"], "008"),
        (&["0999_a.rs"], "1000"),
        (&["9000000000_a.ts"], "9000000001"),
        (&["20240131120000_a.ts"], "20240131120001"),
    ] {
        let folder = empty_folder().await;
        files.iter().for_each(|file| folder.write(&format!("migrations/{file}"), "["));

        assert_eq!(new(&folder, "next").await, format!("migrations/{next}_next.toml"));
    }
}

#[tokio::test]
async fn number_after_a_unix_time_is_the_time() {
    let folder = empty_folder().await;
    folder.write("migrations/1600000000_official.js", "");
    let before = chrono::Utc::now().timestamp();

    let path = new(&folder, "next").await;

    let number = path.trim_start_matches("migrations/").trim_end_matches("_next.toml");
    assert!((before..=chrono::Utc::now().timestamp()).contains(&number.parse().unwrap()), "{path}");
}

#[tokio::test]
async fn name_is_made_safe_for_a_file() {
    let folder = empty_folder().await;

    assert_eq!(new(&folder, "../Città/Body!.rs").await, "migrations/0001_città_body_rs.toml");
    assert!(new(&folder, &"é".repeat(300)).await.len() < 100);
    folder.run("new ../..").await.exits(2).says("no letter or digit");
}

#[tokio::test]
async fn toml_scaffold_says_what_it_lacks_and_runs_once_filled_in() {
    let project = Project::posts().await;
    fs::remove_file(project.folder.path().join("migrations/1_body.toml")).unwrap();
    let path = new(&project.folder, "body").await;

    project.run(IN_PLACE).await.exits(2).says("0001_body.toml does nothing").says("[[convert]]");

    let scaffold = project.folder.read(&path).replace("article", "post");
    let uncommented = scaffold.lines().filter(|line| !line.starts_with("# "));
    let lines: Vec<_> = uncommented.map(|line| line.trim_start_matches('#')).collect();
    project.folder.write(&path, lines.join("\n"));
    project.run(IN_PLACE).await.exits(0);
    assert!(project.fields("post").await.contains(" body:structured_text"));
}

#[tokio::test]
async fn only_the_command_is_read_in_the_official_spelling() {
    let project = Project::empty().await;
    let folder = &project.folder;

    let mut command = folder.bare("new --json");
    let made = folder.finish(command.arg("maintenance: x")).await.exits(0).json();
    assert_eq!(made["path"], "migrations/0001_maintenance_x.toml");

    let flags_first = "--json --migrations-dir maintenance:on --rate-limit=50 environments:list";
    assert_eq!(project.run(flags_first).await.exits(0).json()[0]["id"], "main");
}
