//! Documents in a few lines.

use datocms_runner::{
    dast::Document,
    render::{Format, Renderer},
};
use serde_json::{Value, json};

pub(crate) fn value(nodes: &[Value]) -> Value {
    json!({"schema": "dast", "document": {"type": "root", "children": nodes}})
}

pub(crate) fn document(nodes: &[Value]) -> Document<Value> {
    serde_json::from_value(value(nodes)).unwrap()
}

pub(crate) fn render(format: Format, nodes: &[Value]) -> String {
    Renderer::new(format).render(&document(nodes)).unwrap()
}

pub(crate) fn span(text: &str, marks: &[&str]) -> Value {
    json!({"type": "span", "value": text, "marks": marks})
}

pub(crate) fn link(url: &str, text: &str) -> Value {
    json!({"type": "link", "url": url, "children": [span(text, &[])]})
}

pub(crate) fn line(inlines: &[Value]) -> Value {
    json!({"type": "paragraph", "children": inlines})
}

pub(crate) fn paragraph(text: &str) -> Value {
    line(&[span(text, &[])])
}

pub(crate) fn list(style: &str, items: &[&[Value]]) -> Value {
    let items = items.iter().map(|children| json!({"type": "listItem", "children": children}));
    json!({"type": "list", "style": style, "children": items.collect::<Vec<_>>()})
}

/// A node of the given type whose payload is `item`.
pub(crate) fn holding(node: &str, item: impl Into<Value>) -> Value {
    json!({"type": node, "item": item.into()})
}

pub(crate) fn record_link(id: &str, text: &str) -> Value {
    json!({"type": "itemLink", "item": id, "children": [span(text, &[])]})
}

/// One of each node that needs no callback.
pub(crate) fn every_node() -> Vec<Value> {
    let nested = list("bulleted", &[&[paragraph("Slowly")]]);
    vec![
        json!({"type": "heading", "level": 2, "children": [span("Tea", &[])]}),
        line(&[span("Hot", &["strong"]), span("\nand ", &[]), link("/a", "fresh")]),
        list("numbered", &[&[paragraph("Pour"), nested], &[paragraph("Stir")]]),
        json!({"type": "code", "language": "js", "highlight": [0, 1], "code": "a < b\n  c"}),
        json!({"type": "blockquote", "attribution": "Ann", "children": [paragraph("Good")]}),
        json!({"type": "thematicBreak"}),
    ]
}
