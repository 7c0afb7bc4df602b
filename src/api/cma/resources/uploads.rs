//! Uploads: finding them, and the three steps that make one.

use bytes::Bytes;
use futures::Stream;
use reqwest::header::{CONTENT_TYPE, HeaderMap, HeaderName, HeaderValue};
use serde::Deserialize;
use serde_json::{Map, Value, json};
use url::Url;

use crate::{
    api::cma::{Client, PAGE, Request, Result, Site, paging::Listed, retry},
    content::value::or_default,
};

/// Serves the uploads of every project that has no domain of its own.
pub(crate) const ASSET_HOST: &str = "www.datocms-assets.com";

#[derive(Debug, Clone, Deserialize)]
pub(crate) struct Upload {
    pub(crate) id: String,
    attributes: UploadAttributes,
}

#[derive(Debug, Clone, Deserialize)]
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
        let UploadAttributes { url, path, .. } = &self.attributes;
        let host = site.imgix_host.as_deref().unwrap_or(ASSET_HOST);
        url.clone().unwrap_or_else(|| format!("https://{host}{path}"))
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
    pub(crate) async fn upload(&self, id: &str) -> Result<Option<Upload>> {
        self.find(Request::get(&["uploads", id])).await
    }

    pub(crate) fn upload_pages(&self) -> impl Stream<Item = Result<Vec<Upload>>> + use<> {
        self.pages(Request::get(&["uploads"]), PAGE)
    }

    /// Up to `most` uploads, and how many there are.
    pub(crate) async fn first_uploads(&self, most: usize) -> Result<(Vec<Upload>, Option<usize>)> {
        self.first_page(Request::get(&["uploads"]), most).await
    }

    /// The uploads that have one of `values`, from a single request.
    ///
    /// `None` if the server refuses or ignores the filter, or has more than a page to say.
    pub(crate) async fn uploads_with(
        &self,
        key: UploadKey,
        values: &[&str],
    ) -> Result<Option<Vec<Upload>>> {
        let all = Request::get(&["uploads"]);
        let each = |name, all| values.iter().fold(all, |all: Request, it| all.query(name, it));
        let request = match (key, values) {
            (UploadKey::Id, _) => all.query("filter[ids]", values.join(",")),
            (UploadKey::Path, _) => each("filter[fields][path][in][]", all),
            (UploadKey::Md5, [md5]) => all.query("filter[fields][md5][eq]", md5),
            (UploadKey::Md5, _) => each("filter[fields][md5][in][]", all),
        };
        let (mut uploads, total) = match self.first_page::<Upload>(request, PAGE).await {
            Err(error) if error.is_refusal() => return Ok(None),
            page => page?,
        };
        // The filter on `path` ignores case.
        let asked = Vec::from_iter(values.iter().map(|value| value.to_lowercase()));
        let is_asked =
            |it: &Upload| it.value(key).is_some_and(|it| asked.contains(&it.to_lowercase()));
        if total.is_some_and(|total| total > uploads.len()) || !uploads.iter().all(is_asked) {
            return Ok(None);
        }
        uploads.retain(|upload| upload.value(key).is_some_and(|value| values.contains(&value)));
        Ok(Some(uploads))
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
