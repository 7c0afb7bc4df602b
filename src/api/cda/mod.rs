//! The Content Delivery API, which is what a website sees.

mod client;
mod error;
mod graphql;

pub(crate) use self::{
    client::Client,
    error::Error,
    graphql::{Layout, NewSelection, aliased, camel_case, pascal_case, typename},
};
