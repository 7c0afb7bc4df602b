//! Preformatted text, and the many ways that highlighters name its language.

use ego_tree::iter::Edge;

use super::{
    Exit, Reader,
    dialect::{
        self, LANGUAGE_ATTRIBUTES, LANGUAGE_KEYWORDS, LANGUAGE_PREFIXES, LANGUAGES, Meaning,
    },
    element::{Element, NodeRef, text_of},
    role::Role,
    style::{Style, WhiteSpace},
};
use crate::content::{
    convert::{
        Kind,
        flat::{Content, Marks, is_blank},
    },
    dast::Code,
};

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
            && let Some(Listing { code, unseen, furniture, .. }) = Listing::of(pre)
        {
            unseen.into_iter().for_each(|element| self.report_unseen(element));
            furniture.into_iter().for_each(|(element, what)| self.leave_out(element, what));
            let comments =
                pre.node.descendants().filter_map(|node| Some((node.value().as_comment()?, node)));
            comments.for_each(|(comment, node)| self.comment(comment, node));
            if !is_blank(&code) {
                self.push_code(pre, code);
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

    fn push_code(&mut self, pre: Element, code: String) {
        let container = self.container();
        let last = self.flat.pieces.last_mut().filter(|last| last.container == container);
        if Meaning::of(pre) == Some(Meaning::MoreCode)
            && let Some(Content::Code(earlier)) = last.map(|last| &mut last.content)
        {
            return earlier.code.extend(["\n\n", &code]);
        }
        let highlight = highlighted_lines(pre, code.lines().count());
        self.push(Content::Code(Code { code, language: language(pre), highlight }));
    }
}

/// Code as it is shown, and the elements in it that are not part of it.
#[derive(Default)]
struct Listing<'a> {
    code: String,
    unseen: Vec<Element<'a>>,
    furniture: Vec<(Element<'a>, &'static str)>,
    /// The offsets in the code at which a line's number stood.
    numbered: Vec<usize>,
}

impl<'a> Listing<'a> {
    /// `None` if there is more to it than text.
    fn of(pre: Element<'a>) -> Option<Self> {
        let mut listing = Self::default();
        let mut skipped = None;
        for edge in pre.node.traverse() {
            let (Edge::Open(node) | Edge::Close(node)) = edge;
            if skipped.is_some() || node == pre.node {
                skipped.take_if(|skipped| *skipped == node);
                continue;
            }
            let opens = matches!(edge, Edge::Open(_));
            let Some(element) = Element::wrap(node) else {
                listing.code.extend(text_of(node).filter(|_| opens && !is_layout(node, pre)));
                continue;
            };
            let (meaning, style) = (Meaning::of(element), Style::of(element));
            let role = Role::given(element, meaning);
            if opens && listing.leaves_out(element, meaning, role, &style) {
                skipped = Some(node);
                continue;
            }
            let code = &mut listing.code;
            match role {
                Role::Image | Role::Embed | Role::Table => return None,
                Role::Link if element.get("href").is_some() => return None,
                Role::Break if opens => code.push('\n'),
                role if style.is_block == Some(true) || role.is_block() => {
                    let next = node.next_sibling().filter(|next| !opens && !is_layout(*next, pre));
                    let has_break = next.and_then(text_of).is_some_and(|it| it.starts_with('\n'));
                    if !code.ends_with('\n') && !has_break {
                        code.push('\n');
                    }
                }
                _ => {}
            }
        }
        listing.drop_spaces_after_numbers();
        if pre.name() != "pre" {
            // Outside a <pre>, only non-breaking spaces can indent.
            listing.code = listing.code.replace('\u{A0}', " ");
        }
        listing.code = without_blank_edges(&listing.code).to_owned();
        Some(listing)
    }

    fn leaves_out(
        &mut self,
        element: Element<'a>,
        meaning: Option<Meaning>,
        role: Role,
        style: &Style,
    ) -> bool {
        let is_unseen =
            matches!(role, Role::Unseen | Role::StyleSheet | Role::Drawing | Role::Script)
                || role == Role::Link && !element.node.has_children();
        if is_unseen
            || style.hidden
            || matches!(meaning, Some(Meaning::Hidden | Meaning::Duplicate))
        {
            self.unseen.push(element);
        } else if let Some(Meaning::Furniture(what)) = meaning {
            self.furniture.push((element, what));
        } else if meaning == Some(Meaning::LineNumbers)
            || dialect::is_gutter(element)
            || dialect::is_line_number(element)
        {
            self.furniture.push((element, "line numbering"));
            let is_bare = element.texts().last().is_some_and(|text| text.trim_end() == text);
            self.numbered.extend((is_bare && !role.is_block()).then_some(self.code.len()));
        } else {
            return false;
        }
        true
    }

