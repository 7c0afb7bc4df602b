//! Parses HTML as a browser does, within the limits.
//!
//! The parser's work per tag grows with the depth and with the square of the tag's attributes, and it
//! copies every unclosed formatting tag into each later paragraph. So it is fed a little at a time,
//! and stopped as soon as any of those runs away.

use std::cell::Cell;

use ego_tree::{NodeId, NodeRef};
use html5ever::{
    TokenizerResult, local_name,
    tendril::StrTendril,
    tokenizer::{
        BufferQueue, Tag, TagKind, Token, TokenSink, TokenSinkResult, Tokenizer, TokenizerOpts,
    },
    tree_builder::{Tracer, TreeBuilder, TreeBuilderOpts, TreeSink},
};
use scraper::{Html, HtmlTreeSink, Node};

use super::{attributes::OpenTags, mend::mend};
use crate::content::convert::{Error, MAX_ATTRIBUTES, MAX_DEPTH};

const CHUNK_BYTES: usize = 4096;

/// The parser holds an open formatting element twice, and a few other nodes besides.
const MAX_HELD: usize = 2 * MAX_DEPTH + 8;

/// Parses `input` as if the tags in `opening` stood before it, and as if it closed what it opens.
pub(crate) fn parse(opening: &str, input: &str) -> Result<Html, Error> {
    let mended = mend(input);
    parse_within(max_nodes(&mended), opening, &mended, Scripting::On)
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
    let tokenizer_options = TokenizerOpts { discard_bom: false, ..Default::default() };
    let parser = Tokenizer::new(Builder::new(options), tokenizer_options);
    let queue = BufferQueue::default();
    let feed = |text: &str| {
        queue.push_back(StrTendril::from_slice(text));
        while !matches!(parser.feed(&queue), TokenizerResult::Done) {}
    };
    feed(opening);

    // The tags that may be open are followed only while whole chunks go by without a token.
    let mut open = OpenTags::default();
    let mut unread = "";
    let mut rest = input;
    while !rest.is_empty() {
        let (chunk, later) = rest.split_at(rest.floor_char_boundary(CHUNK_BYTES));
        feed(chunk);
        if parser.sink.has_advanced.take() {
            unread = chunk;
            open = OpenTags::default();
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
    let most_attributes = builder.most_attributes.get().max(open.most_attributes());
    if held.0.get() > MAX_HELD {
        Err(Error::TooDeep)
    } else if most_attributes > MAX_ATTRIBUTES {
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

/// Stands between the tokenizer and the tree builder, where every tag can still be seen.
struct Builder {
    tree: TreeBuilder<NodeId, HtmlTreeSink>,
    /// Whether a token has come since this was last cleared.
    has_advanced: Cell<bool>,
    /// The most attributes of any element so far.
    most_attributes: Cell<usize>,
    has_noscript: Cell<bool>,
    /// The attributes of all `<html>` and `<body>` tags, which pile up on one element each.
    merged_attributes: Cell<usize>,
    in_stray_cell: Cell<bool>,
}

impl Builder {
    fn new(options: TreeBuilderOpts) -> Self {
        Self {
            tree: TreeBuilder::new(HtmlTreeSink::new(Html::new_document()), options),
            has_advanced: Cell::default(),
            most_attributes: Cell::default(),
            has_noscript: Cell::default(),
            merged_attributes: Cell::default(),
            in_stray_cell: Cell::default(),
        }
    }

    fn nodes(&self) -> usize {
        self.tree.sink.0.borrow().tree.values().len()
    }

    fn count_attributes(&self, tag: &Tag) {
        let mut count = tag.attrs.len();
        if matches!(tag.name, local_name!("html") | local_name!("body")) {
            self.merged_attributes.update(|merged| merged + count);
            count = self.merged_attributes.get();
        }
        self.most_attributes.update(|most| most.max(count));
    }

    /// Outside a table the tree builder drops a cell's tags, which would run its words together.
    fn cell(&self, tag: Tag, line: u64) -> TokenSinkResult<NodeId> {
        let kind = tag.kind;
        let nodes_before = self.nodes();
        let result = self.tree.process_token(Token::TagToken(tag), line);
        let was_in_stray = self.in_stray_cell.take();
        let is_stray = match kind {
            TagKind::StartTag => self.nodes() == nodes_before,
            TagKind::EndTag => was_in_stray,
        };
        if !is_stray {
            return result;
        }
        self.in_stray_cell.set(kind == TagKind::StartTag);
        self.tree.process_token(Token::CharacterTokens(StrTendril::from_char(' ')), line)
    }
}

impl TokenSink for Builder {
    type Handle = NodeId;

    fn process_token(&self, token: Token, line: u64) -> TokenSinkResult<NodeId> {
        self.has_advanced.update(|has| has || !matches!(token, Token::ParseError(_)));
        if let Token::TagToken(tag) = &token {
            self.count_attributes(tag);
            self.has_noscript.update(|has| has || tag.name == local_name!("noscript"));
        }
        match token {
            Token::TagToken(tag) if matches!(tag.name, local_name!("td") | local_name!("th")) => {
                self.cell(tag, line)
            }
            token => self.tree.process_token(token, line),
        }
    }

    fn end(&self) {
        self.tree.end();
    }

    fn adjusted_current_node_present_but_not_in_html_namespace(&self) -> bool {
        self.tree.adjusted_current_node_present_but_not_in_html_namespace()
    }
}
