//! How many entries of each kind of listing the gateway lets through in time.
//!
//! A timeout halves the page. It may have been a passing fault, so after a run of good pages the
//! size doubles again; each time that fails at once, the run has to be twice as long.

use std::{
    collections::HashMap,
    sync::{Mutex, MutexGuard, PoisonError},
};

/// A page repeats the last entry of the one before, so a smaller one would bring nothing new.
const SMALLEST: usize = 2;
const FIRST_PATIENCE: u32 = 8;

/// By kind of listing; one that has never timed out is absent.
#[derive(Default)]
pub(super) struct PageSizes(Mutex<HashMap<String, Size>>);

struct Size {
    limit: usize,
    /// Pages of `limit` entries that have come since it was set.
    successes: u32,
    /// How many of those it takes to try a larger page.
    patience: u32,
    has_grown: bool,
}

impl PageSizes {
    /// The size to ask for, when `most` are wanted.
    pub(super) fn limit(&self, kind: &str, most: usize) -> usize {
        self.sizes().get(kind).map_or(most, |size| size.limit.min(most))
    }

    /// Notes that a page of `asked` was too much, and says whether there is a smaller one to try.
    pub(super) fn shrink(&self, kind: &str, asked: usize) -> bool {
        if asked <= SMALLEST {
            return false;
        }
        let mut sizes = self.sizes();
        let first = Size { limit: asked, successes: 0, patience: FIRST_PATIENCE, has_grown: false };
        let size = sizes.entry(kind.to_owned()).or_insert(first);
        if size.has_grown && size.successes == 0 {
            size.patience = size.patience.saturating_mul(2);
        }
        size.limit = size.limit.min(asked / 2).max(SMALLEST);
        (size.successes, size.has_grown) = (0, false);
        true
    }

    pub(super) fn succeeded(&self, kind: &str, asked: usize) {
        if let Some(size) = self.sizes().get_mut(kind).filter(|size| size.limit == asked) {
            size.successes += 1;
            if size.successes >= size.patience {
                (size.limit, size.successes, size.has_grown) = (2 * asked, 0, true);
            }
        }
    }

    fn sizes(&self) -> MutexGuard<'_, HashMap<String, Size>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
