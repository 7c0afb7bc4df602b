//! The fields of a Storyblok blok: what a rule reads from them, and what it leaves.
//!
//! Depth is bounded by the JSON parser's own limit.

use std::borrow::Cow;

use serde_json::{Map, Value};

/// Where a link field keeps its address, best first.
const LINK_KEYS: [&str; 3] = ["email", "url", "cached_url"];

/// What an editor gives an asset. Its other keys are Storyblok's own.
const ASSET_KEYS: [&str; 5] = ["filename", "alt", "title", "copyright", "source"];

/// What a field holds, going by its shape.
enum Field<'a> {
    Asset,
    Link,
    RichText,
    Group(&'a Map<String, Value>),
    List(&'a [Value]),
    /// A text, a number or a flag, or nothing.
    Single(Cow<'a, str>),
}

impl<'a> Field<'a> {
    fn of(value: &'a Value) -> Self {
        match value {
            Value::Object(members) if members.contains_key("component") => Self::Group(members),
            Value::Object(members) if members.contains_key("filename") => Self::Asset,
            Value::Object(members) if members.contains_key("linktype") => Self::Link,
            Value::Object(_) if value["type"] == "doc" => Self::RichText,
            Value::Object(members) => Self::Group(members),
            Value::Array(items) => Self::List(items),
            Value::String(text) => Self::Single(text.trim().into()),
            Value::Null => Self::Single("".into()),
            other => Self::Single(other.to_string().into()),
        }
    }
}

/// A link's URL, as Storyblok's own renderer writes it.
pub(super) fn address(linktype: &str, href: &str, anchor: &str) -> String {
    match linktype {
        "story" if !anchor.is_empty() => format!("{href}#{anchor}"),
        "email" if !href.is_empty() && !href.starts_with("mailto:") => format!("mailto:{href}"),
        _ => href.to_owned(),
    }
}

/// The text of the field at `path`, such as `title` or `buttons.0.link`.
pub(super) fn get(blok: &Value, path: &str) -> Option<String> {
    let value = blok.pointer(&pointer(path))?;
    Some(match Field::of(value) {
        Field::Single(text) => text.into_owned(),
        Field::Asset => value["filename"].as_str()?.to_owned(),
        Field::Link => link(value),
        Field::RichText => words(value),
        Field::Group(_) | Field::List(_) => first_content(value).map(|_| value.to_string())?,
    })
}

/// The blok without what [`get`] gives for the paths in `read`, and without the `ignored` fields.
pub(super) fn rest(blok: &Value, read: &[String], ignored: &[&str]) -> Value {
    let mut rest = blok.clone();
    for path in read {
        // A link's address is the same under each of its keys.
        let around = path.rsplit_once('.').filter(|(around, key)| {
            let is_link = |value| matches!(Field::of(value), Field::Link);
            LINK_KEYS.contains(key) && blok.pointer(&pointer(around)).is_some_and(is_link)
        });
        let path = around.map_or(path.as_str(), |(around, _)| around);
        let Some(value) = rest.pointer_mut(&pointer(path)) else { continue };
        match Field::of(value) {
            Field::Asset => value["filename"] = Value::Null,
            Field::RichText => remove_words(value),
            _ => *value = Value::Null,
        }
    }
    for path in ignored {
        rest.pointer_mut(&pointer(path)).map(Value::take);
    }
    rest
}

/// Each field that holds something, with the first thing that it holds.
pub(super) fn contents(fields: &Map<String, Value>) -> impl Iterator<Item = (&str, Cow<'_, str>)> {
    let own = fields.iter().filter(|(key, _)| !key.starts_with('_') && *key != "component");
    own.filter_map(|(key, value)| Some((key.as_str(), first_content(value)?)))
}

/// The first thing in `value` that an editor gave it. A flag that is off is no such thing.
pub(super) fn first_content(value: &Value) -> Option<Cow<'_, str>> {
    let content = match Field::of(value) {
        _ if *value == false => None,
        Field::Single(text) => Some(text),
        Field::Link => Some(link(value).into()),
        Field::Asset => ASSET_KEYS.iter().find_map(|key| first_content(&value[key])),
        Field::RichText => first_in_rich_text(value),
        Field::Group(fields) => contents(fields).next().map(|(_, content)| content),
        // A blok with no fields, such as a divider, still shows.
        Field::List(items) => items
            .iter()
            .find_map(|item| first_content(item).or_else(|| first_content(&item["component"]))),
    };
    content.filter(|content| !content.is_empty())
}

fn first_in_rich_text(node: &Value) -> Option<Cow<'_, str>> {
    let attributes = ["href", "src", "body", "emoji"].map(|key| &node["attrs"][key]);
    let own = std::iter::once(&node["text"]).chain(attributes).find_map(first_content);
    let inner = ["marks", "content"].into_iter().filter_map(|key| node[key].as_array());
    own.or_else(|| inner.flatten().find_map(first_in_rich_text))
}

fn pointer(path: &str) -> String {
    format!("/{}", path.trim().replace('~', "~0").replace('/', "~1").replace('.', "/"))
}

fn link(field: &Value) -> String {
    let text = |key: &str| field[key].as_str().unwrap_or_default().trim();
    // A link keeps the values of the types that it had before.
    let keys = match text("linktype") {
        "email" => &LINK_KEYS[..],
        "story" => &["cached_url", "url"],
        _ => &LINK_KEYS[1..],
    };
    let href = keys.iter().map(|key| text(key)).find(|href| !href.is_empty());
    address(text("linktype"), href.unwrap_or_default(), text("anchor"))
}

/// Rich text as plain text, with a line for each paragraph.
fn words(document: &Value) -> String {
    fn write(node: &Value, text: &mut String) {
        match node["text"].as_str().or(node["attrs"]["emoji"].as_str()) {
            Some(words) => text.push_str(words),
            None => {
                node["content"].as_array().into_iter().flatten().for_each(|it| write(it, text));
                text.extend((!text.ends_with('\n')).then_some('\n'));
            }
        }
    }
    let mut text = String::new();
    write(document, &mut text);
    text
}

fn remove_words(node: &mut Value) {
    for words in ["/text", "/attrs/emoji"] {
        node.pointer_mut(words).map(Value::take);
    }
    if let Some(Value::Array(content)) = node.get_mut("content") {
        content.iter_mut().for_each(remove_words);
    }
}
