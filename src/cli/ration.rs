//! Decides how much is said while a command runs, since any run may yet end in a stop, and a stop
//! has to be short enough to read.

use std::{collections::HashMap, time::Duration};

use crate::words::pattern_of;

const PROGRESS: usize = 18;
const WARNINGS: usize = 7;
/// Warnings that differ only in ids.
const ALIKE: usize = 2;
/// The silences after which a long step reports, in seconds, when there is no terminal to draw on.
const SILENCES: [u64; 5] = [10, 30, 120, 600, 1800];

#[derive(Default)]
pub(super) struct Ration {
    pub(super) is_unlimited: bool,
    progress: usize,
    reports: usize,
    warnings: usize,
    alike: HashMap<String, usize>,
}

impl Ration {
    pub(super) fn allows_progress(&mut self) -> bool {
        self.progress += 1;
        self.is_unlimited || self.progress <= PROGRESS
    }

    pub(super) fn allows_warning(&mut self, text: &str) -> bool {
        let alike = self.alike.entry(pattern_of(text)).or_default();
        *alike += 1;
        self.warnings += usize::from(*alike <= ALIKE);
        self.is_unlimited || (*alike <= ALIKE && self.warnings <= WARNINGS)
    }

    /// Whether a long step may say how far it is, after this `silence`.
    pub(super) fn allows_report(&mut self, silence: Duration) -> bool {
        let due = SILENCES.get(if self.is_unlimited { 0 } else { self.reports });
        let is_due = due.is_some_and(|seconds| silence.as_secs() >= *seconds);
        self.reports += usize::from(is_due);
        is_due
    }
}
