//! Copies a project into the mock from raw API responses, for a rehearsal.
//!
//! Nothing is validated: the copy must hold whatever the original holds, invalid records and
//! settings that the mock has never heard of included.

mod collections;
mod stand_ins;
#[cfg(test)]
mod tests;

use std::borrow::Cow;

use serde::Deserialize;
use serde_json::Value;

pub(crate) use collections::listings;

use super::{
    Mock,
    api::read_schedule,
    state::{
        Block, Content, Datum, Environment, FIELD_REFERENCES, Field, Fieldset, Model, Project,
        Record, Schema, Settings, Site, UPLOAD_COLLECTION, Upload, Version, WORKFLOW,
    },
    wire::{Id, Timestamp, id, merge},
};

/// A response lacks something that every response of its kind has.
#[derive(Debug, thiserror::Error)]
#[error("cannot copy {what} into the mock: {why}")]
pub(crate) struct ImportError {
    what: String,
    why: String,
}

/// What a record points at from either version, its parent included.
#[derive(Debug, Default)]
pub(crate) struct References {
    pub(crate) records: Vec<Id>,
    pub(crate) uploads: Vec<Id>,
}

impl References {
    fn of(record: &Record) -> Self {
        let mut all = Self { records: Vec::from_iter(record.parent.clone()), ..Self::default() };
        for version in record.versions_in_use() {
            for cell in version.content.load().all_cells() {
                all.records.extend_from_slice(&cell.datum.links);
                all.uploads.extend_from_slice(&cell.datum.uploads);
            }
        }
        all
    }
}

type Result<T = ()> = std::result::Result<T, ImportError>;

fn unreadable(resource: &Value, why: impl ToString) -> ImportError {
    let name = |key| resource[key].as_str().unwrap_or("?");
    ImportError { what: format!("{} {}", name("type"), name("id")), why: why.to_string() }
}

fn unknown_model(resource: &Value) -> ImportError {
    unreadable(resource, "its model is unknown")
}

impl Mock {
    /// Replaces all that the mock holds with one environment and its schema.
    ///
    /// `environment` is the environment's resource, `site` the body of
    /// `GET /site?include=item_types,item_types.fields`, and `public_info`
    /// the body of `GET /public-info` or `null`. A sandbox gets an empty primary beside it.
    pub(crate) fn import_project(
        &self,
        environment: &Value,
        site: &Value,
        public_info: &Value,
    ) -> Result {
        let mut project = self.project();
        let settings = Settings {
            site_id: id_of(&site["data"])?.to_string(),
            limits: Deserialize::deserialize(&public_info["data"]["attributes"]["extras"])
                .unwrap_or_default(),
            ..Settings::clone(&project.settings)
        };
        let mut copy = Project::with_settings(settings);
        let env = read_environment(&mut copy, environment, site)?;
        let mut empty = copy.environments.pop_first().map(|(_, empty)| empty);
        if environment["meta"]["primary"] == true {
            (copy.primary, empty) = (env.id.clone(), None);
        } else if env.id == copy.primary {
            copy.primary = "primary".to_owned();
        }
        let empty = empty.map(|empty| Environment { id: copy.primary.clone(), ..empty });
        copy.imported = Some(env.id.clone());
        copy.environments.extend(empty.into_iter().chain([env]).map(|env| (env.id.clone(), env)));
        *project = copy;
        Ok(())
    }

    /// Adds an `upload`, a `fieldset`, or an entry of one of the [`listings`] without its secrets.
    pub(crate) fn import_resource(&self, resource: &Value) -> Result {
        let mut project = self.project();
        let Some(collection) = collections::collection_of(resource) else {
            return add_resource(imported(&mut project, resource)?, resource);
        };
        let held = match collection.is_project_wide() {
            true => &mut project.collections,
            false => &mut imported(&mut project, resource)?.schema_mut().collections,
        };
        held.put(collection.kind, collections::read_entry(collection, id_of(resource)?, resource));
        Ok(())
    }

    /// Adds a record to the imported environment.
    ///
    /// Both versions were read with `nested=true`; `published` is needed only if the status is
    /// `updated`. `schedules` is what `current-vs-published-state` included.
    pub(crate) fn import_record(
        &self,
        current: &Value,
        published: Option<&Value>,
        schedules: &[Value],
    ) -> Result<References> {
        let mut project = self.project();
        let env = imported(&mut project, current)?;
        let record = read_record(&env.schema, current, published, schedules)?;
        let latest = record.published_at.iter().fold(&record.updated_at, Ord::max).clone();
        if let Some(workflow) = stand_ins::workflow_for(&env.schema, &record) {
            env.schema_mut().collections.put(WORKFLOW, workflow);
        }
        let references = References::of(&record);
        env.put(record);
        project.clock.pass(&latest);
        Ok(references)
    }

