//! Pages a listing to its end, even while other people add and delete.
//!
//! The API pages by offset, so a deletion shifts later entries back and one
//! would be skipped. Each page therefore starts on the last entry of the one
//! before; if that entry is not there, we step back until we know where we are.

use std::collections::HashSet;

use futures::{Stream, stream};
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::Value;

use super::{Client, Request, Result};
use crate::digest::short_hash;

/// Ends the search for our place in a listing whose order does not hold still.
const MOST_STEPS_BACK: u32 = 100;

pub(crate) trait Listed: DeserializeOwned + Send {
    fn id(&self) -> &str;
}

impl Listed for Value {
    fn id(&self) -> &str {
        self["id"].as_str().unwrap_or_default()
    }
}

#[derive(Deserialize)]
pub(super) struct Page<T> {
    data: Vec<T>,
    #[serde(default)]
    pub(super) meta: PageMeta,
}

#[derive(Default, Deserialize)]
pub(super) struct PageMeta {
    pub(super) total_count: Option<usize>,
}

#[derive(Default)]
struct Cursor {
    offset: usize,
    /// Whether the entry at `offset` should be one that we have seen.
    anchored: bool,
    finished: bool,
    /// Since the last new entry.
    steps_back: u32,
    /// Hashes rather than ids, to stay small over a hundred thousand entries.
    seen: HashSet<u64>,
}

impl Cursor {
    /// Moves past `page` and returns the entries that are new.
    fn advance<T: Listed>(&mut self, mut page: Page<T>, limit: usize) -> Vec<T> {
        let known = |entry: &T| self.seen.contains(&short_hash(entry.id()));
        if self.anchored
            && !page.data.first().is_some_and(known)
            && self.steps_back < MOST_STEPS_BACK
        {
            self.steps_back += 1;
            self.offset = self.offset.saturating_sub(limit / 2);
            self.anchored = self.offset > 0;
            return Vec::new();
        }

        let (received, end) = (page.data.len(), self.offset + page.data.len());
        self.anchored = received > 1;
        self.offset = end - usize::from(self.anchored);
        page.data.retain(|entry| self.seen.insert(short_hash(entry.id())));
        if !page.data.is_empty() {
            self.steps_back = 0;
        }
        // A short page proves nothing: the server may have clamped it.
        let exhausted = page.data.is_empty() && self.steps_back == 0;
        self.finished = received == 0 || page.meta.total_count.map_or(exhausted, |n| end >= n);
        page.data
    }
}

impl Client {
    /// Every entry of a listing, once each, in pages of up to `limit`.
    pub(crate) fn pages<T: Listed>(
        &self,
        request: Request,
        limit: usize,
    ) -> impl Stream<Item = Result<Vec<T>>> + Send + use<T> {
        let start = (self.clone(), request, Cursor::default());
        stream::try_unfold(start, move |(client, request, mut cursor)| async move {
            if cursor.finished {
                return Ok(None);
            }
            let page = request.clone().query("page[offset]", cursor.offset);
            let entries =
                cursor.advance(client.send(page.query("page[limit]", limit)).await?, limit);
            Ok(Some((entries, (client, request, cursor))))
        })
    }
}
