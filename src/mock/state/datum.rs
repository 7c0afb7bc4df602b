//! One stored value: a field in one locale.
//!
//! It is kept as JSON text cut at its blocks, so that reading it, with block ids or with nested
//! blocks, only joins text. What validation needs often is noted when the value is made.

use std::{borrow::Cow, mem::take, sync::Arc};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{Block, FieldType, disk::Text};
use crate::mock::wire::{Id, Json};

/// The key under which a document has a block or a record. No string can imitate it, since the
/// quotes in a string are escaped.
const ITEM_KEY: &str = r#""item":"#;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Datum<T = Text> {
    #[serde(with = "kind_as_json")]
    pub(super) kind: FieldType,
    /// The text before, between and after the blocks.
    pub(super) pieces: Vec<T>,
    pub(crate) blocks: Vec<Block<T>>,
    /// The records that it links to, not counting its blocks' links.
    pub(crate) links: Vec<Id>,
    /// The uploads that it shows, not counting its blocks' uploads.
    pub(crate) uploads: Vec<Id>,
    /// Whether `required` would refuse it.
    pub(crate) is_blank: bool,
}

/// postcard cannot read the untagged variant of [`FieldType`], so the type is stored as JSON text.
mod kind_as_json {
    use serde::{Deserialize, Deserializer, Serializer, de, ser};

    use super::FieldType;

    pub(super) fn serialize<S: Serializer>(kind: &FieldType, to: S) -> Result<S::Ok, S::Error> {
        let json = serde_json::to_string(kind).map_err(ser::Error::custom)?;
        to.serialize_str(&json)
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<FieldType, D::Error> {
        let json = <&str>::deserialize(from)?;
        serde_json::from_str(json).map_err(de::Error::custom)
    }
}

impl Datum {
    /// Stores `value`, turning whatever stands in each block's place into a block with
    /// `resolve`, which is also told whether that place is inline.
    pub(crate) fn new<E>(
        kind: &FieldType,
        mut value: Cow<'_, Value>,
        mut resolve: impl FnMut(Value, bool) -> Result<Block, E>,
    ) -> Result<Self, E> {
        if value.is_null() && kind.is_list() {
            value = Cow::Owned(json!([]));
        }
        let mut blocks = Vec::new();
        let mut links = Vec::new();
        let mut text = Json::from(&*value);
        // Most documents point at nothing, and are too large to copy in order to find that out.
        if *kind != FieldType::StructuredText || text.as_str().contains(ITEM_KEY) {
            for (role, place) in places(kind, value.to_mut()) {
                if role == Role::Link {
                    links.extend(place.as_str().map(Id::from));
                } else {
                    let block = resolve(take(place), role == Role::InlineBlock)?;
                    *place = (*block.id).into();
                    blocks.push(block);
                }
            }
        }
        if !blocks.is_empty() {
            text = Json::from(&*value);
        }
        let uploads = uploads(kind, &value);
        let is_blank = is_blank(kind, &value);
        let pieces = cut(kind, text.as_str(), &blocks);
        Ok(Self { kind: kind.clone(), pieces, blocks, links, uploads, is_blank })
    }

    /// The value, with `block` written in each block's place.
    pub(crate) fn render(&self, mut block: impl FnMut(&Block) -> Json) -> Json {
        let mut text = String::new();
        let mut blocks = self.blocks.iter();
        for piece in &self.pieces {
            text.push_str(&piece.load());
            if let Some(next) = blocks.next() {
                text.push_str(block(next).as_str());
            }
        }
        Json::raw(text)
    }

    /// The value with blocks as ids.
    pub(crate) fn value(&self) -> Value {
        self.render(|block| Json::from(&*block.id)).parse()
    }

    /// What a `unique` validator compares, for the types that can have one.
    pub(crate) fn identity(&self) -> Option<Arc<str>> {
        let comparable = matches!(self.kind, FieldType::String | FieldType::Slug | FieldType::Link);
        self.pieces.first().filter(|_| comparable && !self.is_blank).map(Text::load)
    }

