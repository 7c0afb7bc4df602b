//! Parses HTML as a browser does, within the limits.
//!
//! The parser's work per tag grows with the depth and with the square of the tag's attributes, and it
//! copies every unclosed formatting tag into each later paragraph. So it is fed a little at a time,
//! and stopped as soon as any of those runs away.

use std::cell::Cell;

use ego_tree::{NodeId, NodeRef};
use html5ever::{
    TokenizerResult,
    tendril::StrTendril,
    tokenizer::{Tokenizer, TokenizerOpts},
    tree_builder::{Tracer, TreeBuilderOpts, TreeSink},
};
use scraper::{Html, Node};

use super::{attributes::OpenTags, builder::Builder, mend::mend};
use crate::content::convert::{Error, MAX_ATTRIBUTES, MAX_DEPTH};

const CHUNK_BYTES: usize = 4096;

/// How much of a typical post makes one node, to size its tree in advance.
const BYTES_PER_NODE: usize = 24;

/// The parser holds an open formatting element twice, and a few other nodes besides.
const MAX_HELD: usize = 2 * MAX_DEPTH + 8;

/// Parses `input` as if the tags in `opening` stood before it, and as if it closed what it opens.
pub(crate) fn parse(opening: &str, input: &str) -> Result<Html, Error> {
    parse_as_written(opening, &mend(input))
}

pub(super) fn parse_as_written(opening: &str, input: &str) -> Result<Html, Error> {
    parse_within(max_nodes(input), opening, input, Scripting::On)
}

/// The most nodes that the tree of `input` may have.
pub(super) fn max_nodes(input: &str) -> usize {
    input.len() / 2 + 100_000
}

/// Parses `markup` into the tree of `html`, attached to nothing, and returns its `<body>`.
pub(super) fn graft(
    html: &mut Html,
    opening: &str,
    markup: &str,
    max_nodes: usize,
) -> Result<Option<NodeId>, Error> {
    let nodes_left = max_nodes.saturating_sub(html.tree.values().len());
    let inner = parse_within(nodes_left, opening, markup, Scripting::Off)?;
    let root = html.tree.extend_tree(inner.tree).id();
    let mut nodes = html.tree.get(root).into_iter().flat_map(|root| root.descendants());
    Ok(nodes.find(|node| is_named(*node, "body")).map(|body| body.id()))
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
    let scripting_enabled = scripting == Scripting::On;
    let options = TreeBuilderOpts { scripting_enabled, ..Default::default() };
    let builder = Builder::new(options, input.len() / BYTES_PER_NODE);
    let parser =
        Tokenizer::new(builder, TokenizerOpts { discard_bom: false, ..Default::default() });
    let queue = &parser.sink.queue;
    let feed = |text: &str| {
        queue.push_back(StrTendril::from_slice(text));
        while !matches!(parser.feed(queue), TokenizerResult::Done) {}
    };
    feed(opening);

    // The tags that may be open are followed only while whole chunks go by without a token.
    let (mut rest, mut unread, mut open) = (input, "", OpenTags::default());
    while !rest.is_empty() {
        let (chunk, later) = rest.split_at(rest.floor_char_boundary(CHUNK_BYTES));
        feed(chunk);
        if parser.sink.has_advanced.take() {
            (unread, open) = (chunk, OpenTags::default());
        } else {
            open.read(std::mem::take(&mut unread));
            open.read(chunk);
        }
        check(&parser.sink, &open, max_nodes)?;
        rest = later;
    }
    parser.end();
    let mut html = parser.sink.tree.sink.finish();
    if scripting_enabled && parser.sink.has_noscript.get() {
        parse_noscripts(&mut html, max_nodes)?;
    }
    Ok(html)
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
        let body = graft(html, "<body>", &markup, max_nodes)?;
        if let (Some(body), Some(mut noscript)) = (body, html.tree.get_mut(noscript)) {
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

fn check(builder: &Builder, open: &OpenTags, max_nodes: usize) -> Result<(), Error> {
    let held = Counter::default();
    builder.tree.trace_handles(&held);
    if held.0.get() > MAX_HELD {
        Err(Error::TooDeep)
    } else if builder.most_attributes.get().max(open.most_attributes()) > MAX_ATTRIBUTES {
        Err(Error::TooManyAttributes)
    } else if builder.nodes() > max_nodes {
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
