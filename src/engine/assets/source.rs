//! Where an image's bytes are, as far as can be told without a network.

use std::fmt;

use data_url::DataUrl;
use percent_encoding::percent_decode_str;
use url::{ParseError, Url};

use super::file::File;
use crate::{api::cma::Site, support::http::is_on_the_web};

#[derive(Debug, Clone)]
pub(crate) enum Source {
    /// A `data:` URL, or bytes that a migration has.
    Inline(File),
    Remote(Url),
}

impl Source {
    /// What is said of a URL that only lacks the old site's address.
    pub(crate) const RELATIVE: &str = "is relative, and `site_url` is not set";

    /// Reads an image's `src`. The error says why no run could ever fetch it.
    pub(crate) fn parse(src: &str, base: Option<&Url>) -> Result<Self, &'static str> {
        if let Ok(data) = DataUrl::process(src) {
            let (bytes, _) = data.decode_to_vec().map_err(|_| "is not valid base64")?;
            if bytes.is_empty() {
                return Err("holds no data");
            }
            let media_type = format!("{}/{}", data.mime_type().type_, data.mime_type().subtype);
            return Ok(Self::Inline(File::new("image", &media_type, bytes.into())));
        }
        let parsed = match (base, src.trim_start().starts_with("//")) {
            (Some(base), _) => base.join(src),
            (None, true) => Url::parse(&format!("https:{}", src.trim_start())),
            (None, false) => Url::parse(src),
        };
        match parsed {
            Ok(mut url) if is_on_the_web(&url) => {
                url.set_fragment(None);
                Ok(Self::Remote(url))
            }
            Err(ParseError::RelativeUrlWithoutBase) => Err(Self::RELATIVE),
            _ => Err("is not an address on the web"),
        }
    }

    pub(crate) fn named(name: &str, bytes: Vec<u8>) -> Self {
        Self::Inline(File::new(name, "", bytes.into()))
    }

    /// Equal for sources that are sure to give the same file.
    pub(crate) fn key(&self) -> String {
        match self {
            Self::Inline(file) => format!("md5:{}", file.md5),
            Self::Remote(url) => url.to_string(),
        }
    }

    /// The `path` of the upload that this URL would name, if it has the look of one.
    ///
    /// The host decides nothing alone, since content may use a custom domain.
    pub(super) fn upload_path(&self, site: &Site) -> Option<String> {
        let Self::Remote(url) = self else { return None };
        let on_asset_host = site.imgix_host.as_deref().is_some_and(|host| host == url.authority());
        let is_number = |text: &str| text.parse::<u64>().is_ok();
        let has_the_layout = match url.path_segments()?.collect::<Vec<_>>()[..] {
            [project, ..] if project == site.id => true,
            [_, name] => name.split_once('-').is_some_and(|(time, _)| is_number(time)),
            _ => false,
        };
        let path = percent_decode_str(url.path()).decode_utf8_lossy();
        (on_asset_host || has_the_layout).then(|| path.into_owned())
    }
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Inline(file) => write!(f, "a data: URL of {} bytes", file.bytes.len()),
            Self::Remote(url) => write!(f, "{:.200}", url.as_str()),
        }
    }
}
