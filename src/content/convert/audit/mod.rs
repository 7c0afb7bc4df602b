//! The last line of defence: holds a result against the raw text of its source.
//!
//! It shares no rule with the readers, and has its own scanner for each format. A word or an
//! address that is neither in the result nor covered by a finding becomes a `missing` loss, so
//! a reader's bug stops a migration and does not eat content. Order, marks and structure are not
//! its business.

mod compare;
mod html;
mod result;
mod storyblok;
#[cfg(test)]
mod tests;

use super::{Format, Placeholder};
use crate::content::dast::Node;

/// The words and addresses of a text, with nothing of its structure.
#[derive(Debug, Default)]
pub(super) struct Inventory {
    /// Passages, with a space between them.
    text: String,
    addresses: Vec<String>,
}

impl Inventory {
    pub(super) fn add_text(&mut self, text: &str) {
        self.text.push_str(text);
        self.text.push(' ');
    }

    /// For text that may be markup that no parser has read, as inside an `<iframe>`.
    pub(super) fn add_raw_text(&mut self, text: &str) {
        self.add_text(text);
        if text.contains('&') {
            self.add_text(&htmlize::unescape(text));
        }
    }

    pub(super) fn add_address(&mut self, url: &str) {
        self.addresses.push(url.trim().to_owned());
    }
}

/// Each passage or address of `input` that is neither in `nodes` nor `accounted_for`.
pub(super) fn missing(
    input: &str,
    format: Format,
    nodes: &[Node<Placeholder>],
    mut accounted_for: Inventory,
) -> Vec<String> {
    for node in nodes {
        result::take_stock(node, &mut accounted_for);
    }
    let source = take_stock(input, format);
    compare::difference(&source, &accounted_for).into_iter().map(str::to_owned).collect()
}

fn take_stock(input: &str, format: Format) -> Inventory {
    let mut source = Inventory::default();
    match format {
        Format::Html => html::scan(input, &mut source),
        Format::Markdown => html::scan(&plainly_rendered(input), &mut source),
        Format::Storyblok => storyblok::scan(input, &mut source),
        Format::Text => source.add_text(input),
    }
    source
}

/// Markdown as GitHub would show it. A repair is checked apart, as plain text.
fn plainly_rendered(markdown: &str) -> String {
    let mut options = comrak::Options::default();
    options.extension.footnotes = true;
    options.extension.table = true;
    options.extension.tasklist = true;
    options.parse.leave_footnote_definitions = true;
    options.render.r#unsafe = true;
    comrak::markdown_to_html(markdown, &options)
}
