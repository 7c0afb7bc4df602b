//! One conversion under one reading of the schema: what each old value should become.

use std::sync::Arc;

use serde_json::{Value, json};
use url::Url;

use super::{
    Job, Result,
    mappings::Role,
    recipe::{Piece, Recipe},
    slots::{Pair, Slot},
    spec::Origin,
    validate::{self, mismatch},
};
use crate::{
    assets::{self, Missing, Source},
    cma::{self, Field, Model},
    convert::{Allowed, Finding, Image, Kind, Placeholder},
    dast::{Document, Node, Paragraph},
    records::{self, Cause, Content, Records, Stored},
};

/// Stands for the new field's key before that field exists. No real key looks like it.
const UNBORN: &str = "new field";

pub(super) struct Pass<'a> {
    pub(super) job: &'a Job<'a>,
    pub(super) records: &'a Records<'a>,
    pub(super) old: &'a Field,
    pub(super) pair: Pair<'a>,
    /// The models whose records hold the field.
    pub(super) owners: Vec<&'a Model>,
    pub(super) origin: Origin,
    recipe: Arc<Recipe>,
    base_url: Option<Url>,
}

/// How far to go for an image.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Images {
    /// No network: any id will do for measuring.
    Assume,
    /// Only uploads that exist.
    Find,
    Upload,
}

/// The conversion of one old value.
pub(super) struct Expected {
    /// Structured Text, or null.
    pub(super) value: Value,
    pub(super) findings: Vec<Finding>,
}

impl<'a> Pass<'a> {
    pub(super) fn new(job: &'a Job<'a>, records: &'a Records<'a>) -> Result<Self> {
        let (schema, conversion, state) = (&records.schema, job.conversion, job.state());
        let model = records.model(&state.model)?;
        let Some(old) = model.field_by_id(&state.old) else {
            let problem =
                format!("the old field of `{}` was removed in mid-conversion", conversion.name());
            return Ok(mismatch(problem, "remove this conversion from the migration")?);
        };
        let new = model.field_by_id(&state.new);
        let origin = validate::origin(conversion, old)?;
        let mut options = conversion.converter_options();
        options.allowed = new.map(allowed_by).unwrap_or_default();
        Ok(Self {
            job,
            records,
            old,
            pair: Pair {
                model,
                old: &old.api_key,
                new: new.map_or(UNBORN, |new| &new.api_key),
                localized: old.localized,
            },
            owners: schema.owners(model),
            origin,
            recipe: Arc::new(Recipe::new(conversion, origin, options, schema)),
            base_url: validate::base_url(conversion)?,
        })
    }

    pub(super) fn slots(&self, record: &Stored, content: &Content) -> records::Result<Vec<Slot>> {
        Ok(self.pair.slots(self.records.model(&record.model)?, content))
    }

    pub(super) async fn expected(&self, old: &Value, images: Images) -> records::Result<Expected> {
        if records::is_blank(old) {
            return Ok(Expected { value: Value::Null, findings: Vec::new() });
        }
        let (recipe, old) = (Arc::clone(&self.recipe), old.clone());
        let draft = tokio::task::spawn_blocking(move || recipe.draft(&old)).await;
        let draft = draft.map_err(|error| error.to_string()).flatten();
        let draft = draft.map_err(|reason| {
            Cause::Refused.because(format!("it cannot be converted: {reason}"))
        })?;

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
        if children.is_empty() {
            return Ok(Expected { value: Value::Null, findings });
        }
        let document = Document { children };
        let invalid =
            |error| Cause::Refused.because(format!("its conversion is not valid: {error}"));
        document.validate().map_err(invalid)?;
        Ok(Expected { value: json!(document), findings })
    }

    async fn block(
        &self,
        made: Placeholder,
        images: Images,
        findings: &mut Vec<Finding>,
    ) -> records::Result<Option<Node<Value>>> {
        let role = Role::of(&made);
        let Some(mapping) = self.job.conversion.mapping(role) else { return Ok(None) };
        let (value, caption, link) = match made {
            Placeholder::Image(image) => match self.file(&image, images).await? {
                Ok(file) => (file, image.caption, image.link),
                Err(loss) => {
                    findings.push(loss);
                    return Ok(image
                        .caption
                        .map(|caption| Node::Paragraph(Paragraph::text(caption))));
                }
            },
            Placeholder::Table(table) => (table.to_editor_json().into(), None, None),
            Placeholder::Embed(embed) => (embed.url.into(), embed.caption, None),
            Placeholder::Html(html) => (html.into(), None, None),
        };
        self.need(&mapping.block, images)?;
        Ok(Some(Node::Block(mapping.block(&self.records.schema, value, caption, link))))
    }

    /// Notes that content needs a block model, which must exist by the time that we write.
    fn need(&self, block: &str, images: Images) -> records::Result<()> {
        self.job.needed_blocks.borrow_mut().insert(block.to_owned());
        if images == Images::Upload && self.records.schema.model(block).is_none() {
            return Err(
                Cause::KeepsChanging.because(format!("it has come to need a `{block}` block"))
            );
        }
        Ok(())
    }

    /// A file field's value, or the loss that there is instead.
    async fn file(&self, image: &Image, images: Images) -> records::Result<Result<Value, Finding>> {
        let source = match Source::parse(&image.src, self.base_url.as_ref()) {
            Ok(source) => source,
            Err(why) => {
                return Ok(Err(Finding::new(Kind::ImageUrl, format!("{:.200} {why}", image.src))));
            }
        };
        let assets = self.job.shared.assets;
        let found = match images {
            Images::Assume => Ok(cma::derived_id(&[])),
            Images::Find => assets.existing(&source).await?,
            Images::Upload => assets.upload(&source).await?,
        };
        match found {
            Ok(upload) => Ok(Ok(json!({
                "upload_id": upload, "alt": image.alt, "title": image.title,
                "custom_data": {}, "focal_point": null,
            }))),
            Err(Missing::Dead(why)) => {
                Ok(Err(Finding::new(Kind::DeadImage, format!("{source} is dead: {why}"))))
            }
            Err(Missing::Unavailable(why)) => {
                Err(Cause::Image.because(format!("the image {source} cannot be fetched: {why}")))
            }
        }
    }
}

/// What the new field's editor offers, should someone have narrowed it.
fn allowed_by(field: &Field) -> Allowed {
    fn list<T: serde::de::DeserializeOwned>(field: &Field, key: &str) -> Option<Vec<T>> {
        serde_json::from_value(field.appearance.as_ref()?.parameters.get(key)?.clone()).ok()
    }
    Allowed::from_editor_parameters(
        list(field, "nodes").as_deref(),
        list(field, "marks").as_deref(),
        list(field, "heading_levels").as_deref(),
    )
}

impl From<assets::Error> for records::Error {
    fn from(error: assets::Error) -> Self {
        match error {
            assets::Error::Api(error) => error.into(),
            assets::Error::Journal(error) => error.into(),
        }
    }
}
