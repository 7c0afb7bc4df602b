//! What the check learns about the hosts that content depends on.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap, HashSet},
    hash::Hash,
};

use url::Url;

use crate::{
    cma::ASSET_HOST,
    digest::short_hash,
    field_conversion::{
        spec::{OldSite, host_of},
        value::Files,
    },
};

#[derive(Default)]
pub(super) struct OtherHosts {
    pub(super) unavailable: BTreeSet<String>,
    of_images: BTreeSet<String>,
    /// The URLs in new values, by host. Which hosts are old is known only at the end.
    links: HashMap<String, HashSet<u64>>,
}

impl OtherHosts {
    /// A link that both versions of a record have at one `place` counts once.
    pub(super) fn add(&mut self, place: impl Hash, files: Files) {
        self.unavailable.extend(files.unavailable.into_iter().map(|(url, _)| url));
        self.of_images.extend(files.hosts);
        let mut repeats = HashMap::<&str, usize>::new();
        for text in &files.remaining {
            let scheme = if text.starts_with("//") { "https:" } else { "" };
            let Ok(url) = Url::parse(&format!("{scheme}{text}")) else { continue };
            let repeat = repeats.entry(text).and_modify(|n| *n += 1).or_default();
            let links = self.links.entry(host_of(&url).to_owned()).or_default();
            links.insert(short_hash((&place, text, *repeat)));
        }
    }

    /// How many URLs lead to each host of the old site, with or without `www.`.
    pub(super) fn links_to(&self, site: &OldSite) -> BTreeMap<String, usize> {
        let old = site.hosts().chain(self.of_images.iter().map(String::as_str));
        let old: HashSet<_> = old
            .filter(|host| *host != ASSET_HOST)
            .map(|it| it.trim_start_matches("www."))
            .collect();
        let links = self.links.iter().filter(|it| old.contains(it.0.trim_start_matches("www.")));
        links.map(|(host, links)| (host.clone(), links.len())).collect()
    }
}