    /// A space that follows every number sets it apart, and is no indentation.
    fn drop_spaces_after_numbers(&mut self) {
        if !self.numbered.is_empty()
            && self.numbered.iter().all(|at| self.code[*at..].starts_with(' '))
        {
            let kept =
                self.code.char_indices().filter(|(at, _)| self.numbered.binary_search(at).is_err());
            self.code = kept.map(|(_, c)| c).collect();
        }
    }
}

/// Whether the node is white space that only lays out the markup of a table or of a box of lines.
fn is_layout(node: NodeRef, pre: Element) -> bool {
    let is_block = |node| Element::wrap(node).is_some_and(|it| Role::of_markup(it).is_block());
    let in_table = |parent: Element| matches!(parent.name(), "table" | "tbody" | "tr");
    text_of(node).is_some_and(|text| text.trim_ascii().is_empty())
        && (node.parent().and_then(Element::wrap).is_some_and(in_table)
            || pre.name() != "pre"
                && node.prev_sibling().into_iter().chain(node.next_sibling()).any(is_block))
}

/// The lines from the first that shows something to the last, whole.
fn without_blank_edges(code: &str) -> &str {
    let first_word = code.len() - code.trim_ascii_start().len();
    let code = &code[code[..first_word].rfind('\n').map_or(0, |at| at + 1)..];
    let last_word = code.trim_ascii_end().len();
    &code[..code[last_word..].find('\n').map_or(code.len(), |at| last_word + at)]
}

fn language<'a>(pre: Element<'a>) -> Option<String> {
    let named = |element: Element<'a>| {
        let parameter =
            || element.first_texts().next().filter(|_| element.is("ac:name", "language"));
        element
            .get_any(LANGUAGE_ATTRIBUTES)
            .or_else(|| language_in_class(element))
            .or_else(parameter)
    };
    let inside = pre.descendants_outside(dialect::is_gutter).take(24).filter_map(Element::wrap);
    let inside = inside.filter(|inner| inner.name() != "span");
    let wrapper_of =
        |inner: Element<'a>| inner.parent().filter(|_| inner.node.prev_siblings().nth(5).is_none());
    let wrappers = std::iter::successors(wrapper_of(pre), |inner| wrapper_of(*inner)).take(3);
    let is_box = |it: &Element| {
        ["highlight", "code", "language-"].iter().any(|part| it.class_contains(part))
    };
    let of_wrapper =
        || wrappers.clone().filter(is_box).find_map(|it| named(it).or_else(|| language_of_box(it)));
    let known = || {
        let code = pre.subtree().take(24).filter(|inner| matches!(inner.name(), "pre" | "code"));
        code.chain(wrappers.clone().filter(is_box)).find_map(known_language)
    };
    let own = inside.chain([pre]).find_map(named);
    own.or_else(|| pre.get("lang")).or_else(of_wrapper).or_else(known).map(str::to_owned)
}

/// A well-known language that ends a class, as in `python` or `src-python`, or is Confluence's brush.
fn known_language(element: Element<'_>) -> Option<&str> {
    let brush = element.get("data-syntaxhighlighter-params").into_iter();
    let brush = brush.filter_map(|params| params.strip_prefix("brush: ")?.split(';').next());
    let endings = element.classes().filter_map(|class| class.rsplit('-').next());
    brush.chain(endings.filter(|name| LANGUAGES.contains(name))).next()
}

/// Hexo's `<figure class="highlight sh">`, and Sphinx's `<div class="highlight-sh notranslate">`.
fn language_of_box(wrapper: Element<'_>) -> Option<&str> {
    let mut classes = wrapper.classes();
    match (classes.next()?, classes.next()?) {
        ("highlight", name) if wrapper.name() == "figure" => Some(name),
        (first, "notranslate") => {
            first.strip_prefix("highlight-").filter(|name| *name != "default")
        }
        _ => None,
    }
}

fn language_in_class(element: Element<'_>) -> Option<&str> {
    let prefixed = element.classes().find_map(|class| {
        let name = LANGUAGE_PREFIXES.iter().find_map(|prefix| class.strip_prefix(prefix));
        name.filter(|name| !name.is_empty())
    });
    let after_keyword = || {
        let mut later =
            element.classes().skip_while(|class| !LANGUAGE_KEYWORDS.contains(class)).skip(1);
        later.find(|class| !matches!(*class, "nogutter" | "collapsed" | "numberSource"))
    };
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
