//! What the user has decided beforehand.

use std::collections::BTreeSet;

use super::name::stem;
use crate::engine::{conversion::Swap, records::Decisions};

/// The user's answers to whatever may stop a run.
#[derive(Debug, Clone, Default)]
pub(crate) struct Choices {
    pub(crate) no_swap: bool,
    /// Whether the fork is to be promoted straight away.
    pub(crate) release: bool,
    /// The same, or whether this is the dry run of such a release.
    pub(crate) is_for_promotion: bool,
    /// Whether that release has turned maintenance mode on itself.
    pub(crate) owns_maintenance: bool,
    /// Take a role that cannot be read to cover all records.
    pub(crate) trust_token: bool,
    pub(crate) break_lock: bool,
    /// Run interrupted code again although it may repeat itself.
    pub(crate) rerun: bool,
    pub(crate) discard_edits: bool,
    /// Names of migrations whose new text is accepted.
    pub(crate) accept_edits: BTreeSet<String>,
    pub(crate) records: Decisions,
}

impl Choices {
    pub(super) fn swap(&self) -> Swap {
        if self.no_swap { Swap::Later } else { Swap::Now }
    }
    pub(super) fn accepts_edit(&self, file_name: &str) -> bool {
        self.accept_edits.contains(file_name) || self.accept_edits.contains(stem(file_name))
    }
}
