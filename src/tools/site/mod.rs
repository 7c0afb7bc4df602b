//! Takes a website through the swap: its queries, and a component that renders the result.

pub(crate) mod check;
pub(crate) mod component;
mod error;
pub(crate) mod finding;
pub(crate) mod queries;
pub(crate) mod sources;
pub(crate) mod types;

pub(crate) use self::error::Error;
