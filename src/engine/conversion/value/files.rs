//! Finds an upload for each image and linked file, or says what it means that there is none.

use std::collections::{BTreeSet, HashMap};

use futures::future::join_all;
use url::Url;

use super::{
    converted::{Converted, Picture, Unavailable},
    recipe::Piece,
    urls::{self, Fate},
};
use crate::{
    api::cma::{self, ASSET_HOST, FieldType, Model, Schema},
    content::{
        convert::{Finding, Image, Kind},
        dast::Node,
    },
    engine::{
        assets::{Assets, Missing, Search, Source},
        conversion::spec::{OldSite, host_of},
        records::{Cause, Result},
    },
};

/// How far to go for an image or a linked file.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Images {
    /// Any id will do for measuring, once the file has been seen to be there. One that is unavailable is noted.
    Check,
    /// Only uploads that exist.
    Find,
    Upload,
}

pub(super) struct FileFinder<'a> {
    pub(super) old_site: &'a OldSite,
    /// With no project, a model's key stands for its id, and a file's address for its upload.
    pub(super) project: Option<(&'a Schema, &'a Assets, Images)>,
}

struct Uploaded {
    id: String,
    url: String,
    /// Where the check has seen the file, unless the content has its bytes.
    seen_at: Option<String>,
}

impl Uploaded {
    /// For an upload that is yet to be made.
    fn stand_in(source: &Source) -> Self {
        let name = match source {
            Source::Remote(url) => url.path().rsplit('/').next().unwrap_or_default(),
            Source::Inline(_) => "",
        };
        Self {
            id: cma::derived_id(&[&source.key()]),
            seen_at: None,
            url: format!("https://{ASSET_HOST}/to-be-uploaded/{name}"),
        }
    }
}

