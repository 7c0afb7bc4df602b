//! The five steps of a pass, a file each: `check`, `expand`, `fill`, `verify` and `swap`.
//!
//! The other files serve them: `unblock` lifts validators, `settings` says what a new field takes
//! over, and `other_hosts` sums up what the check learns about images and links.

mod check;
mod expand;
mod fill;
mod other_hosts;
pub(super) mod settings;
mod swap;
mod unblock;
mod verify;

pub(crate) use self::unblock::put_validators_back;
pub(super) use self::{
    check::check,
    expand::expand,
    fill::fill,
    swap::{point_references, set_swapped_aside, swap, warn_of_late_saves},
    unblock::{SHORT_REVALIDATION, needing_a_decision},
    verify::{moved_records, verify, verify_filled},
};
