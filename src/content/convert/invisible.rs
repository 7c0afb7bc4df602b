//! Removes the characters that no author typed, before any parser sees them.

use std::{borrow::Cow, sync::LazyLock};

use regex::Regex;

use super::{Findings, Format, Kind};
use crate::support::pattern::pattern;

/// Content Link hides its metadata in a long run of zero-width characters, which an HTML editor may
/// save as entities. Emoji and Persian use the same joiners, but never many in a row.
///
/// The characters are in two classes because `regex` skips ahead only to those of a small one.
static METADATA: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"(?x)
        (?: [\u{200B}-\u{200D}\u{2060}-\u{2063}\u{FEFF}] | [\u{1D173}-\u{1D17A}]
          | &(?: zwn?j | ZeroWidthSpace | NoBreak | \#(?: 820[345] | 828[89] | 829[01] | 65279 )
               | \#[xX](?i-u: 200[bcd] | 206[0-3] | feff ) );
        ){8,}",
    )
});

/// The input without a byte-order mark, hidden metadata or U+0000, which the API refuses.
pub(super) fn strip<'a>(input: &'a str, format: Format, findings: &mut Findings) -> Cow<'a, str> {
    let mut text = METADATA.replace_all(input.trim_start_matches('\u{FEFF}'), "");
    if matches!(text, Cow::Owned(_)) {
        findings.add(Kind::InvisibleText, "a run of zero-width characters is removed");
    }
    if text.contains('\0') {
        findings.add(Kind::InvisibleText, "the character U+0000 cannot be stored");
        let replacement = if format == Format::Markdown { "\u{FFFD}" } else { "" };
        text = text.replace('\0', replacement).into();
    }
    text
}
