//! Storyblok's rich text in a JSON or text field.

use crate::support::*;

const FROM: &str = "from = \"storyblok\"\n";
const CTA: &str =
    "[[convert.rules]]\ncomponent = \"cta\"\nblock = \"button\"\nfields = { text = \"label\" }\n";

fn document(nodes: Value) -> Value {
    serde_json::to_string_pretty(&json!({ "type": "doc", "content": nodes })).unwrap().into()
}

fn words(text: &str) -> Value {
    json!({ "type": "paragraph", "content": [{ "type": "text", "text": text }] })
}

fn cta() -> Value {
    json!({ "type": "blok", "attrs": { "body": [{ "component": "cta", "_uid": "1", "label": "Buy" }] } })
}

async fn stories(kind: &str, settings: Value) -> Project {
    let project = Project::empty().await;
    project.model("post", json!({})).await;
    project.field("post.body", kind, settings).await;
    project.migration("1_body.toml", &format!("{BODY}{FROM}{IMAGES}{CTA}"));
    project
}

#[tokio::test]
async fn json_or_text_field_is_rehearsed_migrated_and_rolled_back() {
    for kind in ["json", "text"] {
        let default = document(json!([words("Write here")]));
        let settings = json!({ "validators": { "required": {} }, "default_value": default });
        let project = stories(kind, settings).await;
        let src = format!("data:image/png;base64,{PIXEL}");
        let image = json!({ "type": "image", "attrs": { "src": src } });
        let body = document(json!([words("Harbour"), image, cta()]));
        let record = project.published("post", json!({ "body": body })).await;
        project.save(&record, json!({ "body": document(json!([words("DRAFT")])) })).await;
        let (before, original) = (project.snapshot().await, project.content().await);

        project.run("migrate --dry-run --report review.html").await.exits(0);
        assert_same(&project.snapshot().await, &before, kind);
        let page = project.folder.read("review.html");
        assert!(page.contains("Harbour") && !page.contains("&quot;paragraph&quot;"));

        let run = project.run(IN_PLACE).await.exits(0).says("a `default_value`");
        assert!(!run.all().contains("plugin"), "{}", run.all());
        let live = project.live(&record).await["body"].take();
        assert_eq!(outline(&live), "paragraph block block");
        assert_eq!(live["document"]["children"][2]["item"]["attributes"]["text"], "Buy");
        assert_eq!(project.current(&record).await["body"], paragraph("DRAFT"));
        let field = project.get("/fields/post::body").await;
        assert_eq!(field["attributes"]["validators"]["required"], json!({}));

        project.run(ROLLBACK).await.exits(0);
        assert_same(&project.content().await, &original, kind);
        project.assert_no_draft_was_live("main", kind).await;
    }
}

#[tokio::test]
async fn blok_without_a_rule_stops_the_run() {
    let project = stories("json", json!({})).await;
    project.draft("post", json!({ "body": document(json!([cta()])) })).await;
    project.migration("1_body.toml", &format!("{BODY}{FROM}"));

    project.run(IN_PLACE).await.exits(3).says("unmapped-blok").says("`cta`");

    assert_eq!(project.fields("post").await, "body:json");
}

#[tokio::test]
async fn other_json_blocks_its_record() {
    let project = stories("json", json!({})).await;
    let record = project.draft("post", json!({ "body": r#"{"blocks":["a"]}"# })).await;

    project.run(IN_PLACE).await.exits(3).says("not Storyblok rich text").says(&record);

    assert_eq!(project.current(&record).await["body"], r#"{"blocks":["a"]}"#);
}

#[tokio::test]
async fn json_field_needs_a_format_that_is_json() {
    let project = stories("json", json!({})).await;
    for from in ["", "from = \"html\""] {
        project.migration("1_body.toml", &format!("{BODY}{from}"));

        project.run(IN_PLACE).await.exits(2).says("set `from` to \"storyblok\"");
    }
    project.migration("1_body.toml", &format!("{BODY}from = \"storyblock\""));
    project.run(IN_PLACE).await.exits(2).says("unknown value `storyblock`").says("`storyblok`");
}
