//! Records that a swap went on without. Their content waits in the old field, which was kept.

use std::future::ready;

use futures::{StreamExt, TryStreamExt};
use serde::Serialize;

use super::verify::verify;
use crate::{
    api::cma::{Client, RecordId, Schema, Version},
    engine::{
        conversion::{
            error::Result,
            job::Job,
            observer::Observers,
            outcome::{Outcome, Stage},
            spec::Conversion,
            state::State,
        },
        records::{Entry, LockedEnvironment, Notes, Reader, Stored},
    },
};

/// A skipped record whose new field is still empty.
#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Skipped {
    pub(crate) record: RecordId,
    /// As `model.field`.
    pub(crate) field: String,
    /// The key of the field that holds its content.
    pub(crate) kept_field: String,
    /// Whether its published version is among those that read empty.
    pub(crate) is_live: bool,
}

/// The records of `--skip-record` that can hold the field.
pub(super) async fn skipped_owners(job: &Job) -> Result<Vec<Stored>> {
    let (ids, owners) = (Vec::from_iter(job.env.decisions.skip.iter().cloned()), job.owners());
    let is_owner = |record: &Stored| ready(owners.iter().any(|model| model.id == record.model));
    Ok(job.env.records.fetch(&ids).try_filter(is_owner).try_collect().await?)
}

/// The records that the swap goes on without, and those among them that will read empty.
pub(super) async fn set_aside(job: &Job) -> Result<(Vec<RecordId>, Vec<RecordId>)> {
    let (mut skipped, mut empty) = (Vec::new(), Vec::new());
    let Some(fields) = job.state.fields(&job.env.schema) else { return Ok((skipped, empty)) };
    for record in skipped_owners(job).await? {
        let owner = job.env.model(&record.model)?;
        if record.versions().any(|(_, content)| fields.reads_empty(owner, content)) {
            empty.push(record.id.clone());
        }
        skipped.push(record.id);
    }
    Ok((skipped, empty))
}

/// Whether a finished conversion may have records left to convert.
pub(crate) fn has_skipped(state: &State, schema: &Schema) -> bool {
    state.may_have_skipped() && state.fields(schema).is_some()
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
    let Some(fields) = state.fields(&reader.schema) else { return Ok(Vec::new()) };
    let owners = reader.schema.owners(fields.model);
    let mut candidates = std::pin::pin!(match &state.skipped {
        Some(ids) => reader.fetch(ids).left_stream(),
        None => reader.scan(&owners).right_stream(),
    });
    let mut found = Vec::new();
    while let Some(record) = candidates.try_next().await? {
        let owner = reader.model(&record.model)?;
        let empty = record.versions().filter(|(_, content)| fields.reads_empty(owner, content));
        let empty: Vec<_> = empty.map(|(version, _)| version).collect();
        if empty.is_empty() {
            continue;
        }
        // With no list to go by, it may as well have been filled and then emptied by an editor.
        let is_filled = |(_, content): &(_, _)| fields.has_new_value(owner, content);
        if state.skipped.is_none() && reader.history(&record).await?.iter().any(is_filled) {
            continue;
        }
        found.push(Skipped {
            record: record.id,
            field: format!("{}.{}", fields.model.api_key, fields.new),
            kept_field: fields.old.to_owned(),
            is_live: empty.contains(&Version::Published),
        });
    }
    Ok(found)
}

/// Converts the skipped records that can be by now, from the kept field.
///
/// One that still cannot is in the outcome, and holds nothing up: the user has skipped it before.
pub(crate) async fn finish_skipped(
    (env, observers): (&LockedEnvironment, &Observers),
    conversion: &Conversion,
    entry: Entry<State>,
) -> Result<Outcome> {
    let env = env.reloaded().await?;
    let mut job = Job::new(&env, observers, conversion, entry);
    let Some(fields) = job.state.fields(&env.schema) else { return Ok(job.outcome) };
    env.check_role(&job.owners()).await?;
    let mut ids = match &job.state.skipped {
        Some(ids) => ids.clone(),
        None => {
            reading_empty(&env.records, &job.state).await?.into_iter().map(|it| it.record).collect()
        }
    };
    job.announce("finish the skipped records of", Some(ids.len()));
    job.change_state(|state| state.skipped = Some(ids.clone())).await?;

    let blocked = env.despite_schema_changes(async || verify(&mut job, Some(&ids)).await).await?;
    ids.retain(|id| env.is_skipped(id) || blocked.iter().any(|blocked| blocked.record == *id));
    job.change_state(|state| state.skipped = Some(ids.clone())).await?;
    let left_empty = reading_empty(&env.records, &job.state).await?;
    Ok(Outcome {
        stage: Stage::Swapped,
        new_field: Some(fields.new.to_owned()),
        kept_field: Some(fields.old.to_owned()),
        kept_field_can_go: ids.is_empty(),
        left_empty: left_empty.into_iter().map(|skipped| skipped.record).collect(),
        blocked,
        ..job.outcome
    })
}
