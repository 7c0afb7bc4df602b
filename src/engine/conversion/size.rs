//! Measures records against the API's limits. How it counts is not documented, so it has the last word.

use std::io;

use crate::{
    api::cma::Limits,
    content::convert::{Finding, Kind},
    engine::records::{Content, blocks},
};

/// The share of the size limit from which a record is pointed out.
const NEAR_LIMIT_PERCENT: usize = 80;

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

fn bytes_of(content: &Content) -> usize {
    let mut counter = Counter(0);
    serde_json::to_writer(&mut counter, &content.fields).map_or(0, |()| counter.0)
}

/// What `wanted` has too much of, if it is to take the place of `stored`.
pub(super) fn excess(stored: &Content, wanted: &Content, limits: Limits) -> Option<String> {
    let count = blocks::all(&wanted.fields).len();
    if count > limits.blocks {
        return Some(format!("{count} blocks, over the limit of {}", limits.blocks));
    }
    let bytes = bytes_of(wanted);
    // If it is over the limit already, the plan allows more, and the API does not say how much.
    let is_over = bytes > limits.bytes && bytes_of(stored) <= limits.bytes;
    is_over.then(|| format!("{} KB, over the limit of {} KB", bytes / 1000, limits.bytes / 1000))
}

/// Points out a record that has both fields, as it will until the swap, and little or no room left.
pub(crate) fn near_limits(content: &Content, limits: Limits) -> Option<Finding> {
    let bytes = bytes_of(content);
    let count = blocks::all(&content.fields).len();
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
