//! The clients of the Content Management API and the Content Delivery API.

pub(crate) mod cda;
pub(crate) mod cma;
