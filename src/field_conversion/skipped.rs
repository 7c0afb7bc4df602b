//! Records that a swap went on without. Their content waits in the old field, which was kept.

use std::future::ready;

use futures::{StreamExt, TryStreamExt};
use serde::Serialize;

use super::{Conversion, Job, Outcome, Result, Shared, Stage, State, verify::catch_up};
use crate::{
    cma::{Client, Schema, Version},
    records::{Entry, Notes, Reader, Records, Stored, is_blank},
};

/// A skipped record whose new field is still empty.
#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Skipped {
    pub(crate) record: String,
    /// As `model.field`.
    pub(crate) field: String,
    /// The key of the field that holds its content.
    pub(crate) kept_field: String,
    /// Whether its published version is among those that read empty.
    pub(crate) is_live: bool,
}

/// The records of `--skip-record` that can hold the field.
pub(super) async fn skipped_owners(job: &Job<'_>, records: &Records<'_>) -> Result<Vec<Stored>> {
    let ids: Vec<_> = job.shared.workspace.decisions.skip.iter().cloned().collect();
    let owners = records.schema.owners(records.model(&job.state().model)?);
    let is_owner = |record: &Stored| ready(owners.iter().any(|model| model.id == record.model));
    Ok(records.fetch(&ids).try_filter(is_owner).try_collect().await?)
}

/// The ids of the records that the swap goes on without. The outcome gets those that read empty.
pub(super) async fn set_aside(job: &Job<'_>, schema: &Schema) -> Result<Vec<String>> {
    let records = job.shared.workspace.records_under(schema.clone());
    let (mut skipped, mut empty) = (Vec::new(), Vec::new());
    let Some(pair) = job.state().pair(schema) else { return Ok(skipped) };
    for record in skipped_owners(job, &records).await? {
        let owner = records.model(&record.model)?;
        if record.versions().any(|(_, content)| pair.reads_empty(owner, content)) {
            empty.push(record.id.clone());
        }
        skipped.push(record.id);
    }
    job.outcome.borrow_mut().left_empty = empty;
    Ok(skipped)
}

/// Whether a finished conversion may have records left to convert.
pub(crate) fn has_skipped(state: &State, schema: &Schema) -> bool {
    state.may_have_skipped() && state.pair(schema).is_some()
}

/// Every skipped record of an environment that reads empty. It only reads.
pub(crate) async fn skipped_records(
    client: &Client,
    schema: &Schema,
    notes: &Notes,
) -> Result<Vec<Skipped>> {
    let (reader, mut all) = (Reader::new(client, schema.clone()), Vec::new());
    for Entry { note: state, .. } in notes.all::<State>()? {
        if has_skipped(&state, schema) {
            all.extend(reading_empty(&reader, &state).await?);
        }
    }
    Ok(all)
}

async fn reading_empty(reader: &Reader, state: &State) -> Result<Vec<Skipped>> {
    let Some(pair) = state.pair(&reader.schema) else { return Ok(Vec::new()) };
    let owners = reader.schema.owners(pair.model);
    let mut candidates = std::pin::pin!(match &state.skipped {
        Some(ids) => reader.fetch(ids).left_stream(),
        None => reader.scan(&owners).right_stream(),
    });
    let mut found = Vec::new();
    while let Some(record) = candidates.try_next().await? {
        let owner = reader.model(&record.model)?;
        let empty = record.versions().filter(|(_, content)| pair.reads_empty(owner, content));
        let empty: Vec<_> = empty.map(|(version, _)| version).collect();
        if empty.is_empty() {
            continue;
        }
        if state.skipped.is_none() {
            // It may as well have been filled, and then emptied by an editor.
            let history = reader.history(&record.id, &record.model).await?;
            let was_filled = history.iter().any(|(_, content)| {
                let slots = pair.slots(owner, content);
                slots.iter().any(|slot| !is_blank(slot.get(content, pair.new)))
            });
            if was_filled {
                continue;
            }
        }
        found.push(Skipped {
            record: record.id,
            field: format!("{}.{}", pair.model.api_key, pair.new),
            kept_field: pair.old.to_owned(),
            is_live: empty.contains(&Version::Published),
        });
    }
    Ok(found)
}

/// Converts the skipped records that can be by now, from the kept field.
///
/// One that still cannot is in the outcome, and holds nothing up: the user has skipped it before.
pub(crate) async fn finish_skipped(
    shared: Shared<'_>,
    conversion: &Conversion,
    entry: Entry<State>,
) -> Result<Outcome> {
    let (job, workspace) = (Job::resume(shared, conversion, entry), shared.workspace);
    let (records, state) = (workspace.records().await?, job.state());
    let Some(pair) = state.pair(&records.schema) else { return Ok(job.outcome.take()) };
    workspace.check_role(&records.schema.owners(pair.model)).await?;
    let mut ids = match &state.skipped {
        Some(ids) => ids.clone(),
        None => reading_empty(&records, &state).await?.into_iter().map(|it| it.record).collect(),
    };
    job.step("finish the skipped records of", Some(ids.len()));
    job.change_state(|state| state.skipped = Some(ids.clone())).await?;

    let blocked = workspace.despite_schema_changes(|| catch_up(&job, Some(&ids))).await?;
    ids.retain(|id| job.is_skipped(id) || blocked.iter().any(|blocked| blocked.record == *id));
    job.change_state(|state| state.skipped = Some(ids.clone())).await?;
    let left_empty = reading_empty(&records, &job.state()).await?;
    Ok(Outcome {
        stage: Stage::Swapped,
        new_field: Some(pair.new.to_owned()),
        kept_field: Some(pair.old.to_owned()),
        kept_field_can_go: ids.is_empty(),
        left_empty: left_empty.into_iter().map(|skipped| skipped.record).collect(),
        blocked,
        ..job.outcome.take()
    })
}
