//! Gives each post a slug, made from its title.

use datocms_runner::prelude::*;

pub async fn up(cx: &Context) -> Result<()> {
    cx.model("post").add_field(Field::string("slug")).await?;

    cx.records("post")
        .update_each(|post| match post.text("title")? {
            "" => Err(Error::msg("it has no title")),
            title => Ok(Patch::new().set("slug", title.to_lowercase().replace(' ', "-"))),
        })
        .await
}

pub async fn down(cx: &Context) -> Result<()> {
    cx.model("post").remove_field("slug").await
}
