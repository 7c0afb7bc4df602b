//! The ids of headings: one rule for the links that point at them and the pages that show them.

use std::{collections::HashMap, sync::LazyLock};

use regex::Regex;

use super::{Inline, ItemLink, Link};
use crate::support::pattern::pattern;

/// Gives the headings of one document their ids, in reading order.
#[derive(Debug, Default)]
pub(crate) struct Slugs {
    /// Each id that is taken, and the last number that was put after it.
    taken: HashMap<String, usize>,
}

impl Slugs {
    /// The [`slug`] of `text`, or `section` if it has none. A repeat gets `-2`, `-3` and so on.
    pub(crate) fn next(&mut self, text: &str) -> String {
        let base = Some(slug(text)).filter(|slug| !slug.is_empty()).unwrap_or("section".into());
        let (mut id, mut number) = (base.clone(), self.taken.get(&base).copied().unwrap_or(1));
        while self.taken.contains_key(&id) {
            number += 1;
            id = format!("{base}-{number}");
        }
        self.taken.insert(id.clone(), 1);
        self.taken.insert(base, number);
        id
    }
}

/// The runs of letters, accents and digits in `text`, in lower case and joined by hyphens.
pub(crate) fn slug(text: &str) -> String {
    static WORD: LazyLock<Regex> = LazyLock::new(|| pattern(r"[\p{L}\p{N}][\p{L}\p{M}\p{N}]*"));
    WORD.find_iter(&text.to_lowercase()).map(|word| word.as_str()).collect::<Vec<_>>().join("-")
}

/// The text of all spans, those in links too.
pub(crate) fn text_of<B>(inlines: &[Inline<B>]) -> String {
    let spans = inlines.iter().flat_map(|inline| match inline {
        Inline::Span(span) => std::slice::from_ref(span),
        Inline::Link(Link { children, .. }) | Inline::ItemLink(ItemLink { children, .. }) => {
            children
        }
        Inline::InlineItem(_) | Inline::InlineBlock(_) => &[],
    });
    spans.map(|span| span.value.as_str()).collect()
}
