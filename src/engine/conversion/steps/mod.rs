//! The five steps, and their undoing.

mod backfill;
mod check;
mod emptied;
mod expand;
mod fill;
mod obstacles;
mod other_hosts;
mod ownership;
mod retire;
mod settings;
mod size;
mod skipped;
mod swap;
mod undo;
mod verify;

pub(super) use self::{
    check::check_all, expand::expand, obstacles::keep_questions, swap::swap,
    verify::fill_and_verify,
};
pub(crate) use self::{
    obstacles::put_validators_back,
    size::near_limits,
    skipped::{Skipped, finish_skipped, has_skipped, skipped_records},
    undo::{Kept, Undo},
};
