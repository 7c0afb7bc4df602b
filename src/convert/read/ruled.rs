//! Applies the user's rules, and says what their blocks leave behind.

use scraper::ElementRef;

use super::Reader;
use super::element::{Element, NodeRef, text_of};
use crate::convert::draft::Marks;
use crate::convert::finding::quote;
use crate::convert::{Custom, Kind, Placeholder};

impl Reader<'_> {
    /// Returns whether a rule has taken the element.
    pub(super) fn apply_selectors(&mut self, element: Element) -> bool {
        let rules = &self.options.rules;
        let matched = ElementRef::wrap(element.node).filter(|_| !rules.is_empty());
        let Some((block, read)) = matched.and_then(|matched| rules.for_element(matched)) else {
            return false;
        };

        let is_read = |inner: Element| read.contains(&inner.node.id());
        let unread = element.descendants_outside(is_read).filter(|_| !is_read(element));
        let words = unread.filter_map(text_of).find(|text| text.chars().any(char::is_alphanumeric));
        // A field of text keeps the words of what it reads, and not the addresses.
        let is_kept = |url: &&str| {
            block.fields.values().any(|value| value.contains(*url) || url.contains(value))
        };
        let addresses = element
            .subtree()
            .filter(|inner| !is_read(*inner))
            .filter_map(|inner| inner.get_any(&["src", "href"]));
        let around = self.context.look.link.map(|link| self.draft.links[link].url.as_str());
        if let Some(rest) = words.or_else(|| addresses.chain(around).find(|url| !is_kept(url))) {
            let detail = format!("no field of `{}` takes {}", block.block, quote(rest));
            self.findings.add(Kind::RuleRemainder, detail);
        }
        self.custom(block);
        true
    }

    /// Reads text, with a block in place of each match of a pattern.
    pub(super) fn apply_patterns(&mut self, text: &str, node: NodeRef) {
        let look = self.context.look;
        let mut done = 0;
        if !look.marks.has(Marks::CODE) && look.link.is_none() {
            for (range, block) in self.options.rules.for_text(text) {
                self.text(&text[done..range.start], node);
                self.custom(block);
                done = range.end;
            }
        }
        self.text(&text[done..], node);
    }

    fn custom(&mut self, block: Custom) {
        self.note_rich_cell("markup");
        self.push_block(Placeholder::Custom(block));
    }
}
