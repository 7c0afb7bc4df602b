//! The Content Delivery API, which is what a website sees.

mod names;

pub(crate) use self::names::{camel_case, pascal_case};
