//! Links, whatever they are wrapped around.

use percent_encoding::percent_decode_str;

use super::{Exit, Reader, element::Element};
use crate::content::{
    convert::{
        Kind,
        finding::{lost_target, quote},
        flat::{LinkId, Target},
        parse::ParsedFrom,
    },
    dast::{Meta, url::is_script_url},
};

/// What a link holds, which decides whether its URL has a place in the result.
#[derive(Debug, Default)]
pub(super) struct Uses {
    pub(super) has_text: bool,
    /// A paragraph or a heading ended inside it, with text of the link.
    pub(super) spans_blocks: bool,
    /// A block holds the URL.
    pub(super) is_in_block: bool,
    /// It holds an image that cannot carry the URL.
    pub(super) has_image: bool,
    /// It holds an icon or an embed.
    pub(super) has_other: bool,
}

impl<'a> Reader<'a> {
    pub(super) fn start_link(&mut self, anchor: Element<'a>) -> Exit<'a> {
        self.anchors.extend(anchor.get("name"));
        let Some(href) = anchor.get("href") else { return Exit::Nothing };
        if matches!(self.parsed_from, ParsedFrom::Page | ParsedFrom::Fragment)
            && is_apart_from_previous(anchor)
        {
            self.space();
        }
        let url = self.resolve(href);
        if is_script_url(&url) {
            self.findings
                .add(Kind::ScriptLink, format!("{} links to {}", anchor.quote(), quote(&url)));
        }
        let meta = ["target", "rel", "title"].into_iter().filter_map(|name| {
            Some(Meta { id: name.to_owned(), value: anchor.get(name)?.to_owned() })
        });
        Exit::Link(self.open_link(Target { url, meta: meta.collect() }), anchor)
    }

    /// Makes what is written from now on part of a new link.
    fn open_link(&mut self, target: Target) -> LinkId {
        let link = self.flat.links.len();
        self.flat.links.push(target);
        self.link_uses.push(Uses::default());
        self.context.look.link = Some(link);
        link
    }

    /// The link around the element being read.
    pub(super) fn current_link(&mut self) -> Option<(&Target, &mut Uses)> {
        let link = self.context.look.link?;
        self.budget.spend(self.flat.links[link].bytes());
        Some((&self.flat.links[link], &mut self.link_uses[link]))
    }

    pub(super) fn end_link(&mut self, link: LinkId, anchor: Element) {
        let (url, uses) = (&self.flat.links[link].url, &self.link_uses[link]);
        if uses.spans_blocks {
            let detail = format!("a link to {} around blocks is a link in each", quote(url));
            self.findings.add(Kind::Nesting, detail);
        }
        if uses.has_text || uses.is_in_block {
            return;
        }
        self.findings.cover_address(anchor.get("href").unwrap_or_default());
        let label = anchor.get_any(&["aria-label", "title"]);
        let is_icon = uses.has_other || label.is_some() && anchor.children().next().is_some();
        if uses.has_image {
            let detail = format!("an image no longer links to {}", quote(url));
            self.findings.add(Kind::ImageLink, detail);
        } else if is_icon && !url.starts_with('#') {
            let label = label.unwrap_or(url).to_owned();
            self.findings.add(Kind::Empty, format!("a link with no text reads {}", quote(&label)));
            self.write_apart(&label);
        } else {
            let detail = format!("a link to {} has no text and is left out", quote(url));
            self.findings.add(Kind::Empty, detail);
        }
    }

    /// Writes words that were not text in the source, with a space on each side.
    pub(super) fn write_apart(&mut self, words: &str) {
        self.space();
        self.write(words);
        self.space();
    }

    /// Writes a paragraph that is a link to `url`.
    pub(super) fn link_paragraph(&mut self, url: String) {
        self.end_line();
        let outer = self.context;
        self.open_link(Target { url: url.clone(), meta: Vec::new() });
        self.write(&url);
        self.end_line();
        self.context = outer;
    }

    /// A fragment that nothing in the text answers to is the page's business. In Markdown it is
    /// the id that a renderer would give to a heading.
    pub(super) fn report_in_page_links(&mut self) {
        for (link, _) in
            self.flat.links.iter().zip(&self.link_uses).filter(|(_, uses)| uses.has_text)
        {
            let Some(id) = link.url.strip_prefix('#').filter(|id| !id.is_empty()) else { continue };
            let decoded = percent_decode_str(id).decode_utf8_lossy();
            if self.parsed_from == ParsedFrom::Markdown
                || [id, &decoded].iter().any(|id| self.anchors.contains(id))
            {
                self.findings.add(Kind::InPageLink, lost_target(&link.url));
            }
        }
    }
}

/// Links that touch are buttons that a style sheet kept apart, unless an editor has only cut one
/// link in two.
fn is_apart_from_previous(anchor: Element) -> bool {
    let previous = anchor.node.prev_sibling().and_then(Element::wrap);
    previous.filter(|previous| previous.name() == "a" && previous.has("href")).is_some_and(
        |previous| previous.get("href") != anchor.get("href") || anchor.class_contains("button"),
    )
}
