//! Warns of what a draft and the live content did not keep on their way through the API.

use serde_json::Value;

use crate::{
    api::cma::{Field, VersionId},
    engine::records::{
        content::{Content, blocks},
        read::Stored,
        workspace::Workspace,
    },
};

/// The `draft` was parked as `version`.
pub(super) fn differences(
    env: &Workspace,
    (draft, version): (&Content, &VersionId),
    restored: &Stored,
) {
    if restored.current.fingerprint() != draft.fingerprint() {
        env.events.warn(format!(
            "the API altered the draft of record {} when it was saved again; version {version} in \
             its history is the draft as it was",
            restored.id
        ));
    }
}

/// A block that only one version has cannot keep its id. `versions` are as sent and as stored.
pub(super) fn new_ids(env: &Workspace, record: &Stored, versions: [(&Content, &Content); 2]) {
    let outgoing =
        Vec::from_iter(env.schema.fields().filter(|field| env.outgoing.contains(&field.id)));
    let ids = |fields| block_ids(record.model.as_str(), fields, &outgoing);
    let mut lost = Vec::new();
    for (sent, stored) in versions {
        let kept = ids(&stored.fields);
        lost.extend(ids(&sent.fields).into_iter().filter(|id| !kept.contains(id)));
    }
    if !lost.is_empty() {
        env.events.warn(format!(
            "record {}: blocks that only one of its versions had keep their content under new ids \
             (were {})",
            record.id,
            lost.join(", ")
        ));
    }
}

/// The ids of the blocks at any depth in the `fields` of a `model`, `but` for those in some fields.
fn block_ids<'a>(model: &str, fields: &'a Value, but: &[&Field]) -> Vec<&'a str> {
    let counts = |key: &str| but.iter().all(|it| it.model.as_str() != model || it.api_key != key);
    let values = fields.as_object().into_iter().flatten().filter(|(key, _)| counts(key));
    let mut ids = Vec::new();
    for block in values.flat_map(|(_, value)| blocks::outermost(value)) {
        ids.extend(blocks::id(block));
        ids.extend(block_ids(blocks::model(block), &block["attributes"], but));
    }
    ids
}
