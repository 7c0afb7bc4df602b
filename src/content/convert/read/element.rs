//! Questions about an element of the parsed tree.

use scraper::{ElementRef, Node};

use crate::content::convert::{finding::quote_parts, flat::is_blank};

pub(super) type NodeRef<'a> = ego_tree::NodeRef<'a, Node>;

/// Reads attributes and classes by plain comparison, which beats `scraper`'s interning of names.
#[derive(Clone, Copy)]
pub(super) struct Element<'a> {
    pub(super) node: NodeRef<'a>,
    data: &'a scraper::node::Element,
}

impl<'a> Element<'a> {
    pub(super) fn wrap(node: NodeRef<'a>) -> Option<Self> {
        Some(Self { node, data: node.value().as_element()? })
    }

    pub(super) fn name(self) -> &'a str {
        self.data.name()
    }

    pub(super) fn attributes(self) -> impl Iterator<Item = (&'a str, &'a str)> {
        self.data.attrs()
    }

    pub(super) fn has(self, attribute: &str) -> bool {
        self.attributes().any(|(name, _)| name == attribute)
    }

    /// An attribute's trimmed value, unless that is empty.
    pub(super) fn get(self, attribute: &str) -> Option<&'a str> {
        let (_, value) = self.attributes().find(|(name, _)| *name == attribute)?;
        Some(value.trim()).filter(|value| !value.is_empty())
    }

    /// The value of the first of `attributes` that has one.
    pub(super) fn get_any(self, attributes: &[&str]) -> Option<&'a str> {
        attributes.iter().find_map(|attribute| self.get(attribute))
    }

    /// An attribute such as `width`, with or without `px`.
    pub(super) fn number(self, attribute: &str) -> Option<u32> {
        self.get(attribute)?.trim_end_matches("px").parse().ok()
    }

    pub(super) fn is(self, attribute: &str, value: &str) -> bool {
        self.get(attribute).is_some_and(|actual| actual.eq_ignore_ascii_case(value))
    }

    pub(super) fn classes(self) -> impl Iterator<Item = &'a str> {
        self.get("class").unwrap_or_default().split_ascii_whitespace()
    }

    pub(super) fn class_contains(self, part: &str) -> bool {
        self.get("class").is_some_and(|classes| classes.contains(part))
    }

    pub(super) fn parent(self) -> Option<Self> {
        Self::wrap(self.node.parent()?)
    }

    pub(super) fn children(self) -> impl Iterator<Item = Self> {
        self.node.children().filter_map(Self::wrap)
    }

    /// This element and all those inside it.
    pub(super) fn subtree(self) -> impl Iterator<Item = Self> {
        self.node.descendants().filter_map(Self::wrap)
    }

    /// The nodes inside this element, apart from those inside an element that `is_closed`.
    pub(super) fn descendants_outside(
        self,
        is_closed: impl Fn(Self) -> bool,
    ) -> impl Iterator<Item = NodeRef<'a>> {
        std::iter::successors(self.node.first_child(), move |node| {
            let child = node.first_child().filter(|_| !Self::wrap(*node).is_some_and(&is_closed));
            let around = std::iter::once(*node).chain(node.ancestors());
            child.or_else(|| {
                around.take_while(|node| *node != self.node).find_map(|node| node.next_sibling())
            })
        })
    }

    pub(super) fn texts(self) -> impl Iterator<Item = &'a str> {
        self.node.descendants().filter_map(text_of)
    }

    /// The text in its first few nodes: all of a short element, at a fixed cost for a long one.
    pub(super) fn first_texts(self) -> impl Iterator<Item = &'a str> {
        self.node.descendants().take(32).filter_map(text_of)
    }

    /// The start of its text, for a finding.
    pub(super) fn quote(self) -> String {
        quote_parts(self.first_texts())
    }

    pub(super) fn html(self) -> String {
        ElementRef::wrap(self.node).map(|element| element.html()).unwrap_or_default()
    }

    /// Whether nothing that shows comes after it in its parent.
    pub(super) fn is_last(self) -> bool {
        !self.node.next_siblings().any(|node| match Self::wrap(node) {
            Some(element) => element.name() != "br",
            None => has_words(node),
        })
    }
}

pub(super) fn text_of(node: NodeRef<'_>) -> Option<&str> {
    node.value().as_text().map(|text| &**text)
}

/// Whether the node is text that shows.
pub(super) fn has_words(node: NodeRef) -> bool {
    text_of(node).is_some_and(|text| !is_blank(text))
}
