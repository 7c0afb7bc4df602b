//! Reads the blocks and records that a GraphQL response lists beside a value.
//!
//! There is no schema to ask, so a block is known by the shape of its fields.

use std::collections::HashMap;

use serde_json::{Map, Value, json};

use crate::engine::records::{blocks, is_blank};

const LISTS: [&str; 3] = ["blocks", "inlineBlocks", "links"];

/// Words in the name of a block model whose `url` is to be shown, and not only linked to.
const PLAYERS: [&str; 6] = ["embed", "video", "iframe", "youtube", "vimeo", "audio"];

/// The members of those lists, by id.
#[derive(Default)]
pub(super) struct Listed(HashMap<String, Value>);

impl Listed {
    pub(super) fn take_from(field: &mut Value) -> Self {
        let lists = LISTS.map(|list| field.get_mut(list).map(Value::take));
        let members = lists.into_iter().flatten().flat_map(|list| match list {
            Value::Array(members) => members,
            _ => Vec::new(),
        });
        Self(members.filter_map(|it| Some((it["id"].as_str()?.to_owned(), it))).collect())
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn get(&self, id: &str) -> Option<&Value> {
        self.0.get(id)
    }
}

/// What a block or a record is called.
pub(super) fn title(record: &Value) -> Option<(&'static str, &str)> {
    first_text(record, &["title", "name", "label", "text"])
}

/// Where a record is, as far as it says.
pub(super) fn address(record: &Value) -> Option<(&'static str, &str)> {
    first_text(record, &["url", "path", "slug"])
}

fn first_text<'a>(record: &'a Value, keys: &[&'static str]) -> Option<(&'static str, &'a str)> {
    keys.iter().find_map(|key| Some((*key, record[key].as_str().filter(|it| !it.is_empty())?)))
}

/// The fields that hold something, without what GraphQL adds to each record.
pub(super) fn fields(record: &Value) -> impl Iterator<Item = (&str, &Value)> {
    own_fields(record).filter(|(_, value)| !is_blank(value))
}

fn own_fields(record: &Value) -> impl Iterator<Item = (&str, &Value)> {
    let all = record.as_object().into_iter().flatten().map(|(key, value)| (key.as_str(), value));
    all.filter(|(key, _)| *key != "id" && !key.starts_with('_'))
}

/// A block's images, tables, embeds and HTML as the converter's placeholders, and its other fields.
pub(super) fn media(block: &Value) -> (Vec<Value>, Vec<&str>) {
    let model = model_key(block).unwrap_or_default();
    let is_bare = fields(block).all(|(key, _)| matches!(key, "url" | "caption"));
    let is_player = is_bare || PLAYERS.iter().any(|word| model.contains(word));
    let (mut found, mut rest) = (Vec::new(), Vec::new());
    for (key, value) in fields(block) {
        let items = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
        let placeholder = |item: &Value| match item.as_str() {
            Some(html) if key == "html" => Some(json!({"kind": "html", "html": html})),
            Some(url) if is_player && key.to_lowercase().ends_with("url") => {
                Some(json!({"kind": "embed", "url": url}))
            }
            Some(text) => table(&text.parse().ok()?),
            None => table(item).or_else(|| file(item)),
        };
        match items.iter().map(placeholder).collect::<Option<Vec<_>>>() {
            Some(placeholders) => found.extend(placeholders),
            None => rest.push(key),
        }
    }
    if let Some(last) = found.last_mut() {
        rest.retain(|key| {
            let has_place = matches!(
                (last["kind"].as_str(), *key),
                (Some("image" | "embed"), "caption") | (Some("image"), "link")
            );
            let is_taken = has_place && block[key].is_string();
            if is_taken {
                last[key] = block[key].clone();
            }
            !is_taken
        });
    }
    (found, rest)
}

/// A file field that holds an image or a video, or an external video field.
fn file(field: &Value) -> Option<Value> {
    let responsive = &field["responsiveImage"];
    let url = field["url"].as_str().or(responsive["src"].as_str())?;
    let guessed = mime_guess::from_path(url.split(['?', '#']).next()?).first_raw();
    let has = |keys: &[&str]| keys.iter().any(|key| field.get(key).is_some());
    match field["mimeType"].as_str().or(guessed).and_then(|it| it.split('/').next()) {
        _ if has(&["provider", "providerUid"]) => Some(json!({"kind": "embed", "url": url})),
        Some("video" | "audio") => Some(json!({"kind": "embed", "url": url})),
        kind if kind.map_or(has(&["alt", "width", "responsiveImage"]), |it| it == "image") => {
            let [alt, title] =
                ["alt", "title"].map(|key| field[key].as_str().or(responsive[key].as_str()));
            Some(json!({"kind": "image", "src": url, "alt": alt, "title": title}))
        }
        _ => None,
    }
}

/// What the table editor keeps in a JSON field.
fn table(field: &Value) -> Option<Value> {
    let columns: Vec<_> =
        field["columns"].as_array()?.iter().map(Value::as_str).collect::<Option<_>>()?;
    let cell = |value: &Value| match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    };
    let data = field["data"].as_array()?.iter();
    let body = data.map(|row| columns.iter().map(|column| cell(&row[column])).collect::<Value>());
    let rows: Value = std::iter::once(json!(columns)).chain(body).collect();
    Some(json!({"kind": "table", "rows": rows}))
}

fn model_key(record: &Value) -> Option<String> {
    let by_type = || Some(snake_case(record["__typename"].as_str()?.strip_suffix("Record")?));
    record["_modelApiKey"].as_str().map(str::to_owned).or_else(by_type)
}

/// A block as the Content Management API gives it, with its model's key for that model's id.
pub(super) fn as_managed(block: &Value) -> Option<Value> {
    let attributes: Map<_, _> =
        own_fields(block).map(|(key, value)| (snake_case(key), value.clone())).collect();
    Some(blocks::new(&model_key(block)?, attributes))
}

fn snake_case(name: &str) -> String {
    let mut key = String::new();
    for letter in name.chars() {
        key.extend((letter.is_ascii_uppercase() && !key.is_empty()).then_some('_'));
        key.push(letter.to_ascii_lowercase());
    }
    key
}
