//! A value per locale.

use std::collections::{BTreeMap, btree_map};

use serde::{Deserialize, Serialize};

/// The value of a localized field. Read one that may be empty as `Localized<Option<T>>`.
///
/// ```
/// use datocms_runner::value::Localized;
///
/// let title = Localized::new().with("en", "Bread").with("it", "Pane");
/// let slug = title.map(str::to_lowercase);
///
/// assert_eq!(slug.get("it").map(String::as_str), Some("pane"));
/// ```
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
#[must_use]
pub struct Localized<T>(BTreeMap<String, T>);

impl<T> Localized<T> {
    /// No locale yet.
    pub fn new() -> Self {
        Self(BTreeMap::new())
    }

    /// Sets one locale's value.
    pub fn with(mut self, locale: &str, value: T) -> Self {
        self.0.insert(locale.to_owned(), value);
        self
    }

    /// One locale's value.
    pub fn get(&self, locale: &str) -> Option<&T> {
        self.0.get(locale)
    }

    /// Each locale with its value, in alphabetical order.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &T)> {
        self.0.iter().map(|(locale, value)| (locale.as_str(), value))
    }

    /// Changes the value of every locale.
    pub fn map<U>(self, mut change: impl FnMut(T) -> U) -> Localized<U> {
        self.into_iter().map(|(locale, value)| (locale, change(value))).collect()
    }
}

impl<T> Default for Localized<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<L: Into<String>, T> FromIterator<(L, T)> for Localized<T> {
    fn from_iter<I: IntoIterator<Item = (L, T)>>(values: I) -> Self {
        Self(values.into_iter().map(|(locale, value)| (locale.into(), value)).collect())
    }
}

impl<T> IntoIterator for Localized<T> {
    type Item = (String, T);
    type IntoIter = btree_map::IntoIter<String, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}
