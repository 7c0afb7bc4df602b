//! A bounded sample of the addresses in content.

use std::{collections::BTreeMap, sync::LazyLock};

use regex::Regex;
use url::{Position, Url};

use crate::support::{http::is_on_the_web, pattern::pattern};

/// Distinct addresses beyond these are passed over.
const MOST: usize = 20_000;
const LONGEST: usize = 400;

/// The path of a DatoCMS upload, on any host.
static UPLOAD: LazyLock<Regex> = LazyLock::new(|| pattern(r"\A/[0-9]+/[0-9]{9,}-[^/]*\z"));

static FILE: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"(?ix) \.(?: pdf | docx? | xlsx? | pptx? | od[tsp] | rtf | txt | csv | epub | ics | gpx | km[lz]
        | zip | rar | 7z | gz | mp[34] | m4[av] | mov | wav | og[gv] | webm
        | jpe?g | png | gif | webp | avif | svg | tiff? | bmp ) \z",
    )
});

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Target {
    Image,
    /// A link to something to download.
    File,
    Page,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Address {
    /// Such as `https://example.com`; empty if the address is only a path.
    pub(super) origin: String,
    pub(super) path: String,
    pub(super) target: Target,
}

impl Address {
    /// Equal for the spellings of one site: `http` or `https`, with `www.` or without.
    pub(super) fn host(&self) -> &str {
        let host = self.origin.split_once("://").map_or("", |(_, host)| host);
        host.strip_prefix("www.").unwrap_or(host)
    }
}

/// Each with the number of times that it was seen.
#[derive(Debug, Default)]
pub(super) struct Addresses(BTreeMap<Address, usize>);

impl Addresses {
    pub(super) fn add_image(&mut self, url: &str) {
        self.add_url(url, |_| Target::Image);
    }

    pub(super) fn add_link(&mut self, url: &str) {
        self.add_url(url, |path| if FILE.is_match(path) { Target::File } else { Target::Page });
    }

    fn add_url(&mut self, url: &str, target: fn(&str) -> Target) {
        if let Some((origin, path)) = split(url).filter(|(_, path)| !UPLOAD.is_match(path)) {
            self.add(Address { target: target(&path), origin, path }, 1);
        }
    }

    fn add(&mut self, address: Address, times: usize) {
        if self.0.len() < MOST || self.0.contains_key(&address) {
            *self.0.entry(address).or_default() += times;
        }
    }

    pub(super) fn absorb(&mut self, other: Self) {
        other.0.into_iter().for_each(|(address, times)| self.add(address, times));
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (&Address, usize)> + Clone {
        self.0.iter().map(|(address, times)| (address, *times))
    }

    pub(super) fn of(&self, target: Target) -> impl Iterator<Item = (&Address, usize)> + Clone {
        self.iter().filter(move |(address, _)| address.target == target)
    }
}

/// The origin and path of an address on the web, or of one that starts at a site's root.
fn split(url: &str) -> Option<(String, String)> {
    let is_path = url.starts_with('/') && !url.starts_with("//");
    let full = match url {
        _ if url.len() > LONGEST => return None,
        _ if is_path => format!("https://site.invalid{url}"),
        _ if url.starts_with("//") => format!("https:{url}"),
        _ => url.to_owned(),
    };
    let url = Url::parse(&full).ok().filter(is_on_the_web)?;
    let origin = format!("{}://{}", url.scheme(), &url[Position::BeforeHost..Position::AfterPort]);
    Some((if is_path { String::new() } else { origin }, url.path().to_owned()))
}
