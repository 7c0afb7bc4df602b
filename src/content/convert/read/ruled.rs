//! Applies the user's rules, and says what their blocks leave behind.

use htmlize::escape_attribute;
use scraper::ElementRef;

use super::{
    Reader,
    element::{Element, NodeRef, text_of},
};
use crate::content::convert::{
    Custom, Kind, Placeholder, Shortcode, finding::quote, flat::Marks, matched::Read,
};

impl Reader<'_> {
    /// Returns whether a rule has taken the element.
    pub(super) fn apply_selectors(&mut self, element: Element) -> bool {
        let rules = &self.options.rules;
        let matched = ElementRef::wrap(element.node).filter(|_| !rules.is_empty());
        let Some((block, read)) = matched.and_then(|matched| rules.for_element(matched)) else {
            return false;
        };

        let content = matched.and_then(Shortcode::of).and_then(|it| Element::wrap(*it.content));
        self.report_remainder(content.unwrap_or(element), &block, &read);
        self.cover(element);
        self.custom(block);
        true
    }

    fn report_remainder(&mut self, element: Element, block: &Custom, read: &Read) {
        let id = |element: Element| element.node.id();
        let is_kept = |text: &str| {
            block
                .fields
                .values()
                .any(|value| value.contains(text) || value.contains(&*escape_attribute(text)))
        };
        let has_words = |text: &&str| text.chars().any(char::is_alphanumeric);

        let is_taken = |inner| read.whole.contains(&id(inner)) || read.ignored.contains(&id(inner));
        let is_closed = |inner| is_taken(inner) || read.labels.contains(&id(inner));
        let unread = element.descendants_outside(is_closed).filter(|_| !is_closed(element));
        let words = unread.filter_map(text_of).find(has_words);

        let parts = || element.subtree().filter(|inner| !read.ignored.contains(&id(*inner)));
        let around = self.context.look.link.map(|link| self.flat.links[link].url.as_str());
        let mut addresses =
            parts().filter_map(|inner| inner.get_any(&["src", "href"])).chain(around);
        let address = addresses
            .find(|url| !is_kept(url.trim_start_matches("mailto:").trim_start_matches("tel:")));
        for rest in words.or(address).into_iter().chain(read.left.iter().map(String::as_str)) {
            self.findings.add(
                Kind::RuleRemainder,
                format!("no field of `{}` takes {}", block.block, quote(rest)),
            );
        }

        let labels = parts().filter(|inner| read.labels.contains(&id(*inner)) && !is_taken(*inner));
        for label in
            labels.flat_map(Element::texts).filter(has_words).filter(|text| !is_kept(text.trim()))
        {
            self.findings.add(
                Kind::LinkLabel,
                format!("`{}` has the address of {}", block.block, quote(label)),
            );
        }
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
                self.findings.cover_part(text, range);
            }
        }
        self.text(&text[done..], node);
    }

    fn custom(&mut self, block: Custom) {
        self.note_rich_cell("markup");
        self.push_block(Placeholder::Custom(block));
    }
}
