//! The migration that opens `docs/library.md`.

use datocms_runner::prelude::*;

// The same value as a TOML file, and checked as early.
pub fn conversions() -> Vec<Conversion> {
    vec![Conversion::html("article", "body").images(BlockMapping::new("image_block", "image"))]
}

pub async fn up(cx: &Context) -> Result<()> {
    cx.model("article").add_field(Field::slug("slug").slug_of("title")).await?;
    cx.records("article")
        .update_each(|article| Ok(Patch::new().set("slug", article.text("title")?.to_lowercase())))
        .await
}

pub async fn down(cx: &Context) -> Result<()> {
    cx.model("article").remove_field("slug").await
}
