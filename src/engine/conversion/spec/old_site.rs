//! What a migration says about URLs: `site_url`, `files`, `accept_urls` and `replace_urls`.

use std::collections::{HashMap, HashSet};

use url::{Position, Url};

use super::Conversion;
use crate::{
    engine::{
        assets::Source,
        conversion::mismatch::{Result, mismatch},
    },
    support::http::is_on_the_web,
};

#[derive(Default)]
pub(crate) struct OldSite {
    pub(crate) url: Option<Url>,
    prefixes: Vec<Url>,
    /// By [`Self::key`], as are the replacements.
    accepted: HashSet<String>,
    replacements: HashMap<String, String>,
}

impl OldSite {
    pub(crate) fn new(conversion: &Conversion) -> Result<Self> {
        let mut site = Self::default();
        if let Some(text) = &conversion.site_url {
            let Some(url) = Url::parse(text).ok().filter(is_on_the_web) else {
                return mismatch(
                    format!("site_url `{text}` is not an address on the web"),
                    "write it in full, such as \"https://example.com/\"",
                );
            };
            site.url = Some(url);
        }
        for text in &conversion.files {
            let is_whole = text.starts_with('/') || text.contains("://");
            let Some(prefix) = site.resolve(text).filter(|_| is_whole) else {
                return mismatch(
                    format!("`{text}` in `files` is not the start of an address on the web"),
                    "write it in full, such as \"https://example.com/wp-content/\"",
                );
            };
            site.prefixes.push(prefix);
        }
        for (old, new) in &conversion.replace_urls {
            // TOML gives this table every key that is added at the end of the file.
            if old.bytes().all(|b| b.is_ascii_lowercase() || b == b'_') {
                return mismatch(
                    format!("`{old}` stands in [convert.replace_urls], and is no URL"),
                    "move that line up, to just below [[convert]]; a path starts with `/`",
                );
            }
            if new.trim().is_empty() {
                return mismatch(
                    format!("`{old}` is replaced with nothing"),
                    "give it an address; to let a lost image or file go, name it in accept_urls",
                );
            }
            site.replacements.insert(site.key(old), new.trim().to_owned());
        }
        let accepted = conversion.accept_urls.iter().map(|url| site.key(split_fragment(url).0));
        site.accepted = accepted.collect();
        Ok(site)
    }

    pub(crate) fn changes_links(&self) -> bool {
        !self.prefixes.is_empty() || !self.replacements.is_empty()
    }

    /// Whether the image or file at `url` may be left out.
    pub(crate) fn accepts(&self, url: &str) -> bool {
        self.accepted.contains(&self.key(split_fragment(url).0))
    }

    /// The URL to read in place of `url`, with its fragment unless the new one has its own.
    pub(crate) fn replacement(&self, url: &str) -> Option<String> {
        if self.replacements.is_empty() {
            return None;
        }
        let (page, fragment) = split_fragment(url);
        self.replacements.get(&self.key(url)).cloned().or_else(|| {
            let new = self.replacements.get(&self.key(page))?;
            Some(if new.contains('#') { new.clone() } else { format!("{new}{fragment}") })
        })
    }

    /// Where to fetch a link's `url`, and its fragment, if it starts with one of the `files`.
    ///
    /// The scheme does not count, since old content has both.
    pub(crate) fn linked_file<'u>(&self, url: &'u str) -> Option<(Url, &'u str)> {
        let (address, fragment) = split_fragment(url);
        let url = self.resolve(address)?;
        let rest = &url[Position::BeforeHost..];
        let is_covered =
            self.prefixes.iter().any(|it| rest.starts_with(&it[Position::BeforeHost..]));
        is_covered.then_some((url, fragment))
    }

    pub(crate) fn hosts(&self) -> impl Iterator<Item = &str> {
        self.url.iter().chain(&self.prefixes).map(host_of)
    }

    /// `None` for a link within the page, and for one that is not to the web.
    fn resolve(&self, url: &str) -> Option<Url> {
        let (address, fragment) = split_fragment(url.trim());
        if address.is_empty() || address.starts_with("data:") {
            return None;
        }
        let Ok(Source::Remote(mut url)) = Source::parse(address, self.url.as_ref()) else {
            return None;
        };
        url.set_fragment(fragment.strip_prefix('#'));
        Some(url)
    }

    /// The same for a URL as content has it and as a report prints it.
    fn key(&self, url: &str) -> String {
        self.resolve(url).map_or_else(|| url.trim().to_owned(), String::from)
    }
}

/// With its port, unless that is the usual one.
pub(crate) fn host_of(url: &Url) -> &str {
    &url[Position::BeforeHost..Position::AfterPort]
}

/// The fragment keeps its `#`.
fn split_fragment(url: &str) -> (&str, &str) {
    url.split_at(url.find('#').unwrap_or(url.len()))
}
