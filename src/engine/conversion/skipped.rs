//! Records that a swap went on without. Their content waits in the old field, which was kept.
//!
//! A copy of such a record lacks the same content. The note of the conversion has a fingerprint of
//! each value that was left, by which copies are found.

use std::collections::{BTreeSet, HashMap};

use futures::TryStreamExt;
use serde::Serialize;
use serde_json::Value;

use super::{
    digest::{Defaults, Digest},
    error::Result,
    evidence::Subject,
    fold::Fold,
    observer::Observers,
    outcome::{Outcome, Stage},
    pass::{Job, Pass},
    spec::Conversion,
    state::{Progress, State, Unconverted},
    steps::verify,
};
use crate::{
    api::cma::{Client, FieldId, RecordId, RecordMeta, Schema, Version},
    engine::records::{Entry, Fingerprint, Notes, Reader, Stored, Workspace, is_blank},
};

/// A skipped record whose new field still lacks what the old one has.
#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Skipped {
    pub(crate) record: RecordId,
    /// As `model.field`.
    pub(crate) field: String,
    /// The key of the field that holds its content.
    pub(crate) kept_field: String,
    /// Whether its published version is among those that lack it.
    pub(crate) is_live: bool,
    /// Whether the new field has the conversion of an earlier text, instead of nothing.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_outdated: bool,
}

impl Skipped {
    /// What the new field reads in `records`.
    pub(crate) fn reading(records: &[Self]) -> &'static str {
        if records.iter().any(|it| it.is_outdated) { "empty or outdated" } else { "empty" }
    }
}

/// What the swap of one conversion goes on without.
#[derive(Default)]
pub(super) struct SetAside {
    pub(super) records: Vec<RecordId>,
    /// Those of them that will read empty, and those that will read as they did earlier.
    pub(super) empty: Vec<RecordId>,
    pub(super) outdated: Vec<RecordId>,
    pub(super) unconverted: Unconverted,
}

/// Looks at the records of `--skip-record`. The result is by the id of each new field.
pub(super) async fn set_aside(pass: &Pass) -> Result<HashMap<FieldId, SetAside>> {
    let (env, fold) = (&pass.env, Fold::new(pass).await?);
    let ids = Vec::from_iter(env.decisions.skip.iter().cloned());
    let records: Vec<Stored> = env.records.fetch(&ids).try_collect().await?;
    let mut all = HashMap::<_, SetAside>::new();
    for record in &records {
        let case = fold.case(record)?;
        for dossier in case.dossiers().await? {
            let part = dossier.part;
            let left = all.entry(part.job.state.new.clone()).or_default();
            left.records.push(record.id.clone());
            let created_at = record.meta.created_at;
            left.unconverted.since = left.unconverted.since.into_iter().chain(created_at).min();

            for (version, content) in record.versions() {
                for at in part.fields.locations(case.owner, content) {
                    let (old, new) = part.values(Subject { version, content, at: &at });
                    let is_moved = is_blank(old) && part.job.state.has_emptied();
                    if (is_blank(old) && is_blank(new))
                        || (!is_blank(new) && dossier.converts_to(&at, old, new).await?)
                    {
                        continue;
                    }
                    if !is_moved {
                        left.unconverted.pairs.push(pair(old, new, &env.schema));
                    }
                    let list = if is_blank(new) { &mut left.empty } else { &mut left.outdated };
                    list.extend((!list.contains(&record.id)).then(|| record.id.clone()));
                }
            }
        }
    }
    Ok(all)
}

fn pair(old: &Value, new: &Value, schema: &Schema) -> (Fingerprint, Fingerprint) {
    let fingerprint = |value| Digest::of(value, schema, Defaults::AreEmpty).fingerprint();
    (fingerprint(old), fingerprint(new))
}

/// Whether a finished conversion may have records left to convert.
pub(crate) fn has_skipped(state: &State, schema: &Schema) -> bool {
    state.may_have_skipped() && state.fields(schema).is_some()
}

/// Every skipped record of an environment that lacks content, and every copy of one. It only reads.
pub(crate) async fn skipped_records(
    client: &Client,
    schema: &Schema,
    notes: &Notes,
) -> Result<Vec<Skipped>> {
    let reader = Reader::new(client, schema.clone());
    let mut all = Vec::new();
    for Entry { note: state, .. } in notes.all::<State>()? {
        if has_skipped(&state, schema) {
            all.extend(lacking_content(client, &reader, &state).await?);
        }
    }
    Ok(all)
}

