//! What happens at the start of each kind of element.

use url::Url;

use super::{
    Exit, Frame, Reader,
    dialect::Meaning,
    element::{Element, NodeRef, has_words},
    role::Role,
    style::{Style, WordPart},
};
use crate::content::convert::{
    Kind,
    finding::quote,
    flat::{Content, Marks, Shape},
};

impl<'a> Reader<'a> {
    /// Starts an element, and returns a frame unless its content needs no reading.
    pub(super) fn enter(&mut self, element: Element<'a>) -> Option<Frame<'a>> {
        // The parser may have copied the element, with all its attributes, many times.
        self.budget.spend(element.attributes().map(|(_, value)| value.len() + 1).sum());
        if self.apply_selectors(element) {
            return None;
        }
        let style = Style::of(element);
        if style.word == Some(WordPart::Marker) {
            self.cover(element);
            return None;
        }
        if style.hidden {
            self.report_unseen(element);
            return None;
        }
        let meaning = Meaning::of(element);
        if meaning.is_some_and(|meaning| self.take_whole(element, meaning).is_break()) {
            return None;
        }
        let role = Role::given(element, meaning);
        let is_box = matches!(meaning, Some(Meaning::Task(_))) && !element.node.has_children();
        let is_block = match role {
            Role::Block if is_box => false,
            Role::Block | Role::Inline(_) | Role::Link => style.is_block.unwrap_or(role.is_block()),
            _ => role.is_block(),
        };
        let is_label = matches!(role, Role::Block | Role::Paragraph) && self.line.awaits_text();
        if is_block && !is_label {
            self.end_line();
        }
        self.anchors.extend(element.get("id"));
        let outer = self.context;
        self.inherit(element, role, &style);
        if style.has_background_image {
            self.background_image(element);
        }
        // A table that a dialect reads as something else has no rows of data.
        self.context.in_grid &= element.name() != "table";
        let Some(exit) = self.start_as_meant(element, meaning, role, &style) else {
            self.context = outer;
            return None;
        };
        let ends_line = is_block || matches!(exit, Exit::Attribution(_));
        Some(Frame { exit, ends_line, outer, next_sibling: element.node.next_sibling() })
    }

    /// Sets the look of the element's content.
    fn inherit(&mut self, element: Element<'a>, role: Role, style: &Style) {
        let own = match role {
            // WordPress colours text with a <mark> that has no background.
            Role::Inline(Marks::HIGHLIGHT) if element.class_contains("has-inline-color") => {
                Marks::NONE
            }
            Role::Inline(marks) => marks,
            Role::Cite => Marks::EMPHASIS,
            Role::Term | Role::Summary => Marks::STRONG,
            _ => Marks::NONE,
        };
        // A link's underline, a heading's weight and a box's background are not the author's marks.
        let implied = [
            (role == Role::Link || self.context.look.link.is_some(), Marks::UNDERLINE),
            (matches!(role, Role::Heading(_)), Marks::STRONG),
            (role.is_block() || role == Role::Link || own == Marks::CODE, Marks::HIGHLIGHT),
        ];
        let implied = implied.into_iter().filter(|(applies, _)| *applies);
        let added = implied.fold(style.added, |marks, (_, mark)| marks.without(mark));
        let marks = &mut self.context.look.marks;
        *marks = marks.with(own).without(style.removed).with(added);

        self.context.white_space = style.white_space.unwrap_or(self.context.white_space);
        match (role, style.position) {
            _ if holds_note_number(element, role) => {}
            (Role::Shifted(position), _) | (Role::Inline(_), Some(position)) => {
                self.shift(element, position);
            }
            _ => {}
        }
        if let Some(decoration) = style.decoration {
            self.findings.add(Kind::Styling, format!("{decoration} is not kept"));
        }
    }

    fn start_as_meant(
        &mut self,
        element: Element<'a>,
        meaning: Option<Meaning>,
        role: Role,
        style: &Style,
    ) -> Option<Exit<'a>> {
        match meaning {
            Some(Meaning::Post(template)) => self.start_post(element, template),
            Some(Meaning::Macro) => return self.start_macro(element),
            Some(Meaning::Task(is_done)) if role != Role::Item => {
                self.checkbox(is_done);
                return Some(Exit::Nothing);
            }
            Some(note @ (Meaning::NoteReference | Meaning::NoteLabel)) => {
                self.note_number(element, note == Meaning::NoteLabel);
                return None;
            }
            _ => {}
        }
        self.start(element, role, style)
    }

