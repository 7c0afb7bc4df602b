//! What an element's own attributes say about its look. Style sheets are not applied.

use super::{element::Element, script::Position};
use crate::content::convert::flat::Marks;

/// How white space in text is treated, as CSS's property of that name says.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) enum WhiteSpace {
    #[default]
    Collapse,
    KeepLines,
    Keep,
}

/// What Word's `mso-list` property makes of an element.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum WordPart {
    /// The bullet or number.
    Marker,
    Item {
        list: u32,
        level: u8,
    },
}

impl WordPart {
    /// Reads `ignore`, or a value such as `l0 level2 lfo1`.
    fn parse(value: &str) -> Option<Self> {
        if value == "ignore" {
            return Some(Self::Marker);
        }
        let mut words = value.split_ascii_whitespace();
        let list = words.next()?.strip_prefix('l')?.parse().ok()?;
        let level = words.next()?.strip_prefix("level")?.parse().ok()?;
        Some(Self::Item { list, level })
    }
}

#[derive(Debug, Default)]
pub(super) struct Style {
    pub(super) hidden: bool,
    /// Whether it stands on lines of its own, if the style says.
    pub(super) is_block: Option<bool>,
    pub(super) added: Marks,
    pub(super) removed: Marks,
    pub(super) white_space: Option<WhiteSpace>,
    pub(super) position: Option<Position>,
    pub(super) word: Option<WordPart>,
    pub(super) has_background_image: bool,
    /// Something that shows and that dast cannot say.
    pub(super) decoration: Option<&'static str>,
}

impl Style {
    pub(super) fn of(element: Element) -> Self {
        let mut style = Self::default();
        for (name, value) in element.attributes() {
            match name {
                "style" => style.declarations(&value.to_ascii_lowercase()),
                "class" => value.split_ascii_whitespace().for_each(|class| style.class(class)),
                "hidden" => style.hidden = true,
                "align" => style.declaration("text-align", &value.to_ascii_lowercase()),
                "color" => style.declaration("color", &value.to_ascii_lowercase()),
                _ => {}
            }
        }
        style
    }

    fn class(&mut self, class: &str) {
        match class {
            "has-text-color" | "has-inline-color" | "has-background" => {
                self.decoration = Some("colour");
            }
            "aligncenter"
            | "alignleft"
            | "alignright"
            | "has-text-align-center"
            | "has-text-align-right" => self.decoration = Some("alignment"),
            _ => {}
        }
    }

    fn declarations(&mut self, css: &str) {
        for (property, value) in css.split(';').filter_map(|text| text.split_once(':')) {
            let value = value.trim_ascii().trim_end_matches("!important").trim_ascii_end();
            self.declaration(property.trim_ascii(), value);
        }
    }

    fn declaration(&mut self, property: &str, value: &str) {
        match (property, value) {
            ("display", "none") | ("visibility", "hidden") | ("mso-hide", "all") => {
                self.hidden = true;
            }
            ("mso-element", _) => self.hidden |= value.starts_with("comment"),
            ("mso-list", _) => self.word = WordPart::parse(value),
            ("display", "inline") => self.is_block = Some(false),
            ("display", "block" | "flex" | "grid" | "list-item") => self.is_block = Some(true),
            ("font-weight", "bold" | "bolder") => self.set(Marks::STRONG, true),
            ("font-weight", "normal" | "lighter") => self.set(Marks::STRONG, false),
            ("font-weight", _) => {
                if let Ok(weight) = value.parse::<u16>() {
                    self.set(Marks::STRONG, weight >= 600);
                }
            }
            ("font-style", "italic" | "oblique") => self.set(Marks::EMPHASIS, true),
            ("font-style", "normal") => self.set(Marks::EMPHASIS, false),
            ("font", _) => self.font_shorthand(value),
            ("font-family", _) if is_monospace(value) => self.set(Marks::CODE, true),
            ("text-decoration" | "text-decoration-line", _) => self.decoration_lines(value),
            ("background" | "background-image", _) if value.contains("url(") => {
                self.has_background_image = true;
            }
            ("background" | "background-color" | "mso-highlight", _) if is_colourful(value) => {
                self.set(Marks::HIGHLIGHT, true);
            }
            ("color", _) if is_colourful(value) => self.decoration = Some("colour"),
            ("text-align", "center" | "right") => self.decoration = Some("alignment"),
            ("vertical-align", "super") => self.position = Some(Position::Raised),
            ("vertical-align", "sub") => self.position = Some(Position::Lowered),
            ("white-space", "normal" | "nowrap") => self.white_space = Some(WhiteSpace::Collapse),
            ("white-space", "pre-line") => self.white_space = Some(WhiteSpace::KeepLines),
            ("white-space", "pre" | "pre-wrap" | "break-spaces") => {
                self.white_space = Some(WhiteSpace::Keep);
            }
            _ => {}
        }
    }

    fn font_shorthand(&mut self, value: &str) {
        for word in value.split_ascii_whitespace().take(3).filter(|word| *word != "normal") {
            self.declaration("font-weight", word);
            self.declaration("font-style", word);
        }
    }

    /// A line drawn by an outer element cannot be taken away, so this only ever adds.
    fn decoration_lines(&mut self, value: &str) {
        for (line, mark) in
            [("underline", Marks::UNDERLINE), ("line-through", Marks::STRIKETHROUGH)]
        {
            if value.contains(line) {
                self.set(mark, true);
            }
        }
    }

    fn set(&mut self, mark: Marks, on: bool) {
        let (gains, loses) = if on {
            (&mut self.added, &mut self.removed)
        } else {
            (&mut self.removed, &mut self.added)
        };
        *gains = gains.with(mark);
        *loses = loses.without(mark);
    }
}

fn is_monospace(families: &str) -> bool {
    let first = families.split(',').next().unwrap_or_default();
    first.split([' ', '"', '\'', '-']).any(|word| {
        matches!(word, "monospace" | "mono" | "courier" | "consolas" | "menlo" | "monaco")
    })
}

/// Whether a colour is far from any grey. Pasted text carries its page's black and white.
fn is_colourful(colour: &str) -> bool {
    const NAMES: &[&str] = &[
        "aqua", "blue", "cyan", "fuchsia", "gold", "green", "lime", "magenta", "orange", "pink",
        "purple", "red", "yellow",
    ];
    match channels(colour) {
        Some([red, green, blue]) => red.max(green).max(blue) - red.min(green).min(blue) > 48,
        None => NAMES.iter().any(|name| colour.ends_with(name)),
    }
}

fn channels(colour: &str) -> Option<[u8; 3]> {
    if let Some(digits) = colour.strip_prefix('#') {
        let [_, red, green, blue] = u32::from_str_radix(digits, 16).ok()?.to_be_bytes();
        return match digits.len() {
            3 => Some([green & 0xf, blue >> 4, blue & 0xf].map(|digit| digit * 17)),
            6 => Some([red, green, blue]),
            _ => None,
        };
    }
    let (_, numbers) = colour.strip_prefix("rgb")?.split_once('(')?;
    let mut numbers = numbers.split([',', ' ', '/', ')']).filter(|number| !number.is_empty());
    let mut channel = || numbers.next()?.parse().ok();
    let channels = [channel()?, channel()?, channel()?];
    (numbers.next() != Some("0")).then_some(channels)
}
