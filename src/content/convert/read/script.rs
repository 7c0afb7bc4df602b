//! Superscripts and subscripts, for which dast has no mark.
//!
//! Numbers and short formulas are spelt with Unicode's raised and lowered characters. Only those
//! that normalize back to the original are used, so a search for the text still finds it.

use super::{Reader, element::Element};
use crate::content::convert::{Kind, finding::quote};

/// The longest text that is spelt in raised or lowered characters.
const MAX_CHARS: usize = 24;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Position {
    Raised,
    Lowered,
}

impl Position {
    fn form_of(self, character: char) -> Option<char> {
        let (plain, shifted) = match self {
            Self::Raised => (
                "0123456789+−=()abcdefghijklmnoprstuvwxyz",
                "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁼⁽⁾ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻ",
            ),
            Self::Lowered => {
                ("0123456789+−=()aehijklmnoprstuvx", "₀₁₂₃₄₅₆₇₈₉₊₋₌₍₎ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜᵤᵥₓ")
            }
        };
        plain
            .chars()
            .zip(shifted.chars())
            .find(|(plain, _)| *plain == character)
            .map(|(_, form)| form)
    }

    pub(super) fn spell(self, text: &str) -> String {
        text.chars().map(|character| self.form_of(character).unwrap_or(character)).collect()
    }

    /// Words and ordinal endings read better on the line, and brackets set a citation apart.
    fn suits(self, text: &str) -> bool {
        let has_word = text.split(|c: char| !c.is_alphabetic()).any(|word| word.len() > 2);
        let is_ordinal = self == Self::Raised && matches!(text, "st" | "nd" | "rd" | "th");
        let has_form =
            |c: char| self.form_of(c).is_some() || c.is_whitespace() || ".,-–/*".contains(c);
        !has_word && !is_ordinal && text.chars().count() <= MAX_CHARS && text.chars().all(has_form)
    }
}

impl Reader<'_> {
    pub(super) fn shift(&mut self, element: Element, position: Position) {
        let text: String = element.first_texts().flat_map(str::chars).take(4 * MAX_CHARS).collect();
        let text = text.trim();
        if text.is_empty() || self.context.position == Some(position) {
            return;
        }
        let (name, sign) = match position {
            Position::Raised => ("superscript", "^"),
            Position::Lowered => ("subscript", "_"),
        };
        let outcome = if !position.suits(text) {
            "sits on the line".to_owned()
        } else if text.starts_with(['-', '–']) && text.chars().count() > 1 {
            // On the line, the hyphen of a negative exponent would read as a subtraction.
            self.write(sign);
            format!("is written {}", quote(&format!("{sign}{text}")))
        } else {
            self.context.position = Some(position);
            format!("is written {}", quote(&position.spell(text)))
        };
        self.findings.add(Kind::Superscript, format!("the {name} {} {outcome}", quote(text)));
    }
}
