//! The typed tree reads, writes and validates dast.

use datocms_runner::dast::{Document, Inline, Node};
use serde_json::{Value, json};

fn value(children: Value) -> Value {
    json!({"schema": "dast", "document": {"type": "root", "children": children}})
}

fn read(children: Value) -> serde_json::Result<Document<Value>> {
    serde_json::from_value(value(children))
}

fn every_node() -> Value {
    let span = json!({"type": "span", "value": "a", "marks": ["strong", "spoiler"]});
    let meta = json!([{"id": "target", "value": "_blank"}]);
    let paragraph = json!({"type": "paragraph", "style": "lead", "children": [
        span,
        {"type": "link", "url": "/a", "meta": meta, "children": [span]},
        {"type": "itemLink", "item": "7", "children": [span]},
        {"type": "inlineItem", "item": "8"},
        {"type": "inlineBlock", "item": "9"},
    ]});
    let list = |children| json!({"type": "list", "style": "numbered", "children": [{"type": "listItem", "children": children}]});
    json!([
        {"type": "heading", "level": 2, "children": [span]},
        list(json!([list(json!([paragraph]))])),
        {"type": "blockquote", "attribution": "Ada", "children": [paragraph]},
        {"type": "code", "code": "x", "language": "c", "highlight": [0]},
        {"type": "block", "item": {"id": "10"}},
        {"type": "thematicBreak"},
    ])
}

#[test]
fn every_node_round_trips() {
    let document = read(every_node()).unwrap();

    assert_eq!(document.validate(), Ok(()));
    assert_eq!(serde_json::to_value(&document).unwrap(), value(every_node()));
}

#[test]
fn null_and_empty_optional_keys_are_read_but_not_written() {
    let document =
        read(json!([{"type": "code", "code": "x", "language": null, "highlight": null}]));

    let written = serde_json::to_value(document.unwrap()).unwrap();
    assert_eq!(written, value(json!([{"type": "code", "code": "x"}])));
}

#[test]
fn illegal_nestings_cannot_be_read() {
    let heading =
        json!({"type": "heading", "level": 1, "children": [{"type": "span", "value": "a"}]});

    assert!(read(json!([{"type": "blockquote", "children": [heading]}])).is_err());
    assert!(read(json!([{"type": "span", "value": "a"}])).is_err());
}

#[test]
fn validation_points_at_the_faulty_node() {
    let paragraph = |child| json!([{"type": "paragraph", "children": [child]}]);
    let span = json!({"type": "span", "value": "a"});
    let inline = "/document/children/0/children/0";
    for (children, pointer) in [
        (json!([]), "/document"),
        (json!([{"type": "heading", "level": 7, "children": [span]}]), "/document/children/0"),
        (paragraph(json!({"type": "link", "url": " ", "children": [span]})), inline),
        (paragraph(json!({"type": "link", "url": "/a", "children": []})), inline),
        (paragraph(json!({"type": "span", "value": "a", "marks": ["code", "code"]})), inline),
        (paragraph(json!({"type": "span", "value": "a\0"})), inline),
    ] {
        assert_eq!(read(children).unwrap().validate().unwrap_err().pointer(), pointer);
    }
}

#[test]
fn blocks_and_inlines_are_reached_at_any_depth() {
    let (mut blocks, mut links) = (Vec::new(), 0);
    for node in read(every_node()).unwrap().children {
        let mut node: Node<()> = node.map_blocks(&mut |block| blocks.push(block));
        node.inlines_mut(&mut |inline| links += usize::from(matches!(inline, Inline::Link(_))));
    }

    assert_eq!(blocks, [json!("9"), json!("9"), json!({"id": "10"})]);
    assert_eq!(links, 2);
}
