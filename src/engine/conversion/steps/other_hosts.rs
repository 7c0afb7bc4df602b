//! What the check learns about the hosts that content depends on.

use std::{
    collections::{BTreeSet, HashMap, HashSet},
    hash::Hash,
};

use url::Url;

use crate::{
    api::cma::ASSET_HOST,
    engine::{
        assets::Missing,
        conversion::{
            outcome::Hosts,
            spec::{OldSite, host_of},
            value::Files,
        },
    },
    support::digest::short_hash,
};

/// The most addresses that are kept to show what still leads to the old site.
const EXAMPLES: usize = 2;

#[derive(Default)]
pub(super) struct OtherHosts {
    /// The URLs that their servers deny, which neither a setting nor another try cures.
    refused: BTreeSet<String>,
    has_private: bool,
    of_images: BTreeSet<String>,
    /// The URLs in new values, by host. Which hosts are old is known only at the end.
    links: HashMap<String, Links>,
}

#[derive(Default)]
struct Links {
    seen: HashSet<u64>,
    /// The first in the alphabet, so that the order of the records does not show.
    examples: BTreeSet<String>,
}

impl OtherHosts {
    /// A link that both versions of a record have at one `place` counts once.
    pub(super) fn add(&mut self, place: impl Hash, files: Files) {
        for file in files.unavailable {
            self.has_private |= matches!(file.missing, Missing::Private);
            self.refused.extend(matches!(file.missing, Missing::Refused(_)).then_some(file.url));
        }
        self.of_images.extend(files.hosts);
        let mut repeats = HashMap::<&str, usize>::new();
        for text in &files.remaining {
            let scheme = if text.starts_with("//") { "https:" } else { "" };
            let Ok(url) = Url::parse(&format!("{scheme}{text}")) else { continue };
            let repeat = repeats.entry(text).and_modify(|n| *n += 1).or_default();
            let links = self.links.entry(host_of(&url).to_owned()).or_default();
            links.seen.insert(short_hash((&place, text, *repeat)));
            links.examples.insert(text.clone());
            if links.examples.len() > EXAMPLES {
                links.examples.pop_last();
            }
        }
    }

    /// The hosts of `site` and of images count as old, with or without `www.`.
    pub(super) fn conclude(self, site: &OldSite) -> Hosts {
        let old = site.hosts().chain(self.of_images.iter().map(String::as_str));
        let old: HashSet<_> = old
            .filter(|host| *host != ASSET_HOST)
            .map(|it| it.trim_start_matches("www."))
            .collect();
        let links = self.links.iter().filter(|it| old.contains(it.0.trim_start_matches("www.")));
        let examples: BTreeSet<_> = links.clone().flat_map(|(_, links)| &links.examples).collect();
        Hosts {
            old_site_links: links.map(|(host, links)| (host.clone(), links.seen.len())).collect(),
            old_site_examples: examples.into_iter().take(EXAMPLES).cloned().collect(),
            unavailable_urls: self.refused,
            has_private: self.has_private,
        }
    }
}
