//! The grammar of Structured Text, and what a document may point at.

use serde_json::{Value, json};

use crate::api::{Api, item, validators};

fn document(nodes: Value) -> Value {
    json!({ "body": { "schema": "dast", "document": { "type": "root", "children": nodes } } })
}

fn span(text: &str) -> Value {
    json!({ "type": "span", "value": text })
}

fn paragraph(inline: Value) -> Value {
    json!({ "type": "paragraph", "children": [inline] })
}

/// Posts whose `body` links to posts and holds the returned block model, but not inline.
async fn posts(api: &Api) -> (String, String, String) {
    let (posts, notes) =
        (api.posts().await, api.model("note", json!({ "modular_block": true })).await);
    let lists = json!({ "structured_text_blocks": { "item_types": [notes] }, "structured_text_links": { "item_types": [posts] } });
    let body = api.field(&posts, "body", "structured_text", validators(lists)).await;
    (posts, notes, body)
}

#[tokio::test]
async fn a_document_with_every_node_comes_back_unchanged() {
    let api = Api::start().await;
    let (posts, ..) = posts(&api).await;
    let other = api.create(&posts, json!({})).await.id();
    let entry = json!({ "type": "listItem", "children": [paragraph(span(""))] });
    let link = json!({ "type": "link", "url": "#a", "meta": [{ "id": "rel", "value": "me" }], "children": [span("a")] });
    let sent = document(json!([
        { "type": "heading", "level": 6, "children": [{ "type": "span", "value": "a\nb", "marks": ["code", "strong"] }] },
        { "type": "list", "style": "numbered", "children": [entry] },
        { "type": "blockquote", "attribution": "Ada", "children": [paragraph(link)] },
        { "type": "code", "code": "a", "language": "js", "highlight": [0] },
        { "type": "thematicBreak" },
        paragraph(json!({ "type": "inlineItem", "item": other })),
        paragraph(json!({ "type": "itemLink", "item": other, "children": [span("a")] })),
    ]));
    assert_eq!(api.create(&posts, sent.clone()).await.data()["attributes"]["body"], sent["body"]);
}

#[tokio::test]
async fn each_fault_is_refused_with_a_pointer_to_it() {
    let api = Api::start().await;
    let (posts, ..) = posts(&api).await;
    let link = |url, inner| paragraph(json!({ "type": "link", "url": url, "children": [inner] }));
    let marked = |marks| paragraph(json!({ "type": "span", "value": "a", "marks": marks }));
    for (node, pointer) in [
        (span("at the top"), ""),
        (json!({ "type": "table" }), ""),
        (json!(7), ""),
        (json!({ "type": "thematicBreak", "children": [] }), ""),
        (json!({ "type": "paragraph", "children": [] }), "/children"),
        (json!({ "type": "heading", "level": 7, "children": [span("a")] }), "/level"),
        (json!({ "type": "code", "code": "a", "language": null }), "/language"),
        (
            json!({ "type": "list", "style": "bulleted", "children": [paragraph(span("a"))] }),
            "/children/0",
        ),
        (
            json!({ "type": "blockquote", "children": [{ "type": "code", "code": "a" }] }),
            "/children/0",
        ),
        (paragraph(json!({ "type": "block", "item": "1" })), "/children/0"),
        (paragraph(span("a\0")), "/children/0/value"),
        (link("", span("a")), "/children/0/url"),
        (link("/a", json!({ "type": "inlineItem", "item": "1" })), "/children/0/children/0"),
        (marked(json!(["strong", "strong"])), "/children/0/marks"),
        (marked(json!(["blink"])), "/children/0/marks"),
    ] {
        let refused = api.create(&posts, document(json!([node]))).await;
        assert_eq!(refused.verdict(), "body INVALID_FORMAT", "{node}");
        let fault = refused.details()["errors"][0].as_str().unwrap();
        assert!(fault.starts_with(&format!("#/children/0{pointer}: ")), "{node}: {fault}");
    }
    assert_eq!(api.create(&posts, document(json!([]))).await.verdict(), "body INVALID_FORMAT");
}

#[tokio::test]
async fn blocks_and_inline_blocks_have_separate_allow_lists() {
    let api = Api::start().await;
    let (posts, notes, _) = posts(&api).await;
    let holding = |kind| json!({ "type": kind, "item": item(&notes, json!({})) });
    let inline = api.create(&posts, document(json!([paragraph(holding("inlineBlock"))]))).await;
    assert_eq!(inline.verdict(), "body VALIDATION_STRUCTURED_TEXT_INLINE_BLOCKS");
    assert_eq!(api.create(&posts, document(json!([holding("block")]))).await.verdict(), "ok");
}

#[tokio::test]
async fn text_that_spells_a_blocks_id_stays_text() {
    let api = Api::start().await;
    let (posts, notes, _) = posts(&api).await;
    let post = api
        .create(&posts, document(json!([{ "type": "block", "item": item(&notes, json!({})) }])))
        .await;
    let block = post.data()["attributes"]["body"]["document"]["children"][0].take();
    let lookalike = paragraph(span(&block.to_string()));

    api.update(&post.id(), document(json!([lookalike, block]))).await.data();

    let nodes = &api.read(&post.id(), "current").await["body"]["document"]["children"];
    assert_eq!((&nodes[0], &nodes[1]["item"]["id"]), (&lookalike, &block["item"]));
}

#[tokio::test]
async fn the_editors_settings_bind_only_when_switched() {
    for (api, verdict) in
        [(Api::start().await, "ok"), (Api::flipped().await, "body INVALID_FORMAT")]
    {
        let (posts, _, body) = posts(&api).await;
        let parameters = json!({ "nodes": ["heading"], "marks": [], "heading_levels": [2] });
        let appearance =
            json!({ "editor": "structured_text", "parameters": parameters, "addons": [] });
        api.update_field(&body, json!({ "appearance": appearance })).await.data();
        for node in [
            json!({ "type": "thematicBreak" }),
            json!({ "type": "heading", "level": 1, "children": [span("a")] }),
            paragraph(json!({ "type": "span", "value": "a", "marks": ["strong"] })),
        ] {
            assert_eq!(api.create(&posts, document(json!([node]))).await.verdict(), verdict);
        }
    }
}

#[tokio::test]
async fn required_and_length_look_at_the_text() {
    let api = Api::start().await;
    let (posts, _, body) = posts(&api).await;
    let mut rules = api.get(&format!("/fields/{body}")).await["attributes"]["validators"].take();
    (rules["required"], rules["length"]) = (json!({}), json!({ "max": 3 }));
    api.update_field(&body, validators(rules)).await.data();
    for (text, verdict) in
        [("", "body VALIDATION_REQUIRED"), ("abc", "ok"), ("abcd", "body VALIDATION_LENGTH")]
    {
        assert_eq!(
            api.create(&posts, document(json!([paragraph(span(text))]))).await.verdict(),
            verdict
        );
    }
}

#[tokio::test]
async fn destroying_a_linked_record_leaves_the_links_text() {
    let api = Api::start().await;
    let (posts, ..) = posts(&api).await;
    let target = api.create(&posts, json!({})).await.id();
    let link = json!({ "type": "itemLink", "item": target, "children": [span("see")] });
    let inline = json!({ "type": "inlineItem", "item": target });
    let post = api.create(&posts, document(json!([paragraph(link), paragraph(inline)]))).await.id();

    api.call(&format!("DELETE /items/{target}")).await.data();

    let expected = document(json!([paragraph(span("see")), paragraph(span(""))]));
    assert_eq!(api.read(&post, "current").await["body"], expected["body"]);
}
