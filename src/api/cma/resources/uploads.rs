//! Uploads: finding them, and the three steps that make one.

use bytes::Bytes;
use futures::Stream;
use reqwest::header::{CONTENT_TYPE, HeaderMap, HeaderName, HeaderValue};
use serde::Deserialize;
use serde_json::{Map, Value, json};
use url::Url;

use crate::{
    api::cma::{Client, PAGE, Paging, Request, Result, Site, paging::Listed, retry},
    content::value::or_default,
};

/// Serves the uploads of every project that has no domain of its own.
pub(crate) const ASSET_HOST: &str = "www.datocms-assets.com";

#[derive(Debug, Clone, PartialEq, Deserialize)]
pub(crate) struct Upload {
    pub(crate) id: String,
    attributes: UploadAttributes,
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
struct UploadAttributes {
    path: String,
    url: Option<String>,
    md5: Option<String>,
}

/// What uploads are looked up by.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum UploadKey {
    Id,
    Path,
    Md5,
}

impl Upload {
    pub(crate) fn value(&self, key: UploadKey) -> Option<&str> {
        match key {
            UploadKey::Id => Some(&self.id),
            UploadKey::Path => Some(&self.attributes.path),
            UploadKey::Md5 => self.attributes.md5.as_deref(),
        }
    }

    /// Where the file is served.
    pub(crate) fn url(&self, site: &Site) -> String {
        self.attributes.url.clone().unwrap_or_else(|| self.usual_url(site))
    }

    /// Drops the URL, about half of an upload's text, if it follows from the path.
    pub(crate) fn compact(mut self, site: &Site) -> Self {
        let usual = self.usual_url(site);
        self.attributes.url.take_if(|url| *url == usual);
        self
    }

    fn usual_url(&self, site: &Site) -> String {
        let host = site.imgix_host.as_deref().unwrap_or(ASSET_HOST);
        format!("https://{host}{}", self.attributes.path)
    }
}

impl Listed for Upload {
    fn id(&self) -> &str {
        &self.id
    }
}

/// Leave to put one file into storage.
#[derive(Deserialize)]
struct Permit {
    /// The file's path in storage.
    id: String,
    attributes: PermitAttributes,
}

#[derive(Deserialize)]
struct PermitAttributes {
    url: Url,
    #[serde(default, deserialize_with = "or_default")]
    request_headers: Map<String, Value>,
}

impl Client {
    pub(crate) fn upload_pages(&self) -> impl Stream<Item = Result<Vec<Upload>>> + use<> {
        self.paged(Request::get(&["uploads"]), PAGE, Paging::Ahead)
    }

    /// A page of the uploads that were made or changed last, and how many uploads there are.
    pub(crate) async fn last_changed_uploads(&self) -> Result<(Vec<Upload>, Option<usize>)> {
        let request = Request::get(&["uploads"]).query("order_by", "_updated_at_DESC");
        self.first_page(request, PAGE).await
    }

    pub(crate) async fn create_upload(
        &self,
        id: &str,
        filename: &str,
        bytes: Bytes,
    ) -> Result<Upload> {
        let ask = json!({ "type": "upload_request", "attributes": { "filename": filename } });
        let permit: Permit = self.data(Request::post(&["upload-requests"]).data(ask)).await?;

        let mut headers = HeaderMap::new();
        let media_type = mime_guess::from_path(filename).first_raw();
        headers.insert(
            CONTENT_TYPE,
            HeaderValue::from_static(media_type.unwrap_or("application/octet-stream")),
        );
        headers.extend(permit.attributes.request_headers.iter().filter_map(|(name, value)| {
            Some((
                Some(HeaderName::try_from(name).ok()?),
                HeaderValue::try_from(value.as_str()?).ok()?,
            ))
        }));
        retry::persist(|| self.transport.store(&permit.attributes.url, &headers, bytes.clone()))
            .await?;

        let upload = json!({ "type": "upload", "id": id, "attributes": { "path": permit.id } });
        self.create(Request::post(&["uploads"]).data(upload), Request::get(&["uploads", id])).await
    }
}
