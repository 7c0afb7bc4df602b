//! Writes each node from the inside out: by its callback if that answers, else by the format.

use super::{
    Renderer, html, is_script_url,
    renderer::{Leaf, Parent},
    syntax::{Gap, Lines},
};
use crate::content::dast::{
    Document, Inline, List, ListChild, ListItem, ListStyle, Node, Paragraph, Slugs, Span, text_of,
};

/// A block or a reference to a record that no callback wrote.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("nothing renders the node at {pointer}; give the renderer a `{callback}` callback for it")]
pub struct Unrendered {
    pointer: String,
    callback: &'static str,
}

impl Unrendered {
    /// The node, as a JSON pointer into the value, such as `/document/children/2`.
    pub fn pointer(&self) -> &str {
        &self.pointer
    }
}

type Written<T = String> = Result<T, Unrendered>;

/// An inline node on its way into a line. Spans wait, since their markup depends on their neighbours.
enum Piece<'d> {
    Spans(&'d [Span]),
    Markup(String),
}

/// A node that stands on lines of its own, and its style if it is a list.
type Sibling = (String, Option<ListStyle>);

impl<B> Renderer<'_, B> {
    /// Writes the document, with no line end after it. The document need not be valid.
    ///
    /// # Errors
    ///
    /// For the first block, inline block, inline record or record link that has no callback, or
    /// whose callback answers `None`.
    pub fn render(&self, document: &Document<B>) -> Result<String, Unrendered> {
        let mut slugs = Slugs::default();
        let nodes = each(&document.children, |_, node| {
            let style = if let Node::List(list) = node { Some(list.style) } else { None };
            Ok((self.write_node(node, &mut slugs)?, style))
        });
        let nodes = nodes.map_err(|error| inside("/document", error))?;
        Ok(self.join(nodes, Gap::Wide))
    }

    fn write_node(&self, node: &Node<B>, slugs: &mut Slugs) -> Written {
        let (hooks, syntax) = (&self.hooks, self.syntax());
        Ok(match node {
            Node::Paragraph(paragraph) => self.write_paragraph(paragraph)?,
            Node::Heading(heading) => {
                let content = self.write_line(&heading.children, Lines::One)?;
                let (level, style) = (heading.level.clamp(1, 6), heading.style.as_deref());
                let id = self.has_heading_ids.then(|| slugs.next(&text_of(&heading.children)));
                parent(&hooks.heading, heading, &content).unwrap_or_else(|| match &id {
                    Some(id) => html::heading(level, Some(id), style, &content),
                    None => syntax.heading(level, style, &content),
                })
            }
            Node::List(list) => self.write_list(list)?,
            Node::Code(code) => leaf(&hooks.code, code).unwrap_or_else(|| syntax.code(code)),
            Node::Blockquote(quote) => {
                let paragraphs =
                    each(&quote.children, |_, child| Ok((self.write_paragraph(child)?, None)))?;
                let content = self.join(paragraphs, Gap::Wide);
                let source = quote.attribution.as_deref().filter(|text| !text.trim().is_empty());
                parent(&hooks.blockquote, quote, &content)
                    .unwrap_or_else(|| syntax.blockquote(source, &content))
            }
            Node::Block(block) => required("block", leaf(&hooks.block, block))?,
            Node::ThematicBreak => {
                hooks.thematic_break.as_deref().unwrap_or(syntax.thematic_break()).to_owned()
            }
        })
    }

    fn write_paragraph(&self, paragraph: &Paragraph<B>) -> Written {
        let content = self.write_line(&paragraph.children, Lines::Many)?;
        Ok(parent(&self.hooks.paragraph, paragraph, &content)
            .unwrap_or_else(|| self.syntax().paragraph(paragraph.style.as_deref(), &content)))
    }

    fn write_list(&self, list: &List<B>) -> Written {
        let items = each(&list.children, |index, item| {
            self.write_item(item, (list.style == ListStyle::Numbered).then_some(index + 1))
        })?;
        let content = items.join(self.syntax().gap(Gap::Tight));
        Ok(parent(&self.hooks.list, list, &content)
            .unwrap_or_else(|| self.syntax().list(list.style, &content)))
    }

    fn write_item(&self, item: &ListItem<B>, number: Option<usize>) -> Written {
        let children = each(&item.children, |_, child| match child {
            ListChild::Paragraph(paragraph) => Ok((self.write_paragraph(paragraph)?, None)),
            ListChild::List(list) => Ok((self.write_list(list)?, Some(list.style))),
        })?;
        let content = self.join(children, Gap::Tight);
        Ok(parent(&self.hooks.list_item, item, &content)
            .unwrap_or_else(|| self.syntax().list_item(number, &content)))
    }

    fn join(&self, siblings: Vec<Sibling>, before_list: Gap) -> String {
        let (mut joined, mut previous) = (String::new(), None);
        for (markup, style) in siblings.into_iter().filter(|(markup, _)| !markup.is_empty()) {
            let gap = previous.replace(style).map(|previous| match style {
                Some(_) if style == previous => Gap::Lists,
                Some(_) => before_list,
                None => Gap::Wide,
            });
            joined.extend(gap.map(|gap| self.syntax().gap(gap)));
            joined.push_str(&markup);
        }
        joined
    }

    fn write_line(&self, inlines: &[Inline<B>], lines: Lines) -> Written {
        let (mut line, mut waiting) = (String::new(), Vec::new());
        for piece in each(inlines, |_, inline| self.write_inline(inline))? {
            match piece {
                Piece::Spans(spans) => waiting.extend(spans),
                Piece::Markup(markup) if markup.is_empty() => {}
                Piece::Markup(markup) => {
                    line += &self.spans(&waiting, line.chars().next_back(), markup.chars().next());
                    waiting.clear();
                    self.syntax().append(&mut line, &markup);
                }
            }
        }
        line += &self.spans(&waiting, line.chars().next_back(), None);
        Ok(self.syntax().finish(line, lines))
    }

    fn write_inline<'d>(&self, inline: &'d Inline<B>) -> Written<Piece<'d>> {
        let hooks = &self.hooks;
        let content = |spans: &[Span]| self.spans(&Vec::from_iter(spans), None, None);
        Ok(Piece::Markup(match inline {
            Inline::Span(span) => return Ok(Piece::Spans(std::slice::from_ref(span))),
            Inline::Link(link) if is_script_url(&link.url) => {
                return Ok(Piece::Spans(&link.children));
            }
            Inline::Link(link) => {
                let content = content(&link.children);
                parent(&hooks.link, link, &content)
                    .unwrap_or_else(|| self.syntax().link(&link.url, &link.meta, &content))
            }
            Inline::ItemLink(link) => {
                required("record_link", parent(&hooks.record_link, link, &content(&link.children)))?
            }
            Inline::InlineItem(id) => required("inline_record", leaf(&hooks.inline_record, id))?,
            Inline::InlineBlock(block) => {
                required("inline_block", leaf(&hooks.inline_block, block))?
            }
        }))
    }
}

fn each<'d, T, U>(
    children: &'d [T],
    mut write: impl FnMut(usize, &'d T) -> Written<U>,
) -> Written<Vec<U>> {
    let written = children.iter().enumerate().map(|(index, child)| {
        write(index, child).map_err(|error| inside(&format!("/children/{index}"), error))
    });
    written.collect()
}

fn inside(parent: &str, error: Unrendered) -> Unrendered {
    Unrendered { pointer: format!("{parent}{}", error.pointer), ..error }
}

fn leaf<T: ?Sized>(hook: &Leaf<T>, node: &T) -> Option<String> {
    hook.as_ref()?(node)
}

fn parent<T>(hook: &Parent<T>, node: &T, content: &str) -> Option<String> {
    hook.as_ref()?(node, content)
}

fn required(callback: &'static str, markup: Option<String>) -> Written {
    markup.ok_or(Unrendered { pointer: String::new(), callback })
}
