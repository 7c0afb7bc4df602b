//! Finds the words and addresses in a finished document.

use super::{Inventory, html};
use crate::content::{
    convert::Placeholder,
    dast::{Inline, List, ListChild, Node},
};

pub(super) fn take_stock(node: &Node<Placeholder>, found: &mut Inventory) {
    match node {
        Node::Paragraph(paragraph) => line(&paragraph.children, found),
        Node::Heading(heading) => line(&heading.children, found),
        Node::List(items) => list(items, found),
        Node::Code(code) => found.add_text(&code.code),
        Node::Blockquote(quote) => {
            quote.children.iter().for_each(|paragraph| line(&paragraph.children, found));
            quote.attribution.iter().for_each(|source| found.add_text(source));
        }
        Node::Block(placeholder) => block(placeholder, found),
        Node::ThematicBreak => {}
    }
}

fn line(inlines: &[Inline<Placeholder>], found: &mut Inventory) {
    for inline in inlines {
        match inline {
            Inline::Span(span) => found.text.push_str(&span.value),
            Inline::Link(link) => {
                found.text.extend(link.children.iter().map(|span| span.value.as_str()));
                found.add_address(&link.url);
            }
            // The converter makes none of these.
            Inline::ItemLink(_) | Inline::InlineItem(_) | Inline::InlineBlock(_) => {}
        }
    }
    found.text.push(' ');
}

fn list(items: &List<Placeholder>, found: &mut Inventory) {
    for child in items.children.iter().flat_map(|item| &item.children) {
        match child {
            ListChild::Paragraph(paragraph) => line(&paragraph.children, found),
            ListChild::List(inner) => list(inner, found),
        }
    }
}

fn block(placeholder: &Placeholder, found: &mut Inventory) {
    match placeholder {
        Placeholder::Image(image) => {
            image.link.iter().chain([&image.src]).for_each(|url| found.add_address(url));
            image.caption.iter().for_each(|caption| found.add_text(caption));
        }
        Placeholder::Embed(embed) => {
            found.add_address(&embed.url);
            embed.caption.iter().for_each(|caption| found.add_text(caption));
        }
        Placeholder::Table(table) => match table.html() {
            Some(markup) => html::scan(markup, found),
            None => table.rows().iter().flatten().for_each(|cell| found.add_text(cell)),
        },
        Placeholder::Html(markup) => html::scan(markup, found),
        // A rule accounts for all that it has matched, and names what its fields leave out.
        Placeholder::Custom(_) => {}
    }
}
