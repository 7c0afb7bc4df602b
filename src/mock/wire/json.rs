//! JSON held as compact text.
//!
//! A parsed document takes many times the memory of its text, and most values are only ever sent
//! back. So content is stored as text, and a reply is put together by joining it.

use serde::{Serialize, de::DeserializeOwned};
use serde_json::Value;

use super::Timestamp;

/// Valid JSON text.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Json(String);

impl Json {
    /// Takes text that the caller put together from valid JSON.
    pub(crate) fn raw(text: impl Into<String>) -> Self {
        Self(text.into())
    }

    pub(crate) fn object<'a>(members: impl IntoIterator<Item = (&'a str, Self)>) -> Self {
        Self::join('{', members.into_iter().map(|(key, value)| (Some(key.into()), value)), '}')
    }

    pub(crate) fn array(elements: impl IntoIterator<Item = impl Into<Self>>) -> Self {
        Self::join('[', elements.into_iter().map(|element| (None, element.into())), ']')
    }

    /// Joins values, each perhaps with a key. A page is megabytes, so it is sized before it is written.
    fn join(open: char, parts: impl Iterator<Item = (Option<Self>, Self)>, close: char) -> Self {
        let parts: Vec<_> = parts.collect();
        let length = |(key, value): &(Option<Self>, Self)| {
            key.as_ref().map_or(0, |key| key.0.len() + 1) + value.0.len() + 1
        };
        let mut text = String::with_capacity(parts.iter().map(length).sum::<usize>() + 2);
        text.push(open);
        for (key, value) in parts {
            if text.len() > 1 {
                text.push(',');
            }
            text.extend(key.iter().flat_map(|key| [key.as_str(), ":"]));
            text.push_str(&value.0);
        }
        text.push(close);
        Self(text)
    }

    pub(crate) fn as_str(&self) -> &str {
        &self.0
    }

    pub(crate) fn parse(&self) -> Value {
        serde_json::from_str(&self.0).unwrap_or_default()
    }
}

impl From<Json> for String {
    fn from(json: Json) -> Self {
        json.0
    }
}

impl From<Value> for Json {
    fn from(value: Value) -> Self {
        Self::from(&value)
    }
}

impl From<&Value> for Json {
    fn from(value: &Value) -> Self {
        // This is much faster than `Display`, and cannot fail for a `Value`.
        Self(serde_json::to_string(value).unwrap_or_default())
    }
}

impl From<&str> for Json {
    fn from(text: &str) -> Self {
        if text.as_bytes().iter().any(|&byte| byte < b' ' || byte == b'"' || byte == b'\\') {
            Value::from(text).into()
        } else {
            Self(["\"", text, "\""].concat())
        }
    }
}

impl From<bool> for Json {
    fn from(value: bool) -> Self {
        Self::raw(if value { "true" } else { "false" })
    }
}

impl From<&Timestamp> for Json {
    fn from(time: &Timestamp) -> Self {
        time.to_string().as_str().into()
    }
}

impl<T: Into<Self>> From<Option<T>> for Json {
    fn from(value: Option<T>) -> Self {
        value.map_or_else(|| Self::raw("null"), Into::into)
    }
}

/// `current` with the members of `changes` in place of its own: a partial update.
pub(crate) fn merge<T: Serialize + DeserializeOwned>(
    current: &T,
    changes: &Value,
) -> serde_json::Result<T> {
    let mut merged = serde_json::to_value(current)?;
    if let (Some(merged), Some(changes)) = (merged.as_object_mut(), changes.as_object()) {
        merged.extend(changes.clone());
    }
    serde_json::from_value(merged)
}

/// The strings of an array; none for any other value.
pub(crate) fn strings(list: &Value) -> impl Iterator<Item = &str> {
    list.as_array().into_iter().flatten().filter_map(Value::as_str)
}
