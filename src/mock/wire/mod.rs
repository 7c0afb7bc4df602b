//! The vocabulary of the API: requests, replies, errors, ids, timestamps and closed JSON shapes.

mod error;
pub(super) mod id;
mod json;
mod reply;
mod request;
pub(super) mod shape;
mod time;

pub(super) use error::{ApiError, Result};
pub(super) use id::Id;
pub(super) use json::{Json, merge, strings};
pub(super) use reply::{Reply, to_many, to_one};
pub(super) use request::{Page, Query, Request};
pub(super) use shape::Shape;
pub(super) use time::{Clock, Timestamp};
