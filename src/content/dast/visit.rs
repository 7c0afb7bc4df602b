//! Reaches every block or inline node of a tree, in reading order.

use super::{Blockquote, Heading, Inline, List, ListChild, ListItem, Node, Paragraph};

impl<B> Node<B> {
    /// Replaces the payload of every block and inline block.
    pub fn map_blocks<C>(self, map: &mut impl FnMut(B) -> C) -> Node<C> {
        match self {
            Self::Paragraph(paragraph) => Node::Paragraph(paragraph.map_blocks(map)),
            Self::Heading(Heading { level, style, children }) => {
                Node::Heading(Heading { level, style, children: map_inlines(children, map) })
            }
            Self::List(list) => Node::List(list.map_blocks(map)),
            Self::Code(code) => Node::Code(code),
            Self::Blockquote(Blockquote { attribution, children }) => {
                let children = children.into_iter().map(|child| child.map_blocks(map)).collect();
                Node::Blockquote(Blockquote { attribution, children })
            }
            Self::Block(block) => Node::Block(map(block)),
            Self::ThematicBreak => Node::ThematicBreak,
        }
    }

    /// Visits every inline node, at any depth.
    pub fn inlines_mut(&mut self, visit: &mut impl FnMut(&mut Inline<B>)) {
        self.lines_mut(&mut |line| line.iter_mut().for_each(&mut *visit));
    }

    /// Visits the children of every paragraph and heading, at any depth.
    pub(crate) fn lines_mut(&mut self, visit: &mut impl FnMut(&mut Vec<Inline<B>>)) {
        match self {
            Self::Paragraph(Paragraph { children, .. })
            | Self::Heading(Heading { children, .. }) => visit(children),
            Self::List(list) => list.lines_mut(visit),
            Self::Blockquote(quote) => {
                quote.children.iter_mut().for_each(|child| visit(&mut child.children));
            }
            Self::Code(_) | Self::Block(_) | Self::ThematicBreak => {}
        }
    }
}

impl<B> Paragraph<B> {
    fn map_blocks<C>(self, map: &mut impl FnMut(B) -> C) -> Paragraph<C> {
        Paragraph { style: self.style, children: map_inlines(self.children, map) }
    }
}

impl<B> List<B> {
    fn map_blocks<C>(self, map: &mut impl FnMut(B) -> C) -> List<C> {
        let children = self.children.into_iter().map(|item| item.map_blocks(map)).collect();
        List { style: self.style, children }
    }

    fn lines_mut(&mut self, visit: &mut impl FnMut(&mut Vec<Inline<B>>)) {
        for child in self.children.iter_mut().flat_map(|item| &mut item.children) {
            match child {
                ListChild::Paragraph(text) => visit(&mut text.children),
                ListChild::List(list) => list.lines_mut(visit),
            }
        }
    }
}

impl<B> ListItem<B> {
    fn map_blocks<C>(self, map: &mut impl FnMut(B) -> C) -> ListItem<C> {
        let children = self.children.into_iter().map(|child| match child {
            ListChild::Paragraph(paragraph) => ListChild::Paragraph(paragraph.map_blocks(map)),
            ListChild::List(list) => ListChild::List(list.map_blocks(map)),
        });
        ListItem { children: children.collect() }
    }
}

fn map_inlines<B, C>(inlines: Vec<Inline<B>>, map: &mut impl FnMut(B) -> C) -> Vec<Inline<C>> {
    let inlines = inlines.into_iter().map(|inline| match inline {
        Inline::Span(span) => Inline::Span(span),
        Inline::Link(link) => Inline::Link(link),
        Inline::ItemLink(link) => Inline::ItemLink(link),
        Inline::InlineItem(id) => Inline::InlineItem(id),
        Inline::InlineBlock(block) => Inline::InlineBlock(map(block)),
    });
    inlines.collect()
}
