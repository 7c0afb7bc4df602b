//! Makes one element of a shortcode and its content, so that a rule can take it like any other.
//!
//! The two tags of a pair may stand in different paragraphs, or one of them inside a mark. The
//! elements in between are then cut at the tag, as a browser cuts a selection. The tags stay in the
//! new element as text, so a shortcode that no rule takes reads as it did.

use std::collections::HashMap;

use ego_tree::{NodeId, NodeRef, Tree, iter::Edge};
use html5ever::{Attribute, QualName, ns};
use scraper::{
    ElementRef, Node,
    node::{Element, Text},
};

use super::Tag;

/// The attribute of such an element. No markup can forge it: the parser writes names in lower case.
const MARK: &str = "Shortcode";

/// Elements whose text is not prose.
const LITERAL: [&str; 8] = ["code", "pre", "kbd", "samp", "tt", "script", "style", "textarea"];

/// Elements that mean nothing once they are cut in two.
const UNCUT: [&str; 8] = ["table", "thead", "tbody", "tfoot", "tr", "td", "th", "body"];

/// A shortcode that has been made an element.
pub(crate) struct Shortcode<'a> {
    pub(crate) name: &'a str,
    /// Names are in lower case. A value without one goes by its number among those, from `0`.
    pub(crate) attributes: Vec<(String, &'a str)>,
    /// Holds what stands between the tags; nothing if there is no closing tag.
    pub(crate) content: ElementRef<'a>,
    /// The tags and the content.
    pub(crate) whole: ElementRef<'a>,
}

impl<'a> Shortcode<'a> {
    pub(crate) fn of(whole: ElementRef<'a>) -> Option<Self> {
        whole.value().attrs().find(|(name, _)| *name == MARK)?;
        let opening = whole.first_child()?;
        let tag = Tag::at(opening.value().as_text()?, 0)?;
        let mut attributes = Vec::new();
        let mut unnamed = 0..;
        for attribute in tag.attributes() {
            let name = match attribute.name {
                Some(name) => name,
                None => unnamed.next().map(|number: usize| number.to_string())?,
            };
            attributes.push((name, attribute.value));
        }
        let content = ElementRef::wrap(opening.next_sibling()?)?;
        Some(Self { name: tag.name, attributes, content, whole })
    }

    pub(crate) fn is_pair(&self) -> bool {
        self.content.next_sibling().is_some()
    }
}

/// A text node that is one tag.
struct TagNode {
    node: NodeId,
    depth: usize,
    /// For an opening tag, the place of its closing tag among the tags.
    partner: Option<usize>,
    closes: bool,
}

/// Encloses each shortcode whose name `is_wanted`, except inside another such.
pub(crate) fn enclose(tree: &mut Tree<Node>, is_wanted: impl Fn(&str) -> bool) {
    let tags = split_off_tags(tree, is_wanted);
    let mut next = 0;
    while let Some(tag) = tags.get(next) {
        next += 1;
        match tag.partner {
            None if tag.closes => {}
            None => drop(wrap(tree, tag.node, None)),
            Some(partner) => {
                if bring_together(tree, tag, &tags[partner]).is_some() {
                    wrap(tree, tag.node, Some(tags[partner].node));
                }
                next = partner + 1;
            }
        }
    }
}

/// Gives each wanted tag a text node of its own, and lists them in order.
fn split_off_tags(tree: &mut Tree<Node>, is_wanted: impl Fn(&str) -> bool) -> Vec<TagNode> {
    let mut tags: Vec<TagNode> = Vec::new();
    let mut unclosed = HashMap::<String, Vec<usize>>::new();
    for (id, depth, text) in prose_with_brackets(tree) {
        let Some(mut node) = tree.get_mut(id) else { continue };
        let mut done = 0;
        for tag in super::tags(&text).filter(|tag| !tag.is_quoted && is_wanted(tag.name)) {
            if done < tag.range.start {
                node.insert_before(text_node(&text[done..tag.range.start]));
            }
            done = tag.range.end;
            let open = unclosed.entry(tag.name.to_owned()).or_default();
            let place = tags.len();
            if tag.is_closing {
                if let Some(opening) = open.pop() {
                    tags[opening].partner = Some(place);
                }
            } else if !tag.closes_itself() {
                open.push(place);
            }
            let node = node.insert_before(text_node(tag.source)).id();
            tags.push(TagNode { node, depth, partner: None, closes: tag.is_closing });
        }
        match &text[done..] {
            "" => node.detach(),
            rest => *node.value() = text_node(rest),
        }
    }
    tags
}

