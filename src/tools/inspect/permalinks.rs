//! Finds the patterns by which links name records, such as `/2019/05/{slug}/`.

use std::collections::{BTreeMap, BTreeSet};

use futures::TryStreamExt;
use percent_encoding::percent_decode_str;
use serde::Serialize;
use serde_json::Value;

use super::addresses::Address;
use crate::api::cma::{self, Client, Field, FieldType, Record, Schema, Version};

/// Where a blog lists posts. A tag may well have the name of one.
const LISTINGS: [&str; 3] = ["tag", "categor", "author"];

/// The records' slugs that some link ends in.
#[derive(Default)]
pub(super) struct Slugs {
    /// The keys of the models and fields that have each.
    owners: BTreeMap<String, BTreeSet<(String, String)>>,
    locales: Vec<String>,
}

/// A `[[convert.links]]` table.
#[derive(Debug, Serialize)]
pub(super) struct Permalink {
    pub(super) url: String,
    pub(super) model: String,
    /// The distinct addresses that name a record.
    pub(super) count: usize,
    pub(super) example: String,
}

impl Slugs {
    /// Lists each model that has a slug, unless there are no `pages`.
    pub(super) async fn read(
        client: &Client,
        schema: &Schema,
        pages: Vec<&Address>,
    ) -> cma::Result<Self> {
        let wanted: BTreeSet<_> =
            pages.into_iter().filter_map(|page| Some(Path::of(page)?.slug)).collect();
        let mut slugs = Self::default();
        for model in schema.models.iter().filter(|model| !model.is_block && !wanted.is_empty()) {
            let fields: Vec<_> = model.fields.iter().filter(|field| is_slug(field)).collect();
            if fields.is_empty() {
                continue;
            }
            let mut pages =
                std::pin::pin!(client.record_pages::<Record>(&model.id, Version::Current));
            while let Some(page) = pages.try_next().await? {
                for (record, field) in page.iter().flat_map(|r| fields.iter().map(move |f| (r, f)))
                {
                    let values = match record.attributes.get(&field.api_key) {
                        Some(Value::Object(by_locale)) => by_locale.values().collect(),
                        value => Vec::from_iter(value),
                    };
                    let values = values.into_iter().filter_map(Value::as_str);
                    for slug in values.filter(|slug| wanted.contains(*slug)) {
                        let owner = (model.api_key.clone(), field.api_key.clone());
                        slugs.owners.entry(slug.to_owned()).or_default().insert(owner);
                    }
                }
            }
        }
        if !slugs.owners.is_empty() {
            slugs.locales = client.site().await?.locales;
        }
        Ok(slugs)
    }

    /// The patterns under which at least half of the `pages` name a record, the commonest first.
    pub(super) fn permalinks<'a>(
        &self,
        pages: impl Iterator<Item = &'a Address>,
    ) -> Vec<Permalink> {
        let mut by_shape = BTreeMap::<_, BTreeMap<_, _>>::new();
        for (page, path) in pages.filter_map(|page| Some((page, Path::of(page)?))) {
            by_shape.entry(path.shape).or_default().insert(path.slug, page);
        }

        let mut found: Vec<Permalink> = Vec::new();
        for (shape, pages) in &by_shape {
            let mut matches = BTreeMap::<_, Vec<_>>::new();
            for (slug, page) in pages {
                let owners = self.owners.get(slug).into_iter().flatten();
                owners.for_each(|owner| matches.entry(owner).or_default().push(page));
            }
            matches.retain(|(model, _), named| {
                named.len() * 2 >= pages.len() && !shape.lists_other_than(model)
            });
            let best = matches.into_iter().max_by_key(|(_, named)| named.len());
            let Some(((model, field), named)) = best else { continue };
            let url = shape.url(field, self.starts_with_locale(shape, by_shape.keys()));
            match found.iter_mut().find(|known| known.url == url) {
                Some(known) => known.count += named.len(),
                None => found.push(Permalink {
                    url,
                    model: model.clone(),
                    count: named.len(),
                    example: named[0].path.clone(),
                }),
            }
        }
        found.sort_by_key(|permalink| std::cmp::Reverse(permalink.count));
        found
    }

    /// `{locale}` matches any word, so it will not do where other links have another word there.
    fn starts_with_locale<'a>(&self, shape: &Shape, all: impl Iterator<Item = &'a Shape>) -> bool {
        let is_locale =
            |shape: &Shape| shape.folders.first().is_some_and(|f| self.locales.contains(f));
        let mut alike = all.filter(|other| other.folders.get(1..) == shape.folders.get(1..));
        is_locale(shape) && alike.all(is_locale)
    }
}

fn is_slug(field: &Field) -> bool {
    field.kind == FieldType::Slug || (field.kind == FieldType::String && field.api_key == "slug")
}

struct Path {
    shape: Shape,
    slug: String,
}

/// A path without its last word.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Shape {
    /// With `{#}` for each number.
    folders: Vec<String>,
    extension: &'static str,
}

impl Path {
    /// A parsed URL has its braces escaped, so no folder can pass for a placeholder.
    fn of(page: &Address) -> Option<Self> {
        let (folders, last) = page.path.trim_end_matches('/').rsplit_once('/')?;
        let parts = folders.split('/').skip(1);
        let extension = [".html", ".htm"].into_iter().find(|it| last.ends_with(it)).unwrap_or("");
        let slug = percent_decode_str(last.strip_suffix(extension)?).decode_utf8_lossy();
        let is_number = |part: &str| part.parse::<u64>().is_ok();
        let folders = parts.map(|part| if is_number(part) { "{#}" } else { part }.to_owned());
        Some(Self { shape: Shape { folders: folders.collect(), extension }, slug: slug.into() })
    }
}

impl Shape {
    fn lists_other_than(&self, model: &str) -> bool {
        let mut listed =
            LISTINGS.iter().filter(|it| self.folders.iter().any(|f| f.starts_with(*it)));
        listed.any(|listing| !model.contains(listing))
    }

    fn url(&self, field: &str, starts_with_locale: bool) -> String {
        let folders = self.folders.iter().enumerate().map(|(index, folder)| match index {
            0 if starts_with_locale => "/{locale}".to_owned(),
            _ => format!("/{folder}"),
        });
        format!("{}/{{{field}}}{}", folders.collect::<String>(), self.extension)
    }
}
