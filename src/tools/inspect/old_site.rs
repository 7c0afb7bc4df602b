//! Tells from its addresses which site the content came from, and what it still needs there.

use std::{cmp::Reverse, collections::BTreeMap};

use serde::Serialize;

use super::{
    addresses::{Address, Addresses, Target},
    permalinks::{Permalink, Slugs},
};

/// The most prefixes, and the most link rules, that a draft has.
const MOST_DRAFTED: usize = 20;

/// The most hosts that are weighed.
const MOST_HOSTS: usize = 5;

#[derive(Debug, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct OldSite {
    pub(super) url: Option<String>,
    /// The field, as `model.field`, that `url` is taken from if this one does not tell.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) taken_from: Option<String>,
    /// The images and links that name it.
    pub(super) count: usize,
    /// The prefixes of the files that are linked to.
    pub(super) files: Vec<String>,
    pub(super) file_links: usize,
    pub(super) links: Vec<Permalink>,
}

impl OldSite {
    pub(super) fn find(addresses: &Addresses, slugs: &Slugs) -> Self {
        let named = addresses.iter().filter(|(address, _)| !address.origin.is_empty());
        let hosts = commonest(named.clone().map(|(address, times)| (address.host(), times)));
        let mut hosts = hosts.into_iter().take(MOST_HOSTS);
        let found = hosts.find(|(host, _)| is_own(host, addresses, slugs));
        let (host, count) = found.unwrap_or_default();
        let spellings = named.filter(|(address, _)| address.host() == host);
        let origins = commonest(spellings.map(|(address, times)| (&address.origin, times)));
        let url = origins.first().map(|(origin, _)| (*origin).clone());

        let on_site = |target| {
            addresses.of(target).filter(|(it, _)| it.origin.is_empty() || it.host() == host)
        };
        let pages: Vec<_> = on_site(Target::Page).map(|(page, _)| page).collect();
        let mut links = slugs.permalinks(pages.iter().copied());
        links.truncate(MOST_DRAFTED);

        let mut paths: Vec<_> = pages.iter().map(|page| page.path.as_str()).collect();
        paths.sort_unstable();
        let mut files = commonest(on_site(Target::File).filter_map(|(file, times)| {
            let origin = Some(&file.origin).filter(|it| !it.is_empty()).or(url.as_ref())?;
            Some((format!("{origin}{}", folder_without(&paths, &file.path)), times))
        }));
        files.truncate(MOST_DRAFTED);
        let file_links = files.iter().map(|(_, times)| times).sum();
        let files = files.into_iter().map(|(prefix, _)| prefix).collect();
        Self { url, taken_from: None, count, files, file_links, links }
    }
}

/// Content cites other sites and borrows their pictures, so being common is not enough.
fn is_own(host: &str, addresses: &Addresses, slugs: &Slugs) -> bool {
    let on_host = |target| addresses.of(target).filter(|(address, _)| address.host() == host);
    let named = slugs.permalinks(on_host(Target::Page).map(|(page, _)| page));

    let images = addresses.of(Target::Image).filter(|(image, _)| !image.origin.is_empty());
    let has_most_images = on_host(Target::Image).count() * 2 > images.count();
    let is_linked = on_host(Target::Page).chain(on_host(Target::File)).next().is_some();
    let is_wordpress = |(image, _): (&Address, _)| image.path.starts_with("/wp-content/");
    named.iter().any(|permalink| permalink.count > 1)
        || (has_most_images && (is_linked || on_host(Target::Image).any(is_wordpress)))
}

/// The outermost folder of `file` that holds none of the sorted `pages`, or else its own path.
fn folder_without<'a>(pages: &[&str], file: &'a str) -> &'a str {
    let has_page = |folder: &str| {
        let next = pages.get(pages.partition_point(|page| *page < folder));
        next.is_some_and(|page| page.starts_with(folder))
    };
    let mut folders = file.match_indices('/').skip(1).map(|(end, _)| &file[..=end]);
    folders.find(|folder| !has_page(folder)).unwrap_or(file)
}

/// The sum for each key, the largest first.
fn commonest<K: Ord>(counts: impl Iterator<Item = (K, usize)>) -> Vec<(K, usize)> {
    let mut sums = BTreeMap::new();
    counts.for_each(|(key, times)| *sums.entry(key).or_default() += times);
    let mut sums: Vec<(K, usize)> = sums.into_iter().collect();
    sums.sort_by_key(|(_, times)| Reverse(*times));
    sums
}