async fn lacking_content(client: &Client, reader: &Reader, state: &State) -> Result<Vec<Skipped>> {
    let schema = &*reader.schema;
    let Some((fields, swap)) = state.fields(schema).zip(state.swap()) else {
        return Ok(Vec::new());
    };
    let listed = swap.skipped.as_deref();
    let may_be_a_copy = |meta: &RecordMeta| {
        !swap.unconverted.pairs.is_empty() && meta.created_at >= swap.unconverted.since
    };
    let is_candidate = |id: &RecordId, meta: &RecordMeta| {
        listed.is_none_or(|ids| ids.contains(id)) || may_be_a_copy(meta)
    };
    let ids = client.record_ids(&schema.owners(fields.model), is_candidate).await?;

    let mut found = Vec::new();
    let mut candidates = std::pin::pin!(reader.fetch(&ids));
    while let Some(record) = candidates.try_next().await? {
        let owner = reader.model(&record.model)?;
        let is_listed = listed.is_none_or(|ids| ids.contains(&record.id));
        // Each version that lacks a value, with whether it has an outdated one.
        let mut lacking = Vec::new();
        for (version, content) in record.versions() {
            for at in fields.locations(owner, content) {
                let (old, new) = (at.get(content, fields.old), at.get(content, fields.new));
                let is_empty = is_listed && is_blank(new) && !is_blank(old);
                if is_empty || swap.unconverted.pairs.contains(&pair(old, new, schema)) {
                    lacking.push((version, !is_blank(new)));
                }
            }
        }
        if lacking.is_empty() {
            continue;
        }
        if listed.is_none() {
            // With no list to go by, it may as well have been filled and then emptied by an editor.
            let history = reader.history(&record).await?;
            let mut past =
                history.iter().map(|(_, content)| (content, fields.locations(owner, content)));
            if past
                .any(|(content, all)| all.iter().any(|at| !is_blank(at.get(content, fields.new))))
            {
                continue;
            }
        }
        found.push(Skipped {
            record: record.id,
            field: format!("{}.{}", fields.model.api_key, fields.new),
            kept_field: fields.old.to_owned(),
            is_live: lacking.iter().any(|(version, _)| *version == Version::Published),
            is_outdated: lacking.iter().any(|(_, is_outdated)| *is_outdated),
        });
    }
    Ok(found)
}

/// Converts the skipped records that can be by now, from the kept fields, in one pass.
///
/// One that still cannot is in the outcome, and holds nothing up: the user has skipped it before.
pub(crate) async fn finish_skipped(
    env: &Workspace,
    observers: &Observers,
    conversions: Vec<(Conversion, Entry<State>)>,
) -> Result<Vec<Outcome>> {
    let env = env.reloaded().await?;
    let mut jobs = Vec::new();
    let mut ids = BTreeSet::new();
    for (conversion, entry) in conversions {
        let mut job = Job::new(&env, &conversion, entry).await?;
        env.check_role(&job.owners(&env.schema)).await?;
        let lacking = lacking_content(&env.client, &env.records, &job.state).await?;
        let mut skipped = BTreeSet::from_iter(lacking.into_iter().map(|it| it.record));
        skipped.extend(listed(&job).iter().cloned());
        ids.extend(skipped.iter().cloned());
        set_listed(&env, &mut job, skipped.into_iter().collect()).await?;
        jobs.push(job);
    }
    let ids = Vec::from_iter(ids);
    let mut pass = Pass::new(&env, observers, jobs).await?;
    pass.announce("finish the skipped records of", Some(ids.len()));
    let blocked = env.despite_schema_changes(async || verify(&mut pass, Some(&ids)).await).await?;

    let is_left = |id: &RecordId| env.is_skipped(id) || blocked.iter().any(|it| it.record == *id);
    let env = pass.env.clone();
    for job in &mut pass.jobs {
        let mut left = listed(job).to_vec();
        let finished = Vec::from_iter(left.extract_if(.., |id| !is_left(id)));
        // An editor may have made a copy while its original was being finished.
        let mut lacking = lacking_content(&env.client, &env.records, &job.state).await?;
        lacking.retain(|it| !finished.contains(&it.record));
        left.extend(Vec::from_iter(
            lacking.iter().map(|it| it.record.clone()).filter(|id| !left.contains(id)),
        ));
        job.outcome.kept_field_can_go = left.is_empty();
        set_listed(&env, job, left).await?;

        let (outdated, empty): (Vec<_>, Vec<_>) =
            lacking.into_iter().partition(|it| it.is_outdated);
        let fields = job.state.fields(&env.schema);
        job.outcome.stage = Stage::Swapped;
        job.outcome.new_field = fields.map(|fields| fields.new.to_owned());
        job.outcome.kept_field = fields.map(|fields| fields.old.to_owned());
        job.outcome.left_empty = empty.into_iter().map(|it| it.record).collect();
        job.outcome.left_outdated = outdated.into_iter().map(|it| it.record).collect();
    }
    pass.report_blocked(blocked);
    Ok(pass.jobs.into_iter().map(Job::into_outcome).collect())
}

fn listed(job: &Job) -> &[RecordId] {
    job.state.swap().and_then(|swap| swap.skipped.as_deref()).unwrap_or_default()
}

async fn set_listed(env: &Workspace, job: &mut Job, ids: Vec<RecordId>) -> Result<()> {
    let list = |state: &mut State| {
        if let Progress::Swapped(swap) = &mut state.progress {
            swap.skipped = Some(ids);
        }
    };
    job.change_state(env, list).await
}
