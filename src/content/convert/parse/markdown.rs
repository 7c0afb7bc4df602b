//! Turns Markdown's syntax tree into the elements that it stands for.
//!
//! Raw HTML can open a tag in one paragraph and close it in another, so the elements are written as
//! markup, and the HTML parser pairs the author's tags with Markdown's.

use std::{collections::HashMap, sync::LazyLock};

use comrak::{
    Arena, Node,
    nodes::{ListType, NodeCodeBlock, NodeValue},
};
use htmlize::escape_attribute;
use regex::Regex;
use scraper::{ElementRef, Html};

use super::{
    Attributes, html, literal,
    repair::{repair, swallowing_tag},
};
use crate::{
    content::convert::{Error, Findings, Kind, LineBreaks, MAX_DEPTH, finding::quote},
    support::pattern::pattern,
};

/// A repair can bring more prose to light, such as a callout's body. Each round costs a parse.
const REPAIR_ROUNDS: usize = 4;

/// The tree, and the repaired text if `input` needed repair.
pub(super) fn parse(
    input: &str,
    line_breaks: LineBreaks,
    findings: &mut Findings,
) -> Result<(Html, Option<String>), Error> {
    let input = strip_front_matter(input, findings);
    let arena = Arena::new();
    let mut root = comrak::parse_document(&arena, input, &options());
    let mut repaired: Option<String> = None;
    for _ in 0..REPAIR_ROUNDS {
        let Some(text) = repair(repaired.as_deref().unwrap_or(input), root, findings) else {
            break;
        };
        root = comrak::parse_document(&arena, &text, &options());
        repaired = Some(text);
    }
    if let Some(text) = &repaired {
        findings.audit_repair(input, text);
    }
    literal::report_spare_cells(root, repaired.as_deref().unwrap_or(input), findings);
    let ids = settle(root, line_breaks, findings);
    literal::report(root, line_breaks, findings);
    let markup = Writer::write(root, ids, findings);
    let mut tree = html::parse("<body>", &markup)?;
    if !root.descendants().any(is_raw_html) {
        unwrap_table_bodies(&mut tree);
    }
    Ok((tree, repaired))
}

/// The text after the settings that a site generator reads off the top of a file, if it has any.
fn strip_front_matter<'a>(input: &'a str, findings: &mut Findings) -> &'a str {
    let Some((settings, body)) = split_front_matter(input) else { return input };
    findings.add(Kind::FrontMatter, format!("front matter {} is left out", quote(settings)));
    findings.cover(settings);
    body
}

/// Two rules with prose between them look much the same, so every line must read as YAML or TOML.
fn split_front_matter(input: &str) -> Option<(&str, &str)> {
    static SETTING: LazyLock<Regex> = LazyLock::new(|| {
        pattern(r#"\A(?:["']?[\w.-]+["']?\s*(?::(?:\s|\z)|=)|\[+[\w.-]+\]+\s*\z)"#)
    });
    let (opening, rest) = input.split_once('\n')?;
    let fence = ["---", "+++"].into_iter().find(|fence| opening.trim_end() == *fence)?;
    let mut length = 0;
    let mut any_setting = false;
    for line in rest.split_inclusive('\n') {
        if [fence, "..."].contains(&line.trim_end()) {
            return any_setting.then_some((rest.get(..length)?, rest.get(length + line.len()..)?));
        }
        let continues = line.starts_with([' ', '\t', '\r', '\n', '-', ']', '}']);
        if SETTING.is_match(line) {
            any_setting = true;
        } else if !(line.starts_with('#') || any_setting && (continues || fence == "+++")) {
            return None;
        }
        length += line.len();
    }
    None
}

fn options() -> comrak::Options<'static> {
    let mut options = comrak::Options::default();
    options.extension.autolink = true;
    options.extension.cjk_friendly_emphasis = true;
    options.extension.footnotes = true;
    options.extension.strikethrough = true;
    options.extension.table = true;
    options.extension.tasklist = true;
    // A URL with an escape in it must not be found whole, and linked, by `Writer::text`.
    options.parse.escaped_char_spans = true;
    options.parse.leave_footnote_definitions = true;
    options
}

