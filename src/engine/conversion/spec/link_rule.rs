//! Which URLs are to become links to records.

use std::{fmt, sync::Arc};

use regex::Regex;
use serde::{Deserialize, Serialize};

/// Placeholders that name no field.
pub(crate) const ID: &str = "id";
pub(crate) const LOCALE: &str = "locale";

/// Placeholders for a part of the path that says nothing about the record, such as its date.
const ANY_NUMBER: &str = "#";
const ANY_WORD: &str = "*";

type Closure = Arc<dyn Fn(&str) -> Option<String> + Send + Sync>;

/// Turns links to a model's pages into links to its records: a `[[convert.links]]` table.
///
/// ```
/// use datocms_runner::prelude::*;
///
/// let by_path = LinkRule::new("/blog/{slug}", "post");
/// let by_query = LinkRule::with("post", "legacy_id", |url| Some(url.split_once("?p=")?.1.to_owned()));
/// ```
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[must_use]
pub struct LinkRule {
    pub(crate) url: String,
    pub(crate) model: String,
    #[serde(skip)]
    pub(crate) closure: Option<Closure>,
}

impl LinkRule {
    /// Each `{field}` in `url` stands for a field of `model`, `{id}` for its id and `{locale}` for a locale.
    /// `{#}` stands for any number and `{*}` for any one part of the path.
    ///
    /// A `url` that is only a path also matches on the host of the conversion's `site_url`.
    pub fn new(url: &str, model: &str) -> Self {
        Self { url: url.to_owned(), model: model.to_owned(), closure: None }
    }

    /// Links to the record of `model` whose `field` holds what `value` finds in a URL.
    pub fn with(
        model: &str,
        field: &str,
        value: impl Fn(&str) -> Option<String> + Send + Sync + 'static,
    ) -> Self {
        Self { closure: Some(Arc::new(value)), ..Self::new(&format!("{{{field}}}"), model) }
    }

    /// Literal text and placeholders, in turn.
    fn parts(&self) -> impl Iterator<Item = &str> {
        self.url.trim_end_matches('/').split(['{', '}'])
    }

    pub(crate) fn placeholders(&self) -> impl Iterator<Item = &str> {
        self.parts().skip(1).step_by(2).filter(|name| ![ANY_NUMBER, ANY_WORD].contains(name))
    }

    /// The placeholders that tell one record from another.
    pub(crate) fn keys(&self) -> impl Iterator<Item = &str> {
        self.placeholders().filter(|name| *name != LOCALE)
    }

    pub(crate) fn fields(&self) -> impl Iterator<Item = &str> {
        self.keys().filter(|name| *name != ID)
    }

    pub(crate) fn pattern(&self) -> Option<Regex> {
        let piece = |(index, part): (usize, &str)| match part {
            _ if index % 2 == 0 => regex::escape(part),
            ANY_NUMBER => "[0-9]+".to_owned(),
            ANY_WORD => "[^/?#&]+".to_owned(),
            _ => "([^/?#&]+)".to_owned(),
        };
        Regex::new(&format!(
            "^{}/?(?<rest>[?#&].*)?$",
            self.parts().enumerate().map(piece).collect::<String>()
        ))
        .ok()
    }
}

impl fmt::Debug for LinkRule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("LinkRule").field(&self.url).field(&self.model).finish()
    }
}
