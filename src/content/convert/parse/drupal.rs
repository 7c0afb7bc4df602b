//! Drupal stores an image's caption as markup in an attribute, and makes a figure when it shows it.

use ego_tree::NodeId;
use scraper::{ElementRef, Html};

use super::html::{graft, max_nodes};
use crate::content::convert::Error;

const CAPTION: &str = "data-caption";

/// Makes those figures in `html`, which was parsed from `input`.
pub(super) fn make_figures(html: &mut Html, input: &str) -> Result<(), Error> {
    if !input.contains(CAPTION) {
        return Ok(());
    }
    let images = html.tree.nodes().filter_map(ElementRef::wrap);
    let captions = images.filter_map(|image| Some((image.id(), caption(image)?.to_owned())));
    for (image, caption) in captions.collect::<Vec<_>>() {
        let body = graft(html, "<body><figure><figcaption>", &caption, max_nodes(input))?;
        if let Some(body) = body {
            wrap(html, image, body);
        }
    }
    Ok(())
}

/// Scripts for lightboxes read the same attribute, but not beside Drupal's other two.
fn caption(image: ElementRef<'_>) -> Option<&str> {
    let is_drupals = image.value().name() == "img"
        && image.parent().is_some()
        && ["data-entity-type", "data-align"].iter().any(|name| image.attr(name).is_some());
    image.attr(CAPTION).filter(|caption| is_drupals && !caption.trim().is_empty())
}

/// Puts the children of `body` where `image` is, and the image into the first of them.
fn wrap(html: &mut Html, image: NodeId, body: NodeId) -> Option<()> {
    let children: Vec<_> = html.tree.get(body)?.children().map(|child| child.id()).collect();
    for child in &children {
        html.tree.get_mut(image)?.insert_id_before(*child);
    }
    html.tree.get_mut(*children.first()?)?.prepend_id(image);
    Some(())
}
