//! The saved versions of a record: what each held, and when it was live.

use chrono::{DateTime, Utc};
use futures::TryStreamExt;
use serde::{
    Deserialize,
    de::{DeserializeOwned, IgnoredAny},
};

use crate::api::cma::{
    Attributes, Client, NESTED_PAGE, RecordId, Request, Result, VersionId, paging::Listed,
};

/// Each version comes with its content, so the latest publications are read in small pages.
const SHORT_PAGE: usize = 15;

/// One saved version of a record.
#[derive(Debug, Deserialize)]
pub(crate) struct PastVersion<A = Attributes> {
    pub(crate) id: VersionId,
    pub(crate) attributes: A,
    meta: PastVersionMeta,
}

#[derive(Debug, Deserialize)]
struct PastVersionMeta {
    created_at: DateTime<Utc>,
    is_current: bool,
    is_published: Option<bool>,
    published_from: Option<DateTime<Utc>>,
    published_until: Option<DateTime<Utc>>,
}

/// When one version was saved, and when it was last live.
#[derive(Debug)]
pub(crate) struct Publication {
    pub(crate) version: VersionId,
    pub(crate) created_at: DateTime<Utc>,
    pub(crate) is_live: bool,
    pub(crate) published_from: Option<DateTime<Utc>>,
    pub(crate) published_until: Option<DateTime<Utc>>,
}

impl<A: DeserializeOwned + Send> Listed for PastVersion<A> {
    fn id(&self) -> &str {
        &self.id
    }
}

impl From<PastVersion<IgnoredAny>> for Publication {
    fn from(PastVersion { id, meta, .. }: PastVersion<IgnoredAny>) -> Self {
        let PastVersionMeta { created_at, published_from, published_until, .. } = meta;
        let is_live = meta.is_published == Some(true);
        Self { version: id, created_at, is_live, published_from, published_until }
    }
}

impl Client {
    /// The versions that the API still keeps, oldest first, with their blocks.
    pub(crate) async fn history(&self, id: &RecordId) -> Result<Vec<PastVersion>> {
        let request = Request::get(&["items", id, "versions"]).flag("nested", true);
        let pages = self.pages::<PastVersion>(request, NESTED_PAGE);
        let mut versions = match pages.try_concat().await {
            Err(error) if error.is_refusal() => Vec::new(),
            other => other?,
        };
        // The API's order is not documented; it only settles ties in time.
        if versions.first().is_some_and(|first| first.meta.is_current) {
            versions.reverse();
        }
        versions.sort_by_key(|version| (version.meta.is_current, version.meta.created_at));
        Ok(versions)
    }

    /// The times of a record's versions, in no order.
    ///
    /// With `back_to`, versions from before the one that was live at that time may be left out.
    pub(crate) async fn publications(
        &self,
        id: &RecordId,
        back_to: Option<DateTime<Utc>>,
    ) -> Result<Vec<Publication>> {
        let request = Request::get(&["items", id, "versions"]);
        let mut pages = std::pin::pin!(self.pages::<PastVersion<IgnoredAny>>(request, SHORT_PAGE));
        let mut found = Vec::<Publication>::new();
        loop {
            let page = match pages.try_next().await {
                Err(error) if error.is_refusal() => None,
                page => page?,
            };
            let Some(page) = page else { return Ok(found) };
            found.extend(page.into_iter().map(Publication::from));
            let is_old_enough =
                |it: &Publication| it.published_from.is_some() && it.published_from <= back_to;
            if found.iter().any(|it| it.is_live) && found.iter().any(is_old_enough) {
                return Ok(found);
            }
        }
    }
}
