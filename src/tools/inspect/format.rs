//! Tells HTML, Markdown and plain text apart, by a field's editor and by its values.

use std::{borrow::Cow, sync::LazyLock};

use regex::Regex;
use serde::Serialize;

use crate::{
    api::cma::Field,
    content::convert::Format,
    engine::conversion::Origin,
    support::{pattern::pattern, words::count},
};

/// Code quotes markup, and says nothing about the text around it.
static CODE: LazyLock<Regex> = LazyLock::new(|| {
    pattern(r"(?is)(<pre[\s>]).*?</pre>|(<code[\s>]).*?</code>|(```).*?```|(~~~).*?~~~|(`)[^`\n]+`")
});

/// The tags that Markdown has syntax for, and so has little use for.
static STRUCTURE: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"(?i)<(?:p|h[1-6]|ul|ol|li|blockquote|pre)[\s>]|<!-- wp:"));

static TAG: LazyLock<Regex> = LazyLock::new(|| {
    pattern(r"(?i)</[a-z][a-z0-9]*>|<(?:br|hr)\s*/?>|<(?:img|iframe)\s|&(?:amp|nbsp|lt|quot|#\d+);")
});

static MARKDOWN: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"(?mxR)
          ^\#{1,6}\ \S | ^(?:```|~~~) | ^>\ \S | ^={3,}$ | ^\|?\ ?:?-{3,}:?\ ?\|
        | ^(?:[-*+]|\d+\.)\ .+\r?\n\ *(?:[-*+]|\d+\.)\ \S
        | \]\([^()\s]+(?:\ [^()]*)?\) | ^\[[^\]]+\]:\ \S
        | \*\*[^*\s][^*\n]*\*\* | (?:^|\ )(?:_[^_\s][^_\n]*_|\*[^*\s][^*\n]*\*)(?:$|[\ .,])",
    )
});

/// `text` with only the opening of each piece of code.
pub(super) fn without_code(text: &str) -> Cow<'_, str> {
    CODE.replace_all(text, "$1$2$3$4$5")
}

/// What one value looks like. `text` is [`without_code`].
pub(super) fn look(text: &str) -> Format {
    let (markdown, structure) =
        (MARKDOWN.find_iter(text).count(), STRUCTURE.find_iter(text).count());
    if markdown > structure {
        Format::Markdown
    } else if structure > 0 || TAG.is_match(text) {
        Format::Html
    } else {
        Format::Text
    }
}

pub(super) fn of_editor(field: &Field) -> Option<Format> {
    Origin::of_editor(field)?.format()
}

/// A `T` for each format that [`look`] tells apart.
#[derive(Debug, Clone, Copy, Default, Serialize)]
pub(super) struct ByFormat<T> {
    html: T,
    markdown: T,
    text: T,
}

impl<T> ByFormat<T> {
    pub(super) fn of(&mut self, format: Format) -> &mut T {
        match format {
            Format::Html => &mut self.html,
            Format::Markdown => &mut self.markdown,
            _ => &mut self.text,
        }
    }
}

/// The evidence for a field's format.
#[derive(Debug, Clone, Copy, Serialize)]
pub(super) struct Evidence {
    pub(super) editor: Option<Format>,
    /// How many values look like each.
    pub(super) values: ByFormat<usize>,
}

impl Evidence {
    pub(super) fn total(&self) -> usize {
        self.values.html + self.values.markdown + self.values.text
    }

    /// The editor stands unless most values contradict it. Without one, a tenth of them decide.
    pub(super) fn verdict(&self) -> Format {
        let ByFormat { html, markdown, .. } = self.values;
        let (leader, votes) =
            if html > markdown { (Format::Html, html) } else { (Format::Markdown, markdown) };
        match self.editor {
            Some(editor) if votes * 2 <= self.total() => editor,
            None if votes * 10 < self.total().max(1) => Format::Text,
            _ => leader,
        }
    }

    /// A sentence, if the editor does not settle it or some values disagree.
    pub(super) fn doubt(&self) -> Option<String> {
        let verdict = self.verdict();
        let (chosen, total) = (verdict.label(), count(self.total(), "value"));
        let others = [(Format::Html, self.values.html), (Format::Markdown, self.values.markdown)];
        let others = others.into_iter().filter(|(format, n)| *format != verdict && *n > 0);
        let others: Vec<_> =
            others.map(|(format, n)| format!("{} in {n} of {total}", format.label())).collect();
        let reason = match self.editor {
            Some(editor) if editor == verdict && others.is_empty() => return None,
            Some(editor) if editor == verdict => format!("The editor is for {chosen}"),
            Some(editor) => {
                format!("The editor is for {}, but the content looks like {chosen}", editor.label())
            }
            None if self.total() == 0 => "Neither editor nor content tells the format".to_owned(),
            None => format!("The editor does not tell the format; the content looks like {chosen}"),
        };
        Some(match others.as_slice() {
            [] => format!("{reason}."),
            others => format!("{reason}. There are signs of {}.", others.join(" and ")),
        })
    }
}
