//! Word's lists, which are paragraphs that name a level and start with their marker as text.

use scraper::Node;

use super::{
    Exit, Reader,
    element::{Element, NodeRef, text_of},
    style::{Style, WordPart},
};
use crate::content::convert::flat::{ContainerId, Item, ListId, Shape};

#[derive(Debug, Default)]
pub(super) struct Lists {
    /// The latest item of each level, outermost first.
    levels: Vec<Level>,
    /// The container that they all stand in.
    base: Option<ContainerId>,
    in_marker: bool,
}

#[derive(Debug)]
struct Level {
    level: u8,
    word_list: u32,
    list: ListId,
    item: ContainerId,
    number: Option<i64>,
}

impl Lists {
    pub(super) fn is_in_marker(&self) -> bool {
        self.in_marker
    }

    pub(super) fn end_marker(&mut self) {
        self.in_marker = false;
    }

    /// Follows Word's conditional comments, and says whether this comment is one of Word's.
    pub(super) fn read_comment(&mut self, comment: &str, node: NodeRef) -> bool {
        self.in_marker =
            starts_marker(comment) && ends_soon(node) || self.in_marker && !ends_marker(comment);
        comment.starts_with("[if")
            || ends_marker(comment)
            || matches!(comment, "StartFragment" | "EndFragment")
    }
}

impl<'a> Reader<'a> {
    /// Starts a list item, if the paragraph is one.
    pub(super) fn word_item(&mut self, paragraph: Element, style: &Style) -> Option<Exit<'a>> {
        let WordPart::Item { list: word_list, level } = style.word? else { return None };
        let in_real_item = paragraph.parent().is_some_and(|parent| parent.name() == "li");
        if in_real_item {
            return None;
        }
        let base = self.container();
        if std::mem::replace(&mut self.word.base, base) != base {
            self.word.levels.clear();
        }
        let levels = &mut self.word.levels;
        levels.retain(|outer| outer.level <= level);
        let previous =
            levels.pop_if(|last| last.level == level).filter(|last| last.word_list == word_list);
        let parent = levels.last().map(|outer| outer.item).or(base);

        let list = previous.as_ref().map_or_else(|| self.lists.add(parent), |last| last.list);
        let marker = marker(paragraph);
        let number = label(&marker).map(|label| {
            let counted = previous.and_then(|last| last.number).unwrap_or(0).saturating_add(1);
            if label.parse::<i64>().is_err() && counted == 1 {
                self.report_lettered(paragraph);
            }
            label.parse().unwrap_or(counted)
        });
        let item = self.open_container(parent, Shape::Item(Item { list, number }));
        self.context.in_paragraph = true;
        self.word.levels.push(Level { level, word_list, list, item, number });
        number.map(|_| Exit::Item(self.next_piece()))
    }

    /// A numbered heading stays a heading, and keeps its number as text.
    pub(super) fn word_heading_number(&mut self, heading: Element, style: &Style) {
        let marker = style.word.map(|_| marker(heading)).unwrap_or_default();
        if label(&marker).is_some() {
            self.write_apart(&marker);
        }
    }
}

fn starts_marker(comment: &str) -> bool {
    comment.starts_with("[if !supportLists")
}

/// A marker that is never ended would take the paragraph's words with it.
fn ends_soon(start: NodeRef) -> bool {
    let mut following = start.next_siblings().flat_map(|node| node.descendants()).take(32);
    following.any(|node| matches!(node.value(), Node::Comment(it) if ends_marker(it.trim())))
}

fn ends_marker(comment: &str) -> bool {
    comment.starts_with("[endif")
}

/// The bullet or number with which a paragraph starts.
fn marker(paragraph: Element) -> String {
    let mut nodes = paragraph.node.descendants().take(32);
    let opening = nodes.find(|node| match node.value() {
        Node::Comment(comment) => starts_marker(comment),
        _ => {
            Element::wrap(*node).is_some_and(|span| Style::of(span).word == Some(WordPart::Marker))
        }
    });
    let mut texts = nodes.filter(|_| opening.is_some()).filter_map(text_of);
    texts.find(|text| !text.trim().is_empty()).unwrap_or_default().trim().to_owned()
}

/// What counts in a marker such as `3.`, `(b)` or `2.1`. A bullet has none, though one font draws
/// it with a lone letter.
fn label(marker: &str) -> Option<&str> {
    let label = marker.trim_matches(|c: char| !c.is_alphanumeric());
    let is_bullet =
        marker.chars().count() == 1 && !marker.starts_with(|c: char| c.is_ascii_digit());
    (!label.is_empty() && !is_bullet).then_some(label)
}
