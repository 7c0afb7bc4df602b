//! Turns one old value into its new one: nodes, with real blocks, uploads and record links.
//!
//! Nothing here changes a record or the schema. Images are uploaded only for [`Images::Upload`].

mod blocks;
mod converted;
mod files;
mod links;
mod preview;
mod recipe;
mod urls;

use std::{ops::ControlFlow, sync::Arc};

use futures::future::{join_all, try_join_all};
use serde_json::Value;
use tokio::sync::OnceCell;

use self::{
    blocks::BlockMaker,
    converted::validated,
    files::FileFinder,
    links::LinkSource,
    recipe::{Piece, Recipe, with_copies},
};
pub(crate) use self::{
    converted::Picture,
    preview::{Preview, Previewed},
};
pub(super) use self::{
    converted::{Converted, Files, Used},
    files::Images,
    links::{Linking, Targets, link_like},
};
use super::{
    mismatch::Mismatch,
    spec::{Conversion, OldSite, Origin},
    state::State,
    validate,
};
use crate::{
    api::cma::Field,
    content::{
        convert::{Allowed, Finding, Kind},
        dast::Node,
    },
    engine::records::{Cause, Result, Workspace, is_blank},
};

/// Converts the values of one field, under one reading of the schema.
pub(super) struct Converter<'a> {
    env: &'a Workspace,
    conversion: &'a Conversion,
    link_targets: &'a OnceCell<Vec<Targets>>,
    pub(super) origin: Origin,
    recipe: Arc<Recipe>,
    pub(super) old_site: OldSite,
    /// Whether the new field is to be required, as the old one was.
    is_required: bool,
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

/// Keeps work that needs only the processor off the task that drives the requests.
async fn on_another_thread<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, String> + Send + 'static,
) -> Result<T> {
    let outcome =
        tokio::task::spawn_blocking(work).await.map_err(|error| error.to_string()).flatten();
    outcome.map_err(|reason| Cause::Refused.because(format!("it cannot be converted: {reason}")))
}

impl<'a> Converter<'a> {
    pub(super) fn new(
        env: &'a Workspace,
        conversion: &'a Conversion,
        old: &Field,
        state: &State,
        link_targets: &'a OnceCell<Vec<Targets>>,
    ) -> Result<Self, Mismatch> {
        let origin = validate::origin(conversion, old)?;
        let mut options = conversion.converter_options();
        options.rules = validate::rules(conversion)?;
        options.allowed = state.new_field(&env.schema).map(allowed_by).unwrap_or_default();
        // The swap takes `required` off the old field.
        let validators = state
            .swap()
            .map_or(Some(&old.validators), |it| it.original.settings.validators.as_ref());
        Ok(Self {
            env,
            conversion,
            link_targets,
            origin,
            recipe: Arc::new(Recipe::new(conversion, origin, options, Some(&env.schema))),
            old_site: OldSite::new(conversion)?,
            is_required: validators.is_some_and(|validators| validators.contains_key("required")),
        })
    }

    /// Converts `old` on another thread.
    ///
    /// The work comes back to this thread in between only if it needs uploads, models or records.
    pub(super) async fn convert(
        &self,
        locale: Option<&str>,
        old: Value,
        images: Images,
        linking: Linking,
    ) -> Result<Converted<Value>> {
        if is_blank(&old) {
            return Ok(Converted::default());
        }
        let (recipe, is_required) = (Arc::clone(&self.recipe), self.is_required);
        let conclude = move |mut children: Vec<Node<Value>>, so_far| {
            let Converted { mut findings, used, mut files, value: () } = so_far;
            if images == Images::Check {
                files.remaining = urls::all(&mut children);
            }
            let document = validated(children)?;
            if is_required && document.is_none() {
                let detail = "the field is required, and its value converts to nothing";
                findings.push(Finding::new(Kind::RequiredEmpty, detail));
            }
            Ok(Converted { value: serde_json::json!(document), findings, used, files })
        };
        let changes_links = !self.conversion.links.is_empty() || self.old_site.changes_links();
        let begun = on_another_thread(move || {
            let outline = recipe.apply(&old)?;
            let so_far = Converted { findings: outline.findings, ..Converted::default() };
            let is_made = |node: &Node<Piece>| matches!(node, Node::Block(Piece::Made(_)));
            if changes_links || outline.nodes.iter().any(is_made) {
                return Ok(ControlFlow::Continue((outline.nodes, so_far)));
            }
            conclude(outline.nodes.into_iter().map(with_copies).collect(), so_far)
                .map(ControlFlow::Break)
        });
        let (mut nodes, mut so_far) = match begun.await? {
            ControlFlow::Continue(unfinished) => unfinished,
            ControlFlow::Break(done) => return Ok(done),
        };

        let project = Some((&*self.env.schema, &*self.env.assets, images));
        let files = FileFinder { old_site: &self.old_site, project };
        files.replace_links(&mut nodes);

        let source = LinkSource { site_url: self.old_site.url.as_ref(), locale, linking };
        if linking != Linking::Never {
            self.link_records(&mut nodes, &source, &mut so_far).await?;
        }
        files.upload_links(&mut nodes, &mut so_far).await?;

        let maker = BlockMaker { conversion: self.conversion, files: &files };
        let mut children = Vec::with_capacity(nodes.len());
        let make = async |node| {
            let mut part = Converted::default();
            let node = match node {
                // Boxed, so that a paragraph does not wait in a future of this size.
                Node::Block(Piece::Made(made)) => Box::pin(maker.block(made, &mut part)).await,
                node => Ok(Some(with_copies(node))),
            };
            (node, part)
        };
        for (node, part) in join_all(nodes.into_iter().map(make)).await {
            children.extend(node?);
            so_far.append(part);
        }
        on_another_thread(move || conclude(children, so_far)).await
    }

    async fn link_records(
        &self,
        nodes: &mut [Node<Piece>],
        source: &LinkSource<'_>,
        Converted { findings, used, .. }: &mut Converted<()>,
    ) -> Result<()> {
        let read = |rule| Targets::read(&self.env.client, rule);
        let read_all = || try_join_all(self.conversion.links.iter().map(read));
        let targets = self.link_targets.get_or_try_init(read_all).await?;
        for node in nodes.iter_mut().filter(|_| !targets.is_empty()) {
            node.inlines_mut(&mut |inline| {
                used.links
                    .extend(targets.iter().position(|it| it.relink(inline, source, findings)));
            });
        }
        Ok(())
    }
}