    fn start(&mut self, element: Element<'a>, role: Role, style: &Style) -> Option<Exit<'a>> {
        match role {
            Role::Inline(_) | Role::Shifted(_) => self.report_tooltip(element),

            Role::Paragraph => {
                self.context.in_paragraph = true;
                return Some(self.word_item(element, style).unwrap_or(Exit::Nothing));
            }
            Role::Heading(level) => {
                self.context.heading = Some(level);
                self.context.in_paragraph = true;
                self.word_heading_number(element, style);
            }
            Role::Quote => self.start_quote(element),
            Role::Cite | Role::Footer => return Some(self.start_attribution(element)),
            Role::List => self.start_list(element),
            Role::Item => return Some(self.start_item(element)),
            Role::Term => self.report_term(element),
            Role::Details => {
                self.findings.add(Kind::Details, format!("{} is always open", element.quote()));
            }
            Role::Block | Role::Summary => {}
            Role::Figure => return Some(Exit::Figure(self.next_piece())),
            Role::Caption => return Some(Exit::Caption(self.next_piece())),
            Role::Table => return Some(self.start_table(element)),
            Role::Row => self.start_row(),
            Role::Cell => return Some(Exit::Cell(self.next_piece(), element)),
            Role::Link => return Some(self.start_link(element)),
            Role::Enclosed(opening, closing) => {
                self.write(opening);
                return Some(Exit::Write(closing));
            }
            Role::Button => {
                self.space();
                return Some(Exit::Space);
            }
            Role::Preformatted => return self.start_preformatted(element),
            Role::EmbedWrapper => return self.start_embed_wrapper(element),
            Role::Form => return self.start_form(element),
            Role::Formula => return self.start_formula(element),
            Role::NoScript => return self.start_noscript(element),
            Role::Unknown => return self.start_unknown(element),
            _ => {
                self.leaf(element, role);
                return None;
            }
        }
        Some(Exit::Nothing)
    }

    /// Reads an element whose content, if it has any, is not text to show.
    fn leaf(&mut self, element: Element<'a>, role: Role) {
        match role {
            Role::Break => self.line_break(),
            Role::Rule => self.push(Content::Rule),
            Role::Image => self.image(element),
            Role::Embed => self.embed(element),
            Role::Input => self.input(element),
            Role::Drawing => self.drawing(element),
            Role::Script => self.script(element),
            Role::Widget => self.foreign(element),
            Role::Unseen => self.report_unseen(element),
            // Word sends its settings as a style sheet with every paste.
            Role::StyleSheet if !element.texts().any(|css| css.contains("mso-")) => {
                self.findings.add(Kind::Styling, "a style sheet is not applied");
            }
            Role::Ignored if has_stray_words(element) => self.report_unseen(element),
            Role::Ignored => self.cover(element),
            Role::Base if self.base.is_none() && self.next_piece() == 0 => {
                self.base = element.get("href").and_then(|url| Url::parse(url).ok());
            }
            _ => {}
        }
    }

    fn start_quote(&mut self, quotation: Element) {
        self.open_container(self.container(), Shape::Quote);
        if let Some(source) = quotation.get("cite") {
            let detail = format!("a quotation's cite attribute {} is left out", quote(source));
            self.findings.add(Kind::Attribute, detail);
        }
    }

    fn report_term(&mut self, term: Element) {
        if term.first_texts().any(|text| !text.trim().is_empty()) {
            let detail = format!("the term {} is a bold paragraph", term.quote());
            self.findings.add(Kind::DefinitionList, detail);
        }
    }

    fn report_tooltip(&mut self, element: Element) {
        if let Some(title) = element.get("title").filter(|_| !element.name().contains(':')) {
            let detail = format!("the tooltip {} on {} is left out", quote(title), element.quote());
            self.findings.add(Kind::Attribute, detail);
        }
    }

    pub(super) fn report_unseen(&mut self, element: Element) {
        self.cover(element);
        let words = element.texts().find(|text| !text.trim().is_empty());
        if let Some(content) = words.or_else(|| element.subtree().find_map(|it| it.get("src"))) {
            let detail = format!("{} in <{}> was not shown", quote(content), element.name());
            self.findings.add(Kind::Hidden, detail);
        }
    }

    pub(super) fn comment(&mut self, comment: &str, node: NodeRef) {
        let comment = comment.trim();
        if !self.word.read_comment(comment, node)
            && !self.wordpress_comment(comment)
            && !comment.is_empty()
        {
            self.findings.add(Kind::Hidden, format!("the comment {} is left out", quote(comment)));
        }
    }
}

/// A note's number is set in brackets, and so is not raised as well.
fn holds_note_number(element: Element, role: Role) -> bool {
    let is_number = |child| Meaning::of(child) == Some(Meaning::NoteReference);
    matches!(role, Role::Shifted(_)) && element.children().next().is_some_and(is_number)
}

/// Only ruby's brackets and a formula's source have words that say nothing new.
fn has_stray_words(ignored: Element) -> bool {
    !ignored.parent().is_some_and(|parent| matches!(parent.name(), "ruby" | "semantics"))
        && ignored.node.descendants().any(has_words)
}
