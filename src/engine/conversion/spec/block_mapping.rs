//! Where content goes that Structured Text has no node for.

use serde::{Deserialize, Serialize};

/// The block model that images, tables, embeds or raw HTML go to.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[must_use]
pub struct BlockMapping {
    pub(crate) block: String,
    pub(crate) field: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) caption: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) link: Option<String>,
}

impl BlockMapping {
    /// Puts the content in `field` of the block model `block`, which is created if it is missing.
    pub fn new(block: &str, field: &str) -> Self {
        Self { block: block.to_owned(), field: field.to_owned(), caption: None, link: None }
    }

    /// Puts an image's or embed's caption in `field`, not in a paragraph after the block.
    pub fn caption(self, field: &str) -> Self {
        Self { caption: Some(field.to_owned()), ..self }
    }

    /// Puts the URL that an image links to in `field`.
    pub fn link(self, field: &str) -> Self {
        Self { link: Some(field.to_owned()), ..self }
    }
}
