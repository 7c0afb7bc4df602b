//! URLs that become links to records.
//!
//! A link is made only to a record that is published and valid. One to a draft would keep its own
//! record from being published, and a site that excludes invalid records would not get its target.

use std::collections::{BTreeSet, HashMap, HashSet};

use futures::TryStreamExt;
use percent_encoding::percent_decode_str;
use regex::Regex;
use serde_json::Value;
use url::Url;

use crate::{
    api::cma::{Client, Record, RecordId, Version},
    content::{
        convert::{Finding, Kind},
        dast::{Inline, ItemLink},
    },
    engine::{
        conversion::spec::{ID, LOCALE, LinkRule},
        records,
    },
};

/// A rule, and the records that it can point at.
pub(crate) struct Targets {
    rule: LinkRule,
    pattern: Option<Regex>,
    /// By the values of the rule's keys.
    records: HashMap<Vec<String>, BTreeSet<Target>>,
    invalid: HashSet<RecordId>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Target {
    id: RecordId,
    /// The locale in which it has those values, if that matters.
    locale: Option<String>,
    is_live: bool,
}

/// Where a link stands.
pub(super) struct LinkSource<'a> {
    pub(super) site_url: Option<&'a Url>,
    pub(super) locale: Option<&'a str>,
    pub(super) linking: Linking,
}

/// Which of the URLs that name a record become links to it.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Linking {
    /// Those whose record is published and valid now, as in every value that is written.
    AsOfNow,
    Always,
    Never,
}

impl Targets {
    pub(super) async fn read(client: &Client, rule: &LinkRule) -> records::Result<Self> {
        let mut records = HashMap::<_, BTreeSet<_>>::new();
        let mut invalid = HashSet::new();
        for version in [Version::Published, Version::Current] {
            let mut pages = std::pin::pin!(client.record_pages::<Record>(&rule.model, version));
            while let Some(page) = pages.try_next().await? {
                if version == Version::Current {
                    let marked = page.iter().filter(|record| record.meta.is_invalid());
                    invalid.extend(marked.map(|record| record.id.clone()));
                }
                for (record, (locale, key)) in
                    page.iter().flat_map(|record| keys(rule, record).map(move |key| (record, key)))
                {
                    let is_live = version == Version::Published;
                    records.entry(key).or_default().insert(Target {
                        id: record.id.clone(),
                        locale,
                        is_live,
                    });
                }
            }
        }
        Ok(Self { rule: rule.clone(), pattern: rule.pattern(), records, invalid })
    }

    /// Makes `inline` a record link if it can be. Returns whether it is a link that this rule matches.
    pub(super) fn relink<B>(
        &self,
        inline: &mut Inline<B>,
        from: &LinkSource<'_>,
        findings: &mut Vec<Finding>,
    ) -> bool {
        let Inline::Link(link) = inline else { return false };
        let Some(wanted) = self.read_url(&link.url, from.site_url) else { return false };
        match self.find(&wanted, from) {
            Ok(item) => {
                let (meta, children) =
                    (std::mem::take(&mut link.meta), std::mem::take(&mut link.children));
                *inline = Inline::ItemLink(ItemLink { item, meta, children });
            }
            Err(why) => findings.push(Finding::new(
                Kind::RecordLink,
                format!("{:.200} stays a URL: {why}", link.url),
            )),
        }
        true
    }

