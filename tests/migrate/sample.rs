//! The shipped migrations against `runner mock` in another process, and the demo.

use tokio::{
    io::{AsyncBufReadExt, BufReader},
    process::Child,
};

use crate::support::*;

const MODELS: [&str; 3] = ["html_article", "markdown_article", "modular_content_article"];

pub(crate) struct Sample {
    pub(crate) api: Api,
    pub(crate) folder: Folder,
    pub(crate) _mock: Child,
}

pub(crate) async fn sample() -> Sample {
    let mut mock =
        Folder::new("").await.bare("mock --rate-limit 0").current_dir(".").spawn().unwrap();
    let url =
        BufReader::new(mock.stdout.take().unwrap()).lines().next_line().await.unwrap().unwrap();
    let folder = Folder::new(&url).await;
    // The sample's images are on the mock's own port, which is not the proxy's.
    let migrations = json!(concat!(env!("CARGO_MANIFEST_DIR"), "/migrations"));
    folder.write(
        "runner.toml",
        format!("migrations_dir = {migrations}\n[assets]\nallow_private_hosts = true\n"),
    );
    Sample { api: Api::new(&url), folder, _mock: mock }
}

async fn assert_migrated(before: &Value, after: &Api) {
    let now = after.content().await;
    for model in MODELS {
        assert!(after.fields(model).await.contains("content:structured_text"));
        let (before, now) = (&before["models"][model], &now["models"][model]);
        assert!(
            before["fields"]
                .as_object()
                .unwrap()
                .keys()
                .eq(now["fields"].as_object().unwrap().keys())
        );
        assert_eq!(before["points"], now["points"]);
        let records = before["records"].as_object().unwrap();
        assert!(records.len() > 60);
        for (id, old) in records {
            let new = &now["records"][id];
            assert_eq!((&old["status"], &old["valid"]), (&new["status"], &new["valid"]));
            for version in ["current", "live"].into_iter().filter(|version| !old[version].is_null())
            {
                let (old, new) = (&old[version], &new[version]);
                assert_eq!(old["title"], new["title"]);
                let locales = new["content"].as_object().unwrap();
                assert!(locales.keys().eq(old["content"].as_object().unwrap().keys()));
                assert!(locales.values().all(|value| value["schema"] == "dast"));
                let (old, new) = (old["content"].to_string(), new["content"].to_string());
                let images = ["<img", "![", "upload_id"].map(|sign| old.matches(sign).count());
                assert_eq!(images.iter().sum::<usize>(), new.matches("upload_id").count());
            }
        }
    }
    assert_eq!(after.applied().await.len(), 3);
}

#[tokio::test]
async fn fork_is_migrated_once_and_the_primary_is_left_alone() {
    let Sample { api, folder, _mock } = sample().await;
    let before = api.snapshot().await;

    folder
        .run("migrate --destination sandbox")
        .await
        .exits(0)
        .says("Applied 3 migrations to `sandbox`");

    assert_migrated(&before, &api.env("sandbox")).await;
    assert_same(&api.snapshot().await, &before, "primary");
    folder.proxy.take_log();
    folder.lose_disk();
    folder.run("migrate --destination sandbox").await.exits(0).says("No migration is pending");
    assert_eq!(folder.proxy.take_writes(), [""; 0]);
    let status = folder.run("status --source sandbox --json").await.exits(0).json();
    assert_eq!(
        status["migrations"][2],
        json!({ "name": "0003_modular_content_to_structured_text.rs", "status": "applied" })
    );
    folder.run("status").await.exits(0).says("pending     0001_html_to_structured_text.rs");
}

#[tokio::test]
async fn in_place_takes_its_source_from_the_flag_or_the_config() {
    let Sample { api, folder, _mock } = sample().await;
    let before = api.snapshot().await;
    let (by_flag, by_config) = (api.fork("sandbox").await, api.fork("configured").await);
    folder.write("runner.toml", format!("source = \"configured\"\n{}", folder.read("runner.toml")));

    folder.run("migrate --source sandbox --in-place").await.exits(0);
    assert_same(&by_config.snapshot().await, &before, "not yet");
    folder.run("migrate --in-place").await.exits(0);

    assert_migrated(&before, &by_flag).await;
    assert_same(&by_config.snapshot().await, &by_flag.snapshot().await, "the two forms");
    assert_same(&api.snapshot().await, &before, "primary");
}

#[tokio::test]
async fn dry_run_sends_only_gets_in_both_forms() {
    let Sample { api, folder, _mock } = sample().await;
    api.fork("sandbox").await;
    let before = api.snapshot().await;

    folder.run("migrate --destination other --dry-run").await.exits(0).says("nothing was changed");
    let report =
        folder.run("migrate --source sandbox --in-place --dry-run --json").await.exits(0).json();

    assert_eq!(folder.proxy.take_writes(), [""; 0]);
    assert_eq!(
        report["migrations"][0]["conversions"][0]["written"],
        json!({ "published": 49, "draft": 10, "updated": 5 })
    );
    assert_eq!(api.environments().await, ["main", "sandbox"]);
    assert_same(&api.env("sandbox").snapshot().await, &before, "sandbox");
    let kept = std::fs::read_dir(folder.path().join(".runner")).unwrap();
    let kept = kept.map(|entry| entry.unwrap().file_name()).filter(|name| name != ".gitignore");
    assert_eq!(Vec::from_iter(kept), ["downloads"]);
}

#[tokio::test]
async fn demo_needs_no_token_and_leaves_no_files() {
    let folder = Folder::new("").await;

    let report = folder.finish(&mut folder.bare("demo --json")).await.exits(0).json();

    let migrations = report["migrations"].as_array().unwrap();
    assert_eq!(migrations.len(), 4);
    assert!(migrations.iter().all(|migration| migration["conversions"][0]["stage"] == "swapped"));
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
}
