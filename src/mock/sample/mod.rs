//! The sample project: a gardening site with a model for each kind of field that can be converted.
//!
//! It is built by ordinary requests, so it obeys every rule of the mock. Ids, text and dates are
//! the same on every start; only the host and the site id in image URLs differ.

pub(super) mod blog;
mod images;
mod models;
mod prose;
mod records;

use md5::{Digest, Md5};
use serde_json::{Value, json};

use super::{
    api,
    state::{DEFAULT_TOKEN, Project},
    wire::{Id, Request, Result, Timestamp, id},
};

/// 2025-01-06 09:00 UTC, in milliseconds.
const BEGINNING: i64 = 1_736_154_000_000;
const HOUR: i64 = 3_600_000;

pub(super) fn fill(project: &mut Project) -> Result<()> {
    let mut builder = Builder { project, clock: BEGINNING };
    builder.send("PUT", "/site", json!({ "type": "site", "attributes": { "name": "The Potting Shed", "locales": ["en", "it"] } }))?;
    let gallery = images::add(&mut builder)?;
    models::add(&mut builder)?;
    records::add(&mut builder, &gallery)
}

struct Builder<'a> {
    project: &'a mut Project,
    clock: i64,
}

impl Builder<'_> {
    /// Carries out a request an hour after the last one. `data` is `null` for no body.
    fn send(&mut self, method: &str, path: &str, data: Value) -> Result<()> {
        self.clock += HOUR;
        let body = if data.is_null() { data } else { Value::from_iter([("data", data)]) };
        let (environment, now) = (self.project.primary.clone(), Timestamp::at(self.clock));
        let (token, request) = (DEFAULT_TOKEN.into(), Request::new(method, path, body));
        api::perform(self.project, Request { environment, token, now, ..request }).map(drop)
    }
}

/// The id that the sample gives to whatever it calls `name`.
fn id_for(name: &str) -> Id {
    id::from_bytes(Md5::digest(name).into())
}
