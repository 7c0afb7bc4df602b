//! What one old value should become: its nodes, with real blocks, uploads and record links.

use std::sync::Arc;

use futures::future::try_join_all;
use serde_json::{Value, json};

use super::{
    links::{Targets, Whence},
    mappings::new_block,
    pass::Pass,
    recipe::Piece,
    slots::Slot,
};
use crate::{
    assets::{self, Missing, Source},
    cma::{self, Attributes, FieldType, Status},
    convert::{Custom, Finding, Image, Kind, Placeholder},
    dast::{Document, Node, Paragraph},
    records::{self, Cause, Fingerprint, Result, Stored},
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

/// A valid conversion. `None` if the old value shows nothing.
pub(super) type Converted = Option<Document<Value>>;

pub(super) struct Expected {
    /// Structured Text, or null.
    pub(super) value: Value,
    pub(super) print: Fingerprint,
    pub(super) findings: Vec<Finding>,
}

/// Keeps work that needs only the processor off the task that drives the requests.
async fn aside<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, String> + Send + 'static,
) -> Result<T> {
    let outcome =
        tokio::task::spawn_blocking(work).await.map_err(|error| error.to_string()).flatten();
    outcome.map_err(|reason| Cause::Refused.because(format!("it cannot be converted: {reason}")))
}

impl Pass<'_> {
    pub(super) async fn expected(
        &self,
        record: &Stored,
        slot: &Slot,
        old: &Value,
        images: Images,
    ) -> Result<Expected> {
        let spell = |document| {
            let value = json!(document);
            (Fingerprint::of(&value), value)
        };
        let ((print, value), findings) = self.convert(record, slot, old, images, spell).await?;
        Ok(Expected { value, print, findings })
    }

    /// Converts `old`, and has `finish` make something of the result on another thread.
    pub(super) async fn convert<T: Send + 'static>(
        &self,
        record: &Stored,
        slot: &Slot,
        old: &Value,
        images: Images,
        finish: fn(Converted) -> T,
    ) -> Result<(T, Vec<Finding>)> {
        if records::is_blank(old) {
            return Ok((finish(None), Vec::new()));
        }
        let (recipe, old) = (Arc::clone(&self.recipe), old.clone());
        let draft = aside(move || recipe.draft(&old)).await?;

        let mut findings = draft.findings;
        let mut children = Vec::with_capacity(draft.nodes.len());
        for node in draft.nodes {
            match node {
                Node::Block(Piece::Made(made)) => {
                    children.extend(self.block(made, images, &mut findings).await?)
                }
                node => children.push(node.map_blocks(&mut |piece| match piece {
                    Piece::Copied(block) => block,
                    // The converter makes blocks only at the root.
                    Piece::Made(_) => Value::Null,
                })),
            }
        }
        let whence = Whence {
            base_url: self.base_url.as_ref(),
            locale: slot.locale.as_deref(),
            is_live: record.status != Status::Draft,
        };
        self.link_records(&mut children, &whence, &mut findings).await?;
        let finished = aside(move || {
            let document = (!children.is_empty()).then_some(Document { children });
            document.iter().try_for_each(Document::validate).map_err(|error| error.to_string())?;
            Ok(finish(document))
        });
        Ok((finished.await?, findings))
    }

    async fn link_records(
        &self,
        nodes: &mut [Node<Value>],
        whence: &Whence<'_>,
        findings: &mut Vec<Finding>,
    ) -> Result<()> {
        let job = self.job;
        let read = || {
            try_join_all(job.conversion.links.iter().map(|rule| Targets::read(job.client(), rule)))
        };
        let targets = job.link_targets.get_or_try_init(read).await?;
        for node in nodes.iter_mut().filter(|_| !targets.is_empty()) {
            node.inlines_mut(&mut |inline| {
                let matched =
                    targets.iter().position(|targets| targets.relink(inline, whence, findings));
                job.used_links.borrow_mut().extend(matched);
            });
        }
        Ok(())
    }

    async fn block(
        &self,
        made: Placeholder,
        images: Images,
        findings: &mut Vec<Finding>,
    ) -> Result<Option<Node<Value>>> {
        let to = self.job.conversion;
        let (mapping, value, caption, link) = match made {
            Placeholder::Custom(custom) => {
                self.job.used_rules.borrow_mut().insert(custom.rule);
                let attributes = self.typed_fields(&custom, images, findings).await?;
                return self.block_node(&custom.block, attributes, images).map(Some);
            }
            Placeholder::Image(image) => match self.file(&image, images, findings).await? {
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
            .map(|to| self.block_node(&to.block, to.attributes(value, caption, link), images));
        node.transpose()
    }

    /// Notes that content needs this block model, which must exist by the time that we write.
    fn block_node(&self, key: &str, attributes: Attributes, images: Images) -> Result<Node<Value>> {
        self.job.needed_blocks.borrow_mut().insert(key.to_owned());
        if images == Images::Upload && self.records.schema.model(key).is_none() {
            return Err(Cause::Refused.because(format!(
                "it has come to need a `{key}` block, which the next run creates"
            )));
        }
        Ok(Node::Block(new_block(&self.records.schema, key, attributes)))
    }

    /// The text that a rule found, as the types that its block's fields have.
    async fn typed_fields(
        &self,
        custom: &Custom,
        images: Images,
        findings: &mut Vec<Finding>,
    ) -> Result<Attributes> {
        let model = self.records.schema.model(&custom.block);
        let mut attributes = Attributes::new();
        for (key, text) in &custom.fields {
            let kind = model
                .and_then(|model| model.field(key))
                .map_or(&FieldType::String, |field| &field.kind);
            let value = match kind {
                FieldType::File => Some(
                    self.file(&Image { src: text.clone(), ..Image::default() }, images, findings)
                        .await?,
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
    async fn file(
        &self,
        image: &Image,
        images: Images,
        findings: &mut Vec<Finding>,
    ) -> Result<Value> {
        let mut lose = |kind, detail| {
            findings.push(Finding::new(kind, detail));
            Ok(Value::Null)
        };
        let source = match Source::parse(&image.src, self.base_url.as_ref()) {
            Ok(source) => source,
            Err(why) => return lose(Kind::ImageUrl, format!("{:.200} {why}", image.src)),
        };
        let assets = self.job.shared.assets;
        let found = match images {
            Images::Assume => Ok(cma::derived_id(&[])),
            Images::Find => assets.existing(&source).await?,
            Images::Upload => assets.upload(&source).await?,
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

impl From<assets::Error> for records::Error {
    fn from(error: assets::Error) -> Self {
        match error {
            assets::Error::Api(error) => error.into(),
            assets::Error::Journal(error) => error.into(),
        }
    }
}