/// The ids that authors gave to headings, by the heading's line.
type HeadingIds = HashMap<usize, String>;

/// Makes kept newlines breaks and mentioned tags text, and takes the ids out of headings.
fn settle(root: Node, line_breaks: LineBreaks, findings: &mut Findings) -> HeadingIds {
    let mut ids = HeadingIds::new();
    for node in root.descendants() {
        let settled = match &node.data().value {
            NodeValue::SoftBreak if line_breaks == LineBreaks::Keep && !follows_br(node) => {
                NodeValue::LineBreak
            }
            NodeValue::HtmlInline(tag)
                if tag.starts_with("<![CDATA[") || is_mentioned(tag, node) =>
            {
                NodeValue::Text(tag.clone().into())
            }
            NodeValue::Heading(_) => {
                if let Some(id) = take_id(node, findings) {
                    ids.insert(node.data().sourcepos.start.line, id);
                }
                continue;
            }
            _ => continue,
        };
        node.data_mut().value = settled;
    }
    ids
}

fn inline_html(node: Node) -> Option<String> {
    match &node.data().value {
        NodeValue::HtmlInline(html) => Some(html.to_ascii_lowercase()),
        _ => None,
    }
}

fn follows_br(node: Node) -> bool {
    node.previous_sibling().and_then(inline_html).is_some_and(|html| html.starts_with("<br"))
}

/// Whether a tag is only spoken of: neither its end nor one of its own parts comes next.
fn is_mentioned(tag: &str, node: Node) -> bool {
    const PARTS: [&str; 5] = ["<source ", "<option", "<path ", "<img ", "<param "];
    swallowing_tag(tag).is_some_and(|name| {
        !node.following_siblings().skip(1).find_map(inline_html).is_some_and(|next| {
            next.starts_with(&format!("</{name}"))
                || PARTS.iter().any(|part| next.starts_with(part))
        })
    })
}

/// Reads `{#id}`, or kramdown's `{: #id}`, at the end of a heading, and removes it if it is ASCII.
/// Renderers disagree on any other, so readers may have seen it, and it stays as text.
fn take_id(heading: Node, findings: &mut Findings) -> Option<String> {
    let mut last = heading.last_child()?.data_mut();
    let NodeValue::Text(text) = &mut last.value else { return None };
    let (words, list) = text.strip_suffix('}')?.rsplit_once('{')?;
    let mut attributes = list.trim_start_matches(':').split_whitespace();
    let id = attributes.next()?.strip_prefix('#').filter(|id| !id.is_empty())?.to_owned();
    if !id.is_ascii() {
        return Some(id);
    }
    if attributes.next().is_some() {
        findings.add(Kind::Attribute, format!("{} after a heading is left out", quote(list)));
    }
    findings.cover(list);
    *text = words.trim_end().to_owned().into();
    Some(id)
}

/// Whether `node` is HTML that the author wrote, other than a lone comment.
fn is_raw_html(node: Node) -> bool {
    let data = node.data();
    let html = match &data.value {
        NodeValue::HtmlBlock(block) => &block.literal,
        NodeValue::HtmlInline(html) => html,
        _ => return false,
    };
    let comment = html.trim_ascii().strip_prefix("<!--").and_then(|rest| rest.strip_suffix("-->"));
    comment.is_none_or(|text| text.contains('>'))
}

