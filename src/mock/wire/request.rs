//! An API request whose headers have been accepted.

use percent_encoding::percent_decode_str;
use serde_json::Value;

use super::{ApiError, Id, Result, Timestamp};

#[derive(Debug)]
pub(crate) struct Request {
    pub(crate) method: String,
    /// The decoded segments of the path.
    pub(crate) path: Vec<String>,
    pub(crate) query: Query,
    /// `null` if there is none.
    pub(crate) body: Value,
    /// The environment that it names, else the one that was primary when it arrived.
    pub(crate) environment: String,
    /// The id of the access token that sent it.
    pub(crate) token: Id,
    /// A hash of the secret that it came with, which tells apart the tokens that were not issued.
    pub(crate) sender: u64,
    /// When a write takes effect.
    pub(crate) now: Timestamp,
}

impl Request {
    pub(crate) fn new(method: &str, path: &str, body: Value) -> Self {
        let decode = |segment| percent_decode_str(segment).decode_utf8_lossy().into_owned();
        Self {
            method: method.to_owned(),
            path: path.split('/').skip(1).map(decode).collect(),
            query: Query::default(),
            body,
            environment: String::new(),
            token: Id::default(),
            sender: 0,
            now: Timestamp::default(),
        }
    }

    pub(crate) fn is_write(&self) -> bool {
        self.method != "GET"
    }

    /// The id in the path, which always follows the name of its collection.
    pub(crate) fn id(&self) -> &str {
        self.path.get(1).map_or("", String::as_str)
    }

    pub(crate) fn data(&self) -> &Value {
        &self.body["data"]
    }

    pub(crate) fn body_id(&self) -> Option<&str> {
        self.data()["id"].as_str()
    }

    pub(crate) fn attributes(&self) -> &Value {
        &self.data()["attributes"]
    }

    /// A to-one relationship: `None` if it was not sent, `Some(None)` if it was sent empty.
    pub(crate) fn related(&self, name: &str) -> Option<Option<&str>> {
        self.data()["relationships"].get(name).map(|related| related["data"]["id"].as_str())
    }

    /// The ids that a bulk operation names.
    pub(crate) fn batch(&self, name: &str) -> impl Iterator<Item = &str> {
        let entries = self.data()["relationships"][name]["data"].as_array();
        entries.into_iter().flatten().filter_map(|entry| entry["id"].as_str())
    }

    /// The position asked for a field or a fieldset.
    pub(crate) fn position(&self) -> Option<usize> {
        self.attributes()["position"].as_u64()?.try_into().ok()
    }
}

/// The query string, with bracketed keys left as they are written.
#[derive(Debug, Default)]
pub(crate) struct Query(Vec<(String, String)>);

/// The part of a listing to return.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Page {
    pub(crate) offset: usize,
    pub(crate) limit: usize,
}

impl Query {
    pub(crate) fn parse(query: Option<&str>) -> Self {
        let pairs = url::form_urlencoded::parse(query.unwrap_or_default().as_bytes());
        Self(pairs.into_owned().collect())
    }

    pub(crate) fn get(&self, key: &str) -> Option<&str> {
        self.0.iter().rfind(|(name, _)| name == key).map(|(_, value)| value.as_str())
    }

    pub(crate) fn flag(&self, key: &str) -> bool {
        self.get(key) == Some("true")
    }

    /// A comma-separated list.
    pub(crate) fn list(&self, key: &str) -> Option<Vec<&str>> {
        self.get(key).map(|list| list.split(',').filter(|entry| !entry.is_empty()).collect())
    }

    /// Each parameter `prefix[a][b]=value`, as the names in its brackets and its value.
    pub(crate) fn under<'a>(
        &'a self,
        prefix: &'a str,
    ) -> impl Iterator<Item = (Vec<&'a str>, &'a str)> {
        self.0.iter().filter_map(move |(key, value)| {
            let names = key.strip_prefix(prefix)?.split(['[', ']']).filter(|name| !name.is_empty());
            Some((names.collect(), value.as_str()))
        })
    }

    pub(crate) fn page(&self, default_limit: usize, max_limit: usize) -> Result<Page> {
        let limit = self.number("page[limit]")?.unwrap_or(default_limit);
        if limit > max_limit {
            return Err(ApiError::invalid_params(format!("page[limit] is at most {max_limit}")));
        }
        Ok(Page { offset: self.number("page[offset]")?.unwrap_or(0), limit })
    }

    fn number(&self, key: &str) -> Result<Option<usize>> {
        let number = self.get(key).map(str::parse).transpose();
        number.map_err(|_| ApiError::invalid_params(format!("{key} must be a whole number")))
    }
}

impl Page {
    pub(crate) fn of<T>(self, all: &[T]) -> impl Iterator<Item = &T> {
        all.iter().skip(self.offset).take(self.limit)
    }
}
