//! Changes any record safely: under a lock, in both versions, keeping what is live.
//!
//! A caller says what one version's content should become, as a [`Change`], and hands it to
//! [`rewrite_each`]. `read` gets each record whole, `write` saves and publishes it, and `recovery`
//! finishes a write that was cut short. Each of the last two decides in its `plan.rs`, without I/O.
//! `races` finds out whether a publish has caught an editor's draft, and takes that back.

mod content;
mod error;
mod forecast;
mod notes;
mod order;
mod pending;
pub(crate) mod races;
mod read;
mod recovery;
mod rewrite;
mod settle;
mod single;
mod sweep;
mod validators;
mod workspace;
mod write;

pub(crate) use self::{
    content::{Content, Fingerprint, blocks, is_blank},
    error::{Blocked, Cause, Error, Obstacle, Place, Result, Validator},
    forecast::Forecast,
    notes::{Entry, Note, Notes},
    order::{Lane, finish_order, keeps_order_unasked, rewrite_in_order},
    pending::{PendingWrites, publishes::SentPublishes, unfinished_records},
    races::recover_all,
    read::{Cache, Caching, Reader, Stored},
    rewrite::{Change, rewrite_each},
    settle::{Goal, settle},
    single::{create, publish_as_read},
    sweep::{Tally, for_each},
    validators::lifted,
    workspace::{Decisions, MayBeSchemaChange, Workspace},
    write::publishable::any_field_publishes_links,
};
