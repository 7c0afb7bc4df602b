//! The Content Delivery API, which is what a website sees.

mod client;
mod error;
mod introspection;
mod names;
pub(crate) mod selection;

pub(crate) use self::{
    client::Client,
    error::Error,
    names::{camel_case, pascal_case, typename},
};