    /// The value without the links and blocks for which `goes` holds. It is given an id, and
    /// whether that is an inline block's. The text of a record link stays.
    pub(crate) fn without(&self, goes: &impl Fn(&str, bool) -> bool) -> Self {
        let mut value = self.value();
        match &mut value {
            Value::Array(ids) => ids.retain(|id| !id.as_str().is_some_and(|id| goes(id, false))),
            Value::String(id) if goes(id, false) => value = Value::Null,
            Value::Object(members) => {
                let is_left = members.get_mut("document").is_none_or(|root| prune(root, goes));
                value = if is_left { value } else { Value::Null };
            }
            _ => {}
        }
        let kept = |id: Value, _| self.blocks.iter().find(|b| id == *b.id).cloned().ok_or(());
        Self::new(&self.kind, Cow::Owned(value), kept).unwrap_or_else(|()| self.clone())
    }
}

#[derive(PartialEq)]
enum Role {
    Block,
    InlineBlock,
    Link,
}

/// The places in a value where a block or a linked record stands, in reading order.
fn places<'a>(kind: &FieldType, value: &'a mut Value) -> Vec<(Role, &'a mut Value)> {
    match (kind, value) {
        (_, Value::Null) => Vec::new(),
        (FieldType::SingleBlock, block) => vec![(Role::Block, block)],
        (FieldType::Link, id) => vec![(Role::Link, id)],
        (FieldType::RichText, Value::Array(all)) => {
            all.iter_mut().map(|block| (Role::Block, block)).collect()
        }
        (FieldType::Links, Value::Array(all)) => {
            all.iter_mut().map(|id| (Role::Link, id)).collect()
        }
        (FieldType::StructuredText, value) => document_places(value),
        _ => Vec::new(),
    }
}

fn document_places(value: &mut Value) -> Vec<(Role, &mut Value)> {
    let mut found = Vec::new();
    let mut pending: Vec<_> = value.get_mut("document").into_iter().collect();
    while let Some(node) = pending.pop() {
        let role = match node["type"].as_str() {
            Some("span") => continue,
            Some("block") => Role::Block,
            Some("inlineBlock") => Role::InlineBlock,
            Some("itemLink" | "inlineItem") => Role::Link,
            _ => {
                let children = node.get_mut("children").and_then(Value::as_array_mut);
                pending.extend(children.into_iter().flatten().rev());
                continue;
            }
        };
        found.extend(node.get_mut("item").map(|item| (role, item)));
    }
    found
}

/// Cuts `text` around the id of each block. In a document the id is found together with its key.
fn cut(kind: &FieldType, mut text: &str, blocks: &[Block]) -> Vec<Text> {
    let key = if *kind == FieldType::StructuredText { ITEM_KEY } else { "" };
    let mut pieces = Vec::with_capacity(blocks.len() + 1);
    for block in blocks {
        let place = [key, Json::from(&*block.id).as_str()].concat();
        if let Some((before, after)) = text.split_once(&place) {
            pieces.push([before, key].concat().as_str().into());
            text = after;
        }
    }
    pieces.push(text.into());
    pieces
}

fn uploads(kind: &FieldType, value: &Value) -> Vec<Id> {
    let id = |id: &Value| id.as_str().map(Id::from);
    match (kind, value) {
        (FieldType::File, file) => Vec::from_iter(id(&file["upload_id"])),
        (FieldType::Seo, seo) => Vec::from_iter(id(&seo["image"])),
        (FieldType::Gallery, Value::Array(files)) => {
            files.iter().filter_map(|file| id(&file["upload_id"])).collect()
        }
        _ => Vec::new(),
    }
}

fn is_blank(kind: &FieldType, value: &Value) -> bool {
    match value {
        Value::Null => true,
        Value::String(text) => text.trim().is_empty(),
        Value::Array(elements) => elements.is_empty(),
        _ => *kind == FieldType::StructuredText && is_empty_document(value),
    }
}

fn children(node: &Value) -> &[Value] {
    node["children"].as_array().map_or(&[], Vec::as_slice)
}

/// Whether a Structured Text value is one paragraph with one empty span.
pub(crate) fn is_empty_document(value: &Value) -> bool {
    matches!(children(&value["document"]), [only] if only["type"] == "paragraph"
        && matches!(children(only), [span] if span["value"] == ""))
}

/// The text of a node's spans and code.
pub(crate) fn document_text(node: &Value) -> String {
    let own = node["value"].as_str().or(node["code"].as_str()).unwrap_or_default().to_owned();
    children(node).iter().fold(own, |text, child| text + &document_text(child))
}

/// Removes the nodes that point at what `goes`. False if that leaves the root with nothing.
fn prune(node: &mut Value, goes: &impl Fn(&str, bool) -> bool) -> bool {
    let is_root = node["type"] == "root";
    let Some(Value::Array(nodes)) = node.get_mut("children") else { return true };
    for mut child in take(nodes) {
        if child["item"].as_str().is_some_and(|id| goes(id, child["type"] == "inlineBlock")) {
            nodes.extend_from_slice(children(&child));
        } else {
            prune(&mut child, goes);
            nodes.push(child);
        }
    }
    if nodes.is_empty() && !is_root {
        nodes.push(json!({ "type": "span", "value": "" }));
    }
    !nodes.is_empty()
}
