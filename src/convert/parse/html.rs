//! Parses HTML as a browser does, within the limits.
//!
//! The parser's work per tag grows with the depth, and it copies every unclosed formatting tag into
//! each later paragraph. So it is fed a little at a time, and stopped as soon as either runs away.

use std::cell::Cell;

use ego_tree::NodeId;
use html5ever::tendril::{StrTendril, TendrilSink};
use html5ever::tree_builder::Tracer;
use html5ever::{ParseOpts, Parser};
use scraper::{Html, HtmlTreeSink};

use crate::convert::{Error, MAX_DEPTH};

const CHUNK_BYTES: usize = 4096;

/// The parser holds an open formatting element twice, and a few other nodes besides.
const MAX_HELD: usize = 2 * MAX_DEPTH + 8;

/// Parses `input` as if the tags in `opening` stood before it.
pub(super) fn parse(opening: &str, input: &str) -> Result<Html, Error> {
    let mut options = ParseOpts::default();
    options.tree_builder.scripting_enabled = false;
    options.tokenizer.discard_bom = false;
    let mut parser = html5ever::parse_document(HtmlTreeSink::new(Html::new_document()), options);
    parser.process(StrTendril::from_slice(opening));

    let max_nodes = input.len() / 2 + 100_000;
    let mut rest = input;
    while !rest.is_empty() {
        let (chunk, later) = rest.split_at(rest.floor_char_boundary(CHUNK_BYTES));
        parser.process(StrTendril::from_slice(chunk));
        check(&parser, max_nodes)?;
        rest = later;
    }
    Ok(parser.finish())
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
