//! Migrating and rolling back, in one project.

mod locking;
mod migrate;
mod migrator;
mod preflight;
mod rollback;
mod route;
mod source_check;
mod validity;

pub(crate) use self::{
    migrator::Migrator,
    route::{Destination, Route},
};