/// Removes the `<tbody>` that the parser adds to each table. A table's HTML is stored in its block,
/// and that of pure Markdown has its rows directly in the `<table>`.
fn unwrap_table_bodies(html: &mut Html) {
    let elements = html.tree.nodes().filter_map(ElementRef::wrap);
    let bodies: Vec<_> = elements
        .filter(|element| element.value().name() == "tbody")
        .map(|body| (body.id(), body.children().map(|row| row.id()).collect::<Vec<_>>()))
        .collect();
    for (body, rows) in bodies {
        let Some(mut body) = html.tree.get_mut(body) else { continue };
        for row in rows {
            body.insert_id_before(row);
        }
        body.detach();
    }
}

/// The footnotes in the order of their numbers, then those that nothing refers to.
fn footnotes_in_order<'a>(root: Node<'a>) -> Vec<Node<'a>> {
    let mut notes = Vec::new();
    let mut numbers = HashMap::new();
    for node in root.descendants() {
        match &node.data().value {
            NodeValue::FootnoteDefinition(_) => notes.push(node),
            NodeValue::FootnoteReference(reference) => {
                numbers.insert(reference.name.clone(), reference.ix);
            }
            _ => {}
        }
    }
    notes.sort_by_key(|node| match &node.data().value {
        NodeValue::FootnoteDefinition(note) if note.total_references > 0 => {
            numbers.get(&note.name).copied().unwrap_or(u32::MAX)
        }
        _ => u32::MAX,
    });
    notes
}

/// HTML that is being written.
#[derive(Default)]
struct Markup(String);

impl Markup {
    fn open(&mut self, tag: &str, attributes: Attributes) {
        self.0.extend(["<", tag]);
        for &(name, value) in attributes {
            if !value.is_empty() {
                self.0.extend([" ", name, "=\"", &escape_attribute(value), "\""]);
            }
        }
        self.0.push('>');
    }

    fn close(&mut self, tag: &str) {
        self.0.extend(["</", tag, ">"]);
    }

    fn text(&mut self, text: &str) {
        self.0.push_str(&escape_attribute(text));
    }

    /// Writes HTML that the author wrote.
    fn raw(&mut self, html: &str) {
        self.0.push_str(html);
    }

    /// Writes an element that holds only text.
    fn leaf(&mut self, tag: &str, attributes: Attributes, text: &str) {
        self.open(tag, attributes);
        self.text(text);
        self.close(tag);
    }
}

