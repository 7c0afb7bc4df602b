//! Chooses the largest of the files that the markup offers for one picture.

use std::sync::LazyLock;

use regex::Regex;

use super::element::Element;
use crate::support::pattern::pattern;

/// Where scripts that load media late keep its real address.
pub(super) const LAZY_SOURCES: &[&str] =
    &["data-src", "data-lazy-src", "data-original", "data-lazy"];

/// Where WordPress keeps the address of the file as it was uploaded.
const ORIGINALS: &[&str] = &["data-orig-file", "data-full-url"];

const SRCSETS: &[&str] = &["data-srcset", "data-lazy-srcset", "srcset"];

/// The most sizes of a `srcset` that are worth a request each.
const MOST_SIZES: usize = 8;

const EXTENSIONS: &[&str] = &["avif", "gif", "jpeg", "jpg", "png", "webp"];

pub(super) fn image_source(image: Element<'_>) -> Option<&str> {
    let src = image.get("src");
    let lazy =
        image.get_any(LAZY_SOURCES).filter(|url| url.contains(['.', '/']) && !url.contains('"'));
    let shown = lazy.or(src.filter(|src| !src.starts_with("data:")));
    // WordPress leaves an original out of `srcset` if it is very large.
    let outgrows = |(url, size): &(&str, f32)| {
        let is_cut_from_shown = |shown| {
            file_name(url) != file_name(shown)
                && picture(url).is_some_and(|it| Some(it) == file_name(shown))
        };
        *size > 1.0 && !shown.is_some_and(is_cut_from_shown) || shown.is_none()
    };
    let candidate = || largest_candidate(image).filter(outgrows).map(|(url, _)| url);
    // Confluence names the file in a child.
    let attached =
        || image.children().find_map(|child| child.get_any(&["ri:value", "ri:filename"]));
    image.get_any(ORIGINALS).or_else(candidate).or(shown).or(src).or_else(attached)
}

/// Whether a script loads the picture, so that `src` and the size may be those of a spinner.
pub(super) fn is_lazy(image: Element<'_>) -> bool {
    image.get_any(LAZY_SOURCES).or(image.get_any(&SRCSETS[..2])).is_some()
}

/// `chosen`, and then the files to fall back on, largest first.
pub(super) fn offered<'a>(image: Element<'a>, chosen: &'a str) -> Vec<&'a str> {
    let mut sizes: Vec<_> = image.get_any(SRCSETS).into_iter().flat_map(candidates).collect();
    sizes.sort_by(|(_, a), (_, b)| b.total_cmp(a));
    let shown = [image.get_any(LAZY_SOURCES), image.get("src")].into_iter().flatten();
    let shown = shown
        .filter(|url| is_same_picture(url, chosen) || !is_lazy(image) && !url.starts_with("data:"));
    let sizes = sizes.into_iter().take(MOST_SIZES).map(|(url, _)| url);
    [chosen].into_iter().chain(sizes).chain(shown).collect()
}

fn largest_candidate(image: Element<'_>) -> Option<(&str, f32)> {
    let of = |element| {
        candidates(Element::get_any(element, SRCSETS)?).max_by(|(_, a), (_, b)| a.total_cmp(b))
    };
    let picture = image.parent().filter(|parent| parent.name() == "picture");
    let sources = picture.into_iter().flat_map(|picture| picture.node.children().take(32));
    let offered = sources.filter_map(Element::wrap).filter_map(of);
    // Of equals the last wins, which is the image's own.
    offered.chain(of(image)).max_by(|(_, a), (_, b)| a.total_cmp(b))
}

/// The URLs of a `srcset`, each with its width or density. A URL may hold commas, but no spaces.
fn candidates(srcset: &str) -> impl Iterator<Item = (&str, f32)> {
    static CANDIDATE: LazyLock<Regex> =
        LazyLock::new(|| pattern(r"([^\s,](?:\S*[^\s,])?)(?:\s+([0-9.]+)[wx])?"));
    let candidates = CANDIDATE.captures_iter(srcset).filter_map(|found| {
        let size = found.get(2).and_then(|size| size.as_str().parse().ok()).unwrap_or(1.0);
        Some((found.get(1)?.as_str(), size))
    });
    candidates.filter(|(url, _)| !url.starts_with("data:"))
}

/// Whether `link` leads to a file of the picture at `source`. GitHub's `blob` is a page about one.
pub(super) fn is_same_picture(link: &str, source: &str) -> bool {
    picture(link).is_some_and(|name| Some(name) == picture(source)) && !link.contains("/blob/")
}

/// Whether the file's name says that it was scaled down.
pub(super) fn is_scaled(url: &str) -> bool {
    picture(url) != file_name(url)
}

/// The name of an image file, without its extension.
fn file_name(url: &str) -> Option<&str> {
    let (name, extension) = url.split(['?', '#']).next()?.rsplit('/').next()?.rsplit_once('.')?;
    EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known)).then_some(name)
}

/// The same, without a size such as `-300x200` or `_thumb`.
fn picture(url: &str) -> Option<&str> {
    let name = file_name(url)?;
    let is_size = |size: &str| {
        let sides = size.split_once('x');
        matches!(size, "scaled" | "thumb" | "thumbnail" | "small" | "medium")
            || sides.is_some_and(|(a, b)| a.parse::<u32>().and(b.parse::<u32>()).is_ok())
    };
    Some(
        name.rsplit_once(['-', '_'])
            .filter(|(_, size)| is_size(size))
            .map_or(name, |(name, _)| name),
    )
}
