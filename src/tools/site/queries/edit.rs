//! Changes to source text that leave everything around them as it is.

use std::ops::Range;

use crate::tools::site::sources::Document;

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Edit {
    pub(super) file: usize,
    /// In the file.
    pub(super) range: Range<usize>,
    text: String,
}

impl Edit {
    pub(super) fn replace(
        document: &Document,
        range: Range<usize>,
        text: impl Into<String>,
    ) -> Self {
        let range = document.start + range.start..document.start + range.end;
        Self { file: document.file, range, text: text.into() }
    }

    pub(super) fn insert(document: &Document, at: usize, text: impl Into<String>) -> Self {
        Self::replace(document, at..at, text)
    }

    /// Removes one item of a list with its separator, and its line if it has that to itself.
    ///
    /// `range` is in the `file`, whose text is `source`.
    pub(super) fn remove(file: usize, source: &str, Range { start, end }: Range<usize>) -> Self {
        let (before, after) =
            (source[..start].trim_end_matches(BLANK), source[end..].trim_start_matches(SEPARATOR));
        let end_with_separator = source.len() - after.len();
        let range =
            if before.ends_with('\n') && (after.is_empty() || after.starts_with(['\r', '\n'])) {
                line_end(source, before.len() - 1)..end_with_separator
            } else if after.starts_with([')', ']', '}', '\r', '\n']) && !before.ends_with('\n') {
                source[..start].trim_end_matches(SEPARATOR).len()..end
            } else {
                start..end_with_separator
            };
        Self { file, range, text: String::new() }
    }

    pub(super) fn removes(&self, file: usize, offset: usize) -> bool {
        self.file == file && self.text.is_empty() && self.range.contains(&offset)
    }
}

const BLANK: [char; 2] = [' ', '\t'];
const SEPARATOR: [char; 3] = [' ', '\t', ','];

/// The offset of the line ending whose `\n` is at `newline`.
pub(super) fn line_end(text: &str, newline: usize) -> usize {
    newline - usize::from(text[..newline].ends_with('\r'))
}

/// The indentation before `offset`, if nothing else is on its line before it.
pub(super) fn indentation(text: &str, offset: usize) -> Option<&str> {
    let before = text[..offset].trim_end_matches(BLANK);
    before.ends_with('\n').then(|| &text[before.len()..offset])
}

/// `source` after the `edits`. What an edit would change inside removed text goes with it.
pub(super) fn apply(source: &str, mut edits: Vec<&Edit>) -> String {
    edits.sort_by_key(|edit| {
        (edit.range.start, !edit.range.is_empty(), usize::MAX - edit.range.end)
    });
    let (mut result, mut copied) = (String::new(), 0);
    for Edit { range, text, .. } in edits {
        if range.start >= copied {
            result.extend([&source[copied..range.start], text]);
        }
        copied = copied.max(range.end);
    }
    result + &source[copied..]
}
