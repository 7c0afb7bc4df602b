//! A request as a plain value, built without a network.

use std::fmt;

use bytes::Bytes;
use reqwest::Method;
use serde::Serialize;
use url::Url;

use super::wire::Data;

#[derive(Debug, Clone)]
pub(crate) struct Request {
    pub(super) method: Method,
    path: Vec<String>,
    query: Vec<(String, String)>,
    /// JSON.
    pub(super) body: Option<Bytes>,
    /// Whether it is addressed to an environment rather than to the project.
    pub(super) scoped: bool,
    /// Whether it goes ahead of the requests that wait for the rate limit.
    pub(super) urgent: bool,
    /// Whether a migration wrote it, so that nothing is known about what it does.
    pub(super) raw: bool,
    /// Reads the entity that it writes, in case its job's result is never seen.
    pub(super) lookup: Option<Box<Self>>,
}

impl Request {
    /// Each element of `path` is one segment, whatever characters it holds.
    pub(crate) fn new(method: Method, path: &[&str]) -> Self {
        let path = path.iter().map(|&segment| segment.to_owned()).collect();
        Self {
            method,
            path,
            query: Vec::new(),
            body: None,
            scoped: true,
            urgent: false,
            raw: true,
            lookup: None,
        }
    }

    fn known(method: Method, path: &[&str]) -> Self {
        Self { raw: false, ..Self::new(method, path) }
    }

    pub(crate) fn get(path: &[&str]) -> Self {
        Self::known(Method::GET, path)
    }

    pub(super) fn post(path: &[&str]) -> Self {
        Self::known(Method::POST, path)
    }

    pub(super) fn put(path: &[&str]) -> Self {
        Self::known(Method::PUT, path)
    }

    pub(super) fn delete(path: &[&str]) -> Self {
        Self::known(Method::DELETE, path)
    }

    pub(crate) fn query(mut self, key: &str, value: impl ToString) -> Self {
        self.query.push((key.to_owned(), value.to_string()));
        self
    }

    /// Adds `key=true` if `on`.
    pub(super) fn flag(self, key: &str, on: bool) -> Self {
        if on { self.query(key, true) } else { self }
    }

    pub(crate) fn body(self, body: impl Serialize) -> Self {
        // Only a map whose keys are not strings fails, and we have none.
        Self { body: serde_json::to_vec(&body).ok().map(Bytes::from), ..self }
    }

    /// Sets the body to `{"data": data}`.
    pub(super) fn data(self, data: impl Serialize) -> Self {
        self.body(Data { data })
    }

    pub(crate) fn unscoped(self) -> Self {
        Self { scoped: false, ..self }
    }

    pub(super) fn urgent(self) -> Self {
        Self { urgent: true, ..self }
    }

    pub(super) fn shown_by(self, lookup: Self) -> Self {
        Self { lookup: Some(Box::new(lookup)), ..self }
    }

    /// For a write to an entity's own path.
    pub(super) fn shown_in_place(self) -> Self {
        let lookup = Self { scoped: self.scoped, ..Self::get(&self.segments()) };
        self.shown_by(lookup)
    }

    pub(super) fn segments(&self) -> Vec<&str> {
        self.path.iter().map(String::as_str).collect()
    }

    pub(super) fn parameter(&self, key: &str) -> Option<&str> {
        self.query.iter().find(|(name, _)| name == key).map(|(_, value)| value.as_str())
    }

    pub(crate) fn is_write(&self) -> bool {
        self.method != Method::GET
    }

    pub(super) fn url(&self, base: &Url) -> Url {
        let mut url = base.clone();
        if let Ok(mut segments) = url.path_segments_mut() {
            segments.pop_if_empty().extend(&self.path);
        }
        if !self.query.is_empty() {
            url.query_pairs_mut().extend_pairs(&self.query);
        }
        url
    }
}

impl fmt::Display for Request {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} /{}", self.method, self.path.join("/"))
    }
}