impl FileFinder<'_> {
    pub(super) fn model(&self, key: &str) -> Option<&Model> {
        self.project?.0.model(key)
    }

    /// The id of an image's upload. `None`, with a loss, if there can never be one.
    pub(super) async fn image(
        &self,
        image: &Image,
        so_far: &mut Converted<()>,
    ) -> Result<Option<String>> {
        let smaller = || image.other_sizes.iter().filter_map(|url| self.source(url).ok());
        let search = |source| Search::image(source, smaller());
        self.upload_id(&image.src, &image.other_sizes, search, so_far).await
    }

    /// As [`Self::image`], for a file of any type that a rule has found.
    pub(super) async fn file(
        &self,
        url: &str,
        so_far: &mut Converted<()>,
    ) -> Result<Option<String>> {
        self.upload_id(url, &[], Search::file, so_far).await
    }

    /// The migration may know the file at `url` by any of its `other_sizes`.
    async fn upload_id(
        &self,
        url: &str,
        other_sizes: &[String],
        search: impl FnOnce(Source) -> Search,
        so_far: &mut Converted<()>,
    ) -> Result<Option<String>> {
        let written = url;
        let names = || [url].into_iter().chain(other_sizes.iter().map(String::as_str));
        let replacement = names().find_map(|name| self.old_site.replacement(name));
        let url = replacement.as_deref().unwrap_or(url);
        let is_accepted =
            || self.old_site.accepts(url) || names().any(|name| self.old_site.accepts(name));
        let search = match self.source(url) {
            Ok(source) if replacement.is_some() => search(source).in_this_size(),
            Ok(source) => search(source),
            Err(why) => {
                let kind = if is_accepted() { Kind::AcceptedUrl } else { Kind::ImageUrl };
                so_far.findings.push(Finding::new(kind, format!("{url:.200} {why}")));
                return Ok(None);
            }
        };
        if let (Source::Remote(url), Some((schema, ..)), None) =
            (&search.source, self.project, &replacement)
            && schema.site.imgix_host.as_deref() != Some(host_of(url))
        {
            so_far.files.hosts.insert(host_of(url).to_owned());
        }
        let upload = match self.find(&search).await? {
            Ok(upload) => {
                if let Some((.., Images::Check)) = self.project {
                    so_far.files.pictures.push(Picture {
                        written: written.to_owned(),
                        address: upload.seen_at.as_deref().unwrap_or(url).to_owned(),
                        stand_in: upload.id.clone(),
                    });
                }
                Some(upload)
            }
            Err(missing) => {
                self.do_without(&search.source, missing, (Kind::DeadImage, is_accepted()), so_far)?
            }
        };
        Ok(upload.map(|upload| upload.id))
    }

    pub(super) fn replace_links(&self, nodes: &mut Vec<Node<Piece>>) {
        self.rewrite(nodes, |url| {
            self.old_site.replacement(url).map_or(Fate::Stays, Fate::LeadsTo)
        });
    }

    /// The addresses under `files` that `nodes` link to.
    pub(super) fn linked(&self, nodes: &mut Vec<Node<Piece>>) -> BTreeSet<Url> {
        let mut linked = BTreeSet::new();
        self.rewrite(nodes, |url| {
            linked.extend(self.old_site.linked_file(url).map(|(url, _)| url));
            Fate::Stays
        });
        linked
    }

    /// Points each link under `files` at an upload. One to a web page stays, and a dead one goes.
    pub(super) async fn upload_links(
        &self,
        nodes: &mut Vec<Node<Piece>>,
        so_far: &mut Converted<()>,
    ) -> Result<()> {
        let find = async |url: Url| {
            let search = Search::file(Source::Remote(url.clone()));
            (url, self.find(&search).await, search)
        };
        let mut new_urls = HashMap::new();
        for (url, found, search) in join_all(self.linked(nodes).into_iter().map(find)).await {
            let upload = match found? {
                Ok(upload) => Some(upload),
                Err(Missing::Page) => continue,
                Err(missing) => {
                    let terms = (Kind::DeadFile, self.old_site.accepts(url.as_str()));
                    self.do_without(&search.source, missing, terms, so_far)?
                }
            };
            new_urls.insert(url, upload.as_ref().map(|upload| upload.url.clone()));
            so_far.files.linked.extend(upload.map(|upload| (upload.url, upload.id)));
        }
        self.rewrite(nodes, |url| {
            let linked = self.old_site.linked_file(url);
            match linked.and_then(|(url, fragment)| Some((new_urls.get(&url)?, fragment))) {
                Some((Some(new), fragment)) => Fate::LeadsTo(format!("{new}{fragment}")),
                Some((None, _)) => Fate::Goes,
                None => Fate::Stays,
            }
        });
        Ok(())
    }

    fn rewrite(&self, nodes: &mut Vec<Node<Piece>>, mut decide: impl FnMut(&str) -> Fate) {
        let is_file = |block: &str, key: &str| {
            let field = self.model(block).and_then(|model| model.field(key));
            field.is_some_and(|field| field.kind == FieldType::File)
        };
        if self.old_site.changes_links() {
            urls::rewrite(nodes, is_file, &mut decide);
        }
    }

    fn source(&self, url: &str) -> Result<Source, &'static str> {
        Source::parse(url, self.old_site.url.as_ref())
    }

    async fn find(&self, search: &Search) -> Result<Result<Uploaded, Missing>> {
        let Some((schema, assets, images)) = self.project else {
            return Ok(Ok(Uploaded {
                id: search.best().to_string(),
                url: String::new(),
                seen_at: None,
            }));
        };
        let stand_in = || Uploaded::stand_in(&search.source);
        let found = match images {
            Images::Check => {
                return Ok(assets
                    .check(search)
                    .await?
                    .map(|seen_at| Uploaded { seen_at, ..stand_in() }));
            }
            Images::Find => assets.existing(search).await?,
            Images::Upload => assets.upload(search).await?,
        };
        Ok(found.map(|upload| Uploaded {
            url: upload.url(&schema.site),
            id: upload.id,
            seen_at: None,
        }))
    }

    /// Notes the loss of a file that is dead or let go. Any other blocks its record; the check
    /// goes on with a stand-in, so as to find every problem of the value.
    fn do_without(
        &self,
        source: &Source,
        missing: Missing,
        (dead, is_accepted): (Kind, bool),
        so_far: &mut Converted<()>,
    ) -> Result<Option<Uploaded>> {
        let (kind, detail) = match missing {
            _ if is_accepted => (Kind::AcceptedUrl, format!("{source} is left out: {missing}")),
            Missing::Dead(_) | Missing::Page => (dead, format!("{source} is dead: {missing}")),
            Missing::Private
            | Missing::TooLarge(_)
            | Missing::Refused(_)
            | Missing::Unavailable(_) => {
                let thing = if dead == Kind::DeadFile { "file" } else { "image" };
                let reason = format!("the {thing} {source} cannot be fetched: {missing}");
                let Some((.., Images::Check)) = self.project else {
                    return Err(Cause::Image.because(reason));
                };
                so_far.files.unavailable.push(Unavailable { url: source.key(), missing, reason });
                return Ok(Some(Uploaded::stand_in(source)));
            }
        };
        so_far.findings.push(Finding::new(kind, detail));
        Ok(None)
    }
}
