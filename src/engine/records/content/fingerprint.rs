//! Compares content by what it says, not by how the API happens to spell it.
//!
//! Key order and block ids do not count, nor do the many spellings of nothing or of an instant.
//! Fingerprints are stored in journals, so what they cover must not change.

use std::collections::{BTreeMap, BTreeSet};

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use chrono::DateTime;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::blocks;
use crate::api::cma::{Field, FieldSettings, Schema};

#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Fingerprint(String);

impl Fingerprint {
    pub(crate) fn of(value: &Value) -> Self {
        let mut spelling = Vec::new();
        if !is_blank(value) {
            spell(value, &mut spelling);
        }
        Self(URL_SAFE_NO_PAD.encode(&Sha256::digest(spelling)[..16]))
    }

    /// A field's settings, without its position: that shifts when a neighbour comes or goes.
    pub(crate) fn of_field(field: &Field) -> Self {
        // A validator such as `required` is there or not, and says nothing more.
        let validators: BTreeSet<_> = field.validators.keys().collect();
        Self::of(&json!([FieldSettings { position: None, ..field.settings() }, validators]))
    }

    /// One that [`as_str`](Self::as_str) has spelt.
    pub(crate) fn stored(text: &str) -> Self {
        Self(text.to_owned())
    }

    pub(crate) fn as_str(&self) -> &str {
        &self.0
    }

    /// As [`of`](Self::of), also ignoring the defaults that the API gives a new block in place of its nulls.
    pub(crate) fn loosely(value: &Value, schema: &Schema) -> Self {
        Self::of(&blocks::with_defaults(value, schema))
    }
}

/// Whether a value holds nothing, as an untouched field of any type does.
pub(crate) fn is_blank(value: &Value) -> bool {
    match value {
        Value::Null | Value::Bool(false) => true,
        Value::Bool(true) | Value::Number(_) => false,
        Value::String(text) => text.is_empty(),
        Value::Array(items) => items.is_empty(),
        Value::Object(_) if value["schema"] == "dast" => is_empty_document(&value["document"]),
        Value::Object(members) => members.values().all(is_blank),
    }
}

/// The editor's empty document is one paragraph of one empty span.
fn is_empty_document(root: &Value) -> bool {
    let only_child = |node| match Value::as_array(node).map(Vec::as_slice) {
        Some([child]) => Some(child),
        _ => None,
    };
    let paragraph = only_child(&root["children"]).filter(|node| node["type"] == "paragraph");
    paragraph.and_then(|node| only_child(&node["children"])).is_some_and(|span| span["value"] == "")
}

/// Appends the one spelling that all equal values share.
fn spell(value: &Value, out: &mut Vec<u8>) {
    let mut text = |tag: u8, text: &str| {
        out.push(tag);
        out.extend((text.len() as u64).to_le_bytes());
        out.extend(text.as_bytes());
    };
    match value {
        Value::String(string) => match instant(string) {
            Some(seconds) => text(b't', &seconds.to_string()),
            None => text(b's', string),
        },
        Value::Array(items) => {
            text(b'[', "");
            items.iter().for_each(|item| spell(item, out));
            out.push(b']');
        }
        block if blocks::is_block(block) => {
            text(b'b', blocks::model(block));
            spell(&block["attributes"], out);
        }
        // Another crate in the build can switch serde_json to keeping keys in their order.
        Value::Object(members) if members.keys().is_sorted() => spell_members(members, out),
        Value::Object(members) => spell_members(BTreeMap::from_iter(members), out),
        // 1 and 1.0 are one number.
        Value::Number(number) => text(b'n', number.to_string().trim_end_matches(".0")),
        Value::Null | Value::Bool(_) => text(b'v', &value.to_string()),
    }
}

fn spell_members<'a>(sorted: impl IntoIterator<Item = (&'a String, &'a Value)>, out: &mut Vec<u8>) {
    out.push(b'{');
    for (key, value) in sorted.into_iter().filter(|(_, value)| !is_blank(value)) {
        out.extend(key.as_bytes());
        out.push(b':');
        spell(value, out);
    }
    out.push(b'}');
}

/// The API gives an instant back in the project's time zone, perhaps in whole seconds.
fn instant(text: &str) -> Option<i64> {
    let text = Some(text).filter(|text| text.starts_with(|c: char| c.is_ascii_digit()))?;
    Some(DateTime::parse_from_rfc3339(text).ok()?.timestamp())
}
