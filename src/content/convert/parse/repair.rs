//! Rewrites other dialects of Markdown, and common slips, as the CommonMark that was meant.
//!
//! A first parse says which lines are prose, so code and raw HTML are never touched.

use std::{borrow::Cow, sync::LazyLock};

use comrak::{Node, nodes::NodeValue};
use regex::{Captures, Regex};

use super::mend;
use crate::{
    content::convert::{Findings, Kind, finding::quote},
    support::{pattern::pattern, words::unix_lines},
};

/// A pattern whose first choices, a code span or an escape, keep `$look` out of those.
macro_rules! outside_code {
    ($look:literal) => {
        concat!(r"``.*?``|`[^`]*`|\\.|", $look)
    };
}

#[derive(Clone, Copy, PartialEq)]
enum Line {
    Verbatim,
    Prose,
    /// Prose in which some `**` made nothing bold.
    StrayStars,
    /// The start of a comment or an element that would swallow the rest of the text.
    Unclosed,
}

/// The repaired text, unless `input`, which parses as `root`, needs no repair.
pub(super) fn repair(input: &str, root: Node, findings: &mut Findings) -> Option<String> {
    // The parser also ends a line at a lone carriage return.
    let input = unix_lines(input);
    let kinds = classify(root);
    let (mut repaired, mut in_admonition) = (String::with_capacity(input.len()), false);
    let (last_code_end, mut in_code) = (input.rfind("endhighlight"), false);
    for (number, line) in (1..).zip(input.split('\n')) {
        if number > 1 {
            repaired.push('\n');
        }
        let is_prose = matches!(kinds.get(number), Some(Line::Prose | Line::StrayStars));
        let is_closed = || last_code_end > Some(line.as_ptr().addr() - input.as_ptr().addr());
        if (in_code || is_prose && is_closed())
            && let Some(fence) = liquid_fence(line, in_code, findings)
        {
            in_code = !in_code;
            repaired.push_str(&fence);
            continue;
        }
        if in_code {
            repaired.push_str(line);
            continue;
        }
        if in_admonition && let Some(body) = line.strip_prefix("    ").or(line.strip_prefix('\t')) {
            repaired.push_str(body);
            continue;
        }
        in_admonition &= line.trim().is_empty();
        match kinds.get(number).copied().unwrap_or(Line::Verbatim) {
            Line::Verbatim => repaired.push_str(line),
            Line::Unclosed => repaired.push_str(&line.replacen('<', "&lt;", 1)),
            kind => {
                if let Some(label) = callout(line, findings) {
                    in_admonition = line.starts_with(['!', '?', '=']);
                    repaired.push_str(&label);
                } else {
                    repaired.push_str(&prose(line, kind, findings));
                }
            }
        }
    }
    (repaired != input).then_some(repaired)
}

/// What each line is, by its number.
fn classify(root: Node) -> Vec<Line> {
    let mut lines = Vec::new();
    for node in root.descendants() {
        let data = node.data();
        let (first, last) = (data.sourcepos.start.line, data.sourcepos.end.line);
        let (kind, last) = match &data.value {
            NodeValue::Paragraph | NodeValue::Heading(_) | NodeValue::TableRow(_) => {
                (Line::Prose, last)
            }
            NodeValue::Text(text)
                if text.contains("**") && lines.get(first) == Some(&Line::Prose) =>
            {
                (Line::StrayStars, first)
            }
            NodeValue::Code(_) | NodeValue::HtmlInline(_) if first < last => (Line::Verbatim, last),
            NodeValue::HtmlBlock(block) if is_unclosed(&block.literal) => (Line::Unclosed, first),
            _ => continue,
        };
        if first <= last {
            lines.resize(lines.len().max(last + 1), Line::Verbatim);
            lines[first..=last].fill(kind);
        }
    }
    lines
}

fn is_unclosed(html: &str) -> bool {
    let html = html.trim_start();
    if html.starts_with("<!--") {
        return !html.contains("-->");
    }
    let (first_line, _) = html.split_once('\n').unwrap_or((html, ""));
    let Some((tag, words)) =
        first_line.split_inclusive('>').next().map(|tag| first_line.split_at(tag.len()))
    else {
        return false;
    };
    swallowing_tag(tag).is_some_and(|name| {
        let is_mention = words.starts_with(' ') && html.contains("\n```");
        let closes = |text: &str| text.to_ascii_lowercase().contains(&format!("</{name}"));
        !closes(if is_mention { first_line } else { html })
    })
}

/// The name of `tag`, if it has no attributes and its content would not be read as prose.
pub(super) fn swallowing_tag(tag: &str) -> Option<&'static str> {
    let name = tag.strip_prefix('<')?.strip_suffix('>')?;
    mend::swallowers().chain(["plaintext", "xmp"]).find(|known| known.eq_ignore_ascii_case(name))
}

/// The fence for a line that opens Jekyll's highlighted code or, `in_code`, for one that closes it.
fn liquid_fence(line: &str, in_code: bool, findings: &mut Findings) -> Option<String> {
    static TAG: LazyLock<Regex> = LazyLock::new(|| {
        pattern(r"^( *)\{%-? *(?:endhighlight|highlight +([^ %]+)[^%]*) *-?%\} *$")
    });
    let found = TAG.captures(line).filter(|found| found.get(2).is_none() == in_code)?;
    findings.cover(line);
    Some(format!("{}~~~~~~{}", &found[1], found.get(2).map_or("", |language| language.as_str())))
}

