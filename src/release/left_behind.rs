//! What the primary has that a fork of it lacks.
//!
//! Records and uploads carry times, so their changes are certain. The schema
//! and an unpublication carry none, and a difference there may be the fork's own
//! doing. It counts only if the API says that the primary changed after the fork.

use std::collections::{HashMap, HashSet};

use chrono::{DateTime, Utc};
use futures::TryStreamExt;
use serde_json::Value;

use super::{Error, Result};
use crate::{
    cma::{Client, Environment, Head, RecordMeta, Request, Schema, Status, Version},
    field_conversion::State,
    migration::{Ledger, Runner},
    records::Fingerprint,
    words::first_few,
};

#[derive(Default)]
struct Changes {
    certain: Vec<String>,
    /// A script in the fork could give the same look, by setting times or publishing again.
    likely: Vec<String>,
    possible: Vec<String>,
}

/// Fails with a phrase for each change, if there is any.
pub(super) async fn refuse(runner: &Runner, fork: &Ledger) -> Result<()> {
    let primary = runner.environment(None).await?;
    let (since, is_descendant) =
        branch_point(&runner.client.environments().await?, &fork.environment, &primary);
    let environment = fork.environment.id.clone();
    if !is_descendant {
        return Err(Error::NotAFork { environment, primary: primary.id });
    }
    let clients = [&primary, &fork.environment]
        .map(|environment| runner.client.in_environment(&environment.id));
    let schema = clients[0].schema().await?;

    let mut changes = Changes::default();
    for model in
        schema.models.iter().filter(|model| !model.is_block && model.api_key != runner.ledger)
    {
        let theirs = stamps(&clients[0], &model.id).await?;
        let ours = match fork.schema.model_by_id(&model.id) {
            Some(_) => stamps(&clients[1], &model.id).await?,
            None => HashMap::new(),
        };
        compare_records(&model.api_key, &theirs, &ours, since, &mut changes);
    }
    new_uploads(&clients[0], since, &mut changes).await?;
    compare_schemas(&schema, fork, &runner.ledger, &mut changes)?;

    let Changes { mut certain, likely, possible } = changes;
    // The API's word that nothing changed is taken once it has been seen to move, in the fork.
    let is_later = |time: Option<DateTime<Utc>>, than| time.map(|time| time > than);
    let is_reliable =
        is_later(fork.environment.meta.last_data_change_at, fork.environment.created())
            == Some(true);
    if !is_reliable || is_later(primary.meta.last_data_change_at, since) != Some(false) {
        certain.extend(likely);
    }
    certain.sort();
    if let Some(changed) = primary.meta.last_data_change_at.filter(|changed| *changed > since) {
        certain.extend(possible);
        if certain.is_empty() {
            certain.push(format!(
                "a change at {changed} to something other than records, such as settings"
            ));
        }
    }
    if certain.is_empty() {
        return Ok(());
    }
    Err(Error::LeftBehind { environment, primary: primary.id, changes: first_few(&certain) })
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

async fn stamps(client: &Client, model: &str) -> Result<HashMap<String, RecordMeta>> {
    let mut stamps = HashMap::new();
    let mut pages = std::pin::pin!(client.record_pages::<Head>(model, Version::Current));
    while let Some(page) = pages.try_next().await? {
        stamps.extend(page.into_iter().map(|record| (record.id, record.meta)));
    }
    Ok(stamps)
}

fn compare_records(
    model: &str,
    primary: &HashMap<String, RecordMeta>,
    fork: &HashMap<String, RecordMeta>,
    since: DateTime<Utc>,
    changes: &mut Changes,
) {
    let is_later = |time: Option<DateTime<Utc>>| time.is_some_and(|time| time > since);
    for (id, theirs) in primary {
        let (ours, published) =
            (fork.get(id), theirs.published_at.as_ref().and_then(|time| time.parse().ok()));
        let placement = |meta: &RecordMeta| {
            (meta.stage.clone(), meta.publication_scheduled_at, meta.unpublishing_scheduled_at)
        };
        let (list, what) = match ours {
            None if is_later(theirs.updated_at) => (&mut changes.certain, "was created"),
            _ if is_later(published) => (&mut changes.certain, "was published"),
            _ if is_later(theirs.updated_at) => (&mut changes.certain, "was edited"),
            Some(ours) if theirs.status() == Status::Draft && ours.status() != Status::Draft => {
                // Publishing it in the fork would have the same look, and a later time.
                let is_from_before = !is_later(ours.first_published_at);
                (
                    if is_from_before { &mut changes.likely } else { &mut changes.possible },
                    "was unpublished",
                )
            }
            Some(ours) if placement(theirs) != placement(ours) => {
                (&mut changes.possible, "has another stage or schedule")
            }
            _ => continue,
        };
        list.push(format!("{model} {id} {what}"));
    }
    let deleted = fork.iter().filter(|(id, ours)| {
        !primary.contains_key(*id) && ours.created_at.is_some_and(|time| time <= since)
    });
    changes.likely.extend(deleted.map(|(id, _)| format!("{model} {id} was deleted")));
}

async fn new_uploads(primary: &Client, since: DateTime<Utc>, changes: &mut Changes) -> Result<()> {
    let mut pages = std::pin::pin!(primary.pages::<Value>(Request::get(&["uploads"]), 500));
    while let Some(page) = pages.try_next().await? {
        for upload in page.iter().map(|upload| &upload["attributes"]) {
            let time = |key: &str| upload[key].as_str()?.parse::<DateTime<Utc>>().ok();
            if time("updated_at").or(time("created_at")).is_some_and(|time| time > since) {
                changes
                    .certain
                    .push(format!("the upload {} was added or changed", upload["filename"]));
            }
        }
    }
    Ok(())
}

fn compare_schemas(
    primary: &Schema,
    fork: &Ledger,
    ledger: &str,
    changes: &mut Changes,
) -> Result<()> {
    let converted: HashSet<_> =
        fork.notes.all::<State>()?.into_iter().map(|entry| entry.note.conversion.name()).collect();
    for model in primary.models.iter().filter(|model| model.api_key != ledger) {
        let Some(ours) = fork.schema.model_by_id(&model.id) else {
            changes.possible.push(format!("the model `{}` is only in the primary", model.api_key));
            continue;
        };
        for field in &model.fields {
            let name = format!("{}.{}", model.api_key, field.api_key);
            match ours.field_by_id(&field.id) {
                _ if converted.contains(&name) => {}
                None => changes.possible.push(format!("the field `{name}` is only in the primary")),
                Some(ours) if Fingerprint::of_field(ours) != Fingerprint::of_field(field) => {
                    changes.possible.push(format!("the field `{name}` has other settings"));
                }
                Some(_) => {}
            }
        }
    }
    Ok(())
}