    fn read_url(&self, url: &str, base: Option<&Url>) -> Option<Wanted> {
        if let Some(closure) = &self.rule.closure {
            return Some(Wanted { key: vec![closure(url)?], locale: None, has_more: false });
        }
        let absolute = base.and_then(|base| base.join(url).ok().filter(|_| !url.starts_with('#')));
        let on_site = absolute.as_ref().filter(|url| site_of(url) == base.and_then(site_of));
        let spellings = [
            Some(url),
            absolute.as_ref().map(Url::as_str),
            on_site.map(|url| &url[url::Position::BeforePath..]),
        ];
        let captures =
            spellings.into_iter().flatten().find_map(|url| self.pattern.as_ref()?.captures(url))?;

        let values = captures
            .iter()
            .skip(1)
            .flatten()
            .map(|value| percent_decode_str(value.as_str()).decode_utf8_lossy().into_owned());
        let (locale, key): (Vec<_>, Vec<_>) =
            self.rule.placeholders().zip(values).partition(|(name, _)| *name == LOCALE);
        Some(Wanted {
            key: key.into_iter().map(|(_, value)| value).collect(),
            locale: locale.into_iter().next().map(|(_, locale)| locale),
            has_more: captures.name("rest").is_some(),
        })
    }

    fn find(&self, wanted: &Wanted, from: &LinkSource<'_>) -> Result<String, String> {
        let model = &self.rule.model;
        let mut found: Vec<_> = self
            .records
            .get(&wanted.key)
            .ok_or(format!("no `{model}` matches it"))?
            .iter()
            .collect();
        let locale = wanted.locale.as_deref().or(from.locale);
        let preferences: [&dyn Fn(&Target) -> bool; 2] =
            [&|target| target.is_live, &|target| target.locale.as_deref() == locale];
        for is_preferred in preferences {
            if found.iter().any(|target| is_preferred(target)) {
                found.retain(|target| is_preferred(target));
            }
        }
        found.dedup_by_key(|target| &target.id);
        match found[..] {
            _ if wanted.has_more => {
                Err("a record link cannot hold its query or fragment".to_owned())
            }
            [target] if from.linking == Linking::Always => Ok(target.id.to_string()),
            [target] if !target.is_live => {
                Err(format!("record {} is not published at that address", target.id))
            }
            [target] if self.invalid.contains(&target.id) => {
                Err(format!("record {} is invalid", target.id))
            }
            [target] => Ok(target.id.to_string()),
            _ => Err(format!("{} records of `{model}` match it", found.len())),
        }
    }
}

/// Old content names its site both with `www.` and without.
fn site_of(url: &Url) -> Option<&str> {
    url.host_str().map(|host| host.strip_prefix("www.").unwrap_or(host))
}

/// What a URL says about the record that it names.
struct Wanted {
    key: Vec<String>,
    locale: Option<String>,
    has_more: bool,
}

/// The values that a record has for a rule's keys: once, or once per locale.
fn keys<'a>(
    rule: &'a LinkRule,
    record: &'a Record,
) -> impl Iterator<Item = (Option<String>, Vec<String>)> + 'a {
    let localized = rule.fields().find_map(|field| record.attributes.get(field)?.as_object());
    let locales: Vec<_> =
        localized.map_or(vec![None], |by_locale| by_locale.keys().cloned().map(Some).collect());
    locales.into_iter().filter_map(|locale| {
        let value = |key: &str| {
            let value = if key == ID {
                return Some(record.id.to_string());
            } else {
                record.attributes.get(key)?
            };
            match locale.as_ref().and_then(|locale| value.get(locale)).unwrap_or(value) {
                Value::String(text) => Some(text.clone()),
                Value::Number(number) => Some(number.to_string()),
                _ => None,
            }
        };
        let key = rule.keys().map(value).collect::<Option<_>>()?;
        Some((locale, key))
    })
}

/// Gives `unlinked` the record link that `linked` has in place of a URL, wherever `found` has one.
///
/// The first two are one value under [`Linking::Never`] and [`Linking::Always`].
pub(crate) fn link_like(unlinked: &mut Value, linked: &Value, found: &Value) {
    if unlinked["type"] == "link" && found["type"] == "itemLink" {
        unlinked.clone_from(linked);
    } else if let Some(Value::Array(children)) = unlinked.get_mut("children") {
        for (index, child) in children.iter_mut().enumerate() {
            link_like(child, &linked["children"][index], &found["children"][index]);
        }
    }
}
