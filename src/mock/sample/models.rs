//! The sample's schema. Each `content` field has something different for a conversion to carry over.

use serde_json::{Value, json};

use super::{Builder, id_for};
use crate::mock::wire::{Result, merge, to_one};

pub(super) fn add(builder: &mut Builder) -> Result<()> {
    add_blocks(builder)?;
    for (key, name) in [
        ("html_article", "HTML article"),
        ("markdown_article", "Markdown article"),
        ("modular_content_article", "Modular Content article"),
        ("landing_page", "Landing page"),
    ] {
        builder.model(key, json!({ "name": name, "draft_mode_active": true }))?;
        builder.field(
            key,
            "Title",
            "string",
            json!({ "localized": true, "validators": { "required": {} } }),
        )?;
    }
    add_html_article(builder)?;
    add_markdown_article(builder)?;
    let blocks = allowing(&["text_block", "code_block", "image_block"]);
    builder.field(
        "modular_content_article",
        "Content",
        "rich_text",
        json!({ "localized": true, "validators": blocks }),
    )?;
    let blocks = allowing(&["callout_block", "section_block"]);
    builder.field(
        "landing_page",
        "Sections",
        "rich_text",
        json!({ "localized": true, "validators": blocks }),
    )
}

fn add_blocks(builder: &mut Builder) -> Result<()> {
    for name in ["Text", "Code", "Image", "Callout", "Section"] {
        let key = format!("{}_block", name.to_lowercase());
        builder.model(&key, json!({ "name": format!("{name} block"), "modular_block": true }))?;
    }
    builder.field("text_block", "Text", "text", json!({ "appearance": editor("markdown") }))?;
    builder.field("code_block", "Code", "text", json!({ "appearance": editor("textarea") }))?;
    builder.field("code_block", "Language", "string", json!({}))?;
    builder.field("image_block", "Image", "file", json!({ "validators": { "required": {} } }))?;
    builder.field("callout_block", "Heading", "string", json!({}))?;
    builder.field("callout_block", "Body", "text", json!({ "appearance": editor("wysiwyg") }))?;
    builder.field("section_block", "Title", "string", json!({}))?;
    builder.field(
        "section_block",
        "Items",
        "rich_text",
        json!({ "validators": allowing(&["callout_block"]) }),
    )
}

/// `content` is required, has a hint, is the model's excerpt, and has a field after it.
fn add_html_article(builder: &mut Builder) -> Result<()> {
    let content = json!({
        "localized": true,
        "hint": "The body of the article",
        "validators": { "required": {} },
        "appearance": editor("wysiwyg"),
    });
    builder.field("html_article", "Content", "text", content)?;
    builder.field("html_article", "Author", "string", json!({}))?;
    let relationships =
        json!({ "excerpt_field": to_one("field", &*id_for("html_article.content")) });
    let update = json!({ "type": "item_type", "id": id_for("html_article"), "relationships": relationships });
    builder.send("PUT", "/item-types/html_article", update)
}

/// `content` is the first of two fields in a fieldset.
fn add_markdown_article(builder: &mut Builder) -> Result<()> {
    let fieldset = id_for("markdown_article fieldset");
    let data = json!({ "type": "fieldset", "id": fieldset, "attributes": { "title": "Body" } });
    builder.send("POST", "/item-types/markdown_article/fieldsets", data)?;
    builder.field(
        "markdown_article",
        "Content",
        "text",
        json!({ "localized": true, "appearance": editor("markdown") }),
    )?;
    builder.field("markdown_article", "Author", "string", json!({}))?;
    for key in ["content", "author"] {
        let id = id_for(&format!("markdown_article.{key}"));
        let data = json!({ "type": "field", "id": id, "relationships": { "fieldset": to_one("fieldset", &*fieldset) } });
        builder.send("PUT", &format!("/fields/{id}"), data)?;
    }
    Ok(())
}

impl Builder<'_> {
    pub(super) fn model(&mut self, key: &str, mut attributes: Value) -> Result<()> {
        attributes["api_key"] = key.into();
        self.send(
            "POST",
            "/item-types",
            json!({ "type": "item_type", "id": id_for(key), "attributes": attributes }),
        )
    }

    /// Adds a field whose key is its label in lower case.
    pub(super) fn field(
        &mut self,
        model: &str,
        label: &str,
        kind: &str,
        settings: Value,
    ) -> Result<()> {
        let key = label.to_lowercase();
        let attributes =
            merge(&settings, &json!({ "label": label, "api_key": key, "field_type": kind }))?;
        let data = json!({ "type": "field", "id": id_for(&format!("{model}.{key}")), "attributes": attributes });
        self.send("POST", &format!("/item-types/{model}/fields"), data)
    }
}

pub(super) fn editor(name: &str) -> Value {
    json!({ "editor": name, "parameters": {}, "addons": [] })
}

fn allowing(blocks: &[&str]) -> Value {
    json!({ "rich_text_blocks": { "item_types": Vec::from_iter(blocks.iter().map(|key| id_for(key))) } })
}
