//! Makes real blocks of the converter's placeholders, with an upload for each image.

use serde_json::{Value, json};

use super::{converted::Converted, files::FileFinder};
use crate::{
    api::cma::{Attributes, FieldType, Model},
    content::{
        convert::{Custom, Image, Placeholder},
        dast::{Node, Paragraph},
    },
    engine::{
        conversion::spec::Conversion,
        records::{Cause, Result, blocks},
    },
};

pub(super) struct BlockMaker<'a> {
    pub(super) conversion: &'a Conversion,
    pub(super) files: &'a FileFinder<'a>,
}

impl BlockMaker<'_> {
    /// `None` if nothing is left of it.
    pub(super) async fn block(
        &self,
        made: Placeholder,
        so_far: &mut Converted<()>,
    ) -> Result<Option<Node<Value>>> {
        let to = self.conversion;
        let block_node =
            |key: &str, attributes| Node::Block(new_block(self.files.model(key), key, attributes));
        let (mapping, value, caption, link) = match made {
            Placeholder::Custom(custom) => {
                so_far.used.rules.insert(custom.rule);
                let attributes = self.typed_fields(&custom, so_far).await?;
                return Ok(Some(block_node(&custom.block, attributes)));
            }
            Placeholder::Image(image) => match self.files.image(&image, so_far).await? {
                None => {
                    return Ok(image
                        .caption
                        .map(|caption| Node::Paragraph(Paragraph::text(caption))));
                }
                Some(upload) => (&to.images, file(&upload, &image), image.caption, image.link),
            },
            Placeholder::Table(table) => (&to.tables, table.to_editor_json().into(), None, None),
            Placeholder::Embed(embed) => (&to.embeds, embed.url.into(), embed.caption, None),
            Placeholder::Html(html) => (&to.html, html.into(), None, None),
        };
        Ok(mapping.as_ref().map(|to| block_node(&to.block, to.attributes(value, caption, link))))
    }

    /// The text that a rule found, as the types that its block's fields have.
    async fn typed_fields(
        &self,
        custom: &Custom,
        so_far: &mut Converted<()>,
    ) -> Result<Attributes> {
        let model = self.files.model(&custom.block);
        let mut attributes = Attributes::new();
        for (key, text) in &custom.fields {
            let kind = model
                .and_then(|model| model.field(key))
                .map_or(&FieldType::String, |field| &field.kind);
            let value = match kind {
                FieldType::File => {
                    let upload = self.files.file(text, so_far).await?;
                    Some(upload.map_or(Value::Null, |upload| file(&upload, &Image::default())))
                }
                FieldType::Integer => text.parse::<i64>().ok().map(Value::from),
                FieldType::Float => text.parse::<serde_json::Number>().ok().map(Value::from),
                FieldType::Boolean => {
                    Some((!matches!(&*text.to_lowercase(), "false" | "no" | "off" | "0")).into())
                }
                _ => Some(text.as_str().into()),
            };
            let unfit = || {
                Cause::Refused.because(format!(
                    "`{}.{key}` is of type {kind}, and a rule found \"{text:.80}\"",
                    custom.block
                ))
            };
            attributes.insert(key.clone(), value.ok_or_else(unfit)?);
        }
        Ok(attributes)
    }
}

/// A file field's value.
fn file(upload: &str, image: &Image) -> Value {
    json!({
        "upload_id": upload, "alt": image.alt, "title": image.title,
        "custom_data": {}, "focal_point": null,
    })
}

/// A block as the API will store it: defaults filled in, single-line strings on one line.
///
/// Before its model exists, the key stands in for the id, which is enough to measure it.
fn new_block(model: Option<&Model>, key: &str, mut attributes: Attributes) -> Value {
    let Some(model) = model else { return blocks::new(key, attributes) };
    for field in &model.fields {
        match attributes.get_mut(&field.api_key) {
            Some(Value::String(text)) if field.kind == FieldType::String => {
                *text = text.replace('\n', " ")
            }
            None if !field.default_value.is_null() => {
                attributes.insert(field.api_key.clone(), field.default_value.clone());
            }
            _ => {}
        }
    }
    blocks::new(&model.id, attributes)
}