    /// Whether the imported environment has the record `id`.
    pub(crate) fn has_imported(&self, id: &str) -> bool {
        imported(&mut self.project(), &Value::Null).is_ok_and(|env| env.records.get(id).is_some())
    }
}

fn imported<'a>(project: &'a mut Project, resource: &Value) -> Result<&'a mut Environment> {
    let env = project.imported.as_ref().and_then(|id| project.environments.get_mut(id));
    env.ok_or_else(|| unreadable(resource, "no environment has been imported"))
}

fn id_of(resource: &Value) -> Result<Id> {
    resource["id"].as_str().map(Id::from).ok_or_else(|| unreadable(resource, "it has no id"))
}

fn related(resource: &Value, name: &str) -> Option<Id> {
    resource["relationships"][name]["data"]["id"].as_str().map(Id::from)
}

fn model_of(resource: &Value) -> Result<Id> {
    related(resource, "item_type").ok_or_else(|| unreadable(resource, "it names no model"))
}

/// Reads attributes, taking a null for the default wherever the mock's own type has no null.
fn attributes_of<T: serde::de::DeserializeOwned>(resource: &Value) -> Result<T> {
    let attributes = &resource["attributes"];
    T::deserialize(attributes).or_else(|_| {
        let set =
            attributes.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null());
        let set: Value = set.map(|(key, value)| (key.clone(), value.clone())).collect();
        T::deserialize(set).map_err(|error| unreadable(resource, error))
    })
}

fn read_environment(
    project: &mut Project,
    environment: &Value,
    body: &Value,
) -> Result<Environment> {
    let (now, meta, site) = (project.clock.tick(), &environment["meta"], &body["data"]);
    let blank = Site::new(&project.settings, &now);
    let keep = |defaults: &Value, part: &str| {
        merge(defaults, &site[part]).map_err(|error| unreadable(site, error))
    };
    let mut settings = Site {
        attributes: keep(&blank.attributes, "attributes")?,
        meta: keep(&blank.meta, "meta")?,
    };
    collections::redact(&mut settings.attributes["google_maps_api_token"], "site");
    let mut env = Environment::new(&id_of(environment)?, &project.settings, settings, &now);
    env.created_at = Timestamp::verbatim(&meta["created_at"]).unwrap_or(env.created_at);
    env.last_data_change_at = Timestamp::verbatim(&meta["last_data_change_at"]).unwrap_or(now);
    env.forked_from = meta["forked_from"].as_str().map(str::to_owned);
    project.clock.pass(&env.last_data_change_at);
    for kind in ["item_type", "fieldset", "field"] {
        let included = body["included"].as_array().into_iter().flatten();
        included
            .filter(|resource| resource["type"] == kind)
            .try_for_each(|resource| add_resource(&mut env, resource))?;
    }
    env.schema_mut().models.iter_mut().for_each(stand_ins::add_fieldsets);
    Ok(env)
}

fn add_resource(env: &mut Environment, resource: &Value) -> Result {
    let id = id_of(resource)?;
    match resource["type"].as_str() {
        Some("upload") => env.put_upload(Upload::new(
            id,
            related(resource, UPLOAD_COLLECTION),
            attributes_of(resource)?,
        )),
        Some("item_type") => env.schema_mut().models.push(Model {
            references: FIELD_REFERENCES
                .into_iter()
                .filter_map(|name| Some((name, related(resource, name)?)))
                .collect(),
            workflow: related(resource, "workflow"),
            ..Model::new(id, attributes_of(resource)?)
        }),
        Some("fieldset") => {
            let model = owner(env, resource)?;
            model.put_fieldset(Fieldset {
                id,
                model: model.id.clone(),
                attributes: attributes_of(resource)?,
            });
        }
        Some("field") => {
            let (model, fieldset) = (owner(env, resource)?, related(resource, "fieldset"));
            model.put_field(Field {
                id,
                model: model.id.clone(),
                fieldset,
                attributes: attributes_of(resource)?,
            });
        }
        _ => return Err(unreadable(resource, "the mock does not hold this type")),
    }
    Ok(())
}

