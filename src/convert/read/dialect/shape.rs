//! What an element must look like to have a meaning, and the meanings that a shape alone gives.

use super::table::BOOKKEEPING;
use super::{Element, Meaning, Role};
use crate::convert::draft::{Marks, is_blank};

/// Furniture has no more text than this.
const MAX_LABEL_BYTES: usize = 40;

/// A picture wider than this is no emoji.
const MAX_EMOJI_PIXELS: u32 = 72;

/// How many nodes are looked at to tell the shape of something small.
const FEW_NODES: usize = 64;

pub(super) fn fits(meaning: Meaning, element: Element) -> bool {
    match meaning {
        Meaning::Is(role) => can_be(role, element),
        Meaning::Furniture(_) => short_text(element).is_some(),
        Meaning::LineNumbers => is_numbers(element),
        Meaning::Permalink => is_sign(element, |c| !c.is_alphanumeric()),
        Meaning::Divider => short_text(element).is_some_and(|text| is_blank(&text)),
        Meaning::Emoji => {
            element.get_any(&["alt", "title"]).is_some_and(|alt| alt.len() <= MAX_LABEL_BYTES)
                && element.number("width").is_none_or(|width| width <= MAX_EMOJI_PIXELS)
        }
        Meaning::DrawnFormula => has_source_beside(element),
        Meaning::Tex(attribute) => attribute.is_none_or(|name| element.get(name).is_some()),
        Meaning::Player(template) | Meaning::Post(template) => address(template, element).is_some(),
        // Medium's newer boxes are whole, and name their language.
        Meaning::MoreCode => !element.has("data-code-block-mode"),
        Meaning::NoteReference | Meaning::NoteLabel => {
            short_text(element).is_some_and(|text| (1..=5).contains(&text.trim().len()))
        }
        _ => true,
    }
}

/// A class does not overrule a tag that says more, such as a link's or an image's.
fn can_be(role: Role, element: Element) -> bool {
    match Role::of_markup(element) {
        Role::Block | Role::Paragraph | Role::Inline(Marks::NONE) | Role::Unknown => true,
        Role::Table | Role::Cell => {
            matches!(role, Role::Preformatted | Role::Figure | Role::Caption)
        }
        _ => false,
    }
}

pub(super) fn meaning(element: Element) -> Option<Meaning> {
    let is_speck = |side| element.number(side).is_some_and(|pixels| pixels <= 1);
    match element.name() {
        "img" if is_speck("width") && is_speck("height") && !element.has("data-src") => {
            Some(Meaning::Furniture("a tracking pixel"))
        }
        "a" if is_sign(element, |c| "#¶§🔗".contains(c))
            && element.first_texts().any(|it| !is_blank(it)) =>
        {
            Some(Meaning::Permalink)
        }
        "svg" if element.parent().is_some_and(|it| it.name() == "mjx-container") => {
            has_source_beside(element).then_some(Meaning::DrawnFormula)
        }
        "table" if is_code_table(element) => Some(Meaning::Is(Role::Preformatted)),
        "div" | "span" | "section" | "ins" if is_widget(element) => Some(Meaning::Is(Role::Widget)),
        _ => None,
    }
}

/// Fills in a template such as `https://vimeo.com/{videoid}` from the element's attributes.
/// `{href}` is the address of its first link, and `{last href}` that of its last.
pub(crate) fn address(template: &str, element: Element) -> Option<String> {
    let links = || element.subtree().take(4 * FEW_NODES).filter_map(|inner| inner.get("href"));
    let mut parts = template.split('{');
    let mut url = parts.next()?.to_owned();
    for part in parts {
        let (name, after) = part.split_once('}')?;
        let value = match name {
            "href" => links().next(),
            "last href" => links().last(),
            _ => element.get(name),
        };
        url.extend([value?, after]);
    }
    Some(url)
}

/// All the text of a small element that has little.
fn short_text(element: Element) -> Option<String> {
    let is_small = element.node.descendants().nth(FEW_NODES).is_none();
    let is_short =
        || element.texts().map(|text| text.trim().len()).sum::<usize>() <= MAX_LABEL_BYTES;
    (is_small && is_short()).then(|| element.texts().collect())
}

/// Whether it is a link to a fragment that shows only characters that `are_signs`.
fn is_sign(link: Element, are_signs: impl Fn(char) -> bool) -> bool {
    link.get("href").is_some_and(|href| href.contains('#'))
        && short_text(link).is_some_and(|text| text.trim().chars().all(are_signs))
        && link.subtree().all(|inner| inner.name() != "img")
}

fn is_numbers(element: Element) -> bool {
    element.node.descendants().all(|node| match node.value().as_text() {
        Some(text) => text.chars().all(|c| c.is_ascii_digit() || c.is_whitespace() || c == '.'),
        None => Element::wrap(node).is_none_or(|inner| !inner.has("src")),
    })
}

/// Whether the cell holds only numbers, and stands before the only other cell of its row.
pub(crate) fn is_gutter(cell: Element) -> bool {
    let is_first_of_two = |row: Element| {
        row.children().next().is_some_and(|first| first.node == cell.node)
            && row.children().take(3).count() == 2
    };
    cell.name() == "td" && cell.parent().is_some_and(is_first_of_two) && is_numbers(cell)
}

/// Inside code, a number that cannot be selected is a line's.
pub(crate) fn is_line_number(element: Element) -> bool {
    let is_unselectable =
        |css: &str| css.contains("user-select:none") || css.contains("user-select: none");
    element.get("style").is_some_and(is_unselectable) && is_numbers(element)
}

/// Whether the table is one row: line numbers, then preformatted text.
pub(super) fn is_code_table(table: Element) -> bool {
    if table.name() != "table" {
        return false;
    }
    let sections = table.children().filter(|child| child.name() != "caption");
    let mut rows = sections.flat_map(Element::children);
    let (Some(row), None) = (rows.next(), rows.next()) else { return false };
    let mut cells = row.children();
    let (Some(numbers), Some(code)) = (cells.next(), cells.next()) else { return false };
    code.subtree().take(4).any(|inner| inner.name() == "pre")
        && numbers.first_texts().any(|text| !is_blank(text))
        && is_gutter(numbers)
}

fn has_source_beside(drawing: Element) -> bool {
    let after = drawing.node.next_siblings().take(4);
    after.chain(drawing.node.prev_sibling()).filter_map(Element::wrap).any(|sibling| {
        sibling.name() == "mjx-assistive-mml"
            || sibling.class_contains("katex-mathml")
            || sibling.get("type").is_some_and(|kind| kind.starts_with("math/tex"))
    })
}

/// Whether it is empty, and has data for a script to fill it from. In a line, only an address counts.
fn is_widget(element: Element) -> bool {
    let is_clue = |(name, value): (&str, &str)| {
        name.starts_with("data-")
            && !BOOKKEEPING.iter().any(|prefix| name.starts_with(prefix))
            && (element.name() != "span" || value.contains("//"))
    };
    element.attributes().any(is_clue)
        && !element.is("aria-hidden", "true")
        && element
            .node
            .children()
            .all(|child| child.value().as_text().is_some_and(|it| is_blank(it)))
}
