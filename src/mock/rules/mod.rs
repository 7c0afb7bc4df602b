//! What may be saved and published, and what each change does to other records.
//!
//! Every operation here checks before it stores, so a refusal leaves the environment as it was.

mod dast;
pub(super) mod definitions;
mod grant;
pub(super) mod publishing;
pub(super) mod reshape;
pub(super) mod saving;
mod validators;
mod values;
pub(super) mod versions;
mod writer;

pub(super) use grant::{Deed, Grant};
pub(super) use writer::Writer;
