//! The rules of dast that its types cannot state.

use super::{Document, Inline, List, ListChild, Meta, Node, Paragraph, Span};

/// A node that the API would refuse.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("invalid Structured Text at {pointer}: {problem}")]
pub struct Invalid {
    pointer: String,
    problem: &'static str,
}

impl Invalid {
    /// The node, as a JSON pointer into the value, such as `/document/children/2`.
    pub fn pointer(&self) -> &str {
        &self.pointer
    }

    fn inside(mut self, parent: &str) -> Self {
        self.pointer.insert_str(0, parent);
        self
    }
}

type Checked = Result<(), Invalid>;

impl<B> Document<B> {
    /// Checks that no parent is empty, heading levels run from 1 to 6, links lead somewhere, no
    /// mark is repeated and no text holds U+0000. The payloads of blocks are not looked into.
    pub fn validate(&self) -> Result<(), Invalid> {
        children(&self.children, node).map_err(|invalid| invalid.inside("/document"))
    }
}

fn require(holds: bool, problem: &'static str) -> Checked {
    if holds { Ok(()) } else { Err(Invalid { pointer: String::new(), problem }) }
}

fn children<T>(nodes: &[T], check: impl Fn(&T) -> Checked) -> Checked {
    require(!nodes.is_empty(), "it has no children")?;
    nodes.iter().enumerate().try_for_each(|(index, node)| {
        check(node).map_err(|invalid| invalid.inside(&format!("/children/{index}")))
    })
}

fn texts<'a>(texts: impl IntoIterator<Item = &'a String>) -> Checked {
    require(texts.into_iter().all(|text| !text.contains('\0')), "it holds the character U+0000")
}

fn node<B>(node: &Node<B>) -> Checked {
    match node {
        Node::Paragraph(text) => paragraph(text),
        Node::Heading(heading) => {
            require((1..=6).contains(&heading.level), "a heading's level must be from 1 to 6")?;
            texts(&heading.style)?;
            children(&heading.children, inline)
        }
        Node::List(items) => list(items),
        Node::Code(code) => texts(code.language.iter().chain([&code.code])),
        Node::Blockquote(quote) => {
            texts(&quote.attribution)?;
            children(&quote.children, paragraph)
        }
        Node::Block(_) | Node::ThematicBreak => Ok(()),
    }
}

fn paragraph<B>(paragraph: &Paragraph<B>) -> Checked {
    texts(&paragraph.style)?;
    children(&paragraph.children, inline)
}

fn list<B>(items: &List<B>) -> Checked {
    children(&items.children, |item| {
        children(&item.children, |child| match child {
            ListChild::Paragraph(text) => paragraph(text),
            ListChild::List(items) => list(items),
        })
    })
}

fn inline<B>(inline: &Inline<B>) -> Checked {
    match inline {
        Inline::Span(text) => span(text),
        Inline::Link(link) => {
            require(!link.url.trim().is_empty(), "a link needs a URL")?;
            texts([&link.url])?;
            link_body(&link.meta, &link.children)
        }
        Inline::ItemLink(link) => {
            record_id(&link.item)?;
            link_body(&link.meta, &link.children)
        }
        Inline::InlineItem(id) => record_id(id),
        Inline::InlineBlock(_) => Ok(()),
    }
}

fn record_id(id: &String) -> Checked {
    require(!id.is_empty(), "it needs a record id")?;
    texts([id])
}

fn link_body(meta: &[Meta], spans: &[Span]) -> Checked {
    texts(meta.iter().flat_map(|entry| [&entry.id, &entry.value]))?;
    children(spans, span)
}

fn span(span: &Span) -> Checked {
    let repeats = span.marks.iter().enumerate().any(|(index, mark)| {
        span.marks.iter().take(index).any(|earlier| earlier.as_str() == mark.as_str())
    });
    require(!repeats, "a mark is repeated")?;
    texts([&span.value])
}
