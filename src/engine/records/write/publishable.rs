//! Whether publishing a record would work, and would publish that record alone.

use serde_json::Value;

use crate::{
    api::cma::{Field, Head, RecordId, Schema, Status, Version},
    engine::records::{
        content::{Content, blocks},
        error::{Cause, Obstacle, Result},
        read::Stored,
        validators::faults,
        workspace::Workspace,
    },
};

/// Blocks a live record before its first save if publishing `content` would fail or overreach.
pub(super) async fn check(env: &Workspace, record: &Stored, content: &Content) -> Result<()> {
    if !env.model(&record.model)?.draft_mode {
        return Ok(());
    }
    refuse_invalid(env, record, (Version::Published, content), true)?;
    refuse_linked_drafts(env, record, content).await
}

/// Blocks a version that the API marks as invalid.
///
/// The mark may be out of date. So if no validator is known to fail, and the API would refuse the
/// save that `is_coming`, that save decides.
pub(super) fn refuse_invalid(
    env: &Workspace,
    record: &Stored,
    (version, content): (Version, &Content),
    is_coming: bool,
) -> Result<()> {
    if !record.is_invalid(version) {
        return Ok(());
    }
    let model = env.model(&record.model)?;
    let save_decides = is_coming && !model.draft_saving;
    // This validator may rewrite the HTML of an invalid record instead of refusing it.
    let may_rewrite = |it: &Obstacle| it.validators.iter().any(|it| it.name == "sanitized_html");
    match faults::explain(&faults::values(&env.schema, model, content), version, !save_decides) {
        Some(it) if save_decides && it.is_suspicion() && !may_rewrite(&it) => Ok(()),
        Some(obstacle) => Err(obstacle.into()),
        None if save_decides => Ok(()),
        None => Err(faults::unexplained(version).into()),
    }
}

/// If so, [`refuse_linked_drafts`] must not come long before the publish.
pub(crate) fn any_field_publishes_links(schema: &Schema) -> bool {
    schema.fields().any(publishes_references)
}

/// The other records that publishing `content` may publish, since a link field is set to.
pub(super) fn published_along(
    env: &Workspace,
    record: &Stored,
    content: &Content,
) -> Result<Vec<RecordId>> {
    let blocks = blocks::all(&content.fields).into_iter().filter_map(|block| {
        Some((env.schema.model_by_id(blocks::model(block))?, &block["attributes"]))
    });
    let mut ids = Vec::new();
    for (model, values) in blocks.chain([(env.model(&record.model)?, &content.fields)]) {
        for field in model.fields.iter().filter(|field| publishes_references(field)) {
            linked_records(&values[&field.api_key], &mut ids);
        }
    }
    ids.retain(|id| *id != record.id);
    Ok(ids)
}

/// Blocks a record if any that is [`published_along`] with it has a draft.
pub(in crate::engine::records) async fn refuse_linked_drafts(
    env: &Workspace,
    record: &Stored,
    content: &Content,
) -> Result<()> {
    let ids = published_along(env, record, content)?;
    // While we work on a record its status tells nothing, and its pending write does.
    let is_pending = |id: &RecordId| env.pending.get(id).map(|write| write.has_pending_draft);
    let was_pending = ids.iter().find(|id| is_pending(id) == Some(true));
    let targets = env.client.records::<Head>(&ids, Version::Current, false).await?;
    let has_draft = |target: &&Head| match target.status() {
        Status::Draft => true,
        status => is_pending(&target.id).unwrap_or(status == Status::Updated),
    };
    match was_pending.or(targets.iter().find(has_draft).map(|target| &target.id)) {
        Some(target) => Err(linked_draft(target).into()),
        None => Ok(()),
    }
}

pub(in crate::engine::records) fn linked_draft(target: &RecordId) -> Obstacle {
    let detail =
        format!("publishing it could also publish the draft of record {target}, which it links to");
    Obstacle::new(Cause::LinkedDraft, detail)
}

pub(in crate::engine::records) fn publishes_references(field: &Field) -> bool {
    let strategy = "on_publish_with_unpublished_references_strategy";
    field.validators.values().any(|validator| validator[strategy] == "publish_references")
}

/// Collects the record ids in the value of a link, links or Structured Text field.
pub(in crate::engine::records) fn linked_records(value: &Value, found: &mut Vec<RecordId>) {
    match value {
        Value::String(id) => found.push(id.as_str().into()),
        Value::Array(items) => items.iter().for_each(|item| linked_records(item, found)),
        Value::Object(_) if value["schema"] == "dast" => linked_records(&value["document"], found),
        Value::Object(_) if value["type"].is_string() => {
            found.extend(value["item"].as_str().map(RecordId::from));
            linked_records(&value["children"], found);
        }
        Value::Object(by_locale) => {
            by_locale.values().for_each(|value| linked_records(value, found))
        }
        _ => {}
    }
}
