//! Tells by its bytes what a server has sent. Its media type may be the one that was asked for.

use std::sync::LazyLock;

use imagesize::{Compression, ImageType};
use regex::Regex;
use serde::de::IgnoredAny;

use crate::support::pattern::pattern;

/// How far into a text its first element is looked for.
const PROLOG_BYTES: usize = 64_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Content {
    /// With its usual extension.
    Image(&'static str),
    Page,
    Json,
    Nothing,
    Other,
}

impl Content {
    pub(super) fn of(bytes: &[u8]) -> Self {
        if let Some(extension) = bitmap(bytes) {
            return Self::Image(extension);
        }
        let text = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes).trim_ascii_start();
        match text.first() {
            None => Self::Nothing,
            Some(b'<') => markup(&String::from_utf8_lossy(&text[..text.len().min(PROLOG_BYTES)])),
            Some(b'{' | b'[') if serde_json::from_slice::<IgnoredAny>(text).is_ok() => Self::Json,
            Some(_) => Self::Other,
        }
    }

    pub(super) fn words(self) -> &'static str {
        match self {
            Self::Image(_) => "an image",
            Self::Page => "a web page",
            Self::Json => "JSON",
            Self::Nothing => "nothing",
            Self::Other => "something else",
        }
    }
}

/// Formats whose signature is too weak to tell them from text are left out.
fn bitmap(bytes: &[u8]) -> Option<&'static str> {
    Some(match imagesize::image_type(bytes).ok()? {
        ImageType::Png => "png",
        ImageType::Jpeg => "jpg",
        ImageType::Gif => "gif",
        ImageType::Webp => "webp",
        ImageType::Heif(Compression::Av1) => "avif",
        ImageType::Heif(_) => "heic",
        ImageType::Jxl => "jxl",
        ImageType::Bmp if bytes.contains(&0) => "bmp",
        ImageType::Ico => "ico",
        ImageType::Tiff => "tiff",
        ImageType::Psd => "psd",
        _ => return None,
    })
}

/// The first element decides, since an error page may well hold a drawing.
fn markup(text: &str) -> Content {
    static ROOT: LazyLock<Regex> = LazyLock::new(|| {
        pattern(r"(?is)^(?:\s|<\?.*?\?>|<!--.*?-->)*<(?:!doctype\s+)?(?:[a-z]+:)?([a-z0-9]+)")
    });
    const OF_A_PAGE: &str =
        "a b body br center div h1 h2 head html link meta p pre script style title";
    match ROOT.captures(text).map(|found| found[1].to_ascii_lowercase()) {
        Some(root) if root == "svg" => Content::Image("svg"),
        Some(root) if OF_A_PAGE.split(' ').any(|name| name == root) => Content::Page,
        _ => Content::Other,
    }
}

#[cfg(test)]
mod tests {
    use super::Content;

    #[test]
    fn bytes_decide_what_a_file_is() {
        let cases: [(&[u8], Content); 12] = [
            (b"\0\0\0\x1cftypavif\0\0\0\0avifmif1miaf", Content::Image("avif")),
            (b"\0\0\0\x18ftypheic\0\0\0\0mif1heic", Content::Image("heic")),
            (b"BM\x46\0\0\0\0\0\0\0\x36\0\0\0", Content::Image("bmp")),
            (b"\0\0\x01\0\x01\0\x10\x10\0\0\x01\0", Content::Image("ico")),
            (b"II*\0\x08\0\0\0\0\0\0\0", Content::Image("tiff")),
            (b"\xef\xbb\xbf<?xml version='1.0'?>\n<!-- <p> --><svg/>", Content::Image("svg")),
            (b"<!DOCTYPE svg PUBLIC '' ''><svg></svg>", Content::Image("svg")),
            (b"<!-- x --><div><svg></svg>Not found</div>", Content::Page),
            (b"<?xml version='1.0'?><Error>Denied</Error>", Content::Other),
            (b"BMW has no such picture", Content::Other),
            (b" {\"error\":\"gone\"}", Content::Json),
            (b"\n", Content::Nothing),
        ];
        for (bytes, wanted) in cases {
            assert_eq!(Content::of(bytes), wanted, "{}", String::from_utf8_lossy(bytes));
        }
    }
}
