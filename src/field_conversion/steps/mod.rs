//! The five steps, and their undoing.

mod backfill;
mod check;
mod expand;
mod fill;
mod ownership;
mod retire;
mod settings;
mod skipped;
mod swap;
mod undo;
mod verify;

pub(super) use self::{check::check, expand::expand, swap::swap, verify::fill_and_verify};
pub(crate) use self::{
    check::near_limits,
    skipped::{Skipped, finish_skipped, has_skipped, skipped_records},
    undo::{Kept, Undo},
};
