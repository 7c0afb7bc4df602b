//! What the primary has that a fork of it lacks.
//!
//! Whatever the listings of records and uploads show counts by itself. The API's
//! `last_data_change_at` lags, so it can add a reason to refuse and never takes one away. It
//! decides only about differences that carry no time and that the fork's own migrations may have
//! made: those of the schema, and those of a stage or a schedule after code has run there.

use std::collections::{BTreeMap, HashMap, HashSet};

use chrono::{DateTime, Utc};
use futures::TryStreamExt;
use serde_json::Value;

use super::{Error, Result};
use crate::{
    api::cma::{Client, Environment, PAGE, RecordId, RecordMeta, Request, Schema, Status},
    engine::{
        conversion::State,
        migration::{Ledger, Migrator},
        records::Fingerprint,
    },
};

#[derive(Default)]
struct Changes {
    certain: Vec<String>,
    /// Differences that may be the fork's own doing.
    possible: Vec<String>,
}

/// Compares the records of the primary with those of a fork.
struct Comparison {
    primary: Client,
    fork: Client,
    /// When the fork left the primary.
    since: DateTime<Utc>,
    /// Whether a script or Rust code has run in the fork, which can set times, stages and schedules.
    ran_code: bool,
}

/// What can be seen of an environment without reading its content.
pub(super) struct Snapshot {
    schema: Schema,
    /// By model key and record id.
    records: BTreeMap<String, HashMap<RecordId, RecordMeta>>,
    /// When each upload last changed, by its id and file name.
    uploads: BTreeMap<(String, String), Option<DateTime<Utc>>>,
}

impl Snapshot {
    pub(super) async fn take(migrator: &Migrator, environment: &str) -> Result<Self> {
        let client = migrator.client.in_environment(environment);
        let schema = client.schema().await?;
        let uploads = upload_times(&client).await?;
        let mut records = BTreeMap::new();
        for model in schema.content_models(&migrator.ledger) {
            records.insert(model.api_key.clone(), stamps(&client, &model.id).await?);
        }
        Ok(Self { schema, records, uploads })
    }

    /// A phrase for each change to this, the primary, since `fork` left it.
    pub(super) async fn missing_from(
        &self,
        migrator: &Migrator,
        fork: &Ledger,
    ) -> Result<Vec<String>> {
        let primary = migrator.environment(None).await?;
        let since = forked_at(migrator, &fork.environment, &primary).await?;
        let comparison = Comparison {
            primary: migrator.client.in_environment(&primary.id),
            fork: migrator.client.in_environment(&fork.environment.id),
            since,
            ran_code: fork.ran_code_since(since),
        };
        let mut changes = Changes::default();
        for (key, theirs) in &self.records {
            let model = self.schema.model(key).and_then(|it| fork.schema.model_by_id(&it.id));
            let ours = match model {
                Some(model) => stamps(&comparison.fork, &model.id).await?,
                None => HashMap::new(),
            };
            comparison.compare(key, theirs, &ours, &mut changes).await?;
        }
        let uploads = self.uploads.iter().filter(|(_, time)| time.is_some_and(|time| time > since));
        changes.certain.extend(uploads.map(|((_, name), _)| changed_upload(name)));
        let states = fork.notes.all::<State>()?;
        let converted = states.into_iter().map(|entry| entry.note.conversion.name()).collect();
        changes.possible.extend(compare_schemas(
            &self.schema,
            &fork.schema,
            &migrator.ledger,
            &converted,
        ));

        let Changes { mut certain, possible } = changes;
        certain.sort();
        if let Some(changed) = primary.meta.last_data_change_at.filter(|changed| *changed > since) {
            certain.extend(possible);
            if certain.is_empty() {
                certain.push(format!(
                    "a change at {changed} to something other than records, such as settings"
                ));
            }
        }
        Ok(certain)
    }

    /// A phrase for each difference in a `later` snapshot of the same environment.
    pub(super) fn changes(&self, later: &Self) -> Vec<String> {
        let mut changes = Vec::new();
        let none = HashMap::new();
        for (model, now) in &later.records {
            let then = self.records.get(model).unwrap_or(&none);
            for (id, now) in now {
                let what = match then.get(id) {
                    None => "was created",
                    Some(then) if then.current_version != now.current_version => "was edited",
                    Some(then) if !now.is_as(then) => "was published or unpublished",
                    Some(then) if placement(then) != placement(now) => OTHER_PLACEMENT,
                    Some(_) => continue,
                };
                changes.push(format!("{model} {id} {what}"));
            }
            let deleted = then.keys().filter(|id| !now.contains_key(*id));
            changes.extend(deleted.map(|id| format!("{model} {id} was deleted")));
        }
        changes.sort();
        let uploads =
            later.uploads.iter().filter(|(key, time)| self.uploads.get(key) != Some(time));
        changes.extend(uploads.map(|((_, name), _)| changed_upload(name)));
        changes.extend(compare_schemas(&later.schema, &self.schema, "", &HashSet::new()));
        changes
    }
}

const OTHER_PLACEMENT: &str = "has another stage or schedule";

fn placement(meta: &RecordMeta) -> impl PartialEq + use<> {
    (meta.stage.clone(), meta.publication_scheduled_at, meta.unpublishing_scheduled_at)
}

fn changed_upload(name: &str) -> String {
    format!("the upload {name} was added or changed")
}

/// When `fork` left the `primary`. Fails if it never did.
pub(super) async fn forked_at(
    migrator: &Migrator,
    fork: &Environment,
    primary: &Environment,
) -> Result<DateTime<Utc>> {
    match branch_point(&migrator.client.environments().await?, fork, primary) {
        (since, true) => Ok(since),
        (_, false) => {
            Err(Error::NotAFork { environment: fork.id.clone(), primary: primary.id.clone() })
        }
    }
}

