//! The kinds of history that are known to fail. Nothing else is allowed to.

use crate::{history::History, play::Played};

pub(crate) struct KnownFailure {
    pub(crate) name: &'static str,
    pub(crate) applies: fn(&History, &Played) -> bool,
}

pub(crate) const KNOWN_FAILURES: &[KnownFailure] = &[];
