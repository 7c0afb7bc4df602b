//! Whether publishing a record would work, and would publish that record alone.

use serde_json::Value;

use super::{Cause, Content, Records, Result, Stored, blocks};
use crate::cma::{Field, Head, Status, Version};

impl Records<'_> {
    /// Blocks a live record before its first write if publishing `content` would fail or overreach.
    pub(super) async fn refuse_unpublishable(
        &self,
        record: &Stored,
        content: &Content,
    ) -> Result<()> {
        if !self.model(&record.model)?.draft_mode {
            return Ok(());
        }
        if record.meta.is_published_version_valid == Some(false) {
            return Err(
                Cause::Invalid.because("its published version fails the model's validations")
            );
        }
        self.refuse_linked_drafts(record, content).await
    }

    /// Whether any field publishes what it links to. Its check must not be long before the publish.
    pub(super) fn publishes_links(&self) -> bool {
        self.schema.fields().any(publishes_references)
    }

    /// A link field may be set to publish whatever it points at.
    pub(super) async fn refuse_linked_drafts(
        &self,
        record: &Stored,
        content: &Content,
    ) -> Result<()> {
        let holders = blocks::all(&content.fields).into_iter().filter_map(|block| {
            Some((self.schema.model_by_id(blocks::model(block))?, &block["attributes"]))
        });
        let mut ids = Vec::new();
        for (model, values) in holders.chain([(self.model(&record.model)?, &content.fields)]) {
            for field in model.fields.iter().filter(|field| publishes_references(field)) {
                linked_records(&values[&field.api_key], &mut ids);
            }
        }
        ids.retain(|id| *id != record.id);

        // While we work on a record its status tells nothing, and its flight does.
        let flights = &self.workspace.flights;
        let is_pending = |id: &str| flights.get(id).map(|flight| flight.has_pending_draft);
        let was_pending = ids.iter().copied().find(|id| is_pending(id) == Some(true));
        let targets = self.client().records::<Head>(&ids, Version::Current, false).await?;
        let has_draft = |target: &&Head| match target.status() {
            Status::Draft => true,
            status => is_pending(&target.id).unwrap_or(status == Status::Updated),
        };
        match was_pending.or(targets.iter().find(has_draft).map(|target| target.id.as_str())) {
            Some(target) => Err(Cause::LinkedDraft.because(format!(
                "publishing it could also publish the draft of record {target}, which it links to"
            ))),
            None => Ok(()),
        }
    }
}

fn publishes_references(field: &Field) -> bool {
    let strategy = "on_publish_with_unpublished_references_strategy";
    field.validators.values().any(|validator| validator[strategy] == "publish_references")
}

/// Collects the record ids in the value of a link, links or Structured Text field.
fn linked_records<'a>(value: &'a Value, found: &mut Vec<&'a str>) {
    match value {
        Value::String(id) => found.push(id),
        Value::Array(items) => items.iter().for_each(|item| linked_records(item, found)),
        Value::Object(_) if value["schema"] == "dast" => linked_records(&value["document"], found),
        Value::Object(_) if value["type"].is_string() => {
            found.extend(value["item"].as_str());
            linked_records(&value["children"], found);
        }
        Value::Object(by_locale) => {
            by_locale.values().for_each(|value| linked_records(value, found))
        }
        _ => {}
    }
}
