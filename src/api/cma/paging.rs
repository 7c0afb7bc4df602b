//! Pages a listing to its end, even while other people add and delete.
//!
//! The API pages by offset, so a deletion shifts later entries back and one
//! would be skipped. Each page therefore starts on the last entry of the one
//! before; if that entry is not there, we step back until we know where we are.
//!
//! A page that times out is asked for again at half the size.
//!
//! Pages that are read ahead are held to the same test, so their order in time does not matter.

use std::{
    collections::HashSet,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

use futures::{Stream, future::try_join_all, stream};
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::Value;

use super::{Client, Request, Result, retry};
use crate::support::digest::short_hash;

/// The most records or uploads that one request gives.
pub(crate) const PAGE: usize = 500;
/// Ends the search for our place in a listing whose order does not hold still.
const MOST_STEPS_BACK: u32 = 100;

/// The most pages that are read at once, and about the most bytes that they may have together.
const PAGES_AHEAD: usize = 4;
const BYTES_AHEAD: usize = 14 << 20;

/// When a listing's pages are read.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Paging {
    /// One at a time, so that an entry is fresh when slow work gets to it.
    AsNeeded,
    /// Several at once, for work that would only wait for them.
    Ahead,
}

pub(crate) trait Listed: DeserializeOwned + Send {
    fn id(&self) -> &str;
}

impl Listed for Value {
    fn id(&self) -> &str {
        self["id"].as_str().unwrap_or_default()
    }
}

#[derive(Deserialize)]
struct Page<T> {
    data: Vec<T>,
    #[serde(default)]
    meta: PageMeta,
    #[serde(skip)]
    bytes: usize,
}

#[derive(Default, Deserialize)]
struct PageMeta {
    total_count: Option<usize>,
}

#[derive(Default)]
struct Cursor {
    offset: usize,
    /// Whether the entry at `offset` should be one that we have seen.
    anchored: bool,
    finished: bool,
    /// How many pages from `offset` on may be read at once, if the last was whole.
    ahead: usize,
    /// Since the last new entry.
    steps_back: u32,
    /// Hashes rather than ids, to stay small over a hundred thousand entries.
    seen: HashSet<u64>,
}

impl Cursor {
    /// Moves past `page` and returns the entries that are new.
    fn advance<T: Listed>(&mut self, mut page: Page<T>, limit: usize) -> Vec<T> {
        self.ahead = 0;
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
        if let Some(total) = page.meta.total_count.filter(|_| received == limit && self.anchored) {
            let left = total.saturating_sub(end).div_ceil(limit - 1);
            self.ahead = left.min(PAGES_AHEAD).min(BYTES_AHEAD / page.bytes.max(1));
        }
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

/// How many requests [`Client::pages`] takes for a listing of `entries` that holds still.
pub(crate) fn pages_of(entries: usize) -> usize {
    entries.saturating_sub(1).div_ceil(PAGE - 1).max(1)
}

impl Client {
    /// Every entry of a listing, once each, in pages of up to `most`.
    pub(crate) fn pages<T: Listed>(
        &self,
        request: Request,
        most: usize,
    ) -> impl Stream<Item = Result<Vec<T>>> + Send + use<T> {
        self.paged(request, most, Paging::AsNeeded)
    }

    pub(super) fn paged<T: Listed>(
        &self,
        request: Request,
        most: usize,
        paging: Paging,
    ) -> impl Stream<Item = Result<Vec<T>>> + Send + use<T> {
        let start = (self.clone(), request, Cursor::default());
        stream::try_unfold(start, move |(client, request, mut cursor)| async move {
            if cursor.finished {
                return Ok(None);
            }
            let count = if paging == Paging::Ahead { cursor.ahead.max(1) } else { 1 };
            let offsets: Vec<_> = (0..count).map(|n| cursor.offset + n * (most - 1)).collect();
            let mut reads = Vec::new();
            for &offset in &offsets {
                let request = request.clone().query("page[offset]", offset);
                reads.push(client.page(most, move |_| request.clone()));
            }
            let mut entries = Vec::new();
            for (offset, (page, _)) in offsets.into_iter().zip(try_join_all(reads).await?) {
                if cursor.finished || cursor.offset != offset {
                    break;
                }
                entries.extend(cursor.advance(page, most));
            }
            Ok(Some((entries, (client, request, cursor))))
        })
    }

    /// How many entries a listing has.
    pub(crate) async fn count(&self, request: Request) -> Result<usize> {
        let page: Page<Value> = self.send(request.query("page[limit]", 0)).await?;
        Ok(page.meta.total_count.unwrap_or_default())
    }

    /// Up to `most` entries from the start of a listing, and how many it has.
    pub(super) async fn first_page<T: Listed>(
        &self,
        request: Request,
        most: usize,
    ) -> Result<(Vec<T>, Option<usize>)> {
        let (Page { data, meta, .. }, _) = self.page(most, |_| request.clone()).await?;
        Ok((data, meta.total_count))
    }

    /// The entries of a listing that have one of `ids`.
    ///
    /// Such a listing cannot be ordered, and a write may reorder it. So a smaller page is one with
    /// fewer ids, never one at an offset.
    pub(crate) async fn by_ids<T: Listed>(
        &self,
        request: Request,
        mut ids: Vec<&str>,
    ) -> Result<Vec<T>> {
        let mut entries = Vec::new();
        while !ids.is_empty() {
            let first = |limit| {
                let request = request.clone().query("filter[ids]", ids[..limit].join(","));
                request.query("page[offset]", 0)
            };
            let (Page::<T> { data, meta, .. }, asked) = self.page(ids.len(), first).await?;
            let received: HashSet<_> = data.iter().map(Listed::id).collect();
            // The server may have clamped the page; otherwise the ids left out do not exist.
            let may_have_more = meta.total_count.is_none_or(|total| total > data.len())
                && ids.iter().any(|id| received.contains(id));
            if !may_have_more {
                ids.drain(..asked);
            }
            ids.retain(|id| !received.contains(id));
            entries.extend(data);
        }
        Ok(entries)
    }

    /// The largest page of up to `most` that comes in time, and the size that was asked for.
    async fn page<T: Listed>(
        &self,
        most: usize,
        request: impl Fn(usize) -> Request,
    ) -> Result<(Page<T>, usize)> {
        let (sizes, kind) = (&self.transport.page_sizes, kind_of(&request(most)));
        let has_failed = AtomicBool::new(false);
        let attempt = || async {
            loop {
                let limit = sizes.limit(&kind, most);
                match self.send_weighed(&request(limit).query("page[limit]", limit)).await {
                    Ok((page, bytes)) => {
                        sizes.succeeded(&kind, limit);
                        return Ok((Page { bytes, ..page }, limit));
                    }
                    Err(error) if error.is_timeout() && sizes.shrink(&kind, limit) => {
                        tracing::debug!(limit, "halving the page");
                    }
                    Err(error) => {
                        // Some gateways give up with a 503 or by hanging up, and do so every time.
                        if error.may_have_landed() && has_failed.swap(true, Relaxed) {
                            sizes.shrink(&kind, limit);
                        }
                        return Err(error);
                    }
                }
            }
        };
        retry::persist(attempt).await
    }
}

/// Listings of one kind have entries of about the same weight.
fn kind_of(request: &Request) -> String {
    let collection = request.segments().pop().unwrap_or_default();
    let [model, nested] =
        ["filter[type]", "nested"].map(|key| request.parameter(key).unwrap_or_default());
    format!("{collection} {model} {nested}")
}
