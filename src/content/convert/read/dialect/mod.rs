//! What editors, highlighters and exporters mean by their markup.
//!
//! `table` lists the signatures. A meaning counts only if the element also has the shape that goes
//! with it, so a class that another site uses for something else costs no content.

mod index;
mod shape;
mod table;

pub(super) use shape::{address, emoji, is_gutter, is_line_number};
pub(super) use table::{
    DECORATING_SCRIPTS, LANGUAGE_ATTRIBUTES, LANGUAGE_KEYWORDS, LANGUAGE_PREFIXES, LANGUAGES,
    LEVEL_PREFIXES,
};

use super::{element::Element, role::Role};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Meaning {
    /// What HTML has an element for.
    Is(Role),
    /// Not shown to a sighted reader.
    Hidden,
    /// A control or an ornament with a few words at most, and what to call it.
    Furniture(&'static str),
    /// A second copy of code, or the controls of its box.
    Duplicate,
    LineNumbers,
    /// A link from a heading to itself.
    Permalink,
    /// A rule between sections, which is not shown before the first.
    Divider,
    /// A picture that stands for its `alt` text.
    Emoji,
    /// An empty element that shows this attribute.
    Label(&'static str),
    /// The drawing of a formula whose source stands beside it.
    DrawnFormula,
    /// A formula whose source is in this attribute, or else is its text.
    Tex(Option<&'static str>),
    /// An embed at this [`address`], whose content only stands in for it.
    Player(&'static str),
    /// An embed at this [`address`], whose words stay.
    Post(&'static str),
    /// Something that only its own platform can draw, unless it has a body of ordinary text.
    Macro,
    /// Goes on with the code before it.
    MoreCode,
    /// Goes on with the list before it.
    SplitList,
    /// A list whose items are all tasks.
    Checklist,
    /// An item or a box, and whether it is ticked.
    Task(bool),
    /// A box that is ticked if its text is `complete`.
    TaskStatus,
    /// A note's number in the text.
    NoteReference,
    /// A note's number before the note.
    NoteLabel,
}

impl Meaning {
    pub(super) fn of(element: Element) -> Option<Self> {
        // Most elements are bare, and only a dialect's own tags mean anything then.
        if element.attributes().next().is_none() && !element.name().contains(['-', ':']) {
            return shape::is_code_table(element).then_some(Self::Is(Role::Preformatted));
        }
        index::find(element, |meaning| shape::fits(meaning, element))
            .or_else(|| shape::meaning(element))
    }
}

impl Role {
    pub(super) fn of(element: Element) -> Self {
        Self::given(element, Meaning::of(element))
    }

    pub(super) fn given(element: Element, meaning: Option<Meaning>) -> Self {
        match meaning {
            Some(Meaning::Is(role)) => role,
            _ => Self::of_markup(element),
        }
    }
}
