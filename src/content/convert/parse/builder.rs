//! Stands between HTML's tokenizer and its tree builder, where every tag can still be seen.

use std::cell::Cell;

use ego_tree::{NodeId, Tree};
use html5ever::{
    local_name,
    tendril::StrTendril,
    tokenizer::{BufferQueue, Tag, TagKind, Token, TokenSink, TokenSinkResult},
    tree_builder::{TreeBuilder, TreeBuilderOpts},
};
use scraper::{Html, HtmlTreeSink, Node};

use super::ordinary;

pub(super) struct Builder {
    /// The text that the tokenizer has yet to read.
    pub(super) queue: BufferQueue,
    pub(super) tree: TreeBuilder<NodeId, HtmlTreeSink>,
    /// Whether a token has come since this was last cleared.
    pub(super) has_advanced: Cell<bool>,
    /// The most attributes of any element so far.
    pub(super) most_attributes: Cell<usize>,
    pub(super) has_noscript: Cell<bool>,
    /// The attributes of all `<html>` and `<body>` tags, which pile up on one element each.
    merged_attributes: Cell<usize>,
    in_stray_cell: Cell<bool>,
}

impl Builder {
    pub(super) fn new(options: TreeBuilderOpts, expected_nodes: usize) -> Self {
        let mut html = Html::new_document();
        html.tree = Tree::with_capacity(Node::Document, expected_nodes);
        Self {
            queue: BufferQueue::default(),
            tree: TreeBuilder::new(HtmlTreeSink::new(html), options),
            has_advanced: Cell::default(),
            most_attributes: Cell::default(),
            has_noscript: Cell::default(),
            merged_attributes: Cell::default(),
            in_stray_cell: Cell::default(),
        }
    }

    pub(super) fn nodes(&self) -> usize {
        self.tree.sink.0.borrow().tree.values().len()
    }

    fn build(&self, token: Token, line: u64) -> TokenSinkResult<NodeId> {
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

    /// Takes the ordinary markup that comes next from the tokenizer, which must be between tokens.
    fn read_ahead(&self, line: u64) {
        let Some(text) = self.queue.pop_front() else { return };
        let mut tokens = ordinary::Tokens::new(&text);
        for token in tokens.by_ref() {
            // An ordinary token asks nothing of the tokenizer.
            let _ = self.build(token, line);
        }
        self.queue.push_front(tokens.unread());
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
        let (kind, nodes) = (tag.kind, self.nodes());
        let result = self.tree.process_token(Token::TagToken(tag), line);
        let was_in_stray = self.in_stray_cell.take();
        let is_stray = match kind {
            TagKind::StartTag => self.nodes() == nodes,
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
        let is_tag = matches!(token, Token::TagToken(_));
        let result = self.build(token, line);
        if is_tag && matches!(result, TokenSinkResult::Continue) {
            self.read_ahead(line);
        }
        result
    }

    fn end(&self) {
        self.tree.end();
    }

    fn adjusted_current_node_present_but_not_in_html_namespace(&self) -> bool {
        self.tree.adjusted_current_node_present_but_not_in_html_namespace()
    }
}
