//! The result of converting one value.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::{
    convert::Finding,
    dast::{Document, Node},
};

/// A valid document. `None` if the old value shows nothing.
pub(crate) type NewValue = Option<Document<Value>>;

/// A new value in some form, and what came up on the way to it.
#[derive(Default)]
pub(crate) struct Converted<T> {
    pub(crate) value: T,
    pub(crate) findings: Vec<Finding>,
    pub(crate) used: Used,
}

/// The parts of a conversion that values have made use of.
#[derive(Default)]
pub(crate) struct Used {
    /// Keys of block models.
    pub(crate) blocks: BTreeSet<String>,
    /// Places among the conversion's block rules.
    pub(crate) rules: BTreeSet<usize>,
    /// Places among its link rules.
    pub(crate) links: BTreeSet<usize>,
}

impl Used {
    pub(crate) fn extend(&mut self, other: &Self) {
        self.blocks.extend(other.blocks.iter().cloned());
        self.rules.extend(&other.rules);
        self.links.extend(&other.links);
    }
}

pub(super) fn validated(children: Vec<Node<Value>>) -> Result<NewValue, String> {
    let document = (!children.is_empty()).then_some(Document { children });
    document.iter().try_for_each(Document::validate).map_err(|error| error.to_string())?;
    Ok(document)
}
