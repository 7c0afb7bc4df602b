//! A second sample: a blog imported from WordPress, with the mess that such a blog has.
//!
//! The mock plays the old host too, and serves its files under `/wp-content/`.

mod body;
mod media;

use serde_json::{Value, json};

use self::body::{LANGUAGES, Post};
use super::{BEGINNING, Builder, id_for, models::editor};
use crate::mock::{
    state::Project,
    wire::{Result, to_one},
};

const POSTS: usize = 300;

pub(in crate::mock) fn fill(project: &mut Project) -> Result<()> {
    media::add(project);
    let site = project.settings.base_url.clone();
    let mut builder = Builder { project, clock: BEGINNING };
    let locales = LANGUAGES.each_ref().map(|language| language.locale);
    let attributes = json!({ "name": "The Long Way Round", "locales": locales });
    builder.send("PUT", "/site", json!({ "type": "site", "attributes": attributes }))?;
    add_models(&mut builder)?;
    (0..POSTS).try_for_each(|number| add_post(&mut builder, &site, number))?;

    // Some posts have no author, so this makes them invalid.
    let id = id_for("post.author");
    let attributes = json!({ "validators": { "required": {} } });
    let update = json!({ "type": "field", "id": id, "attributes": attributes });
    builder.send("PUT", &format!("/fields/{id}"), update)
}

fn add_models(builder: &mut Builder) -> Result<()> {
    // It has the name that a new `image_block` would get.
    builder.model("banner", json!({ "name": "Image block", "modular_block": true }))?;
    builder.field("banner", "Heading", "string", json!({}))?;

    builder.model("post", json!({ "name": "Post", "draft_mode_active": true }))?;
    let localized = |validators| json!({ "localized": true, "validators": validators });
    builder.field("post", "Title", "string", localized(json!({ "required": {} })))?;
    builder.field("post", "Slug", "slug", localized(json!({ "unique": {} })))?;
    builder.field("post", "Author", "string", json!({}))?;
    builder.field(
        "post",
        "Body",
        "text",
        json!({ "localized": true, "appearance": editor("wysiwyg") }),
    )
}

fn add_post(builder: &mut Builder, site: &str, number: usize) -> Result<()> {
    let post = Post { number };
    let localized = |value: &dyn Fn(&body::Language) -> String| -> Value {
        post.languages().iter().map(|language| (language.locale, value(language))).collect()
    };
    let id = id_for(&format!("post {number}"));
    let attributes = json!({
        "title": localized(&|language| post.title(language)),
        "slug": localized(&|language| post.slug(language)),
        "author": post.author(),
        "body": localized(&|language| post.body(language, site)),
    });
    let relationships = json!({ "item_type": to_one("item_type", &*id_for("post")) });
    let data = json!({ "type": "item", "id": id, "attributes": attributes, "relationships": relationships });
    builder.send("POST", "/items", data)?;
    if post.is_live() {
        builder.send("PUT", &format!("/items/{id}/publish"), Value::Null)?;
    }
    if post.has_pending_draft() {
        let body = localized(&|it| format!("{}\n\n{}", post.body(it, site), it.afterthought));
        let data = json!({ "type": "item", "id": id, "attributes": { "body": body } });
        builder.send("PUT", &format!("/items/{id}"), data)?;
    }
    Ok(())
}
