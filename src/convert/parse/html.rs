//! Parses HTML as a browser does, within the limits.
//!
//! The parser's work per tag grows with the depth, and it copies every unclosed formatting tag into
//! each later paragraph. So it is fed a little at a time, and stopped as soon as either runs away.

use std::cell::Cell;

use ego_tree::{NodeId, NodeRef};
use html5ever::tendril::{StrTendril, TendrilSink};
use html5ever::tree_builder::Tracer;
use html5ever::{ParseOpts, Parser};
use scraper::{Html, HtmlTreeSink, Node};

use crate::convert::{Error, MAX_DEPTH};

const CHUNK_BYTES: usize = 4096;

/// The parser holds an open formatting element twice, and a few other nodes besides.
const MAX_HELD: usize = 2 * MAX_DEPTH + 8;

/// Parses `input` as if the tags in `opening` stood before it.
pub(super) fn parse(opening: &str, input: &str) -> Result<Html, Error> {
    let max_nodes = input.len() / 2 + 100_000;
    let mut html = parse_within(max_nodes, opening, input, Scripting::On)?;
    parse_noscripts(&mut html, max_nodes)?;
    Ok(html)
}

#[derive(PartialEq)]
enum Scripting {
    On,
    Off,
}

fn parse_within(
    max_nodes: usize,
    opening: &str,
    input: &str,
    scripting: Scripting,
) -> Result<Html, Error> {
    let mut options = ParseOpts::default();
    options.tree_builder.scripting_enabled = scripting == Scripting::On;
    options.tokenizer.discard_bom = false;
    let mut parser = html5ever::parse_document(HtmlTreeSink::new(Html::new_document()), options);
    parser.process(StrTendril::from_slice(opening));

    let mut rest = input;
    while !rest.is_empty() {
        let (chunk, later) = rest.split_at(rest.floor_char_boundary(CHUNK_BYTES));
        parser.process(StrTendril::from_slice(chunk));
        check(&parser, max_nodes)?;
        rest = later;
    }
    Ok(parser.finish())
}

/// A browser that runs scripts takes what is in a `<noscript>` for text. Parsing each on its own
/// finds the images in it, and keeps a tag left open there from swallowing the rest of the post.
fn parse_noscripts(html: &mut Html, max_nodes: usize) -> Result<(), Error> {
    let noscripts = html.tree.nodes().filter(|node| is_named(*node, "noscript"));
    let texts = noscripts.filter_map(|node| {
        let text = node.first_child()?;
        Some((node.id(), text.id(), text.value().as_text()?.text.clone()))
    });
    for (noscript, text, markup) in texts.collect::<Vec<_>>() {
        let nodes_left = max_nodes.saturating_sub(html.tree.values().len());
        let inner = parse_within(nodes_left, "<body>", &markup, Scripting::Off)?;
        let root = html.tree.extend_tree(inner.tree).id();
        let body = html
            .tree
            .get(root)
            .and_then(|root| root.descendants().find(|node| is_named(*node, "body")));
        if let (Some(body), Some(mut noscript)) =
            (body.map(|body| body.id()), html.tree.get_mut(noscript))
        {
            noscript.reparent_from_id_append(body);
        }
        if let Some(mut text) = html.tree.get_mut(text) {
            text.detach();
        }
    }
    Ok(())
}

fn is_named(node: NodeRef<Node>, name: &str) -> bool {
    node.value().as_element().is_some_and(|element| element.name() == name)
}

fn check(parser: &Parser<HtmlTreeSink>, max_nodes: usize) -> Result<(), Error> {
    let builder = &parser.tokenizer.sink;
    let held = Counter::default();
    builder.trace_handles(&held);
    if held.0.get() > MAX_HELD {
        Err(Error::TooDeep)
    } else if builder.sink.0.borrow().tree.values().len() > max_nodes {
        Err(Error::TooRepetitive)
    } else {
        Ok(())
    }
}

#[derive(Default)]
struct Counter(Cell<usize>);

impl Tracer for Counter {
    type Handle = NodeId;

    fn trace_handle(&self, _: &NodeId) {
        self.0.update(|count| count + 1);
    }
}