fn owner<'a>(env: &'a mut Environment, resource: &Value) -> Result<&'a mut Model> {
    env.schema_mut().model_mut(&model_of(resource)?).map_err(|_| unknown_model(resource))
}

fn read_record(
    schema: &Schema,
    current: &Value,
    published: Option<&Value>,
    schedules: &[Value],
) -> Result<Record> {
    let meta = &current["meta"];
    let time = |key: &str| Timestamp::verbatim(&meta[key]);
    let created_at =
        time("created_at").ok_or_else(|| unreadable(current, "it has no creation time"))?;
    let model = schema.model(&model_of(current)?).map_err(|_| unknown_model(current))?;
    let mut record = Record {
        updated_at: time("updated_at").unwrap_or(created_at.clone()),
        published_at: time("published_at"),
        first_published_at: time("first_published_at"),
        stage: meta["stage"].as_str().map(Id::from),
        position: current["attributes"]["position"].as_u64(),
        parent: current["attributes"]["parent_id"].as_str().map(Id::from),
        ..Record::new(id_of(current)?, &model.id, Content::default(), &created_at)
    };
    let version = |resource: &Value, validity: &str| -> Result<Version> {
        let id = resource["meta"]["current_version"].as_str().map_or_else(id::random, Id::from);
        let is_valid =
            meta[validity].as_bool().or(resource["meta"]["is_valid"].as_bool()).unwrap_or(true);
        let saved_at =
            Timestamp::verbatim(&resource["meta"]["updated_at"]).unwrap_or(created_at.clone());
        Ok(Version { id, is_valid, ..Version::new(read_content(schema, resource)?, &saved_at) })
    };
    record.current = version(current, "is_current_version_valid")?;
    match (meta["status"].as_str(), published) {
        (Some("draft"), _) => {}
        (Some("updated"), None) => {
            return Err(unreadable(current, "its published version is missing"));
        }
        (Some("updated"), Some(published)) => {
            let mut live = version(published, "is_published_version_valid")?;
            // A published read may give the record's version id in place of its own.
            if live.id == record.current.id {
                live.id = id::random();
            }
            record.published = Some(live.id.clone());
            record.past.push(live);
        }
        _ => record.published = Some(record.current.id.clone()),
    }
    // `meta` has the time of each schedule, and only a schedule's own resource has its selection.
    let from_meta = ["scheduled_publication", "scheduled_unpublishing"]
        .map(|kind| serde_json::json!({ "type": kind, "attributes": meta }));
    for (what, schedule) in from_meta.iter().chain(schedules).filter_map(read_schedule) {
        *record.schedule_mut(what) = Some(schedule.into());
    }
    Ok(record)
}

/// Recursion is bounded by the depth at which JSON parsing gives up.
fn read_content(schema: &Schema, resource: &Value) -> Result<Content> {
    let model = schema.model(&model_of(resource)?).map_err(|_| unknown_model(resource))?;
    // A field added later may read null in locales that the record does not have.
    let localized = model.fields.iter().filter(|field| field.attributes.localized);
    let maps: Vec<_> =
        localized.filter_map(|field| resource["attributes"][field.key()].as_object()).collect();
    let written: Vec<_> =
        maps.iter().filter(|map| map.values().any(|value| !value.is_null())).collect();
    let has_locale = |locale: &String| match written.is_empty() {
        true => maps.iter().all(|map| map.is_empty() || map.contains_key(locale)),
        false => written.iter().any(|map| map.contains_key(locale)),
    };
    let mut content = Content::default();
    for field in &model.fields {
        let value = &resource["attributes"][field.key()];
        let values = match field.attributes.localized {
            true => value
                .as_object()
                .into_iter()
                .flatten()
                .filter(|(locale, _)| has_locale(locale))
                .map(|(l, v)| (Some(Id::from(&**l)), v))
                .collect(),
            false => vec![(None, value)],
        };
        for (locale, value) in values {
            let datum = Datum::new(field.kind(), Cow::Borrowed(value), |block, _| {
                if block.is_string() {
                    return Err(unreadable(resource, "it was not read with nested blocks"));
                }
                Ok(Block {
                    id: id_of(&block)?,
                    model: model_of(&block)?,
                    content: read_content(schema, &block)?,
                })
            })?;
            content.set(&field.id, locale.as_ref(), datum);
            content.locales.extend(locale.filter(|locale| !content.locales.contains(locale)));
        }
    }
    Ok(content)
}
