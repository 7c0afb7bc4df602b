//! Nests a flat document as dast and the target field allow, keeping its reading order.
//!
//! Only paragraphs can stand in a list item or a quotation. Other text becomes a paragraph there.
//! What cannot, such as an image, is moved to the top level, and the list or quotation goes on
//! after it.

mod inline;
mod nest;

use super::{
    Allowed, Findings, Kind, Placeholder,
    finding::quote,
    flat::{
        Container, ContainerId, Content, FlatDocument, Look, Marks, Run, Shape, Target, quote_runs,
        text_of,
    },
};
use crate::content::dast::{Code, Heading, Node, Paragraph};
use nest::Nest;

pub(super) fn assemble(
    flat: FlatDocument,
    allowed: &Allowed,
    findings: &mut Findings,
) -> Vec<Node<Placeholder>> {
    let FlatDocument { pieces, containers, links } = flat;
    let nest = Nest::new(containers.len());
    let mut assembler =
        Assembler { containers: &containers, links: &links, allowed, findings, nest };
    for piece in pieces {
        assembler.add(piece.container, piece.content);
    }
    assembler.nest.finish()
}

struct Assembler<'a> {
    containers: &'a [Container],
    links: &'a [Target],
    allowed: &'a Allowed,
    findings: &'a mut Findings,
    nest: Nest,
}

impl<'a> Assembler<'a> {
    fn add(&mut self, container: Option<ContainerId>, content: Content) {
        match content {
            Content::Paragraph(runs) => self.paragraph(container, runs),
            Content::Heading(level, runs) => self.heading(container, level, runs),
            Content::Attribution(runs) => self.attribution(container, runs),
            Content::Code(code) => self.code(container, code),
            Content::Block(block) => self.top_level(container, Node::Block(*block)),
            Content::Rule if self.allowed.node("thematicBreak") => {
                self.top_level(container, Node::ThematicBreak);
            }
            Content::Rule => {
                self.findings.add(Kind::NotAllowed, "a horizontal rule is written as \"* * *\"");
                self.paragraph(container, vec![Run::plain("* * *")]);
            }
        }
    }

    /// The container and those around it, innermost first.
    fn ancestors(
        &self,
        container: Option<ContainerId>,
    ) -> impl Iterator<Item = (ContainerId, &'a Shape)> + use<'a> {
        let containers = self.containers;
        std::iter::successors(container, |id| containers[*id].parent)
            .map(|id| (id, &containers[id].shape))
    }

    fn paragraph(&mut self, container: Option<ContainerId>, mut runs: Vec<Run>) {
        let markers = self.enter(container, &runs);
        if !markers.is_empty() {
            runs.insert(0, Run::plain(markers));
        }
        let children = self.inlines(runs);
        self.nest.push_paragraph(Paragraph::new(children));
    }

    /// Opens the containers around `runs`, and returns the markers of the items that cannot be.
    fn enter(&mut self, container: Option<ContainerId>, runs: &[Run]) -> String {
        let mut path: Vec<_> = self.ancestors(container).collect();
        path.reverse();
        self.nest.close_unless(|open| path.iter().any(|(id, _)| *id == open));
        let mut markers = String::new();
        for (id, shape) in path {
            if !self.nest.is_pending(id) {
                continue;
            }
            let Some((kind, why)) = self.obstacle(shape) else {
                self.nest.open(id, shape);
                continue;
            };
            self.nest.flatten(id);
            self.findings.add(kind, format!("{why}: {}", quote_runs(runs)));
            if let Shape::Item(item) = shape {
                markers.push_str(&item.marker());
            }
        }
        markers
    }

    /// Why a container cannot be opened here, and what becomes of it.
    fn obstacle(&mut self, shape: &Shape) -> Option<(Kind, &'static str)> {
        Some(match shape {
            Shape::Quote if !self.allowed.node("blockquote") => {
                (Kind::NotAllowed, "a quotation is plain paragraphs")
            }
            Shape::Quote if !self.nest.is_at_top() => {
                (Kind::Nesting, "a quotation inside a list or a quotation is plain paragraphs")
            }
            Shape::Item(_) if !self.allowed.node("list") => {
                (Kind::NotAllowed, "a list item is a paragraph")
            }
            Shape::Item(_) if self.nest.is_in_quote() => {
                (Kind::Nesting, "a list item inside a quotation is a paragraph")
            }
            Shape::Item(item) if !self.nest.can_number(item) => {
                (Kind::ListNumbering, "a list cannot start at this item, so its number is text")
            }
            _ => return None,
        })
    }

    fn heading(&mut self, container: Option<ContainerId>, wanted: u8, mut runs: Vec<Run>) {
        let level = self.allowed.heading_level(wanted);
        let Some(level) = level.filter(|_| container.is_none()) else {
            let (kind, why) = match level {
                Some(_) => (Kind::Nesting, "a heading inside a list or a quotation"),
                None => (Kind::NotAllowed, "a heading"),
            };
            self.findings.add(kind, format!("{why} is a bold paragraph: {}", quote_runs(&runs)));
            for run in &mut runs {
                run.look.marks = run.look.marks.with(Marks::STRONG);
            }
            return self.paragraph(container, runs);
        };
        if level != wanted {
            let detail = format!("heading {} has level {level}, not {wanted}", quote_runs(&runs));
            self.findings.add(Kind::NotAllowed, detail);
        }
        let children = self.inlines(runs);
        self.nest.push_top_level(Node::Heading(Heading { level, style: None, children }));
    }

    fn attribution(&mut self, container: Option<ContainerId>, runs: Vec<Run>) {
        match container.and_then(|quote| self.nest.attribution_of(quote)) {
            Some(attribution @ None) => *attribution = Some(text_of(&runs)),
            _ => self.paragraph(container, runs),
        }
    }

    /// One line of code stays where it is, unless it has a language and no numbering to protect.
    fn code(&mut self, container: Option<ContainerId>, code: Code) {
        let is_numbered =
            |(_, shape): (_, &Shape)| matches!(shape, Shape::Item(item) if item.number.is_some());
        let stays = container.is_some()
            && !code.code.contains('\n')
            && (code.language.is_none() || self.ancestors(container).any(is_numbered));
        let (kind, why) = match (self.allowed.node("code"), stays) {
            (true, false) => return self.top_level(container, Node::Code(code)),
            (true, true) => (Kind::Nesting, "a code block inside a list or a quotation"),
            (false, _) => (Kind::NotAllowed, "a code block"),
        };
        self.findings.add(kind, format!("{why} is inline code: {}", quote(&code.code)));
        let look = Look { marks: Marks::CODE, link: None };
        self.paragraph(container, vec![Run { text: code.code, look }]);
    }

    fn top_level(&mut self, container: Option<ContainerId>, node: Node<Placeholder>) {
        if container.is_some() {
            let detail = format!("{} is moved out of a list or a quotation", describe(&node));
            self.findings.add(Kind::Nesting, detail);
        }
        self.nest.push_top_level(node);
    }
}

fn describe(node: &Node<Placeholder>) -> String {
    match node {
        Node::Code(code) => format!("code block {}", quote(&code.code)),
        Node::Block(Placeholder::Image(image)) => format!("image {}", quote(&image.src)),
        Node::Block(Placeholder::Embed(embed)) => format!("embed {}", quote(&embed.url)),
        Node::Block(Placeholder::Html(html)) => format!("markup {}", quote(html)),
        Node::Block(Placeholder::Table(_)) => "a table".to_owned(),
        _ => "a horizontal rule".to_owned(),
    }
}
