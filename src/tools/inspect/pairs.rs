//! What the rule for a paired shortcode must hold, and whether it is safe to switch on unread.

use std::collections::BTreeSet;

use scraper::ElementRef;

use super::{
    census::{Census, Sign, Trait},
    markup::{self, RuleDraft},
};
use crate::{
    content::convert::{Shortcode, is_read_without_rule},
    engine::conversion::is_legal_field_key,
};

const MOST_ATTRIBUTES: usize = 30;
const LONGEST_NAME: usize = 19;

const MEDIA: [&str; 7] = ["img", "table", "iframe", "video", "audio", "object", "embed"];
const NO_PLACE_FOR_BLOCKS: [&str; 4] = ["a", "td", "th", "figcaption"];

pub(super) fn traits(found: &Shortcode<'_>) -> Vec<Trait> {
    let is_among =
        |element: ElementRef<'_>, names: &[&str]| names.contains(&element.value().name());
    let mut inside = found.content.descendent_elements().skip(1).peekable();
    let mut around = found.whole.ancestors().filter_map(ElementRef::wrap);
    let text: String = found.content.text().collect();
    let after = found.whole.next_sibling().and_then(|next| next.value().as_text());
    let goes_on = |c: char| c.is_lowercase() || c == ',';

    let traits = [
        (Trait::Occurs, true),
        (Trait::Closed, found.is_pair()),
        (Trait::Marked, inside.peek().is_some() || text.trim().contains('\n')),
        (Trait::Container, text.contains("[/") || inside.any(|it| is_among(it, &MEDIA))),
        (Trait::Confined, around.any(|it| is_among(it, &NO_PLACE_FOR_BLOCKS))),
        (
            Trait::InSentence,
            after.is_some_and(|it| it.trim_start_matches(' ').starts_with(goes_on)),
        ),
    ];
    let is_word = |name: &String| {
        name.len() <= LONGEST_NAME
            && name.bytes().all(|b| b.is_ascii_alphanumeric() || b"-_".contains(&b))
    };
    let names = found.attributes.iter().map(|(name, _)| name.clone());
    let named = names.take(MOST_ATTRIBUTES).map(|name| match is_word(&name) && name != "html" {
        true => Trait::Attribute(name),
        false => Trait::OddAttribute,
    });
    traits.into_iter().filter_map(|(it, holds)| holds.then_some(it)).chain(named).collect()
}

/// `None` if the shortcode never has a closing tag.
pub(super) fn rule(name: &str, census: &Census) -> Option<RuleDraft> {
    let count = |it| census.count(&Sign::Shortcode(name.to_owned(), it));
    if count(Trait::InPlainText) > 0 {
        let pattern = format!(
            r"pattern = '(?s)\[{name}(?:[ =](?<arguments>[^\]]*))?\](?<content>.*?)\[/{name}\]'"
        );
        let fields = [("arguments", "$arguments"), ("content", "$content")];
        return Some(RuleDraft::new(pattern, name, &fields));
    }
    if count(Trait::Closed) == 0 {
        return None;
    }

    let content = if count(Trait::Marked) > 0 { ("html", "@html") } else { ("text", "") };
    let mut rule = RuleDraft::new(format!("shortcode = \"{name}\""), name, &[content]);
    let attributes = census.iter().filter_map(|(sign, _)| match sign {
        Sign::Shortcode(of, Trait::Attribute(attribute)) if of == name => Some(attribute),
        _ => None,
    });
    let mut taken = BTreeSet::from([content.0.to_owned()]);
    for attribute in attributes.take(MOST_ATTRIBUTES) {
        let stem = markup::key(&format!("{name:.12}_{attribute}"));
        let keys = [markup::key(attribute), stem.clone()].into_iter();
        let mut keys = keys.chain((2..).map(|n| format!("{stem}{n}")));
        let key = keys.find(|key| is_legal_field_key(key) && taken.insert(key.clone()))?;
        rule.fields.push((key, format!("@{attribute}")));
    }

    let doubts = [
        (is_read_without_rule(name), "it would also take those that convert without a rule"),
        (count(Trait::Container) > 0, "some hold images, tables, embeds or other shortcodes"),
        (count(Trait::Confined) > 0, "some stand in a link, a caption or a table"),
        (count(Trait::InSentence) * 2 > count(Trait::Occurs), "a block would cut its sentence"),
        (
            count(Trait::OddAttribute) > 0 || rule.fields.len() > MOST_ATTRIBUTES,
            "some have attributes that it does not take",
        ),
    ];
    rule.doubt = doubts.into_iter().find_map(|(holds, doubt)| holds.then_some(doubt));
    rule.is_active = rule.doubt.is_none();
    Some(rule)
}
