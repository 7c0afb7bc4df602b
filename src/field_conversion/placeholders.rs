//! Makes real blocks of the converter's placeholders, with an upload for each image.

use serde_json::{Value, json};
use url::Url;

use super::{Conversion, mappings::new_block, pass::Pass};
use crate::{
    assets::{self, Missing, Source},
    cma::{self, Attributes, FieldType, Schema},
    convert::{Custom, Finding, Image, Kind, Placeholder},
    dast::{Node, Paragraph},
    records::{self, Cause, Result},
};

/// How far to go for an image.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Images {
    /// No network: any id will do for measuring.
    Assume,
    /// Only uploads that exist.
    Find,
    Upload,
}

/// What making a block asks of the project, or of whatever stands in for one.
pub(super) trait Destination {
    fn schema(&self) -> Option<&Schema>;

    /// The id of the upload that holds the file.
    async fn upload(&self, source: &Source) -> Result<Result<String, Missing>>;

    /// Hears that content needs this block model.
    fn need_block(&self, key: &str) -> Result<()>;
}

pub(super) struct BlockMaker<'a, D> {
    pub(super) conversion: &'a Conversion,
    pub(super) base_url: Option<&'a Url>,
    pub(super) destination: D,
}

impl Pass<'_> {
    /// `None` if nothing is left of it.
    pub(super) async fn block(
        &self,
        made: Placeholder,
        images: Images,
        findings: &mut Vec<Finding>,
    ) -> Result<Option<Node<Value>>> {
        if let Placeholder::Custom(custom) = &made {
            self.job.used_rules.borrow_mut().insert(custom.rule);
        }
        let (conversion, base_url) = (self.job.conversion, self.base_url.as_ref());
        let destination = Project { pass: self, images };
        BlockMaker { conversion, base_url, destination }.block(made, findings).await
    }
}

struct Project<'a> {
    pass: &'a Pass<'a>,
    images: Images,
}

impl Destination for Project<'_> {
    fn schema(&self) -> Option<&Schema> {
        Some(&self.pass.records.schema)
    }

    async fn upload(&self, source: &Source) -> Result<Result<String, Missing>> {
        let assets = self.pass.job.shared.assets;
        Ok(match self.images {
            Images::Assume => Ok(cma::derived_id(&[])),
            Images::Find => assets.existing(source).await?,
            Images::Upload => assets.upload(source).await?,
        })
    }

    /// The model must exist by the time that we write.
    fn need_block(&self, key: &str) -> Result<()> {
        self.pass.job.needed_blocks.borrow_mut().insert(key.to_owned());
        if self.images == Images::Upload && self.pass.records.schema.model(key).is_none() {
            return Err(Cause::Refused.because(format!(
                "it has come to need a `{key}` block, which the next run creates"
            )));
        }
        Ok(())
    }
}

impl<D: Destination> BlockMaker<'_, D> {
    /// `None` if nothing is left of it.
    pub(super) async fn block(
        &self,
        made: Placeholder,
        findings: &mut Vec<Finding>,
    ) -> Result<Option<Node<Value>>> {
        let to = self.conversion;
        let (mapping, value, caption, link) = match made {
            Placeholder::Custom(custom) => {
                let attributes = self.typed_fields(&custom, findings).await?;
                return self.block_node(&custom.block, attributes).map(Some);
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
        let node = mapping
            .as_ref()
            .map(|to| self.block_node(&to.block, to.attributes(value, caption, link)));
        node.transpose()
    }

    fn block_node(&self, key: &str, attributes: Attributes) -> Result<Node<Value>> {
        self.destination.need_block(key)?;
        Ok(Node::Block(new_block(self.destination.schema(), key, attributes)))
    }

    /// The text that a rule found, as the types that its block's fields have.
    async fn typed_fields(
        &self,
        custom: &Custom,
        findings: &mut Vec<Finding>,
    ) -> Result<Attributes> {
        let model = self.destination.schema().and_then(|schema| schema.model(&custom.block));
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
        match self.destination.upload(&source).await? {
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

impl From<assets::Error> for records::Error {
    fn from(error: assets::Error) -> Self {
        match error {
            assets::Error::Api(error) => error.into(),
            assets::Error::Journal(error) => error.into(),
        }
    }
}
