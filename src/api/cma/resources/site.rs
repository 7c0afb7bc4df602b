//! What holds for a whole project: its identity and its limits.

use serde::Deserialize;
use serde_json::Value;
use url::Url;

use crate::api::cma::{Client, Error, Request, Result};

#[derive(Debug, Clone, Deserialize)]
#[serde(from = "SiteResource")]
pub(crate) struct Site {
    pub(crate) id: String,
    pub(crate) locales: Vec<String>,
    /// The host that serves the project's uploads.
    pub(crate) imgix_host: Option<String>,
    /// The host of the editor.
    pub(crate) internal_domain: Option<String>,
}

#[derive(Deserialize)]
struct SiteResource {
    id: String,
    attributes: SiteAttributes,
}

#[derive(Deserialize)]
struct SiteAttributes {
    #[serde(default)]
    locales: Vec<String>,
    imgix_host: Option<String>,
    internal_domain: Option<String>,
}

impl From<SiteResource> for Site {
    fn from(SiteResource { id, attributes }: SiteResource) -> Self {
        let SiteAttributes { locales, imgix_host, internal_domain } = attributes;
        Self { id, locales, imgix_host, internal_domain }
    }
}

impl Site {
    /// Where a record of the model with this id opens in the DatoCMS editor.
    pub(crate) fn editor_url(
        &self,
        environment: &str,
        model: &str,
        record: &str,
    ) -> Option<String> {
        let mut url = Url::parse(&format!("https://{}", self.internal_domain.as_ref()?)).ok()?;
        let path =
            ["environments", environment, "editor", "item_types", model, "items", record, "edit"];
        url.path_segments_mut().ok()?.clear().extend(path);
        Some(url.into())
    }
}

/// The technical limits on one record.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Limits {
    /// The documented size. Some plans allow more, and the API does not say.
    pub(crate) bytes: usize,
    pub(crate) blocks: usize,
    pub(crate) depth: usize,
}

impl Client {
    pub(crate) async fn site(&self) -> Result<Site> {
        self.data(Request::get(&["site"])).await
    }

    /// The project's own limits where it states them, else the documented ones.
    pub(crate) async fn limits(&self) -> Result<Limits> {
        let info = self.optional(Request::get(&["public-info"])).await?.unwrap_or_default();
        let extras = &info["data"]["attributes"]["extras"];
        let stated = |key: &str| extras[key].as_u64().and_then(|n| usize::try_from(n).ok());
        Ok(Limits {
            bytes: 300_000,
            blocks: stated("blocks_per_item").unwrap_or(500),
            depth: stated("blocks_depth").unwrap_or(5),
        })
    }

    /// Reads something that a run can do without: `None` if the API will not show it.
    pub(crate) async fn optional(&self, request: Request) -> Result<Option<Value>> {
        match self.send(request).await {
            Ok(body) => Ok(Some(body)),
            Err(error @ Error::Api(_)) if !error.is_transient() => Ok(None),
            Err(error) => Err(error),
        }
    }
}
