//! Changes the live version of a record that has a pending draft.
//!
//! Only the current version can be saved, and only it can be published. So the live content passes
//! through it, while the draft waits in the journal and in the record's history.
//!
//! | Step | Progress stored before it | If the run is killed after it, the next one |
//! |---|---|---|
//! | 1. Save the changed draft, which proves that it can be saved again | `Saving` | Starts over |
//! | 2. Remove the schedules | `Parked` | Restores them, and starts over |
//! | 3. Save the changed live content | `Parked` | Saves the draft again, restores them, and starts over |
//! | 4. Publish it | `Displaced` | Saves the draft again, and restores them |
//! | 5. Save the draft again, whatever became of the publish | `Displaced` | Finds it there, and restores them |
//! | 6. Restore stage and schedules | `DraftBack` | Restores any that are still missing |
//!
//! After a kill at step 1, a draft with the very content of the live version looks like an
//! unpublished save of ours. It is published, which changes the status and no content.

use serde_json::Value;

use super::{
    publish::{self, ExpectedLive},
    publishable, save, schedules,
};
use crate::{
    cma::{Field, Status, Version},
    records::{
        content::{Content, blocks},
        environment::LockedEnvironment,
        error::{Cause, Error, Result, moved},
        pending::{ParkedDraft, PendingWrite, Progress},
        read::Stored,
        validators::faults,
    },
};

pub(super) async fn publish(
    env: &LockedEnvironment,
    record: &Stored,
    live: &Content,
    draft: &Content,
    mut pending: PendingWrite,
) -> Result<()> {
    if !env.model(&record.model)?.draft_saving {
        let is_coming = *draft != record.current;
        publishable::refuse_invalid(env, record, (Version::Current, draft), is_coming)?;
    }
    publishable::check(env, record, live).await?;
    schedules::refuse_if_due(env, &pending)?;

    env.pending.store(&mut pending).await?;
    let meta = save::save_if_changed(env, record, draft).await?;
    if meta.status() != Status::Updated || meta.published_at != record.meta.published_at {
        return Err(moved());
    }
    let with_draft = Stored { meta, current: draft.clone(), live: None, ..record.clone() };

    let with_live = displace(env, &with_draft, live, &mut pending).await?;
    let published = publish_displaced(env, record, &with_live, live, &mut pending).await;
    let restored = save::save(env, &with_live, draft).await?;

    // From here a save by someone else is a save on top of the draft, and no cause for alarm.
    pending.progress = Progress::DraftBack;
    env.pending.store_in_journal(&pending).await?;
    if let Ok(stored) = save::read_back(env, &restored).await {
        report_differences(env, &with_draft, &stored);
        report_new_ids(env, record, [(draft, &stored.current), (live, &with_live.current)]);
    }
    // After a failure the caller recovers the record, which restores stage and schedules.
    published?;
    pending.replaces.clear();
    publish::finish(env, pending, &restored.meta, None).await.map(drop)
}

/// Steps 2 and 3. Returns the record with the `live` content as its current version.
async fn displace(
    env: &LockedEnvironment,
    with_draft: &Stored,
    live: &Content,
    pending: &mut PendingWrite,
) -> Result<Stored> {
    let parked = ParkedDraft {
        version: with_draft.meta.current_version.clone(),
        draft_print: with_draft.current.loose_fingerprint(&env.schema),
        live_print: live.loose_fingerprint(&env.schema),
        draft: Some(with_draft.current.clone()),
    };
    pending.progress = Progress::Parked(parked.clone());
    env.pending.store(pending).await?;
    schedules::remove(env, pending, &with_draft.meta).await?;

    let saved = save::update(env, with_draft, live).await;
    pending.progress = match &saved {
        Ok(saved) => Progress::Displaced(parked, saved.meta.current_version.clone()),
        Err(Error::Api(error)) if error.left_no_trace() => Progress::DraftBack,
        Err(_) => Progress::Parked(parked),
    };
    env.pending.store_in_journal(pending).await?;

    let stored = save::read_back(env, &saved?).await?;
    match save::undo_defaults(env, &stored, live).await? {
        Some(repaired) => save::read_back(env, &repaired).await,
        None => Ok(stored),
    }
}

/// Step 4, provided that the API has stored the `live` content exactly and finds it valid.
async fn publish_displaced(
    env: &LockedEnvironment,
    record: &Stored,
    with_live: &Stored,
    live: &Content,
    pending: &mut PendingWrite,
) -> Result<()> {
    if with_live.is_invalid(with_live.name_of_current()) {
        let values = faults::values(&env.schema, env.model(&record.model)?, live);
        let explained = faults::explain(&values, Version::Published, true);
        return Err(explained.unwrap_or(faults::unexplained(Version::Published)).into());
    }
    if with_live.current.fingerprint() != live.fingerprint() {
        return Err(
            Cause::Refused.because("the API alters its published content when that is saved")
        );
    }
    let any_of = record.live.iter().map(Content::fingerprint).collect();
    let expected = ExpectedLive { any_of, known_at: None };
    let now = publish::publish(env, pending, &with_live.meta, &expected).await?;
    if now.status() == Status::Published { Ok(()) } else { Err(moved()) }
}

fn report_differences(env: &LockedEnvironment, parked: &Stored, restored: &Stored) {
    if restored.current.fingerprint() != parked.current.fingerprint() {
        env.events.warn(format!(
            "the API altered the draft of record {} when it was saved again; version {} in its \
             history is the draft as it was",
            parked.id, parked.meta.current_version
        ));
    }
}

/// A block that only one version has cannot keep its id. `versions` are as sent and as stored.
fn report_new_ids(env: &LockedEnvironment, record: &Stored, versions: [(&Content, &Content); 2]) {
    let outgoing = env.schema.fields().find(|field| Some(&field.id) == env.outgoing.as_ref());
    let ids = |fields| block_ids(record.model.as_str(), fields, outgoing);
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

/// The ids of the blocks at any depth in the `fields` of a `model`, `but` for those in one field.
fn block_ids<'a>(model: &str, fields: &'a Value, but: Option<&Field>) -> Vec<&'a str> {
    let counts = |key: &str| but.is_none_or(|it| it.model.as_str() != model || it.api_key != key);
    let values = fields.as_object().into_iter().flatten().filter(|(key, _)| counts(key));
    let mut ids = Vec::new();
    for block in values.flat_map(|(_, value)| blocks::outermost(value)) {
        ids.extend(blocks::id(block));
        ids.extend(block_ids(blocks::model(block), &block["attributes"], but));
    }
    ids
}