enum Step<'a> {
    Enter(Node<'a>),
    Close(&'static str),
    /// Opens a link again after one inside it, at which the HTML parser ends it.
    ResumeLink(Node<'a>),
    Text(&'static str),
}

struct Writer<'a, 'f> {
    markup: Markup,
    /// What is left to do, last first.
    steps: Vec<Step<'a>>,
    ids: HeadingIds,
    findings: &'f mut Findings,
}

impl<'a, 'f> Writer<'a, 'f> {
    fn write(root: Node<'a>, ids: HeadingIds, findings: &'f mut Findings) -> String {
        let steps = vec![Step::Enter(root)];
        let mut writer = Self { markup: Markup::default(), steps, ids, findings };
        writer.run();
        let notes = footnotes_in_order(root);
        if !notes.is_empty() {
            writer.footnotes(&notes);
        }
        writer.markup.0
    }

    fn run(&mut self) {
        while let Some(step) = self.steps.pop() {
            match step {
                Step::Enter(node) => self.enter(node),
                Step::Close(tag) => self.markup.close(tag),
                Step::ResumeLink(node) => {
                    if let NodeValue::Link(link) = &node.data().value {
                        self.markup.open("a", &[("href", &link.url), ("title", &link.title)]);
                    }
                }
                Step::Text(text) => self.markup.text(text),
            }
        }
    }

    fn enter(&mut self, node: Node<'a>) {
        match &node.data().value {
            NodeValue::Text(text) => self.text(text, node),
            NodeValue::SoftBreak => self.markup.text("\n"),
            NodeValue::LineBreak => self.markup.open("br", &[]),
            NodeValue::ThematicBreak(_) => self.markup.open("hr", &[]),
            NodeValue::HtmlInline(html) => self.markup.raw(html),
            NodeValue::HtmlBlock(block) => self.markup.raw(&block.literal),
            NodeValue::Paragraph => self.paragraph(node),
            NodeValue::BlockQuote => self.element("blockquote", &[], node),
            NodeValue::Emph(_) => self.element("em", &[], node),
            NodeValue::Strong(_) if closes_between_sentences(node) => self.starred(node),
            NodeValue::Strong(_) => self.element("strong", &[], node),
            NodeValue::Strikethrough(_) => self.element("del", &[], node),
            NodeValue::Heading(heading) => {
                let tags = ["h1", "h2", "h3", "h4", "h5"];
                let tag = tags.get(usize::from(heading.level.saturating_sub(1)));
                let id = self.ids.remove(&node.data().sourcepos.start.line).unwrap_or_default();
                self.element(tag.unwrap_or(&"h6"), &[("id", &id)], node);
            }
            NodeValue::List(list) if list.list_type == ListType::Ordered => {
                self.element("ol", &[("start", &list.start.to_string())], node);
            }
            NodeValue::List(_) => self.element("ul", &[], node),
            NodeValue::Item(_) => self.element("li", &[], node),
            NodeValue::TaskItem(task) => {
                self.element("li", &[], node);
                // With no text to tick off, the brackets are only text.
                if !node
                    .first_child()
                    .is_some_and(|child| matches!(child.data().value, NodeValue::Paragraph))
                {
                    self.markup.text(&format!("[{}]", task.symbol.unwrap_or(' ')));
                }
            }
            NodeValue::Code(code) => self.markup.leaf("code", &[], &code.literal),
            NodeValue::CodeBlock(block) => self.code_block(block),
            NodeValue::Link(link) => {
                self.steps.extend(interrupted_link(node).map(Step::ResumeLink));
                self.element("a", &[("href", &link.url), ("title", &link.title)], node);
            }
            NodeValue::Image(image) => {
                let alt = plain_text(node);
                self.markup
                    .open("img", &[("src", &image.url), ("alt", &alt), ("title", &image.title)]);
            }
            NodeValue::Table(_) => self.element("table", &[], node),
            NodeValue::TableRow(_) => self.element("tr", &[], node),
            NodeValue::TableCell => {
                let in_first_row =
                    node.parent().is_some_and(|row| row.previous_sibling().is_none());
                self.element(if in_first_row { "th" } else { "td" }, &[], node);
            }
            NodeValue::FootnoteReference(note) => self.markup.text(&format!("[{}]", note.ix)),
            NodeValue::FootnoteDefinition(_) => {}
            _ => self.children(node),
        }
    }

    fn element(&mut self, tag: &'static str, attributes: Attributes, node: Node<'a>) {
        self.markup.open(tag, attributes);
        self.steps.push(Step::Close(tag));
        self.children(node);
    }

    fn starred(&mut self, bold: Node<'a>) {
        let words = quote(&format!("**{}**", plain_text(bold)));
        self.findings
            .add(Kind::LiteralSyntax, format!("{words} looks like bold, and stays as text"));
        self.markup.text("**");
        self.steps.push(Step::Text("**"));
        self.children(bold);
    }

    fn children(&mut self, node: Node<'a>) {
        self.steps.extend(node.reverse_children().map(Step::Enter));
    }

    /// The parser links bare URLs, except those whose host starts with an emoji. GitHub links those too.
    fn text(&mut self, text: &str, node: Node<'a>) {
        static URL: LazyLock<Regex> =
            LazyLock::new(|| pattern(r"https?://\p{So}[^\s<]*[^\s<?!.,:*_~)]"));
        let is_link = |node: Node| matches!(node.data().value, NodeValue::Link(_));
        let mut written = 0;
        if text.contains("://")
            && !text.is_ascii()
            && !node.ancestors().take(MAX_DEPTH).any(is_link)
        {
            for url in URL.find_iter(text) {
                self.markup.text(&text[written..url.start()]);
                self.markup.leaf("a", &[("href", url.as_str())], url.as_str());
                written = url.end();
            }
        }
        self.markup.text(&text[written..]);
    }

    /// A task's checkbox belongs inside its first paragraph.
    fn paragraph(&mut self, node: Node<'a>) {
        self.element("p", &[], node);
        if let Some(item) = node.parent().filter(|_| node.previous_sibling().is_none())
            && let NodeValue::TaskItem(task) = &item.data().value
        {
            let checked = if task.symbol.is_some() { "checked" } else { "" };
            self.markup.open("input", &[("type", "checkbox"), ("checked", checked)]);
        }
    }

    /// A fence reads `rust`, or `rust,ignore`, or `js {1,3-4}` to highlight those lines.
    fn code_block(&mut self, block: &NodeCodeBlock) {
        let info = block.info.trim_start_matches(['{', '.']);
        let word = info.split([' ', '\t', ',', '{', '}']).next().filter(|it| !it.contains("=\""));
        let (language, rest) = info.split_at(word.map_or(0, str::len));
        let rest = rest.trim_matches([' ', '\t', ',', '{', '}']);
        let is_lines = rest.chars().all(|c| c.is_ascii_digit() || matches!(c, ',' | '-' | ' '));
        if !is_lines {
            let detail = format!("{} after a code block's language is left out", quote(rest));
            self.findings.add(Kind::Attribute, detail);
        }
        let class =
            if language.is_empty() { String::new() } else { format!("language-{language}") };
        self.markup.open("pre", &[("data-line", if is_lines { rest } else { "" })]);
        self.markup.leaf("code", &[("class", &class)], &block.literal);
        self.markup.close("pre");
    }

    fn footnotes(&mut self, notes: &[Node<'a>]) {
        self.markup.open("hr", &[]);
        self.markup.open("ol", &[("class", "footnotes")]);
        for (note, number) in notes.iter().zip(1..) {
            if let NodeValue::FootnoteDefinition(definition) = &note.data().value {
                let unused = if definition.total_references == 0 { ", never cited," } else { "" };
                let name = quote(&definition.name);
                let detail = format!("footnote {name}{unused} is item {number} of a closing list");
                self.findings.add(Kind::Footnote, detail);
            }
            self.element("li", &[], note);
            self.run();
        }
        self.markup.close("ol");
    }
}

/// The link around the link `inner`, if its text goes on afterwards.
fn interrupted_link<'a>(inner: Node<'a>) -> Option<Node<'a>> {
    let mut goes_on = inner.next_sibling().is_some();
    for ancestor in inner.ancestors().skip(1).take(MAX_DEPTH) {
        if matches!(ancestor.data().value, NodeValue::Link(_)) {
            return goes_on.then_some(ancestor);
        }
        goes_on |= ancestor.next_sibling().is_some();
    }
    None
}

/// Whether the closing stars stand between `。` and a letter. CommonMark reads those as the start
/// of bold in the next sentence and never as an end, so the pair is left as GitHub shows it.
fn closes_between_sentences(bold: Node) -> bool {
    let has = |node: Option<Node>, test: fn(&str) -> bool| {
        node.is_some_and(|node| matches!(&node.data().value, NodeValue::Text(text) if test(text)))
    };
    has(bold.last_child(), |text| text.ends_with('。'))
        && has(bold.next_sibling(), |text| text.starts_with(char::is_alphanumeric))
}

fn plain_text(node: Node) -> String {
    let mut text = String::new();
    for node in node.descendants() {
        match &node.data().value {
            NodeValue::Text(words) => text.push_str(words),
            NodeValue::Code(code) => text.push_str(&code.literal),
            NodeValue::HtmlInline(html) => text.push_str(html),
            NodeValue::SoftBreak | NodeValue::LineBreak => text.push(' '),
            _ => {}
        }
    }
    text
}
