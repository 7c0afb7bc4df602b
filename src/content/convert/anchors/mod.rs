//! Points links to `#id` at something that Structured Text keeps: a heading's slug, or words.

mod targets;

use std::collections::{HashMap, HashSet, VecDeque};

use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use self::targets::{Passage, Targets};
use super::{Finding, Findings, Kind, Placeholder, finding::lost_target, parse::Source};
use crate::content::dast::{Inline, Node, Slugs, slug, text_of};

/// A text fragment quotes at most this many words.
const QUOTED_WORDS: usize = 8;
/// How far past a target its words are looked for, in bytes.
const REACH: usize = 400;
/// Each text fragment costs a search of the document, so links to further targets stay as they are.
const MOST_SEARCHES: usize = 500;

/// Rewrites the links, and returns each old id with its new one. That list is never cut short.
pub(super) fn rewrite(
    source: &Source,
    nodes: &mut [Node<Placeholder>],
    findings: &mut Findings,
) -> Vec<Finding> {
    let Targets { passages, ids } = Targets::of(source);
    let slugs = slugs_of(&passages, nodes);
    let (mut text, mut linked) = (String::new(), HashSet::new());
    for node in nodes.iter_mut() {
        node.inlines_mut(&mut |inline| {
            if let Inline::Link(link) = inline {
                linked.extend(spellings(&link.url));
            }
            text += &text_of(std::slice::from_ref(inline));
        });
    }
    // Layout does not matter to a browser's search.
    text.retain(|c| !c.is_whitespace());

    let (mut moved, mut listed, mut searches) = (HashMap::new(), Vec::new(), 0);
    for target in &ids {
        let new = match &slugs[target.passage] {
            Some(slug) => slug.clone(),
            None if linked.contains(&target.id) && searches < MOST_SEARCHES => {
                searches += 1;
                let words = &passages[target.passage].text[target.offset..];
                let Some(fragment) = text_fragment(words, &text) else { continue };
                fragment
            }
            None => continue,
        };
        if new != target.id {
            listed.push(Finding::new(Kind::Anchor, format!("#{} becomes #{new}", target.id)));
        }
        moved.insert(&target.id, new);
    }

    let mut settled = HashSet::new();
    for node in nodes {
        node.inlines_mut(&mut |inline| {
            if let Inline::Link(link) = inline
                && let Some(new) = spellings(&link.url).iter().find_map(|id| moved.get(id))
            {
                settled.insert(lost_target(&link.url));
                link.url = format!("#{new}");
            }
        });
    }
    findings.withdraw(|found| found.kind == Kind::InPageLink && settled.contains(&found.detail));
    listed
}

/// The ids that `url` can mean, in the order in which a browser tries them.
fn spellings(url: &str) -> Vec<String> {
    let id = url.strip_prefix('#').into_iter();
    id.flat_map(|id| [id.to_owned(), percent_decode_str(id).decode_utf8_lossy().into_owned()])
        .collect()
}

/// For each passage, the id of the heading that it has become, if any.
fn slugs_of(passages: &[Passage], nodes: &[Node<Placeholder>]) -> Vec<Option<String>> {
    let (mut slugs, mut by_words) = (Slugs::default(), HashMap::<_, VecDeque<_>>::new());
    for node in nodes {
        if let Node::Heading(heading) = node {
            let text = text_of(&heading.children);
            by_words.entry(slug(&text)).or_default().push_back(slugs.next(&text));
        }
    }
    let mut take = |text: &str| by_words.get_mut(&slug(text))?.pop_front();
    let slugs = passages.iter().map(|passage| {
        let unlinked = passage.heading.as_ref()?;
        take(&passage.text).or_else(|| take(unlinked))
    });
    slugs.collect()
}

/// A fragment for the first of `words`, if the document, given without spaces, still has them.
fn text_fragment(words: &str, document: &str) -> Option<String> {
    let near = &words[..words.floor_char_boundary(REACH)];
    let line = near.trim_start().lines().next()?;
    let words: Vec<_> = line.split_whitespace().take(QUOTED_WORDS).collect();
    document
        .contains(&words.concat())
        .then(|| format!(":~:text={}", utf8_percent_encode(&words.join(" "), NON_ALPHANUMERIC)))
}
