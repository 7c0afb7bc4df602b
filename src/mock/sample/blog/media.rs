//! The old host's files, and those that it has lost.

use crate::mock::{
    sample::images::png,
    state::{Project, StoredFile, WORDPRESS_FILES},
};

/// The host has the original and the thumbnail.
pub(super) const PHOTOS: [&str; 8] =
    ["harbour", "ridge", "market", "ferry", "chapel", "orchard", "bridge", "meadow"];
/// The host has only the thumbnail.
pub(super) const ONLY_SMALL: [&str; 2] = ["signpost", "picnic"];
pub(super) const DEAD: [&str; 2] = ["quay", "campsite"];
/// The host answers 200, with a page.
pub(super) const NO_IMAGE: &str = "sunset";
pub(super) const MAPS: [&str; 2] = ["route-map", "timetable"];

pub(super) const THUMBNAIL: &str = "-300x200";

pub(super) fn path(name: &str, size: &str, extension: &str) -> String {
    format!("/{WORDPRESS_FILES}/uploads/2019/05/{name}{size}.{extension}")
}

pub(super) fn add(project: &mut Project) {
    let mut keep = |path: String, bytes: Vec<u8>| {
        project.storage.keep(&path, StoredFile::measure(bytes.into()));
    };
    for (shade, name) in (0..).zip(PHOTOS.into_iter().chain(ONLY_SMALL)) {
        keep(path(name, THUMBNAIL, "png"), png([20 * shade, 120, 200]));
        if PHOTOS.contains(&name) {
            keep(path(name, "", "png"), png([20 * shade, 140, 220]));
        }
    }
    let page = "<!doctype html><title>Not found</title><p>Sorry, nothing here.";
    keep(path(NO_IMAGE, "", "png"), page.into());
    for name in MAPS {
        keep(path(name, "", "pdf"), format!("%PDF-1.4\n% {name}\n%%EOF\n").into());
    }
}
