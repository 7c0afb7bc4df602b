//! A record's values as a migration reads them, and the changes that it asks for.

use serde::{Serialize, de::DeserializeOwned};
use serde_json::Value;

use super::{Error, Result};
use crate::{cma::Model, records::Content};

/// One version of a record.
#[derive(Debug, Clone)]
pub struct Record {
    id: String,
    content: Content,
}

impl Record {
    pub(super) fn new(id: &str, content: &Content) -> Self {
        Self { id: id.to_owned(), content: content.clone() }
    }

    /// The record's id.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// The locales that this version has.
    pub fn locales(&self) -> impl Iterator<Item = &str> {
        self.content.locales.iter().map(String::as_str)
    }

    /// The text of a field that is not localized; empty if it has none.
    pub fn text(&self, field: &str) -> Result<&str> {
        match self.value(field)? {
            Value::Null => Ok(""),
            Value::String(text) => Ok(text),
            _ => Err(Error::msg(format!(
                "`{field}` is localized or is not text; read it with `get`"
            ))),
        }
    }

    /// A field's value as `T`: an `Option` if it may be empty, a map by locale if it is localized.
    pub fn get<T: DeserializeOwned>(&self, field: &str) -> Result<T> {
        T::deserialize(self.value(field)?)
            .map_err(|error| Error::msg(format!("`{field}`: {error}")))
    }

    fn value(&self, field: &str) -> Result<&Value> {
        self.content
            .fields
            .get(field)
            .ok_or_else(|| Error::msg(format!("there is no field `{field}`")))
    }
}

/// New values for some of a record's fields. An empty patch leaves the record alone.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Patch(Vec<(String, Result<Value, String>)>);

impl Patch {
    /// A patch that changes nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets a field. For a localized one, pass a map by locale; locales left out keep their value.
    pub fn set(mut self, field: &str, value: impl Serialize) -> Self {
        self.0.push((
            field.to_owned(),
            serde_json::to_value(value).map_err(|error| error.to_string()),
        ));
        self
    }

    pub(super) fn fields(&self) -> Vec<String> {
        self.0.iter().map(|(field, _)| field.clone()).collect()
    }

    pub(super) fn apply(self, content: &Content, model: &Model) -> Result<Content> {
        let mut patched = content.clone();
        for (key, value) in self.0 {
            let problem =
                |problem: &str| Error::msg(format!("`{}.{key}` {problem}", model.api_key));
            let field = model.field(&key).ok_or_else(|| problem("does not exist"))?;
            match value.map_err(|error| problem(&format!("cannot take this value: {error}")))? {
                Value::Object(by_locale) if field.localized => {
                    patched.locales.extend(by_locale.keys().cloned());
                    by_locale
                        .into_iter()
                        .for_each(|(locale, value)| patched.fields[&key][locale] = value);
                }
                _ if field.localized => {
                    return Err(problem("is localized, and takes a map by locale"));
                }
                value => patched.fields[&key] = value,
            }
        }
        patched.align_locales(model);
        Ok(patched)
    }
}