/// Each with its depth.
fn prose_with_brackets(tree: &Tree<Node>) -> Vec<(NodeId, usize, String)> {
    let mut texts = Vec::new();
    let mut depth = 0;
    let mut literal = 0;
    for edge in tree.root().traverse() {
        match edge {
            Edge::Open(node) => {
                depth += 1;
                literal += usize::from(is_among(node, &LITERAL));
                let text = node.value().as_text().filter(|it| literal == 0 && it.contains('['));
                texts.extend(text.map(|text| (node.id(), depth, String::from(&**text))));
            }
            Edge::Close(node) => {
                depth -= 1;
                literal -= usize::from(is_among(node, &LITERAL));
            }
        }
    }
    texts
}

fn is_among(node: NodeRef<'_, Node>, names: &[&str]) -> bool {
    node.value().as_element().is_some_and(|element| names.contains(&element.name()))
}

/// Makes the two tags siblings. `None`, with nothing changed, if that would cut a table.
fn bring_together(tree: &mut Tree<Node>, opening: &TagNode, closing: &TagNode) -> Option<()> {
    let mut first = tree.get(opening.node)?;
    let mut last = tree.get(closing.node)?;
    let mut first_depth = opening.depth;
    let mut last_depth = closing.depth;
    while first.parent() != last.parent() {
        let (node, depth) = match first_depth >= last_depth {
            true => (&mut first, &mut first_depth),
            false => (&mut last, &mut last_depth),
        };
        *node = node.parent().filter(|parent| !is_among(*parent, &UNCUT))?;
        *depth -= 1;
    }
    (first_depth..opening.depth).try_for_each(|_| cut_parent(tree, opening))?;
    (last_depth..closing.depth).try_for_each(|_| cut_parent(tree, closing))
}

/// Moves `tag` up a level, with a copy of its parent around the content that it had beside it.
fn cut_parent(tree: &mut Tree<Node>, tag: &TagNode) -> Option<()> {
    let node = tree.get(tag.node)?;
    let (parent, element) = node.parent().map(|parent| (parent.id(), parent.value().clone()))?;
    let content: Vec<_> = match tag.closes {
        true => node.parent()?.children().take_while(|it| *it != node).map(|it| it.id()).collect(),
        false => node.next_siblings().map(|it| it.id()).collect(),
    };
    let copy = orphan_with(tree, element, content)?;
    tree.get_mut(tag.node)?.detach();
    for id in [copy, tag.node] {
        let mut parent = tree.get_mut(parent)?;
        let _ = if tag.closes { parent.insert_id_before(id) } else { parent.insert_id_after(id) };
    }
    let is_blank =
        |node: NodeRef<'_, Node>| node.value().as_text().is_some_and(|it| it.trim().is_empty());
    for half in [parent, copy] {
        if tree.get(half)?.children().all(is_blank) {
            tree.get_mut(half)?.detach();
        }
    }
    Some(())
}

/// Puts a tag, and any sibling that closes it, into the element that [`Shortcode::of`] reads.
fn wrap(tree: &mut Tree<Node>, opening: NodeId, closing: Option<NodeId>) -> Option<()> {
    let between = tree.get(opening)?.next_siblings().map(|node| node.id());
    let between = between.take_while(|id| closing.is_some_and(|last| last != *id)).collect();
    let content = orphan_with(tree, span(Vec::new()), between)?;
    let mark = Attribute { name: QualName::new(None, ns!(), MARK.into()), value: "".into() };
    let whole = tree.get_mut(opening)?.insert_before(span(vec![mark])).id();
    adopt(tree, whole, [opening, content].into_iter().chain(closing))
}

fn orphan_with(tree: &mut Tree<Node>, element: Node, children: Vec<NodeId>) -> Option<NodeId> {
    let id = tree.orphan(element).id();
    adopt(tree, id, children).map(|()| id)
}

fn adopt(
    tree: &mut Tree<Node>,
    parent: NodeId,
    children: impl IntoIterator<Item = NodeId>,
) -> Option<()> {
    for child in children {
        tree.get_mut(child)?.detach();
        tree.get_mut(parent)?.append_id(child);
    }
    Some(())
}

fn span(attributes: Vec<Attribute>) -> Node {
    Node::Element(Element::new(QualName::new(None, ns!(html), "span".into()), attributes))
}

fn text_node(text: &str) -> Node {
    Node::Text(Text { text: text.into() })
}
