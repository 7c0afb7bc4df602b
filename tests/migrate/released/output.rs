//! What a command printed as JSON, and the part of it that later releases must keep.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::support::*;

#[derive(Serialize, Deserialize)]
pub(super) struct Output {
    pub(super) command: String,
    pub(super) exit: i32,
    json: Value,
}

impl Output {
    /// Keeps of each list the items that show a key or a type for the first time.
    pub(super) fn new(command: &str, exit: i32, mut json: Value) -> Self {
        abridge(&mut json);
        Self { command: command.to_owned(), exit, json }
    }

    /// The keys that `today` lacks, or has with another type.
    pub(super) fn missing_from(&self, today: &Value) -> BTreeSet<String> {
        &shape("", &self.json) - &shape("", today)
    }
}

/// Each place in a value with its type, such as `.migrations[].name: string`.
fn shape(path: &str, value: &Value) -> BTreeSet<String> {
    let (kind, inside): (_, Vec<_>) = match value {
        Value::Null => ("null", Vec::new()),
        Value::Bool(_) => ("boolean", Vec::new()),
        Value::Number(_) => ("number", Vec::new()),
        Value::String(_) => ("string", Vec::new()),
        Value::Array(items) => {
            ("array", items.iter().map(|item| shape(&format!("{path}[]"), item)).collect())
        }
        Value::Object(members) => {
            let members = members.iter().map(|(key, value)| shape(&format!("{path}.{key}"), value));
            ("object", members.collect())
        }
    };
    inside.into_iter().flatten().chain([format!("{path}: {kind}")]).collect()
}

fn abridge(value: &mut Value) {
    match value {
        Value::Array(items) => {
            let mut seen = BTreeSet::new();
            items.retain(|item| {
                let known = seen.len();
                seen.extend(shape("", item));
                seen.len() > known
            });
            items.iter_mut().for_each(abridge);
        }
        Value::Object(members) => members.values_mut().for_each(abridge),
        _ => {}
    }
}

#[test]
fn key_that_is_gone_or_has_another_type_is_missed_and_a_new_one_is_not() {
    let released = Output::new("", 0, json!({ "a": [{ "b": 1 }, { "b": 2, "c": "" }], "d": true }));

    let missing = released.missing_from(&json!({ "a": [{ "b": "1" }], "d": false, "e": 0 }));

    assert_eq!(Vec::from_iter(missing), [".a[].b: number", ".a[].c: string"]);
}