/// When `fork`, or the sandbox that it descends from, left the primary, and whether it did.
fn branch_point(
    all: &[Environment],
    fork: &Environment,
    primary: &Environment,
) -> (DateTime<Utc>, bool) {
    let parent = |child: &&Environment| {
        let named = all.iter().find(|parent| Some(&parent.id) == child.meta.forked_from.as_ref());
        named.filter(|parent| parent.created() < child.created() && !child.meta.primary)
    };
    let line: Vec<_> = std::iter::successors(Some(fork), parent).collect();
    match line[..] {
        [.., child, root] if root.meta.primary => (child.created(), true),
        // An API that does not say where a fork came from leaves only the times to go by.
        _ => {
            (fork.created(), fork.meta.forked_from.is_none() && primary.created() <= fork.created())
        }
    }
}

async fn stamps(client: &Client, model: &str) -> Result<HashMap<RecordId, RecordMeta>> {
    let mut stamps = HashMap::new();
    let keep = |id, meta| {
        stamps.insert(id, meta);
    };
    client.for_each_stamp(model, keep).await?;
    Ok(stamps)
}

impl Comparison {
    async fn compare(
        &self,
        model: &str,
        primary: &HashMap<RecordId, RecordMeta>,
        fork: &HashMap<RecordId, RecordMeta>,
        changes: &mut Changes,
    ) -> Result<()> {
        for (id, theirs) in primary {
            let (list, what) = match fork.get(id) {
                None if self.is_later(theirs.updated_at) => (&mut changes.certain, "was created"),
                _ if self.is_later(theirs.published()) => (&mut changes.certain, "was published"),
                _ if self.is_later(theirs.updated_at) => (&mut changes.certain, "was edited"),
                Some(ours) if self.was_unpublished(id, theirs, ours).await? => {
                    (&mut changes.certain, "was unpublished")
                }
                Some(ours) if has_other_placement(theirs, ours) => match self.ran_code {
                    true => (&mut changes.possible, OTHER_PLACEMENT),
                    false => (&mut changes.certain, OTHER_PLACEMENT),
                },
                _ => continue,
            };
            list.push(format!("{model} {id} {what}"));
        }
        for (id, ours) in fork.iter().filter(|(id, _)| !primary.contains_key(*id)) {
            if !self.was_made_in_the_fork(id, ours).await? {
                changes.certain.push(format!("{model} {id} was deleted"));
            }
        }
        Ok(())
    }

    /// A record that is live in the fork alone was unpublished in the primary, unless its history
    /// there shows that it went offline before the fork.
    async fn was_unpublished(
        &self,
        id: &RecordId,
        theirs: &RecordMeta,
        ours: &RecordMeta,
    ) -> Result<bool> {
        let is_live_in_the_fork_alone =
            theirs.status() == Status::Draft && ours.status() != Status::Draft;
        if !is_live_in_the_fork_alone || self.is_later(ours.first_published_at) {
            return Ok(false);
        }
        let history = self.primary.publications(id, None).await?;
        let offline_since = history.iter().filter_map(|version| version.published_until).max();
        Ok(offline_since.is_none_or(|time| time > self.since))
    }

    /// Code can give a new record an old date, but not its versions.
    async fn was_made_in_the_fork(&self, id: &RecordId, ours: &RecordMeta) -> Result<bool> {
        if self.is_later(ours.created_at) || !self.ran_code {
            return Ok(self.is_later(ours.created_at));
        }
        let history = self.fork.publications(id, None).await?;
        Ok(self.is_later(history.iter().map(|version| version.created_at).min()))
    }

    fn is_later(&self, time: Option<DateTime<Utc>>) -> bool {
        time.is_some_and(|time| time > self.since)
    }
}

/// A record that is older than its model's workflow has no stage, and gets one when we write it.
fn has_other_placement(theirs: &RecordMeta, ours: &RecordMeta) -> bool {
    let ours = RecordMeta { stage: theirs.stage.as_ref().and(ours.stage.clone()), ..ours.clone() };
    placement(theirs) != placement(&ours)
}

async fn upload_times(
    client: &Client,
) -> Result<BTreeMap<(String, String), Option<DateTime<Utc>>>> {
    let mut times = BTreeMap::new();
    let mut pages = std::pin::pin!(client.pages::<Value>(Request::get(&["uploads"]), PAGE));
    while let Some(page) = pages.try_next().await? {
        for upload in page {
            let attributes = &upload["attributes"];
            let time = |key: &str| attributes[key].as_str()?.parse().ok();
            let key = (upload["id"].to_string(), attributes["filename"].to_string());
            times.insert(key, time("updated_at").or(time("created_at")));
        }
    }
    Ok(times)
}

/// What `primary` has that `other` lacks, the `ledger` and the `converted` fields aside.
fn compare_schemas(
    primary: &Schema,
    other: &Schema,
    ledger: &str,
    converted: &HashSet<String>,
) -> Vec<String> {
    let mut changes = Vec::new();
    for model in primary.models.iter().filter(|model| model.api_key != ledger) {
        let Some(ours) = other.model_by_id(&model.id) else {
            changes.push(format!("the model `{}` is only in the primary", model.api_key));
            continue;
        };
        for field in &model.fields {
            let name = format!("{}.{}", model.api_key, field.api_key);
            match ours.field_by_id(&field.id) {
                _ if converted.contains(&name) => {}
                None => changes.push(format!("the field `{name}` is only in the primary")),
                Some(ours) if Fingerprint::of_field(ours) != Fingerprint::of_field(field) => {
                    changes.push(format!("the field `{name}` has other settings"));
                }
                Some(_) => {}
            }
        }
    }
    changes
}
