//! What an element must look like to have a meaning, and the meanings that a shape alone gives.

use super::{Element, Meaning, Role, index, table::BOOKKEEPING};
use crate::content::convert::{
    flat::{Marks, is_blank},
    read::{
        element::{has_words, text_of},
        sizes::is_lazy,
    },
};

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
        Meaning::Emoji => emoji(element).is_some(),
        Meaning::Label(name) => element.get(name).is_some() && !element.node.has_children(),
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
    let is_speck = |side| pixels(element, side).is_some_and(|pixels| pixels <= 1);
    match element.name() {
        "img" if is_speck("width") && is_speck("height") && !is_lazy(element) => {
            Some(Meaning::Furniture("a tracking pixel"))
        }
        "img" if is_face_in_sentence(element) => Some(Meaning::Emoji),
        "a" if is_sign_in_heading(element) => Some(Meaning::Permalink),
        "a" if is_number_after_word(element) => Some(Meaning::NoteReference),
        "svg" if element.parent().is_some_and(|it| it.name() == "mjx-container") => {
            has_source_beside(element).then_some(Meaning::DrawnFormula)
        }
        "table" if is_code_table(element) => Some(Meaning::Is(Role::Preformatted)),
        "div" | "span" | "section" | "ins" if is_widget(element) => Some(Meaning::Is(Role::Widget)),
        _ => None,
    }
}

/// A width or a height, from its attribute or else from the element's style.
fn pixels(element: Element, side: &str) -> Option<u32> {
    element.number(side).or_else(|| {
        let mut declarations = element.get("style")?.split(';').filter_map(|it| it.split_once(':'));
        let (_, value) = declarations.find(|(property, _)| property.trim() == side)?;
        value.trim().trim_end_matches("px").parse().ok()
    })
}

/// The text of a small picture, or the characters that a file such as `1f600.svg` is named after.
pub(crate) fn emoji(picture: Element) -> Option<String> {
    let named = || {
        let (name, _) = picture.get_any(&["src", "style"])?.rsplit('/').next()?.split_once('.')?;
        let character = |code| char::from_u32(u32::from_str_radix(code, 16).ok()?);
        let text: String = name.split('-').map(character).collect::<Option<_>>()?;
        text.starts_with(is_pictograph).then_some(text)
    };
    let text = picture.get_any(&["alt", "title"]).map(str::to_owned).or_else(named)?;
    let is_small = pixels(picture, "width").is_none_or(|width| width <= MAX_EMOJI_PIXELS);
    (is_small && text.len() <= MAX_LABEL_BYTES).then_some(text)
}

fn is_pictograph(character: char) -> bool {
    matches!(character, '\u{2600}'..='\u{27BF}' | '\u{2B50}' | '\u{1F1E6}'..='\u{1FAFF}')
}

/// Whether a picture beside words has nothing but an emoji or a smiley for its text.
fn is_face_in_sentence(image: Element) -> bool {
    let is_face = |alt: &str| {
        alt.starts_with(is_pictograph) && !alt.contains(char::is_alphanumeric)
            || matches!(alt.as_bytes(), [b':' | b';', b'-', mouth] | [b':' | b';', mouth] if b")(DPp".contains(mouth))
    };
    image.get("alt").is_some_and(is_face)
        && image.node.prev_sibling().into_iter().chain(image.node.next_sibling()).any(has_words)
        && emoji(image).is_some()
}

/// Whether a link in a heading shows a permalink's sign, or leads into the page with no text.
fn is_sign_in_heading(link: Element) -> bool {
    let mut around = std::iter::successors(link.parent(), |inner| inner.parent()).take(2);
    let is_local = link.get("href").is_some_and(|href| href.starts_with('#'));
    is_sign(link, |c| "#¶§🔗".contains(c))
        && (is_local || link.first_texts().any(|text| !is_blank(text)))
        && around.any(|outer| matches!(Role::of_markup(outer), Role::Heading(_) | Role::Term))
}

/// Whether a link into the page is a bare number that touches the word before it.
fn is_number_after_word(link: Element) -> bool {
    let is_number = |text: &str| text.len() <= 3 && text.parse::<u16>().is_ok();
    let before = link.node.prev_sibling().and_then(text_of);
    link.get("href").is_some_and(|href| href.starts_with('#'))
        && before.is_some_and(|text| text.ends_with(|c: char| c.is_alphanumeric() || c == '.'))
        && link.node.children().map(|it| text_of(it).is_some_and(is_number)).eq([true])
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
        Some(text) => {
            text.chars().all(|c| c.is_ascii_digit() || c.is_whitespace() || ".:".contains(c))
        }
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

/// Inside code, a number that cannot be selected, or whose class says so, is a line's.
pub(crate) fn is_line_number(element: Element) -> bool {
    let is_unselectable =
        |css: &str| css.contains("user-select:none") || css.contains("user-select: none");
    let says_so = |class: &str| {
        let class = class.to_ascii_lowercase().replace(['-', '_'], "");
        ["gutter", "lineno", "linenr", "linenum"].iter().any(|part| class.contains(part))
    };
    let is_named = || element.name() == "span" && element.classes().any(says_so);
    (element.get("style").is_some_and(is_unselectable) || is_named()) && is_numbers(element)
}

/// Whether the table starts with line numbers, which say so or stand before its only `<pre>`.
pub(super) fn is_code_table(table: Element) -> bool {
    if table.name() != "table" {
        return false;
    }
    let sections = table.children().filter(|child| child.name() != "caption");
    let mut rows = sections.flat_map(Element::children);
    let Some(row) = rows.next() else { return false };
    let mut cells = row.children();
    let (Some(numbers), Some(code)) = (cells.next(), cells.next()) else { return false };
    let is_named = index::find(numbers, |meaning| meaning == Meaning::LineNumbers).is_some();
    (is_named || rows.next().is_none() && code.subtree().take(4).any(|inner| inner.name() == "pre"))
        && (numbers.has("data-line-number") || numbers.first_texts().any(|text| !is_blank(text)))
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
    // Empty boxes inside it are a script's to fill too, if it has an address to fill them from.
    let is_mount = |inner| {
        Element::wrap(inner)
            .is_some_and(|it| matches!(it.name(), "div" | "span") && !it.has("style"))
            && element.attributes().any(|data| is_clue(data) && data.1.contains("//"))
    };
    element.attributes().any(is_clue)
        && !element.is("aria-hidden", "true")
        && element.node.descendants().skip(1).enumerate().all(|(count, inner)| {
            count < FEW_NODES && text_of(inner).map_or_else(|| is_mount(inner), is_blank)
        })
}
