//! Each Rust example in the docs stands in code that is compiled and run, so a program that follows
//! them keeps working.

use std::{error::Error, fs, path::Path};

use datocms_runner::{CancellationToken, Runner, Target, dast::Document};

use crate::{rust_code::with_example, support::*};

/// The files that hold the examples.
const SOURCES: [&str; 4] = [
    "examples/custom_binary/migrations/9_article_slugs.rs",
    "examples/custom_binary/migrations/10_recipe_steps.rs",
    "src/content/convert/read/dialect/table.rs",
    "tests/migrate/docs.rs",
];

/// Code without what rustfmt may change.
fn unformatted(code: &str) -> String {
    code.replace(|character: char| character.is_whitespace() || ",{}".contains(character), "")
}

#[test]
fn each_example_stands_in_a_source_file() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let sources = SOURCES.map(|path| unformatted(&fs::read_to_string(root.join(path)).unwrap()));
    let mut examples = 0;
    for page in fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path()) {
        let text = fs::read_to_string(&page).unwrap_or_default();
        for example in text.split("```rust\n").skip(1).filter_map(|rest| rest.split("```").next()) {
            let is_there = sources.iter().any(|source| source.contains(&unformatted(example)));
            assert!(is_there, "no test runs this example of {}:\n{example}", page.display());
            examples += 1;
        }
    }
    assert!(examples >= SOURCES.len());
}

#[tokio::test]
async fn migration_converts_adds_slugs_and_rolls_back() {
    let project = with_example(Project::empty().await, "9_article_slugs.rs").await;
    project.model("article", json!({})).await;
    project.field("article.title", "string", json!({})).await;
    project.field("article.body", "html", json!({})).await;
    let record = project.published("article", post("Tides", "text")).await;

    project.run("migrate --destination next").await.exits(0);

    let live = project.env("next").live(&record).await;
    assert_eq!((&live["slug"], &live["body"]), (&json!("tides"), &paragraph("text")));
    project.run("rollback --source next").await.exits(0);
    assert_same(&project.env("next").content().await, &project.content().await, "");
}

#[tokio::test]
async fn patch_adds_a_block_and_a_raw_call_is_answered() {
    let project = with_example(Project::empty().await, "10_recipe_steps.rs").await;
    project.set_locales(&["it"]).await;
    let step = project.block_model("step").await;
    project.field("step.minutes", "integer", json!({})).await;
    project.model("recipe", json!({})).await;
    project.field("recipe.title", "string", json!({ "localized": true })).await;
    project.field("recipe.webhooks", "integer", json!({})).await;
    project.field("recipe.steps", "rich_text", json!({ "validators": holding(&[&step]) })).await;

    project.run(IN_PLACE).await.exits(0);

    let recipe = project.records("recipe", "current").await.remove(0)["attributes"].take();
    let found =
        json!([recipe["title"], recipe["steps"][0]["attributes"]["minutes"], recipe["webhooks"]]);
    assert_eq!(found, json!([{ "it": "Pane" }, 40, 0]));
}

#[tokio::test]
async fn program_rehearses_and_migrates() -> Result<(), Box<dyn Error>> {
    let project = Project::posts().await;
    let (token, stop) = (TOKEN, CancellationToken::new());
    let folder = project.folder.path();

    let runner = Runner::new(token).on_event(|event| eprintln!("{event:?}")).cancel_with(stop);
    let runner = runner
        .base_url(project.mock.base_url())
        .migrations_dir(folder.join("migrations"))
        .state_dir(folder.join(".runner"));
    runner.dry_run(Target::fork("sandbox")).await?;
    let outcome = runner.migrate(Target::fork("sandbox")).await?;

    assert_eq!(Vec::from_iter(outcome.applied()), ["1_body.toml"]);
    assert_eq!(project.env("sandbox").fields("post").await, CONVERTED);
    Ok(())
}

#[test]
fn renderer_takes_callbacks() -> Result<(), Box<dyn Error>> {
    let span = json!({ "type": "span", "value": "Tides" });
    let link = json!({ "type": "itemLink", "item": "7", "children": [span] });
    let nodes = json!([{ "type": "heading", "level": 1, "children": [link] }, { "type": "block", "item": "<b>" }]);
    let value = json!({ "schema": "dast", "document": { "type": "root", "children": nodes } });
    let document: Document<String> = serde_json::from_value(value)?;

    use datocms_runner::render::{Format, Renderer};

    let html = Renderer::html()
        .block(|name: &String| format!("<aside>{}</aside>", Format::Html.escape(name)))
        .record_link(|link, content| {
            Format::Html.link(&format!("/posts/{}", link.item), &link.meta, content)
        })
        .heading(|heading, content| (heading.level == 1).then(|| format!("<h2>{content}</h2>")))
        .render(&document)?;

    assert_eq!(
        html.replace('\n', ""),
        "<h2><a href=\"/posts/7\">Tides</a></h2><aside>&lt;b&gt;</aside>"
    );
    Ok(())
}
