//! Acts on what a dialect means by an element, where no role of HTML's says it.

use std::ops::ControlFlow::{self, Break, Continue};

use super::{
    Reader,
    dialect::{self, Meaning},
    element::Element,
};
use crate::content::convert::{
    Kind,
    finding::quote,
    flat::{Marks, is_blank},
};

impl<'a> Reader<'a> {
    /// Breaks if nothing of the element is left to read.
    pub(super) fn take_whole(&mut self, element: Element<'a>, meaning: Meaning) -> ControlFlow<()> {
        match meaning {
            Meaning::Hidden => self.report_unseen(element),
            Meaning::Furniture(what) => {
                self.leave_out(element, what);
                if let Some((_, uses)) = self.current_link() {
                    uses.has_other = true;
                }
            }
            Meaning::Duplicate => self.leave_out(element, "the frame around code"),
            // Outside code, a cell keeps its place in its row.
            Meaning::LineNumbers if element.name() != "td" => {
                self.leave_out(element, "line numbering")
            }
            Meaning::Permalink => self.leave_out(element, "a permalink"),
            Meaning::Divider if self.next_piece() == 0 => self.leave_out(element, "a divider"),
            Meaning::DrawnFormula => {
                self.cover(element);
                self.findings.add(Kind::Formula, "a formula is read from its source");
            }
            Meaning::Emoji => self.emoji(element),
            Meaning::Label(attribute) => self.write(element.get(attribute).unwrap_or_default()),
            Meaning::Tex(attribute) => self.tex(element, attribute),
            Meaning::Player(template) => self.player(element, template),
            Meaning::Post(template) if element.texts().all(is_blank) => {
                self.player(element, template)
            }
            Meaning::TaskStatus => {
                self.cover(element);
                self.checkbox(element.first_texts().any(|text| text.trim() == "complete"));
            }
            _ => return Continue(()),
        }
        Break(())
    }

    pub(super) fn leave_out(&mut self, element: Element, what: &str) {
        self.cover(element);
        self.findings.add(Kind::Decoration, format!("{what} is left out"));
    }

    fn emoji(&mut self, image: Element) {
        let text = &dialect::emoji(image).unwrap_or_default();
        self.cover(image);
        self.findings.add(Kind::Decoration, format!("the picture of {} is text", quote(text)));
        if text.is_ascii() { self.write_apart(text) } else { self.write(text) }
    }

    fn tex(&mut self, formula: Element, attribute: Option<&str>) {
        let text = match attribute.and_then(|name| formula.get(name)) {
            Some(source) => source.to_owned(),
            None => formula.texts().collect(),
        };
        let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
        self.cover(formula);
        self.findings.add(Kind::Formula, format!("the formula {} is written as TeX", quote(&text)));
        let outer = self.context;
        self.context.look.marks = outer.look.marks.with(Marks::CODE);
        self.write(&text);
        self.context = outer;
    }

    fn player(&mut self, element: Element, template: &str) {
        let Some(url) = dialect::address(template, element) else { return };
        if self.options.embeds.is_none() && self.options.html {
            return self.foreign(element);
        }
        if element.texts().all(is_blank) {
            self.cover(element);
        } else {
            self.leave_out(element, &format!("the text that stands in for {}", quote(&url)));
        }
        self.push_embed(url);
    }

    /// The post's words follow its embed. They are all that is needed where embeds have no block.
    pub(super) fn start_post(&mut self, post: Element, template: &str) {
        let Some(url) = dialect::address(template, post) else { return };
        let has_link = || post.subtree().take(256).any(|inner| inner.has("href"));
        if self.options.embeds.is_some() || !has_link() {
            self.push_embed(url);
        }
    }

    /// Sets a note's number in brackets, so that it does not run into the word before it.
    pub(super) fn note_number(&mut self, number: Element<'a>, is_label: bool) {
        self.start_link(number);
        self.context.position = None;
        let text: String = number.texts().collect();
        let text = text.trim().trim_matches(['[', ']']);
        self.findings.add(Kind::Footnote, format!("note {} is a number in brackets", quote(text)));
        self.write(&format!("[{text}]"));
        if is_label {
            self.line.await_text();
        }
    }
}
