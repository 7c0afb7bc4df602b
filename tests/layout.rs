//! Holds `src/` to its order: a wing imports only from the rows below its own.
#![allow(clippy::unwrap_used)]

use std::{fs, path::Path};

use regex::Regex;

/// From top to bottom. Wings in one row do not import each other.
const ROWS: [&[&str]; 7] =
    [&["cli"], &["runner"], &["tools"], &["engine"], &["api", "mock"], &["content"], &["support"]];

fn row_of(wing: &str) -> Option<usize> {
    ROWS.iter().position(|row| row.contains(&wing))
}

/// The first segment of each path that starts with `crate::`, outside comments.
fn imported_names(source: &str) -> Vec<String> {
    let code = Regex::new(r"(?m)^\s*//.*$").unwrap().replace_all(source, "");
    let name = Regex::new(r"^\s*(\w+)").unwrap();
    let mut names = Vec::new();
    for path in code.split("crate::").skip(1) {
        let mut starts = vec![usize::from(path.starts_with('{'))];
        let mut depth = 0;
        for (offset, character) in path.char_indices() {
            depth += i32::from(character == '{') - i32::from(character == '}');
            if depth == 0 {
                break;
            }
            if depth == 1 && character == ',' {
                starts.push(offset + 1);
            }
        }
        let found = starts.into_iter().filter_map(|start| name.captures(&path[start..]));
        names.extend(found.map(|captures| captures[1].to_owned()));
    }
    names
}

fn violations(wing: &str, path: &Path, found: &mut Vec<String>) {
    if path.is_dir() {
        for entry in fs::read_dir(path).unwrap() {
            violations(wing, &entry.unwrap().path(), found);
        }
    } else if path.extension().is_some_and(|extension| extension == "rs") {
        for name in imported_names(&fs::read_to_string(path).unwrap()) {
            // A name that is no wing is one of the re-exports in `lib.rs`, which hide their wing.
            if name != wing && row_of(&name) <= row_of(wing) {
                found.push(format!("{} imports `{name}`", path.display()));
            }
        }
    }
}

#[test]
fn each_wing_imports_only_from_the_rows_below_it() {
    let mut found = Vec::new();
    for entry in fs::read_dir("src").unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        if !["lib.rs", "main.rs"].contains(&name.as_str()) {
            assert!(row_of(&name).is_some(), "src/{name} is not a wing");
            violations(&name, &entry.path(), &mut found);
        }
    }
    assert!(found.is_empty(), "{}", found.join("\n"));
}

#[test]
fn imports_are_read_from_nested_lists_and_plain_paths() {
    let source =
        "use crate::{api::{cma, cda}, support::words};\n// crate::cli\ncrate::engine::run();";
    assert_eq!(imported_names(source), ["api", "support", "engine"]);
}
