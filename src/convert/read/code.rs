//! Preformatted text, and the many ways that highlighters name its language.

use ego_tree::iter::Edge;

use super::element::{Element, text_of};
use super::role::Role;
use super::style::{Style, WhiteSpace};
use super::{Exit, Reader};
use crate::convert::Kind;
use crate::convert::draft::{Content, Marks, is_blank};
use crate::dast::Code;

impl<'a> Reader<'a> {
    /// A code node is a plain string, so verse, and code that holds links or images, become
    /// paragraphs that keep their white space.
    pub(super) fn start_preformatted(&mut self, pre: Element) -> Option<Exit<'a>> {
        let is_verse = pre.class_contains("wp-block-verse");
        let look = self.context.look;
        let is_nested = look.marks.has(Marks::CODE) && self.context.in_paragraph;
        if !is_verse
            && !is_nested
            && look.link.is_none()
            && let Some((code, left_out)) = plain_text(pre)
        {
            left_out.into_iter().for_each(|element| self.cover(element));
            if !is_blank(&code) {
                let highlight = highlighted_lines(pre, code.lines().count());
                self.push(Content::Code(Code { code, language: language(pre), highlight }));
            }
            return None;
        }
        self.context.white_space = WhiteSpace::Keep;
        self.context.in_paragraph = true;
        if !is_verse {
            self.context.look.marks = look.marks.with(Marks::CODE);
            let detail = format!("code with a link or an image is a paragraph: {}", pre.quote());
            self.findings.add(Kind::Nesting, detail);
        }
        Some(Exit::Nothing)
    }
}

/// The text as it is shown and the elements that are not, unless there is more to it than text.
fn plain_text(pre: Element<'_>) -> Option<(String, Vec<Element<'_>>)> {
    let (mut code, mut left_out) = (String::new(), Vec::new());
    let mut skipped = None;
    for edge in pre.node.traverse() {
        let (Edge::Open(node) | Edge::Close(node)) = edge;
        if skipped.is_some() {
            skipped.take_if(|skipped| *skipped == node);
            continue;
        }
        let opens = matches!(edge, Edge::Open(_));
        let Some(element) = Element::wrap(node) else {
            code.extend(text_of(node).filter(|_| opens));
            continue;
        };
        let style = Style::of(element);
        match Role::of(element) {
            Role::Unseen | Role::StyleSheet | Role::Drawing | Role::Script => skipped = Some(node),
            // Quill puts its menu of languages inside the code.
            _ if style.hidden || element.is("class", "ql-ui") => skipped = Some(node),
            Role::Image | Role::Embed | Role::Table => return None,
            Role::Link if element.get("href").is_some() && node.has_children() => return None,
            Role::Break if opens => code.push('\n'),
            role if style.is_block.unwrap_or(role.is_block()) || role.is_block() => {
                let starts_with_break = !opens
                    && node
                        .next_sibling()
                        .and_then(text_of)
                        .is_some_and(|text| text.starts_with('\n'));
                if !code.ends_with('\n') && !starts_with_break {
                    code.push('\n');
                }
            }
            Role::Link if opens && !node.has_children() => left_out.push(element),
            _ => {}
        }
        left_out.extend(skipped.map(|_| element));
    }
    Some((without_blank_edges(&code).to_owned(), left_out))
}

/// The lines from the first that shows something to the last, whole.
fn without_blank_edges(code: &str) -> &str {
    let first_word = code.len() - code.trim_ascii_start().len();
    let code = &code[code[..first_word].rfind('\n').map_or(0, |at| at + 1)..];
    let last_word = code.trim_ascii_end().len();
    &code[..code[last_word..].find('\n').map_or(code.len(), |at| last_word + at)]
}

fn language<'a>(pre: Element<'a>) -> Option<String> {
    let code = pre
        .children()
        .find(|child| child.name() == "code" || child.class_contains("ql-code-block"));
    let wrapper_of =
        |inner: Element<'a>| inner.parent().filter(|_| inner.node.prev_siblings().nth(3).is_none());
    let wrappers = std::iter::successors(wrapper_of(pre), |inner| wrapper_of(*inner)).take(2);
    let own = code.into_iter().chain([pre]).find_map(|element| {
        let named = element.get_any(&["data-language", "data-lang", "data-enlighter-language"]);
        named.or_else(|| language_in_class(element))
    });
    let wrapper = || {
        wrappers.filter(|wrapper| wrapper.class_contains("highlight")).find_map(language_in_class)
    };
    own.or_else(|| pre.get("lang")).or_else(wrapper).map(str::to_owned)
}

fn language_in_class(element: Element<'_>) -> Option<&str> {
    const PREFIXES: &[&str] = &["language-", "lang-", "lang:", "highlight-source-", "brush:"];
    let prefixed = element.classes().find_map(|class| {
        PREFIXES
            .iter()
            .find_map(|prefix| class.strip_prefix(prefix))
            .filter(|name| !name.is_empty())
    });
    let after_keyword =
        || element.classes().skip_while(|class| !matches!(*class, "brush:" | "sourceCode")).nth(1);
    prefixed
        .or_else(after_keyword)
        .map(|name| name.trim_end_matches(';'))
        .filter(|name| !name.is_empty())
}

/// Reads ranges such as `1,3-4`, which count from 1, as dast's lines, which count from 0.
fn highlighted_lines(pre: Element, line_count: usize) -> Vec<u32> {
    let ranges = pre.get("data-line").into_iter().flat_map(|ranges| ranges.split(',').take(64));
    let ranges = ranges.filter_map(|range| {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        Some(first.trim().parse().ok()?..=last.trim().parse().ok()?)
    });
    let ranges: Vec<_> = ranges.collect();
    let lines = (0..).take(if ranges.is_empty() { 0 } else { line_count });
    lines.filter(|line: &u32| ranges.iter().any(|range| range.contains(&(line + 1)))).collect()
}
