//! Turns the Markdown in `markdown_article.content` into Structured Text.

use datocms_runner::prelude::*;

pub fn conversions() -> Vec<Conversion> {
    let images = BlockMapping::new("image_block", "image");
    vec![Conversion::markdown("markdown_article", "content").images(images)]
}
