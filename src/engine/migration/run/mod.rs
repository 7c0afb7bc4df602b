//! Migrating and rolling back, in one project.

mod allowance;
mod apply;
mod concerns;
mod locking;
mod migrate;
mod migrator;
mod preflight;
mod rollback;
mod route;
mod source_check;
mod validity;

pub(crate) use self::{
    allowance::{Allowance, Calls, Need, Sandbox},
    migrator::Migrator,
    preflight::check_against_schema,
    route::{Destination, Route},
};
