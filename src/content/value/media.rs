//! Values that refer to an upload or to a video.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::or_default;

/// An upload, as one file or gallery field uses it.
///
/// ```
/// use datocms_runner::value::File;
///
/// let cover = File::new("Kd2fAHJ0QVuYl8cVxqg0Lw").alt("A loaf").focal_point(0.5, 0.25);
///
/// assert_eq!(cover.alt.as_deref(), Some("A loaf"));
/// ```
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
#[must_use]
pub struct File {
    /// The upload's id.
    pub upload_id: String,
    /// Alternative text, in place of the upload's own.
    pub alt: Option<String>,
    /// A title, in place of the upload's own.
    pub title: Option<String>,
    /// Anything else to keep with it.
    #[serde(default, deserialize_with = "or_default")]
    pub custom_data: Map<String, Value>,
    /// What a crop should keep in view.
    pub focal_point: Option<FocalPoint>,
    /// The second of a video at which its poster is taken.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub poster_time: Option<f64>,
}

impl File {
    /// The upload with this id.
    pub fn new(upload_id: impl Into<String>) -> Self {
        Self {
            upload_id: upload_id.into(),
            alt: None,
            title: None,
            custom_data: Map::new(),
            focal_point: None,
            poster_time: None,
        }
    }

    /// Sets the alternative text.
    pub fn alt(self, alt: impl Into<String>) -> Self {
        Self { alt: Some(alt.into()), ..self }
    }

    /// Sets the title.
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: Some(title.into()), ..self }
    }

    /// Sets the focal point.
    pub fn focal_point(self, x: f64, y: f64) -> Self {
        Self { focal_point: Some(FocalPoint { x, y }), ..self }
    }
}

/// A point in an image.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct FocalPoint {
    /// From 0, the left edge, to 1.
    pub x: f64,
    /// From 0, the top edge, to 1.
    pub y: f64,
}

/// What search engines and social networks show of a page.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
#[must_use]
pub struct Seo {
    /// The page's title.
    pub title: Option<String>,
    /// A sentence or two about it.
    pub description: Option<String>,
    /// The id of an upload.
    pub image: Option<String>,
    /// How a shared link looks.
    pub twitter_card: Option<TwitterCard>,
    /// Whether search engines are asked to leave it out.
    #[serde(default, deserialize_with = "or_default")]
    pub no_index: bool,
}

impl Seo {
    /// A title and a description.
    pub fn new(title: impl Into<String>, description: impl Into<String>) -> Self {
        Self { title: Some(title.into()), description: Some(description.into()), ..Self::default() }
    }

    /// Sets the image.
    pub fn image(self, file: &File) -> Self {
        Self { image: Some(file.upload_id.clone()), ..self }
    }

    /// Sets how a shared link looks.
    pub fn twitter_card(self, card: TwitterCard) -> Self {
        Self { twitter_card: Some(card), ..self }
    }

    /// Asks search engines to leave the page out.
    pub fn no_index(self) -> Self {
        Self { no_index: true, ..self }
    }
}

/// How a shared link looks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum TwitterCard {
    /// With a small image.
    Summary,
    /// With a large image.
    SummaryLargeImage,
}

/// A video on another site. The API may insist on its title, thumbnail and size.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
#[must_use]
pub struct Video {
    /// The site.
    pub provider: VideoProvider,
    /// The video's id there.
    pub provider_uid: String,
    /// Its page.
    pub url: String,
    /// Its title.
    pub title: Option<String>,
    /// A still image of it.
    pub thumbnail_url: Option<String>,
    /// In pixels.
    pub width: Option<u32>,
    /// In pixels.
    pub height: Option<u32>,
}

impl Video {
    /// The video that `provider` knows as `uid` and shows at `url`.
    pub fn new(provider: VideoProvider, uid: impl Into<String>, url: impl Into<String>) -> Self {
        Self {
            provider,
            provider_uid: uid.into(),
            url: url.into(),
            title: None,
            thumbnail_url: None,
            width: None,
            height: None,
        }
    }

    /// Sets the title.
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: Some(title.into()), ..self }
    }

    /// Sets the still image.
    pub fn thumbnail_url(self, url: impl Into<String>) -> Self {
        Self { thumbnail_url: Some(url.into()), ..self }
    }

    /// Sets the size in pixels.
    pub fn size(self, width: u32, height: u32) -> Self {
        Self { width: Some(width), height: Some(height), ..self }
    }
}

/// A site that hosts videos.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum VideoProvider {
    /// YouTube.
    YouTube,
    /// Vimeo.
    Vimeo,
    /// Facebook.
    Facebook,
}
