//! `runner convert --migration` shows what a run writes, and `--from dast` reads a response.

use crate::support::*;

const TABLES: &str = "tables = { block = \"grid\", field = \"cells\" }\n";
const CLIP: &str =
    "[[convert.rules]]\npattern = '@(\\d+)'\nblock = \"clip\"\nfields = { number = \"$1\" }\n";

async fn convert(project: &Project, migration: &str, input: impl ToString, flags: &str) -> Run {
    project.folder.write("m.toml", migration);
    project.folder.write("input", input.to_string());
    let mut command = project.folder.bare(&format!("convert input {flags}"));
    project.folder.finish(&mut command).await
}

/// The nodes, with each block as its fields alone.
fn shape(value: &Value) -> Vec<Value> {
    let nodes = value["document"]["children"].as_array().unwrap().iter();
    nodes.map(|node| node.pointer("/item/attributes").unwrap_or(node).clone()).collect()
}

#[tokio::test]
async fn value_and_findings_are_those_of_the_run() {
    let project = Project::posts().await;
    let migration = format!("{BODY}from = \"markdown\"\non_loss = \"accept\"\n{TABLES}{CLIP}");
    let text = "*a* ![b](/b.png)\n\n@12\n\n| c | d |\n|-|-|\n| e | f |\n";
    let record = project.draft("post", json!({ "body": text })).await;
    project.migration("1_body.toml", &migration);

    let shown =
        convert(&project, &migration, text, "--migration m.toml --json").await.exits(0).json();

    project.run(IN_PLACE).await.exits(0).says(shown["findings"][0]["kind"].as_str().unwrap());
    assert_eq!(shown["findings"][0]["kind"], "unmapped-image");
    assert_eq!(outline(&shown["value"]), "paragraph block block");
    assert_eq!(shape(&shown["value"]), shape(&project.current(&record).await["body"]));
}

#[tokio::test]
async fn what_only_a_run_can_know_is_said() {
    let project = Project::empty().await;
    let links = "[[convert.links]]\nurl = \"/{slug}\"\nmodel = \"post\"";
    let migration = format!("{BODY}site_url = \"http://127.0.0.1/blog/\"\n{IMAGES}{links}");
    let line = json!({ "id": 1, "input": "<a href=/a>a</a><img src=b.png>" });

    let run = convert(&project, &migration, line, "--migration m.toml --jsonl").await.exits(0);

    assert_eq!(shape(&run.json()["value"])[1]["file"]["upload_id"], "http://127.0.0.1/blog/b.png");
    run.says("no `from`").says("upload ids").says("block models").says("links to records");
}

#[tokio::test]
async fn modular_content_is_flattened() {
    let project = Project::empty().await;
    let migration =
        format!("{BODY}[convert.blocks]\nnote_block = {{ as = \"html\", field = \"the_text\" }}");
    let value = json!([
        block("note_block", json!({ "the_text": "<h2>a</h2>" })),
        { "id": "1", "__typename": "NoteBlockRecord", "theText": "b", "tone": "calm" },
        block("42", json!({ "c": "d" })),
    ]);

    let run = convert(&project, &migration, value, "--migration m.toml --json").await.exits(0);

    assert_eq!(outline(&run.json()["value"]), "heading paragraph block");
    run.says("`note_block.tone`").says("key from its id");
}

#[tokio::test]
async fn unclear_or_faulty_migration_is_refused_with_the_next_step() {
    let project = Project::empty().await;
    let two = format!("{BODY}from = \"text\"\n{}", BODY.replace("body", "intro"));
    for (migration, flags, code, words) in [
        (&*two, "", 2, "--field: post.body, post.intro"),
        (&two, "--field post.bod", 2, "`post.body`"),
        (&two, "--field post.body --from html", 2, "leave out --from"),
        (&two, "--field post.body", 0, "<b>a"),
        ("", "", 2, "converts nothing"),
        (&format!("{BODY}site_url = \"x\""), "", 2, "not an address"),
    ] {
        let flags = format!("--migration m.toml {flags}");
        convert(&project, migration, "<b>a", &flags).await.exits(code).says(words);
    }
}

#[tokio::test]
async fn blocks_and_links_of_a_response_are_used_or_reported() {
    let project = Project::empty().await;
    let link = |id| json!({ "type": "itemLink", "item": id, "children": [{ "type": "span", "value": "a" }] });
    let mut nodes = ["1", "2", "3", "4"].map(|id| json!({ "type": "block", "item": id })).to_vec();
    let inlines = json!([link("5"), { "type": "inlineItem", "item": "5" }, link("6")]);
    nodes.push(json!({ "type": "paragraph", "children": inlines }));
    let response = json!({ "data": { "post": { "body": {
        "value": { "schema": "dast", "document": { "type": "root", "children": nodes } },
        "blocks": [
            { "id": "1", "image": { "url": "/b.png", "alt": "B" }, "caption": "C", "credit": "D" },
            { "id": "2", "table": { "columns": ["e"], "data": [{ "e": "f" }] } },
            { "id": "3", "__typename": "EmbedRecord", "url": "/g" },
            { "id": "4", "__typename": "CtaRecord", "url": "/h", "label": "I" },
        ],
        "links": [{ "id": "5", "slug": "tea", "title": "Tea" }],
    } } } });

    let run = convert(&project, "", &response, "--from dast --to markdown --json").await.exits(0);

    let expected = "![B](/b.png)\n\nC\n\n| e |\n| --- |\n| f |\n\n[/g](/g)\n\n[block 4]\n\n[a](tea)[Tea](tea)a [record 6]";
    assert_eq!(run.json()["value"].as_str().unwrap().replace('\\', ""), expected);
    run.says("`credit` of block 1").says("block 4 is left out").says("record 6 is left out");
    convert(&project, "", &response, "--from dast").await.exits(0).says("(5 records) are left out");
}
