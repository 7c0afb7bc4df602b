//! Reads a TOML file that a person wrote, with errors that point at the line.

use std::path::{Path, PathBuf};

use miette::Diagnostic;
use serde::de::DeserializeOwned;

use crate::support::words::did_you_mean;

#[derive(Debug, thiserror::Error, Diagnostic)]
#[error("{}, line {line}: {problem}", path.display())]
#[diagnostic(help("{help}"))]
pub(crate) struct Error {
    path: PathBuf,
    line: usize,
    problem: String,
    help: String,
}

/// The error never quotes the line itself, which may hold a secret.
pub(crate) fn parse<T: DeserializeOwned>(path: &Path, text: &str) -> Result<T, Error> {
    toml::from_str(text).map_err(|error| {
        let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
        let index = before.matches('\n').count();
        let (problem, help) = explain(error.message(), text.lines().nth(index).unwrap_or_default());
        Error { path: path.to_owned(), line: index + 1, problem, help }
    })
}

/// Serde tells of an unknown name in prose: the wrong one, then the right ones, in backticks.
fn explain(message: &str, line: &str) -> (String, String) {
    let mut names = message.split('`').skip(1).step_by(2);
    let kinds = [("unknown field", "key", "keys"), ("unknown variant", "value", "values")];
    match (kinds.iter().find(|(start, ..)| message.starts_with(start)), names.next()) {
        (Some((_, thing, things)), Some(wrong)) => {
            (format!("unknown {thing} `{wrong}`"), did_you_mean(wrong, names, things))
        }
        (None, Some(key)) if message.starts_with("missing field") => {
            (format!("the key `{key}` is missing"), format!("add `{key}` to this table"))
        }
        _ => (message.trim().replace('\n', "; "), advice(message, line).to_owned()),
    }
}

fn advice(message: &str, line: &str) -> &'static str {
    if line.contains(|c: char| c.is_whitespace() && !c.is_ascii()) {
        "that line has a non-breaking or other unusual space; type it again"
    } else if message.contains("map, expected a sequence") {
        "this table can be repeated, so its name goes in double brackets, as in [[convert]]"
    } else if message.starts_with("invalid type: string") {
        "write that value without quotes"
    } else if line.contains('\\') {
        "correct that line; a path or pattern with backslashes goes in single quotes"
    } else {
        "correct that line; text goes in straight quotes"
    }
}
