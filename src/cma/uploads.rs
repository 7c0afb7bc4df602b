//! Uploads: finding one, and the three steps that make one.

use bytes::Bytes;
use futures::TryStreamExt;
use reqwest::header::{CONTENT_TYPE, HeaderMap, HeaderName, HeaderValue};
use serde::Deserialize;
use serde_json::{Map, Value, json};
use url::Url;

use super::{Client, Request, Result, Site, paging::Listed, retry, wire::or_default};

const PAGE: usize = 500;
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

impl Upload {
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

    /// Of several uploads with these bytes, always the same one.
    pub(crate) async fn upload_by_md5(&self, md5: &str) -> Result<Option<Upload>> {
        let request = Request::get(&["uploads"]).query("filter[fields][md5][eq]", md5);
        self.upload_where(request, |upload| upload.md5.as_deref() == Some(md5)).await
    }

    /// The filter on `path` may be ignored or refused; the one on `filename` is known to work.
    pub(crate) async fn upload_by_path(&self, path: &str) -> Result<Option<Upload>> {
        let request = Request::get(&["uploads"]).query("filter[fields][path][eq]", path);
        match self.upload_where(request, |upload| upload.path == path).await {
            Ok(None) => {}
            Err(error) if error.is_refusal() => {}
            outcome => return outcome,
        }

        // A path ends in `{unix time}-{filename}`.
        let name = path.rsplit('/').next().unwrap_or(path);
        let name = name.split_once('-').map_or(name, |(_, name)| name);
        let stem = name.rsplit_once('.').map_or(name, |(stem, _)| stem);
        let request = Request::get(&["uploads"])
            .query("filter[fields][filename][matches][pattern]", stem)
            .query("filter[fields][filename][matches][regexp]", false);
        match self.upload_where(request, |upload| upload.path == path).await {
            Err(error) if error.is_refusal() => Ok(None),
            outcome => outcome,
        }
    }

    async fn upload_where(
        &self,
        request: Request,
        wanted: impl Fn(&UploadAttributes) -> bool,
    ) -> Result<Option<Upload>> {
        let mut uploads = self.pages::<Upload>(request, PAGE).try_concat().await?;
        uploads.retain(|upload| wanted(&upload.attributes));
        Ok(uploads.into_iter().min_by(|a, b| a.id.cmp(&b.id)))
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