/// What stands for a line that opens or closes a callout: its title in bold, or nothing.
fn callout(line: &str, findings: &mut Findings) -> Option<String> {
    static OPENING: LazyLock<Regex> = LazyLock::new(|| {
        pattern(concat!(
            r"^(?:( {0,3}(?:> ?)+)\[!([A-Za-z]+)\][+-]?(?: +(.*))?", // GitHub, Obsidian
            r"|( {0,3}):{3,} *(?:\{\.)?([A-Za-z][\w-]*)\}?(?:\[(.*)\]| +([^{}=]*))?", // Docusaurus, Pandoc
            r#"|()(?:!!!|\?\?\?\+?) ([a-z]+)(?: +"(.*)")?|()(===) "(.+)")$"#,         // MkDocs
        ))
    });
    if !line.trim_start().starts_with(['>', ':', '!', '?', '=']) {
        return None;
    }
    if line.trim().len() >= 3 && line.trim().bytes().all(|byte| byte == b':') {
        return Some(String::new());
    }
    let found = OPENING.captures(line.trim_end())?;
    let mut parts = found.iter().skip(1).flatten().map(|part| part.as_str());
    let (margin, kind) = (parts.next()?, parts.next()?);
    findings.cover(kind);
    findings.add(
        Kind::Callout,
        format!("the callout {} is ordinary text under a bold title", quote(line)),
    );
    let title = match parts.next().map(str::trim).filter(|title| !title.is_empty()) {
        Some(title) => title.to_owned(),
        None => kind[..1].to_uppercase() + &kind[1..].to_lowercase(),
    };
    Some(format!("{margin}\n{margin}**{title}**\n{margin}"))
}

fn prose<'a>(line: &'a str, kind: Line, findings: &mut Findings) -> Cow<'a, str> {
    static BOLD: LazyLock<Regex> =
        LazyLock::new(|| pattern(outside_code!(r"\*\*( *)([^*`]*[^*`\s])( *)\*\*")));
    static DESTINATION: LazyLock<Regex> =
        LazyLock::new(|| pattern(outside_code!(r"\]\(((?:\{\{.*?\}\}|[^()`])+)\)")));
    static ATTRIBUTES: LazyLock<Regex> =
        LazyLock::new(|| pattern(outside_code!(r"(\{: ?(?:\.[a-z]|[\w-]+=)[^}#]*\})")));
    let mut line = Cow::Borrowed(line);
    let words = line.trim_start_matches('#');
    let level = line.len() - words.len();
    // With one `#` it is as likely a hashtag.
    if (2..=6).contains(&level) && words.starts_with(char::is_alphabetic) {
        line.to_mut().insert(level, ' ');
    }
    if kind == Line::StrayStars {
        replace(&mut line, &BOLD, |found| {
            let is_power = !found[1].is_empty() && !found[3].is_empty() && found[2].len() < 3;
            (!is_power).then(|| format!("{}**{}**{}", &found[1], &found[2], &found[3]))
        });
    }
    if line.contains("](") && line.split("](").skip(1).any(has_space_inside) {
        replace(&mut line, &DESTINATION, |found| destination(found[1].trim(), findings));
    }
    if line.starts_with('[')
        && let Some((label, url)) = line.split_once("]: ")
        && url.starts_with("{{")
        && url.contains(' ')
        && !url.contains(['<', '>'])
    {
        // The parser needs a line end after the bracket.
        line = format!("{label}]: <{}>\n", url.trim_end()).into();
    }
    if line.contains("{:") {
        replace(&mut line, &ATTRIBUTES, |found| {
            findings.cover(&found[1]);
            findings.add(Kind::Attribute, format!("{} is left out", quote(&found[1])));
            Some(String::new())
        });
    }
    line
}

fn has_space_inside(destination: &str) -> bool {
    destination.bytes().take_while(|byte| *byte != b')').any(|byte| byte == b' ')
}

/// Replaces each match that is not code or an escape, and that `with` has an answer for.
fn replace(line: &mut Cow<str>, regex: &Regex, mut with: impl FnMut(&Captures) -> Option<String>) {
    let replaced = regex.replace_all(line, |found: &Captures| {
        found.get(1).and_then(|_| with(found)).unwrap_or_else(|| found[0].to_owned())
    });
    *line = replaced.into_owned().into();
}

/// The end of a link whose destination has a size, a template's tag or a space in it.
fn destination(inside: &str, findings: &mut Findings) -> Option<String> {
    static PARTS: LazyLock<Regex> =
        LazyLock::new(|| pattern(r#"^([^<].*?)( +=(?:\d+%?x\d*%?|x\d+))?( +"[^"]*")?$"#));
    static SPACED: LazyLock<Regex> =
        LazyLock::new(|| pattern(r#"^(?:(?:https?:|/)[^"'<>]*|[^"'<>]*\.[A-Za-z]\w{1,3})$"#));
    let parts = PARTS.captures(inside)?;
    let (url, title) = (&parts[1], parts.get(3).map_or("", |title| title.as_str()));
    if let Some(size) = parts.get(2) {
        findings.cover(size.as_str());
        findings.add(Kind::Attribute, format!("the size {} is left out", quote(size.as_str())));
    } else if !url.contains(' ') || !(is_template(url) || SPACED.is_match(url)) {
        return None;
    }
    Some(format!("](<{}>{title})", url.replace('<', r"\<").replace('>', r"\>")))
}

/// Whether `url` has a tag of Liquid or Hugo in it.
pub(super) fn is_template(url: &str) -> bool {
    url.contains("{{") || url.contains("{%")
}
