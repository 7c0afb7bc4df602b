//! Tells addresses from programs.

use crate::support::words::is_unseen;

/// Whether following `url` would run a script or open a document that the URL itself holds:
/// `javascript:`, `vbscript:` or `data:`, however disguised with case, spaces or unseen characters.
///
/// ```
/// use datocms_runner::render::is_script_url;
///
/// assert!(is_script_url("\u{1} Java\nScript:alert(1)"));
/// assert!(!is_script_url("/wiki/JavaScript:_The_Good_Parts"));
/// ```
pub fn is_script_url(url: &str) -> bool {
    ["javascript:", "vbscript:", "data:"].iter().any(|scheme| starts_with(url, scheme))
}

/// Whether `url` can be an image's source. A browser runs no script in an image.
pub(crate) fn is_image_url(url: &str) -> bool {
    !is_script_url(url) || starts_with(url, "data:image/")
}

fn starts_with(url: &str, prefix: &str) -> bool {
    let seen = url.chars().filter(|c| !is_unseen(*c)).map(|c| c.to_ascii_lowercase());
    seen.take(prefix.len()).eq(prefix.chars())
}
