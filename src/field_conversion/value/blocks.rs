//! Makes real blocks of the converter's placeholders, with an upload for each image.

use serde_json::{Value, json};
use url::Url;

use super::converted::Converted;
use crate::{
    assets::{Assets, Missing, Source},
    cma::{self, Attributes, FieldType, Model, Schema},
    convert::{Custom, Finding, Image, Kind, Placeholder},
    dast::{Node, Paragraph},
    field_conversion::spec::Conversion,
    records::{Cause, Result, blocks},
};

/// How far to go for an image.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Images {
    /// No network: any id will do for measuring.
    Assume,
    /// As `Assume`, once the file has been seen to be there.
    Check,
    /// Only uploads that exist.
    Find,
    Upload,
}

pub(super) struct BlockMaker<'a> {
    pub(super) conversion: &'a Conversion,
    pub(super) base_url: Option<&'a Url>,
    /// With no project, a model's key stands for its id, and a file's address for its upload.
    pub(super) project: Option<(&'a Schema, &'a Assets, Images)>,
}

impl BlockMaker<'_> {
    fn model(&self, key: &str) -> Option<&Model> {
        self.project?.0.model(key)
    }

    /// `None` if nothing is left of it.
    pub(super) async fn block(
        &self,
        made: Placeholder,
        Converted { findings, used, .. }: &mut Converted<()>,
    ) -> Result<Option<Node<Value>>> {
        let to = self.conversion;
        let mut block_node = |key: &str, attributes| {
            used.blocks.insert(key.to_owned());
            Node::Block(new_block(self.model(key), key, attributes))
        };
        let (mapping, value, caption, link) = match made {
            Placeholder::Custom(custom) => {
                used.rules.insert(custom.rule);
                let attributes = self.typed_fields(&custom, findings).await?;
                return Ok(Some(block_node(&custom.block, attributes)));
            }
            Placeholder::Image(image) => match self.file(&image, findings).await? {
                Value::Null => {
                    return Ok(image
                        .caption
                        .map(|caption| Node::Paragraph(Paragraph::text(caption))));
                }
                file => (&to.images, file, image.caption, image.link),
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
        findings: &mut Vec<Finding>,
    ) -> Result<Attributes> {
        let model = self.model(&custom.block);
        let mut attributes = Attributes::new();
        for (key, text) in &custom.fields {
            let kind = model
                .and_then(|model| model.field(key))
                .map_or(&FieldType::String, |field| &field.kind);
            let value = match kind {
                FieldType::File => Some(
                    self.file(&Image { src: text.clone(), ..Image::default() }, findings).await?,
                ),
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

    /// A file field's value; null, with a loss among the `findings`, if there can never be one.
    async fn file(&self, image: &Image, findings: &mut Vec<Finding>) -> Result<Value> {
        let mut lose = |kind, detail| {
            findings.push(Finding::new(kind, detail));
            Ok(Value::Null)
        };
        let source = match Source::parse(&image.src, self.base_url) {
            Ok(source) => source,
            Err(why) => return lose(Kind::ImageUrl, format!("{:.200} {why}", image.src)),
        };
        let found = match self.project {
            None => Ok(source.to_string()),
            Some((.., Images::Assume)) => Ok(cma::derived_id(&[])),
            Some((_, assets, Images::Check)) => {
                assets.check(&source).await?.map(|()| cma::derived_id(&[]))
            }
            Some((_, assets, Images::Find)) => assets.existing(&source).await?,
            Some((_, assets, Images::Upload)) => assets.upload(&source).await?,
        };
        match found {
            Ok(upload) => Ok(json!({
                "upload_id": upload, "alt": image.alt, "title": image.title,
                "custom_data": {}, "focal_point": null,
            })),
            Err(Missing::Dead(why)) => lose(Kind::DeadImage, format!("{source} is dead: {why}")),
            Err(Missing::Unavailable(why)) => {
                Err(Cause::Image.because(format!("the image {source} cannot be fetched: {why}")))
            }
        }
    }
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
