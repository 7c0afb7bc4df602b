//! Measures records against the API's limits. How it counts is not documented, so it has the last word.

use std::{cell::RefCell, collections::HashMap, io};

use serde::Serialize;
use serde_json::Value;

use crate::{
    api::cma::{Limits, RecordId, Version},
    content::{
        convert::{Finding, Kind},
        dast::Document,
    },
    engine::{
        conversion::value::NewValue,
        records::{Content, blocks},
    },
    support::digest::short_hash,
};

/// The share of the size limit from which a record is pointed out.
const NEAR_LIMIT_PERCENT: usize = 80;

#[derive(Clone, Copy, Default)]
struct Size {
    bytes: usize,
    blocks: usize,
}

/// What filling a version adds, and what emptying those old values would free.
#[derive(Clone, Copy, Default)]
pub(super) struct Growth {
    added: Size,
    freed: Size,
}

/// What a version has room for. The text says what is too much.
pub(super) enum Fit {
    Both,
    NewAlone(String),
    Neither(String),
}

/// How the conversions of one migration make each version grow, by a hash of its name.
///
/// One conversion alone has nothing to add up, and so keeps nothing.
pub(super) struct Sizes(Option<RefCell<HashMap<u64, Growth>>>);

/// Counts what is written to it.
struct Counter(usize);

impl io::Write for Counter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0 += bytes.len();
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn json_length(value: &impl Serialize) -> usize {
    let mut counter = Counter(0);
    serde_json::to_writer(&mut counter, value).map_or(0, |()| counter.0)
}

impl Size {
    fn of(value: &Value) -> Self {
        Self { bytes: json_length(value), blocks: blocks::all(value).len() }
    }

    fn plus(self, other: Self) -> Self {
        Self { bytes: self.bytes + other.bytes, blocks: self.blocks + other.blocks }
    }

    fn minus(self, other: Self) -> Self {
        let bytes = self.bytes.saturating_sub(other.bytes);
        Self { bytes, blocks: self.blocks.saturating_sub(other.blocks) }
    }

    fn excess(self, limits: Limits) -> Option<String> {
        if self.blocks > limits.blocks {
            return Some(format!("{} blocks, over the limit of {}", self.blocks, limits.blocks));
        }
        let (size, limit) = (self.bytes / 1000, limits.bytes / 1000);
        (self.bytes > limits.bytes).then(|| format!("{size} KB, over the limit of {limit} KB"))
    }
}

impl Growth {
    pub(super) fn add(&mut self, old: &Value, new: &Value) {
        (self.added, self.freed) = (self.added.plus(Size::of(new)), self.freed.plus(Size::of(old)));
    }
}

impl Sizes {
    pub(super) fn new(conversions: usize) -> Self {
        Self((conversions > 1).then(RefCell::default))
    }

    /// Adds one conversion's `growth` to that of the conversions before it.
    pub(super) fn fit(
        &self,
        version: (&RecordId, Version),
        content: &Content,
        growth: Growth,
        mut limits: Limits,
    ) -> Fit {
        if growth.added.bytes == 0 {
            return Fit::Both;
        }
        let total = self.0.as_ref().map_or(growth, |all| {
            let mut all = all.borrow_mut();
            let total = all.entry(short_hash((version.0, version.1.as_str()))).or_default();
            (total.added, total.freed) =
                (total.added.plus(growth.added), total.freed.plus(growth.freed));
            *total
        });

        let now = Size::of(&content.fields);
        if now.bytes > limits.bytes {
            // This project's plan allows more, and the API does not say how much.
            limits.bytes = usize::MAX;
        }
        let both = now.plus(total.added);
        match (both.excess(limits), both.minus(total.freed).excess(limits)) {
            (None, _) => Fit::Both,
            (Some(excess), None) => {
                Fit::NewAlone(format!("with both fields it would have {excess}"))
            }
            (_, Some(excess)) => {
                Fit::Neither(format!("even with the new field alone it would have {excess}"))
            }
        }
    }
}

/// A value with the blocks and the size of `document`, at a fraction of the cost of its JSON tree.
pub(super) fn stand_in(document: NewValue) -> Value {
    let Some(Document { children }) = document else { return Value::Null };
    let mut parts = Vec::new();
    let children = children.into_iter().map(|node| node.map_blocks(&mut |block| parts.push(block)));
    let length = json_length(&Document { children: children.collect() });
    parts.push(" ".repeat(length).into());
    parts.into()
}

/// Points out a record that has both fields, as it will until the swap, and little or no room left.
pub(crate) fn near_limits(content: &Content, limits: Limits) -> Option<Finding> {
    let Size { bytes, blocks: count } = Size::of(&content.fields);
    let depth = if count == 0 { 0 } else { blocks::depth(&content.fields) };
    let detail = if count > limits.blocks {
        format!("{count} blocks, over the limit of {}", limits.blocks)
    } else if depth > limits.depth {
        format!("blocks {depth} levels deep, over the limit of {}", limits.depth)
    } else if bytes * 100 >= limits.bytes * NEAR_LIMIT_PERCENT {
        format!("{} KB of the usual {} KB", bytes / 1000, limits.bytes / 1000)
    } else {
        return None;
    };
    Some(Finding::new(Kind::NearLimit, format!("with both fields the record has {detail}")))
}
