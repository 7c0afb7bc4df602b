//! Turns the blocks in `modular_content_article.content` into Structured Text.
//!
//! Text and code become ordinary nodes; image blocks stay blocks.

use datocms_runner::prelude::*;

pub fn conversions() -> Vec<Conversion> {
    vec![
        Conversion::modular("modular_content_article", "content")
            .flatten("text_block", Flatten::markdown("text"))
            .flatten("code_block", Flatten::code("code").language("language"))
            .images(BlockMapping::new("image_block", "image")),
    ]
}
