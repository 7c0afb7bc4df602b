//! A file in hand, named so that the API will recognize its type.

use bytes::Bytes;
use md5::{Digest, Md5};

use super::content::Content;
use crate::support::digest::hex;

#[derive(Debug, Clone)]
pub(crate) struct File {
    pub(super) name: String,
    pub(super) md5: String,
    pub(super) content: Content,
    pub(super) bytes: Bytes,
}

impl File {
    /// `name` and `media_type` are what the source claims; the bytes have the last word.
    pub(super) fn new(name: &str, media_type: &str, bytes: Bytes) -> Self {
        let (stem, claimed) = name.rsplit_once('.').unwrap_or((name, ""));
        let is_image = mime_guess::from_ext(claimed).iter().any(|guess| guess.type_() == "image");
        // Many extensions share a media type, and some types say nothing.
        let agrees = matches!(media_type, "" | "application/octet-stream")
            || mime_guess::from_ext(claimed).iter().any(|guess| guess == media_type);
        let is_plain = !claimed.is_empty() && claimed.bytes().all(|b| b.is_ascii_alphanumeric());
        let claimed = Some(claimed)
            .filter(|claimed| is_image || is_document(claimed) || (agrees && is_plain));
        let by_type = || mime_guess::get_mime_extensions_str(media_type)?.first().copied();
        let content = Content::of(&bytes);
        let extension = match content {
            // Other formats, such as a camera's, share these signatures.
            Content::Image(usual @ ("tiff" | "ico" | "psd")) => claimed.or(Some(usual)),
            Content::Image(usual) => Some(usual),
            _ => claimed.or_else(by_type),
        };

        let tame = |c: char| if c.is_alphanumeric() || c == '_' { c } else { '-' };
        let stem: String = stem.chars().map(tame).take(80).collect();
        let stem = Some(stem.trim_matches('-')).filter(|stem| !stem.is_empty()).unwrap_or("image");
        let md5 = hex(&Md5::digest(&bytes));
        Self { name: format!("{stem}.{}", extension.unwrap_or("bin")), md5, content, bytes }
    }
}

/// Whether `extension` is that of a PDF, an archive, an office file, a sound or a film.
pub(super) fn is_document(extension: &str) -> bool {
    mime_guess::from_ext(extension).iter().any(|guess| {
        let subtype = guess.subtype().as_str();
        matches!(guess.type_().as_str(), "audio" | "video")
            || matches!(subtype, "pdf" | "zip" | "gzip" | "epub" | "msword" | "csv")
            || ["vnd.ms-", "vnd.openxml", "vnd.oasis"].iter().any(|it| subtype.starts_with(it))
    })
}
