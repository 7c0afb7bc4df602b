//! Tells by reading alone which records the API would refuse to save or to publish, and why.
//!
//! Another record may be the cause, so the answer comes only when all have been seen.

use std::collections::HashMap;

use super::{
    content::{Content, is_blank},
    error::{Blocked, Cause, Obstacle, Place, Result},
    read::Stored,
    validators::faults::{self, FieldValue},
    workspace::Workspace,
    write::{publishable, schedules},
};
use crate::{
    api::cma::{Action, FieldType, Head, Model, ModelId, RecordId, Status, Version},
    support::digest::short_hash,
};

#[derive(Default)]
pub(crate) struct Forecast {
    blocked: Vec<Blocked>,
    /// The records whose current version has a unique value, by [`unique_key`].
    holders: HashMap<u64, Vec<RecordId>>,
    doubts: Vec<Doubt>,
    /// Live records, by the records that have to be live for them to be published.
    dependents: HashMap<RecordId, Vec<Dependent>>,
}

/// A version that may be invalid, and whose unique values another record may have.
struct Doubt {
    record: RecordId,
    model: ModelId,
    /// The obstacle that each unique value is if it is taken.
    unique: Vec<(u64, Obstacle)>,
    /// The validators that it fails on its own, or may.
    own: Option<Obstacle>,
    /// If the API says that it is invalid.
    invalid: Option<Version>,
}

struct Dependent {
    record: RecordId,
    model: ModelId,
    /// The field that links, or `None` for a child in a tree.
    place: Option<Place>,
    /// Whether publishing it publishes what it links to.
    publishes_links: bool,
}

impl Forecast {
    pub(crate) fn block(&mut self, env: &Workspace, record: &Stored, obstacle: Obstacle) {
        self.blocked.push(env.blocked(&record.id, &record.model, obstacle));
    }

    /// Takes in a record whose versions `changing` are to be written.
    pub(crate) fn see(
        &mut self,
        env: &Workspace,
        record: &Stored,
        changing: &[Version],
    ) -> Result<()> {
        let model = env.model(&record.model)?;
        if model.has_unique_field() {
            for key in
                faults::values(&env.schema, model, &record.current).iter().filter_map(unique_key)
            {
                self.holders.entry(key).or_default().push(record.id.clone());
            }
        }
        if changing.is_empty() {
            return Ok(());
        }
        let republishes = changing.contains(&Version::Published);
        for (version, content) in record.versions() {
            if version == Version::Published && republishes {
                self.see_version(env, record, (version, content), model);
                self.see_links(env, record, content, model);
            } else if version == Version::Current && !model.draft_saving {
                self.see_version(env, record, (version, content), model);
            }
        }
        let mut times = Action::ALL.into_iter().filter_map(|action| action.due(&record.meta));
        let due = times.find_map(|at| schedules::too_soon(env, at));
        if let Some(due) = due.filter(|_| republishes && record.live.is_some()) {
            self.block(env, record, due);
        }
        Ok(())
    }

    fn see_version(
        &mut self,
        env: &Workspace,
        record: &Stored,
        (version, content): (Version, &Content),
        model: &Model,
    ) {
        let is_invalid = record.is_invalid(version);
        // A live value may have been taken since, by a draft, without making anything invalid.
        if !is_invalid && (version != Version::Published || record.live.is_none()) {
            return;
        }
        let values = faults::values(&env.schema, model, content);
        let if_taken =
            |it| Some((unique_key(it)?, faults::obstacle(&[(it, "unique")], true, version)?));
        self.doubts.push(Doubt {
            record: record.id.clone(),
            model: record.model.clone(),
            unique: values.iter().filter_map(if_taken).collect(),
            own: faults::explain(&values, version, false).filter(|_| is_invalid),
            invalid: is_invalid.then_some(version),
        });
    }

    fn see_links(&mut self, env: &Workspace, record: &Stored, live: &Content, model: &Model) {
        if !model.draft_mode {
            return;
        }
        let mut depend = |on: RecordId, place, publishes_links| {
            let (record, model) = (record.id.clone(), record.model.clone());
            if on != record {
                let dependent = Dependent { record, model, place, publishes_links };
                self.dependents.entry(on).or_default().push(dependent);
            }
        };
        record.parent.iter().for_each(|parent| depend(parent.clone(), None, false));
        let can_link = [FieldType::Link, FieldType::Links, FieldType::StructuredText];
        for FieldValue { field, locale, value } in faults::values(&env.schema, model, live) {
            let mut targets = Vec::new();
            if can_link.contains(&field.kind) {
                publishable::linked_records(value, &mut targets);
            }
            for target in targets {
                let place = Place::new(&field.api_key, locale, Version::Published);
                depend(target, Some(place), publishable::publishes_references(field));
            }
        }
    }

    /// Each obstacle. A record may have several.
    pub(crate) async fn conclude(mut self, env: &Workspace) -> Result<Vec<Blocked>> {
        for Doubt { record, model, unique, own, invalid } in self.doubts {
            let taken = unique.into_iter().filter_map(|(key, mut obstacle)| {
                let other = self.holders.get(&key)?.iter().find(|holder| **holder != record)?;
                obstacle.detail += &format!(": record {other} has the same value");
                Some(obstacle)
            });
            let mut obstacles: Vec<_> = taken.collect();
            obstacles.extend(own.filter(|own| !own.is_suspicion() || obstacles.is_empty()));
            obstacles.extend(invalid.filter(|_| obstacles.is_empty()).map(faults::unexplained));
            self.blocked.extend(obstacles.into_iter().map(|it| env.blocked(&record, &model, it)));
        }

        let ids: Vec<_> = self.dependents.keys().cloned().collect();
        for target in env.client.records::<Head>(&ids, Version::Current, false).await? {
            for it in self.dependents.remove(&target.id).unwrap_or_default() {
                let id = &target.id;
                let obstacle = match (target.status(), &it.place, it.publishes_links) {
                    (Status::Draft | Status::Updated, _, true) => publishable::linked_draft(id),
                    (Status::Draft, Some(_), false) => Obstacle::new(
                        Cause::Unpublished,
                        format!("it links to record {id}, which is not published"),
                    ),
                    (Status::Draft, None, false) => Obstacle::new(
                        Cause::Unpublished,
                        format!("its parent, record {id}, is not published"),
                    ),
                    _ => continue,
                };
                let obstacle = obstacle.at(it.place.unwrap_or_default());
                self.blocked.push(env.blocked(&it.record, &it.model, obstacle));
            }
        }
        self.blocked.sort_by(|a, b| (&a.record, &a.reason).cmp(&(&b.record, &b.reason)));
        self.blocked.dedup_by(|a, b| (&a.record, &a.reason) == (&b.record, &b.reason));
        Ok(self.blocked)
    }
}

/// Equal for values that must not be in two records.
fn unique_key(FieldValue { field, locale, value }: &FieldValue<'_>) -> Option<u64> {
    let is_unique = field.has_validator("unique") && !is_blank(value);
    is_unique.then(|| short_hash((&field.id, locale, value.to_string())))
}
