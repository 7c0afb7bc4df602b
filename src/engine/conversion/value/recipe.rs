//! Turns one old value into Structured Text nodes. Pure, so it can run on any thread.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::Value;

use crate::{
    api::cma::Schema,
    content::{
        convert::{self, Finding, Format, Kind, Options, Placeholder},
        dast::{Blockquote, Code, Document, Heading, Node, Paragraph},
    },
    engine::{
        conversion::spec::{Conversion, Flatten, Origin, Shape},
        records::{blocks, is_blank},
    },
};

const DEFAULT_HEADING_LEVEL: u8 = 2;

/// What a block node holds until assets are uploaded.
pub(super) enum Piece {
    /// Something in the markup that is to become a block.
    Made(Placeholder),
    /// A copy of a block that the old value has.
    Copied(Value),
}

/// A converted value whose blocks are still to be made.
#[derive(Default)]
pub(super) struct Outline {
    pub(super) nodes: Vec<Node<Piece>>,
    pub(super) findings: Vec<Finding>,
}

pub(super) struct Recipe {
    origin: Origin,
    options: Options,
    /// The block model's key and how to flatten it, by its id.
    flatten: BTreeMap<String, (String, Flatten)>,
}

impl Recipe {
    /// With no schema, a block model's key stands for its id.
    pub(super) fn new(
        conversion: &Conversion,
        origin: Origin,
        options: Options,
        schema: Option<&Schema>,
    ) -> Self {
        let by_id = |(key, how): (&String, &Flatten)| {
            let id = schema.map_or(Some(&**key), |schema| Some(schema.model(key)?.id.as_str()))?;
            Some((id.to_owned(), (key.clone(), how.clone())))
        };
        Self { origin, options, flatten: conversion.blocks.iter().filter_map(by_id).collect() }
    }

    /// The error says why the value cannot be converted at all.
    pub(super) fn apply(&self, old: &Value) -> Result<Outline, String> {
        let mut outline = Outline::default();
        match self.origin {
            Origin::Markup(format) => self.markup(text(old)?, format, &mut outline)?,
            Origin::Modular if old.is_null() => {}
            Origin::Modular => {
                let list = old.as_array().filter(|list| list.iter().all(blocks::is_block));
                for block in list.ok_or("its value is not a list of blocks")? {
                    match self.flatten.get(blocks::model(block)) {
                        Some((key, how)) => {
                            self.flatten(key, how, &block["attributes"], &mut outline)?
                        }
                        None => outline.nodes.push(Node::Block(copy(block))),
                    }
                }
            }
        }
        Ok(outline)
    }

    fn markup(&self, input: &str, format: Format, outline: &mut Outline) -> Result<(), String> {
        let converted =
            convert::convert(input, format, &self.options).map_err(|e| e.to_string())?;
        let nodes = converted.document.into_iter().flat_map(|document| document.children);
        outline.nodes.extend(nodes.map(|node| node.map_blocks(&mut Piece::Made)));
        outline.findings.extend(converted.findings);
        Ok(())
    }

    fn flatten(
        &self,
        key: &str,
        how: &Flatten,
        fields: &Value,
        outline: &mut Outline,
    ) -> Result<(), String> {
        let value = &fields[&how.field];
        let is_dropped = |name: &String| is_blank(value) || how.fields().all(|kept| kept != name);
        for (name, dropped) in fields.as_object().into_iter().flatten() {
            if is_dropped(name) && !is_blank(dropped) {
                let detail = format!("`{key}.{name}` holds {:.80}", dropped.to_string());
                outline.findings.push(Finding::new(Kind::BlockField, detail));
            }
        }
        if is_blank(value) {
            return Ok(());
        }

        let plain = |value| text(value).map(|text| text.replace('\0', "").replace("\r\n", "\n"));
        let extra = |field: &Option<String>| {
            field
                .as_ref()
                .and_then(|field| plain(&fields[field]).ok())
                .filter(|text| !text.is_empty())
        };
        let node = match how.shape {
            Shape::Markup(format) => return self.markup(text(value)?, format, outline),
            Shape::StructuredText => {
                let document = Document::<Value>::deserialize(value).map_err(|error| {
                    format!("`{key}.{}` is not valid Structured Text: {error}", how.field)
                })?;
                let copied = |node: Node<Value>| node.map_blocks(&mut |block| copy(&block));
                outline.nodes.extend(document.children.into_iter().map(copied));
                return Ok(());
            }
            Shape::Code => Node::Code(Code {
                code: plain(value)?,
                language: extra(&how.language),
                highlight: Vec::new(),
            }),
            Shape::Heading => Node::Heading(Heading {
                level: how.level.unwrap_or(DEFAULT_HEADING_LEVEL),
                style: None,
                children: Paragraph::text(plain(value)?.trim()).children,
            }),
            Shape::Quote => {
                let text = plain(value)?;
                let paragraphs = text.trim().split("\n\n").map(|text| Paragraph::text(text.trim()));
                Node::Blockquote(Blockquote {
                    attribution: extra(&how.attribution),
                    children: paragraphs.collect(),
                })
            }
        };
        outline.nodes.push(node);
        Ok(())
    }
}

/// For any node but a block that is yet to be made, which the converter puts only at the root.
pub(super) fn with_copies(node: Node<Piece>) -> Node<Value> {
    node.map_blocks(&mut |piece| match piece {
        Piece::Copied(block) => block,
        Piece::Made(_) => Value::Null,
    })
}

/// A block cannot move between fields, so its copy has no ids.
fn copy(block: &Value) -> Piece {
    Piece::Copied(blocks::without_ids(block))
}

fn text(value: &Value) -> Result<&str, String> {
    match value {
        Value::Null => Ok(""),
        value => value.as_str().ok_or_else(|| "its value is not text".to_owned()),
    }
}
