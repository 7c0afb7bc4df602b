//! A file in hand, named so that the API will recognize its type.

use bytes::Bytes;
use imagesize::ImageType;
use md5::{Digest, Md5};

use crate::digest::hex;

#[derive(Debug, Clone)]
pub(crate) struct File {
    pub(super) name: String,
    pub(super) md5: String,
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
        let claimed = Some(claimed).filter(|_| is_image || (agrees && is_plain));
        let by_type = || mime_guess::get_mime_extensions_str(media_type)?.first().copied();
        let extension = sniff(&bytes).or(claimed).or_else(by_type);

        let tame = |c: char| if c.is_alphanumeric() || c == '_' { c } else { '-' };
        let stem: String = stem.chars().map(tame).take(80).collect();
        let stem = Some(stem.trim_matches('-')).filter(|stem| !stem.is_empty()).unwrap_or("image");
        let md5 = hex(&Md5::digest(&bytes));
        Self { name: format!("{stem}.{}", extension.unwrap_or("bin")), md5, bytes }
    }
}

fn sniff(bytes: &[u8]) -> Option<&'static str> {
    match imagesize::image_type(bytes).ok()? {
        ImageType::Png => Some("png"),
        ImageType::Jpeg => Some("jpg"),
        ImageType::Gif => Some("gif"),
        ImageType::Webp => Some("webp"),
        _ => None,
    }
}

/// Whether a server sent a page, such as a login form, where an image was asked for.
pub(super) fn is_web_page(bytes: &[u8]) -> bool {
    let start = bytes.trim_ascii_start();
    [&b"<!doctype html"[..], b"<html"]
        .iter()
        .any(|tag| start.get(..tag.len()).is_some_and(|start| start.eq_ignore_ascii_case(tag)))
}
