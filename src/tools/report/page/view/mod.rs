//! One side of a comparison: a value's text and structure, with nothing of its markup.
//!
//! A view is written as `div` and `span` elements whose attributes are constants of this
//! module. So no content can reach an attribute, and a browser never closes or moves an
//! element on its own, as it would a stray `li` or `td`.

mod diff;
mod markup;
mod value;

use std::ops::Range;

pub(super) use self::{
    diff::{marked, missing_words},
    value::Viewer,
};
use crate::{content::render::Format, engine::conversion::Picture};

/// Elements nested deeper than this are left out, and their text is kept.
const DEEPEST: usize = 48;

#[derive(Default)]
pub(super) struct View {
    /// All that is compared, with a line end wherever a block begins or ends.
    text: String,
    pieces: Vec<Piece>,
    open: Vec<Element>,
    /// The parts of `text` that are addresses and settings, which a reader does not see as words.
    asides: Vec<Range<usize>>,
    /// The images of this value that the check has found.
    pictures: Vec<Picture>,
}

enum Piece {
    Open(Element),
    Close(Element),
    Text(Range<usize>),
    /// Shown, and not compared.
    Note(&'static str, String),
}

/// Holds a class of `page.css`.
#[derive(Clone, Copy)]
enum Element {
    Block(&'static str),
    Inline(&'static str),
}

impl View {
    fn open(&mut self, element: Element) {
        self.part_words(element);
        if self.open.len() < DEEPEST {
            self.pieces.push(Piece::Open(element));
        }
        self.open.push(element);
    }

    fn close(&mut self) {
        let Some(element) = self.open.pop() else { return };
        self.part_words(element);
        if self.open.len() < DEEPEST {
            self.pieces.push(Piece::Close(element));
        }
    }

    fn part_words(&mut self, element: Element) {
        if matches!(element, Element::Block(_)) {
            self.text.push('\n');
        }
    }

    fn within(&mut self, element: Element, fill: impl FnOnce(&mut Self)) {
        self.open(element);
        fill(self);
        self.close();
    }

    fn text(&mut self, text: &str) {
        let start = self.text.len();
        self.text.push_str(text);
        self.pieces.push(Piece::Text(start..self.text.len()));
    }

    /// Text that is compared, and that is no part of the prose around it.
    fn aside(&mut self, class: &'static str, text: &str) {
        self.text.push('\n');
        let start = self.text.len();
        self.within(Element::Inline(class), |view| view.text(text));
        self.asides.push(start..self.text.len());
        self.text.push('\n');
    }

    fn note(&mut self, class: &'static str, text: &str) {
        self.pieces.push(Piece::Note(class, text.to_owned()));
    }

    /// Leaves the address of the picture that `is_it` picks, for `page.js` to load on request.
    fn picture(&mut self, is_it: impl Fn(&Picture) -> bool) -> Option<String> {
        let address = self.pictures.iter().find(|it| is_it(it))?.address.clone();
        self.note("picture", &address);
        Some(address)
    }

    /// Stands in for something that the page must not load or run.
    fn stand_in(&mut self, label: &str, fill: impl FnOnce(&mut Self)) {
        self.within(Element::Block("stand-in"), |view| {
            view.aside("label", label);
            fill(view);
        });
    }

    /// `changed` are ascending ranges of the text, each of which goes in a `tag`.
    fn html(&self, mut changed: &[Range<usize>], tag: &str) -> String {
        let mut html = String::new();
        let escaped = |range: Range<usize>| escape(self.text.get(range).unwrap_or_default());
        for piece in &self.pieces {
            match piece {
                Piece::Open(element) => html += &element.opening(),
                Piece::Close(Element::Block(_)) => html += "</div>",
                Piece::Close(Element::Inline(_)) => html += "</span>",
                Piece::Note(class, text) => {
                    html += &format!("<span class=\"{class}\">{}</span>", escape(text));
                }
                Piece::Text(range) => {
                    changed = &changed[changed.partition_point(|past| past.end <= range.start)..];
                    let mut at = range.start;
                    for change in changed.iter().take_while(|change| change.start < range.end) {
                        let part = change.start.max(at)..change.end.min(range.end);
                        html += &escaped(at..part.start);
                        at = part.end;
                        match escaped(part) {
                            space if space.trim().is_empty() => html += &space,
                            words => html += &format!("<{tag}>{words}</{tag}>"),
                        }
                    }
                    html += &escaped(at..range.end);
                }
            }
        }
        html
    }
}

impl Element {
    fn opening(self) -> String {
        match self {
            Self::Inline(class) => format!("<span class=\"{class}\">"),
            Self::Block(class) => {
                let role = match class {
                    "ul" | "ol" => " role=\"list\"",
                    "li" => " role=\"listitem\"",
                    "table" => " role=\"table\"",
                    "tr" => " role=\"row\"",
                    "td" | "th" => " role=\"cell\"",
                    _ => "",
                };
                format!("<div class=\"{class}\"{role}>")
            }
        }
    }
}

fn escape(text: &str) -> String {
    Format::Html.escape(text)
}
