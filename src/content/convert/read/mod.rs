//! Walks an element tree as a reader would see it, and writes the flat document.
//!
//! The walk keeps its own stack, so the depth of the input is never the depth of the call stack.
//! `role` says what an element is, `enter` acts on that, and each other file knows one subject.

mod caption;
mod cells;
mod code;
mod dialect;
mod element;
mod enter;
mod foreign;
mod levels;
mod line;
mod link;
mod list;
mod meaning;
mod media;
pub(super) mod role;
mod ruled;
mod script;
mod sizes;
mod style;
mod table;
mod text;
mod word;
mod wordpress;

use std::{collections::HashSet, ops::Range};

use scraper::Node;
use url::Url;

use super::{
    Budget, Error, Findings, MAX_DEPTH, Options, Placeholder,
    flat::{ContainerId, Content, FlatDocument, LinkId, ListId, Look, Piece},
    parse::{ParsedFrom, Source},
};
use element::{Element, NodeRef};
use line::Line;
use script::Position;
use style::WhiteSpace;

pub(super) fn read(
    source: &Source,
    options: &Options,
    budget: Budget,
    findings: &mut Findings,
) -> Result<FlatDocument, Error> {
    let root = source.tree.tree.root();
    let mut reader = Reader {
        options,
        findings,
        budget,
        parsed_from: source.parsed_from,
        is_classic: source.parsed_from == ParsedFrom::Fragment && wordpress::is_classic(root),
        base: None,
        flat: FlatDocument::default(),
        context: Context::default(),
        line: Line::default(),
        lists: list::Lists::default(),
        word: word::Lists::default(),
        levels: levels::Levels::default(),
        link_uses: Vec::new(),
        anchors: HashSet::new(),
        last_media: None,
        caption: None,
        grid: None,
    };
    reader.walk(root)?;
    reader.report_in_page_links();
    Ok(reader.flat)
}

struct Reader<'a> {
    options: &'a Options,
    findings: &'a mut Findings,
    budget: Budget,
    parsed_from: ParsedFrom,
    /// Whether line ends outside paragraphs count, as in WordPress's classic editor.
    is_classic: bool,
    base: Option<Url>,
    flat: FlatDocument,
    context: Context,
    line: Line,
    lists: list::Lists,
    word: word::Lists,
    levels: levels::Levels,
    /// What each of the flat document's links has been found to hold.
    link_uses: Vec<link::Uses>,
    /// The ids and names that a link in the same text could point at.
    anchors: HashSet<&'a str>,
    /// The address of the latest image or embed.
    last_media: Option<&'a str>,
    /// The pieces of the latest caption, until its figure claims them.
    caption: Option<Range<usize>>,
    /// The table of data being read. Tables inside it are read as layout.
    grid: Option<table::Grid>,
}

/// What an element's content inherits.
#[derive(Debug, Clone, Copy, Default)]
struct Context {
    look: Look,
    white_space: WhiteSpace,
    position: Option<Position>,
    heading: Option<u8>,
    container: Option<ContainerId>,
    /// The list whose items are expected here.
    list: Option<ListId>,
    in_paragraph: bool,
    /// Whether the nearest table is the one in [`Reader::grid`].
    in_grid: bool,
    /// Whether an element around this one has been reported as a whole.
    in_foreign: bool,
}

/// What is left to do when an element ends. A `usize` is the index of its first piece.
enum Exit<'a> {
    Nothing,
    Write(&'static str),
    Space,
    Link(LinkId, Element<'a>),
    Item(usize),
    Figure(usize),
    Caption(usize),
    Attribution(usize),
    Table(Element<'a>),
    Cell(usize, Element<'a>),
}

/// An element whose content is being read.
struct Frame<'a> {
    exit: Exit<'a>,
    ends_line: bool,
    outer: Context,
    next_sibling: Option<NodeRef<'a>>,
}

impl<'a> Reader<'a> {
    fn walk(&mut self, root: NodeRef<'a>) -> Result<(), Error> {
        let mut open: Vec<Frame<'a>> = Vec::new();
        let mut next = root.first_child();
        loop {
            self.budget.check()?;
            if let Some(node) = next {
                let frame = self.visit(node);
                next = if frame.is_some() { node.first_child() } else { node.next_sibling() };
                open.extend(frame);
            } else if let Some(frame) = open.pop() {
                next = frame.next_sibling;
                self.leave(frame);
            } else {
                self.end_line();
                return Ok(());
            }
            // The parser adds <html> and <body> to what the author wrote.
            if open.len() > MAX_DEPTH + 2 {
                return Err(Error::TooDeep);
            }
        }
    }

    /// Reads a node, and returns a frame if its children are still to be read.
    fn visit(&mut self, node: NodeRef<'a>) -> Option<Frame<'a>> {
        match node.value() {
            Node::Text(text) => self.apply_patterns(text, node),
            Node::Comment(comment) => self.comment(comment, node),
            _ => return self.enter(Element::wrap(node)?),
        }
        None
    }

    fn leave(&mut self, frame: Frame<'a>) {
        if frame.ends_line {
            self.end_line();
            self.word.end_marker();
        }
        match frame.exit {
            Exit::Nothing => {}
            Exit::Write(text) => self.write_closing(text),
            Exit::Space => self.space(),
            Exit::Link(link, element) => self.end_link(link, element),
            Exit::Item(start) => self.end_item(start),
            Exit::Figure(start) => self.end_figure(start),
            Exit::Caption(start) => self.end_caption(start),
            Exit::Attribution(start) => self.end_attribution(start),
            Exit::Table(table) => self.end_table(table),
            Exit::Cell(start, cell) => self.end_cell(start, cell),
        }
        self.context = frame.outer;
    }

    /// Declares that the words and addresses in `element` are left out on purpose.
    fn cover(&mut self, element: Element) {
        element.texts().for_each(|text| self.findings.cover(text));
        for inner in element.subtree() {
            let addresses = ["href", "src", "data"].into_iter().filter_map(|name| inner.get(name));
            addresses.for_each(|url| self.findings.cover_address(url));
        }
    }

    /// The index that the next piece will have.
    fn next_piece(&self) -> usize {
        self.flat.pieces.len()
    }

    fn push(&mut self, content: Content) {
        self.flat.pieces.push(Piece { container: self.container(), content });
    }

    fn push_block(&mut self, block: Placeholder) {
        self.interrupt_line();
        self.push(Content::Block(Box::new(block)));
    }

    /// A URL without the white space that browsers ignore, resolved against the `<base>`.
    fn resolve(&mut self, url: &str) -> String {
        let url = url.trim().replace(['\t', '\n', '\r'], "");
        let is_relative = || !url.starts_with('#') && Url::parse(&url).is_err();
        let Some(base) = self.base.as_ref().filter(|_| is_relative()) else { return url };
        self.budget.spend(base.as_str().len());
        base.join(&url).map_or(url, String::from)
    }
}
