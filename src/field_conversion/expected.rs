//! What one old value should become: its nodes, with real blocks, uploads and record links.

use std::{ops::ControlFlow, sync::Arc};

use futures::future::try_join_all;
use serde_json::{Value, json};

use super::{
    links::{Targets, Whence},
    pass::Pass,
    placeholders::Images,
    recipe::Piece,
    slots::Slot,
};
use crate::{
    cma::Status,
    convert::{Finding, Kind},
    dast::{Document, Node},
    records::{self, Cause, Fingerprint, Result, Stored},
};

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

pub(super) fn validated(children: Vec<Node<Value>>) -> Result<Converted, String> {
    let document = (!children.is_empty()).then_some(Document { children });
    document.iter().try_for_each(Document::validate).map_err(|error| error.to_string())?;
    Ok(document)
}

/// For any node but a block that is yet to be made, which the converter puts only at the root.
pub(super) fn with_copies(node: Node<Piece>) -> Node<Value> {
    node.map_blocks(&mut |piece| match piece {
        Piece::Copied(block) => block,
        Piece::Made(_) => Value::Null,
    })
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
    ///
    /// The work comes back to this one in between only if it needs uploads, models or records.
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
        let is_required = self.is_required;
        let conclude = move |children, mut findings: Vec<Finding>| {
            let document = validated(children)?;
            if is_required && document.is_none() {
                let detail = "the field is required, and its value converts to nothing";
                findings.push(Finding::new(Kind::RequiredEmpty, detail));
            }
            Ok((finish(document), findings))
        };
        let has_link_rules = !self.job.conversion.links.is_empty();
        let begun = aside(move || {
            let outline = recipe.apply(&old)?;
            let is_made = |node: &Node<Piece>| matches!(node, Node::Block(Piece::Made(_)));
            if has_link_rules || outline.nodes.iter().any(is_made) {
                return Ok(ControlFlow::Continue(outline));
            }
            let children = outline.nodes.into_iter().map(with_copies).collect();
            conclude(children, outline.findings).map(ControlFlow::Break)
        });
        let outline = match begun.await? {
            ControlFlow::Continue(outline) => outline,
            ControlFlow::Break(done) => return Ok(done),
        };

        let mut findings = outline.findings;
        let mut children = Vec::with_capacity(outline.nodes.len());
        for node in outline.nodes {
            match node {
                Node::Block(Piece::Made(made)) => {
                    children.extend(self.block(made, images, &mut findings).await?)
                }
                node => children.push(with_copies(node)),
            }
        }
        let whence = Whence {
            base_url: self.base_url.as_ref(),
            locale: slot.locale.as_deref(),
            is_live: record.status != Status::Draft,
        };
        self.link_records(&mut children, &whence, &mut findings).await?;
        aside(move || conclude(children, findings)).await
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
}
