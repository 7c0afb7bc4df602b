//! What changes a project.
//!
//! `migration` finds what is pending and holds the lock. `conversion` decides what each value
//! becomes, and `records` writes that without harm to drafts. `assets` has the uploads, and
//! `journal` the local state.

pub(crate) mod assets;
pub(crate) mod conversion;
pub(crate) mod journal;
pub(crate) mod migration;
pub(crate) mod records;
