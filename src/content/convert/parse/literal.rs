//! Reports what an author probably meant as markup, and the result shows as text or joins.

use std::sync::LazyLock;

use comrak::{Node, nodes::NodeValue};
use regex::Regex;

use super::repair::is_template;
use crate::{
    content::convert::{Findings, Kind, LineBreaks, finding::quote},
    support::pattern::pattern,
};

/// Nobody wraps prose at fewer columns than this.
const SHORT_LINE: usize = 45;

/// A line this long that breaks off inside a sentence was wrapped.
const FULL_LINE: usize = 60;

/// What each kind of syntax is called, and how it looks in a line of text.
const SYNTAX: [(&str, &str); 17] = [
    ("bold", r"\*\*[^\s*]|[^\s*]\*\*|(?:^| )__[^ _][^_]* __"),
    ("a heading", r"^#{1,6}[A-Z][a-z]+(?: [^#]*)?$"),
    ("a callout", r"^(?::::|!!! |[!?]> |\?\?\?\+? [a-z]|\[![A-Za-z]+\])"),
    (
        "an attribute list",
        r"\{(?::| ?[.#][A-Za-z[:^ascii:]]| ?(?:width|height|target|style|class)=)[^}]*\}",
    ),
    ("a highlight", r"(?:^|[ (])==[^ =](?:[^=]*[^ =])?=="),
    ("a wiki link", r"\[\[[^\]]+\]\]"),
    ("a formula", r"^\$\$|\$\$[^$]+\$\$|\$[^$ ]*[\\^][^$]*\$"),
    ("an MDX statement", r#"^import (?:.* from )?['"]|^export (?:const|default|function) "#),
    ("a component or comment of MDX", r"<[A-Z][A-Za-z]*(?:\.[A-Z]| [^<>]*=\{)|\{/\*.*\*/\}"),
    ("a template's variable", r"\{\{ *[A-Za-z][^{}]*\}\}"),
    ("a definition", r"^: +[^ ]|^\*\[[^\]]+\]:"),
    ("a table of contents", r"^\[_?(?:TOC|toc)_?\]$"),
    ("a table", r"^\|.*\|.*\|$|^\|? *:?-{3,}:? *\||^\+[-=]{3,}\+"),
    ("a link", r"\]\([^)]*[./][^)]*\)|\] \((?:https?:|/)|\)\[https?:|\[[^\]]+\]\[\]"),
    ("a footnote or citation", r"\[\^[^\] ]+\]|\^\[[^\]]+\]|\[@[A-Za-z][^\]]*\]"),
    ("a comment, edit or superscript", r"%%.+%%|\{(?:\+\+|--|>>).*\}|\^[0-9A-Za-z]+\^"),
    ("a tab or snippet", r#"^=== "|^--8<--"#),
];

/// One line of a paragraph, heading or cell.
#[derive(Default)]
struct Line {
    /// Its text, with a stand-in for whatever is code or escaped.
    text: String,
    /// About how many bytes of the source are not in `text`.
    unseen: usize,
    ends_softly: bool,
}

pub(super) fn report(root: Node, line_breaks: LineBreaks, findings: &mut Findings) {
    for node in root.descendants() {
        if matches!(
            node.data().value,
            NodeValue::Paragraph | NodeValue::Heading(_) | NodeValue::TableCell
        ) {
            let lines = lines(node, findings);
            lines.iter().for_each(|line| syntax(line.text.trim(), findings));
            if line_breaks == LineBreaks::Join {
                joined(&lines, findings);
            }
        }
    }
}

/// Reports the cells of a row beyond those that its header has, which the parser drops.
pub(super) fn report_spare_cells(root: Node, source: &str, findings: &mut Findings) {
    let mut lines = (1..).zip(source.lines());
    let is_row = |node: &Node| matches!(node.data().value, NodeValue::TableRow(_));
    for row in root.descendants().filter(is_row) {
        let start = row.data().sourcepos.start.line;
        let Some((_, line)) = lines.find(|(number, _)| *number == start) else { return };
        let line = line.trim_start_matches([' ', '\t', '>']).replace("\\|", "");
        let cells = line.strip_prefix('|').unwrap_or(&line).split('|');
        if let Some(spare) = cells.skip(row.children().count()).find(|it| !it.trim().is_empty()) {
            findings.add(Kind::Hidden, format!("{} is in a cell with no column", quote(spare)));
        }
    }
}

fn lines(block: Node, findings: &mut Findings) -> Vec<Line> {
    let (mut lines, mut line) = (Vec::new(), Line::default());
    let is_escape = |node: Node| matches!(node.data().value, NodeValue::Escaped);
    for node in block.descendants() {
        match &node.data().value {
            NodeValue::Text(_) if node.parent().is_some_and(is_escape) => line.text.push('…'),
            NodeValue::Text(text) => line.text.push_str(text),
            NodeValue::Code(code) => {
                line.text.push('…');
                line.unseen += code.literal.len();
            }
            NodeValue::HtmlInline(html) if html.starts_with("<br") => {
                lines.push(std::mem::take(&mut line))
            }
            NodeValue::HtmlInline(html) => line.unseen += html.len(),
            NodeValue::Link(link) | NodeValue::Image(link) => {
                line.unseen += link.url.len();
                if is_template(&link.url) {
                    let detail =
                        format!("the address {} has a template's tag in it", quote(&link.url));
                    findings.add(Kind::LiteralSyntax, detail);
                }
            }
            NodeValue::Strikethrough(_) if looks_lowered(node) => {
                let detail = format!(
                    "what follows {} looks like a subscript, and is struck out",
                    quote(&line.text)
                );
                findings.add(Kind::LiteralSyntax, detail);
            }
            end @ (NodeValue::SoftBreak | NodeValue::LineBreak) => {
                line.ends_softly = matches!(end, NodeValue::SoftBreak);
                lines.push(std::mem::take(&mut line));
            }
            _ => {}
        }
    }
    lines.push(line);
    lines
}

/// Whether single tildes start inside a word, as in Pandoc's `H~2~O`.
fn looks_lowered(struck: Node) -> bool {
    let column = |node: Node| node.data().sourcepos.start.column;
    let ends_in_word = |node: Node| matches!(&node.data().value, NodeValue::Text(text) if text.ends_with(char::is_alphanumeric));
    struck.first_child().is_some_and(|inner| column(inner) == column(struck) + 1)
        && struck.previous_sibling().is_some_and(ends_in_word)
}

fn syntax(line: &str, findings: &mut Findings) {
    static LOOKS: LazyLock<String> = LazyLock::new(|| SYNTAX.map(|(_, look)| look).join("|"));
    static ANY: LazyLock<Regex> = LazyLock::new(|| pattern(&LOOKS));
    static EACH: LazyLock<[Regex; SYNTAX.len()]> =
        LazyLock::new(|| SYNTAX.map(|(_, look)| pattern(look)));
    if !ANY.is_match(line) {
        return;
    }
    for ((name, _), look) in SYNTAX.iter().zip(&*EACH) {
        if let Some(found) = look.find(line) {
            let detail =
                format!("{} looks like {name}, and stays as text", quote(&line[found.start()..]));
            findings.add(Kind::LiteralSyntax, detail);
        }
    }
}

/// Reports a paragraph's first newline that looks meant: the line is short, and the next one
/// starts afresh or all of several are short.
fn joined(lines: &[Line], findings: &mut Findings) {
    let is_short = |line: &Line| line.text.len() + line.unseen < SHORT_LINE;
    let is_wrapped = lines.iter().zip(&lines[1..]).any(|(line, next)| {
        line.ends_softly
            && line.text.len() + line.unseen >= FULL_LINE
            && next.text.starts_with(char::is_lowercase)
    });
    if is_wrapped {
        return;
    }
    let is_verse = lines.len() > 2 && lines.iter().all(is_short);
    let meant = lines.iter().zip(&lines[1..]).find(|(line, next)| {
        let has_words = !line.text.trim().is_empty() && !next.text.trim().is_empty();
        // A long address or piece of code is pushed to the next line by any wrapping.
        let starts_afresh = next.unseen < SHORT_LINE
            && !next.text.starts_with(|c: char| c.is_lowercase() || c == '…');
        line.ends_softly && has_words && is_short(line) && (is_verse || starts_afresh)
    });
    if let Some((line, next)) = meant {
        let detail =
            format!("{} and {} are joined into one line", quote(&line.text), quote(&next.text));
        findings.add(Kind::LineBreak, detail);
    }
}
