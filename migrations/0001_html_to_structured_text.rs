//! Turns the HTML in `html_article.content` into Structured Text.

use datocms_runner::prelude::*;

pub fn conversions() -> Vec<Conversion> {
    let images = BlockMapping::new("image_block", "image");
    vec![Conversion::html("html_article", "content").images(images)]
}
