//! Takes the settings that a site generator reads off the top of a Markdown file.

use std::sync::LazyLock;

use regex::Regex;

use crate::{
    content::convert::{Findings, Kind, finding::quote},
    support::pattern::pattern,
};

static SETTING: LazyLock<Regex> =
    LazyLock::new(|| pattern(r#"\A(?:["']?[\w.-]+["']?\s*(?::(?:\s|\z)|=)|\[+[\w.-]+\]+\s*\z)"#));

/// The text after its front matter, if it has any.
pub(super) fn strip<'a>(input: &'a str, findings: &mut Findings) -> &'a str {
    let Some((settings, body)) = split(input) else { return input };
    findings.add(Kind::FrontMatter, format!("front matter {} is left out", quote(settings)));
    findings.cover(settings);
    body
}

/// Two rules with prose between them look much the same, so every line must read as YAML or TOML.
fn split(input: &str) -> Option<(&str, &str)> {
    let (opening, rest) = input.split_once('\n')?;
    let fence = ["---", "+++"].into_iter().find(|fence| opening.trim_end() == *fence)?;
    let (mut length, mut any_setting) = (0, false);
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
