//! The result of converting one value.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use crate::{
    content::{
        convert::Finding,
        dast::{Document, Node},
    },
    engine::assets::Missing,
};

/// A valid document. `None` if the old value shows nothing.
pub(crate) type NewValue = Option<Document<Value>>;

/// A new value in some form, and what came up on the way to it.
#[derive(Default)]
pub(crate) struct Converted<T> {
    pub(crate) value: T,
    pub(crate) findings: Vec<Finding>,
    pub(crate) used: Used,
    pub(crate) files: Files,
}

/// What one value has to do with other hosts.
#[derive(Default)]
pub(crate) struct Files {
    /// The ids of the uploads that its links now lead to, by their URLs.
    pub(crate) linked: BTreeMap<String, String>,
    pub(crate) unavailable: Vec<Unavailable>,
    /// Where its images come from.
    pub(crate) hosts: BTreeSet<String>,
    /// Every URL in the new value. Only the check lists them.
    pub(crate) remaining: Vec<String>,
    /// Only the check lists them.
    pub(crate) pictures: Vec<Picture>,
}

impl Files {
    /// Whether a check has given the value ids or URLs that only stand for those of uploads.
    pub(crate) fn has_stand_ins(&self) -> bool {
        !self.pictures.is_empty() || !self.linked.is_empty() || !self.unavailable.is_empty()
    }
}

/// A file that cannot be fetched, and is not known to be dead.
pub(crate) struct Unavailable {
    pub(crate) url: String,
    pub(crate) missing: Missing,
    /// A sentence that names both.
    pub(crate) reason: String,
}

/// An image that the check has found.
#[derive(Clone)]
pub(crate) struct Picture {
    /// Its address in the old value.
    pub(crate) written: String,
    /// Where the file is that is uploaded for it, which may be another size or a replacement.
    pub(crate) address: String,
    /// What the new value has for the id of that upload.
    pub(crate) stand_in: String,
}

impl Converted<()> {
    /// Adds what came up in a later part of the same value.
    pub(super) fn append(&mut self, Self { findings, used, files, value: () }: Self) {
        self.findings.extend(findings);
        self.used.extend(&used);
        self.files.linked.extend(files.linked);
        self.files.unavailable.extend(files.unavailable);
        self.files.hosts.extend(files.hosts);
        self.files.pictures.extend(files.pictures);
    }
}

/// The parts of a conversion that values have made use of.
#[derive(Default)]
pub(crate) struct Used {
    /// Places among the conversion's block rules.
    pub(crate) rules: BTreeSet<usize>,
    /// Places among its link rules.
    pub(crate) links: BTreeSet<usize>,
}

impl Used {
    pub(crate) fn extend(&mut self, other: &Self) {
        self.rules.extend(&other.rules);
        self.links.extend(&other.links);
    }
}

pub(super) fn validated(children: Vec<Node<Value>>) -> Result<NewValue, String> {
    let document = (!children.is_empty()).then_some(Document { children });
    document.iter().try_for_each(Document::validate).map_err(|error| error.to_string())?;
    Ok(document)
}
