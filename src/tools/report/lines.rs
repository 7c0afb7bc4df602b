//! Lines for a terminal, each of which knows how to look.

use std::path::Path;

/// The text may hold any character that content does.
#[derive(Debug, Clone)]
pub(crate) struct Line {
    pub(crate) text: String,
    pub(crate) tone: Tone,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Tone {
    Plain,
    Heading,
    Good,
    Wary,
    Bad,
    /// To be copied into a file.
    Paste,
}

/// How much of each list a text spells out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Extent {
    /// A few examples of each cause.
    Summary,
    Whole,
}

impl Line {
    pub(crate) fn new(text: impl Into<String>) -> Self {
        Self { text: text.into(), tone: Tone::Plain }
    }

    pub(crate) fn toned(self, tone: Tone) -> Self {
        Self { tone, ..self }
    }
}

impl Extent {
    /// The length of a list of which a summary has `few`.
    pub(crate) fn at_most(self, few: usize) -> usize {
        if self == Self::Whole { usize::MAX } else { few }
    }

    pub(crate) fn list(self, phrases: &[impl std::borrow::Borrow<str>]) -> String {
        if self == Self::Whole {
            phrases.join("; ")
        } else {
            crate::support::words::first_few(phrases)
        }
    }
}

pub(crate) fn where_the_report_is(path: &Path) -> Line {
    Line::new(format!("The whole report is in {}", path.display()))
}
