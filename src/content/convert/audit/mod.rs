//! The last line of defence: holds a result against the raw text of its source.
//!
//! It shares no rule with the readers, and has its own scanner for each format. A word or an
//! address that is neither in the result nor covered by a finding becomes a `missing` loss, so
//! a reader's bug stops a migration and does not eat content. Order, marks and structure are not
//! its business.

mod compare;
mod entities;
mod html;
mod inventory;
mod result;
mod storyblok;
#[cfg(test)]
mod tests;

pub(super) use self::inventory::Inventory;
use super::{Format, Placeholder};
use crate::content::dast::Node;

/// Each passage or address of `input` that is neither in `nodes` nor `accounted_for`.
pub(super) fn missing(
    input: &str,
    format: Format,
    nodes: &[Node<Placeholder>],
    mut accounted_for: Inventory,
) -> Vec<String> {
    accounted_for.text.reserve(input.len());
    nodes.iter().for_each(|node| result::take_stock(node, &mut accounted_for));
    let source = take_stock(input, format);
    compare::difference(&source, &accounted_for).into_iter().map(str::to_owned).collect()
}

fn take_stock(input: &str, format: Format) -> Inventory {
    let mut source = Inventory::default();
    source.text.reserve(input.len());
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
