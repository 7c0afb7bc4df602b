//! Lets the layers above see each value that a conversion handles, as it goes by.

use std::{collections::BTreeMap, rc::Rc};

use serde_json::Value;

use super::{
    spec::{Conversion, Origin},
    value::Picture,
};
use crate::{
    api::cma::{Schema, Version},
    content::convert::Finding,
    engine::records::{self, Stored},
};

pub(crate) type Observers = Vec<Rc<dyn Observer>>;

pub(crate) trait Observer {
    /// Hears of each record in the check step: before a fork, and again in it.
    fn checked(&self, _context: &ValueContext<'_>, _values: &[Checked]) {}

    /// Hears of a value before it is written, perhaps more than once. An error holds the write back.
    fn writing(&self, _context: &ValueContext<'_>, _write: &Write<'_>) -> records::Result<()> {
        Ok(())
    }
}

/// One record under one conversion.
pub(crate) struct ValueContext<'a> {
    pub(crate) conversion: &'a Conversion,
    pub(crate) origin: Origin,
    pub(crate) schema: &'a Schema,
    pub(crate) record: &'a Stored,
}

/// An old value and its conversion. Images are not uploaded yet, and have a stand-in id.
pub(crate) struct Checked {
    pub(crate) version: Version,
    pub(crate) locale: Option<String>,
    pub(crate) old: Value,
    pub(crate) new: Value,
    pub(crate) findings: Vec<Finding>,
    pub(crate) pictures: Vec<Picture>,
}

pub(crate) struct Write<'a> {
    pub(crate) version: Version,
    pub(crate) locale: Option<&'a str>,
    /// Its place among the field's values in this version.
    pub(crate) index: usize,
    pub(crate) value: &'a Value,
    /// The ids of the uploads that its links lead to, by their URLs.
    pub(crate) linked_files: &'a BTreeMap<String, String>,
}
