//! Lists, finds, creates, updates, destroys and reorders the entries of any plain collection.

use serde_json::Value;

use super::{
    description::Collection,
    table::{self, MODEL, TABLE},
};
use crate::mock::{
    api::route::Route,
    rules::reshape,
    state::{Collections, Entry, PARENT, Project},
    wire::{
        ApiError, Id, Reply, Request, Result,
        Shape::{self, Filled, List, Object},
        merge,
        shape::{COUNT, OPEN, TO_ONE_OR_NONE},
    },
};

/// The first `*` is the collection's path.
const ROUTES: &[Route] = &[
    Route::project("GET /*", list),
    Route::project("GET /*/*", show),
    Route::project("POST /*", create).body(OPEN),
    Route::project("PUT /*/*", update).body(OPEN),
    Route::project("DELETE /*/*", destroy),
];
const REORDER: Route = Route::project("POST /*/reorder", reorder).body(List(&PLACE)).job();
const PLACE: Shape = Object(&[
    ("type", Filled),
    ("id", Filled),
    ("attributes", Object(&[("position", COUNT)])),
    ("relationships", Object(&[(PARENT, TO_ONE_OR_NONE)])),
]);

pub(in crate::mock::api) fn route(request: &Request) -> Option<Route> {
    let collection = table::at(request)?;
    let mut routes = ROUTES.iter().copied().chain(collection.is_tree().then_some(REORDER));
    Some(routes.find(|route| route.matches(request))?.scope(collection.scope))
}

/// The collection that a request names, and where its entries are.
fn open<'p>(
    project: &'p mut Project,
    request: &Request,
) -> Result<(&'static Collection, &'p mut Collections)> {
    let collection = table::at(request).ok_or_else(ApiError::not_found)?;
    let held = match collection.is_project_wide() {
        true => &mut project.collections,
        false => &mut project.environment(&request.environment)?.schema_mut().collections,
    };
    Ok((collection, held))
}

/// The entry that a request's path names.
pub(super) fn named(project: &mut Project, request: &Request) -> Result<Entry> {
    let (collection, held) = open(project, request)?;
    held.get(collection.kind, request.id()).cloned()
}

fn list(project: &mut Project, request: &Request) -> Result {
    let (collection, held) = open(project, request)?;
    let ids = request.query.list("filter[ids]");
    let is_asked = |entry: &&Entry| ids.as_ref().is_none_or(|ids| ids.contains(&&*entry.id));
    let entries = collection.in_order(held).filter(is_asked);
    Ok(Reply::list(entries.map(|entry| collection.resource(entry, held))))
}

fn show(project: &mut Project, request: &Request) -> Result {
    let (collection, held) = open(project, request)?;
    Ok(Reply::ok(collection.resource(held.get(collection.kind, request.id())?, held)))
}

fn create(project: &mut Project, request: &Request) -> Result {
    let (collection, held) = open(project, request)?;
    collection.check_body(request.data(), true)?;
    let id = collection.new_id(held, request.body_id())?;
    let mut entry = changed(collection, Entry::new(id, (collection.defaults)()), request.data())?;
    (collection.settle)(&mut entry, None, request)?;
    save(project, request, entry, "creates").map(Reply::created)
}

fn update(project: &mut Project, request: &Request) -> Result {
    let (collection, held) = open(project, request)?;
    collection.check_body(request.data(), false)?;
    let old = held.get(collection.kind, request.id())?;
    let mut entry = changed(collection, old.clone(), request.data())?;
    if entry.linked(PARENT) != old.linked(PARENT) && request.position().is_none() {
        entry.attributes["position"] = Value::Null;
    }
    (collection.settle)(&mut entry, Some(old), request)?;
    save(project, request, entry, "changes").map(Reply::ok)
}

/// `entry` with the attributes and relationships of `data` in place of its own.
fn changed(collection: &Collection, mut entry: Entry, data: &Value) -> Result<Entry> {
    entry.attributes = merge(&entry.attributes, &data["attributes"])?;
    entry.read_links(collection.links.iter().map(|link| link.name), data);
    Ok(entry)
}

/// Stores an entry in the collection that the request names. `verb` is what that does to it.
pub(super) fn save(
    project: &mut Project,
    request: &Request,
    entry: Entry,
    verb: &str,
) -> Result<Value> {
    let schema = std::sync::Arc::clone(&project.environment(&request.environment)?.schema);
    let (collection, held) = open(project, request)?;
    check(collection, held, &entry, |id| schema.model(id).is_ok())?;
    let id = entry.id.clone();
    match collection.is_tree() {
        true => held.place(collection.kind, entry),
        false => held.put(collection.kind, entry),
    }
    let saved = collection.resource(held.get(collection.kind, &id)?, held);
    note(project, collection, verb, &saved);
    Ok(saved)
}

fn check(
    collection: &Collection,
    held: &Collections,
    entry: &Entry,
    is_model: impl Fn(&str) -> bool,
) -> Result<()> {
    let old = held.get(collection.kind, &entry.id).ok();
    for &name in collection.unique {
        let value = &entry.attributes[name];
        let is_new = !value.is_null() && old.is_none_or(|old| old.attributes[name] != *value);
        if is_new && held.all(collection.kind).iter().any(|it| it.attributes[name] == *value) {
            return Err(ApiError::taken(name));
        }
    }
    for link in collection.links {
        // An imported entry may name something that the token could not list.
        let is_known = |id: &Id| {
            old.is_some_and(|old| old.linked(link.name).contains(id))
                || if link.to == MODEL { is_model(id) } else { held.get(link.to, id).is_ok() }
        };
        if !entry.linked(link.name).iter().all(is_known) {
            return Err(ApiError::invalid_value(link.name, format!("no such {}", link.to)));
        }
    }
    if held.is_below_itself(collection.kind, entry) {
        return Err(ApiError::invalid_value(PARENT, "it would be its own ancestor"));
    }
    Ok(())
}

fn destroy(project: &mut Project, request: &Request) -> Result {
    let entry = named(project, request)?;
    let (collection, held) = open(project, request)?;
    let last_seen = collection.resource(&entry, held);
    let before = std::sync::Arc::clone(&project.environment(&request.environment)?.schema);
    (collection.check_unused)(&entry, &before)?;
    remove(open(project, request)?.1, collection.kind, &entry.id);
    reshape::unfile_uploads(project.environment(&request.environment)?, &before);
    note(project, collection, "destroys", &last_seen);
    Ok(Reply::ok(last_seen))
}

/// Removes an entry, or takes note that a model is gone, and follows the links to it.
pub(super) fn remove(held: &mut Collections, kind: &'static str, id: &Id) {
    let mut gone = vec![(kind, id.clone())];
    while let Some((kind, id)) = gone.pop() {
        held.remove(kind, &id);
        let links = TABLE.iter().flat_map(|it| it.links.iter().map(move |link| (it.kind, link)));
        for (owner, link) in links.filter(|(_, link)| link.to == kind) {
            let mut linking = held.all(owner).to_vec();
            linking.retain(|entry| entry.linked(link.name).contains(&id));
            linking.sort_by_key(Entry::position);
            for mut entry in linking {
                entry.links.entry(link.name).or_default().retain(|linked| *linked != id);
                if link.cascades {
                    gone.push((owner, entry.id));
                } else if link.name == PARENT {
                    entry.attributes["position"] = Value::Null;
                    held.place(owner, entry);
                } else {
                    held.put(owner, entry);
                }
            }
        }
    }
}

/// Gives each entry the place that is sent, shifts no other, and changes all or none.
fn reorder(project: &mut Project, request: &Request) -> Result {
    let (collection, held) = open(project, request)?;
    let (mut next, mut moved) = (held.clone(), Vec::new());
    for place in request.data().as_array().into_iter().flatten() {
        let old = next.get(collection.kind, place["id"].as_str().unwrap_or_default())?;
        let entry = changed(collection, old.clone(), place)?;
        if entry.linked(PARENT).iter().any(|id| next.get(collection.kind, id).is_err()) {
            return Err(ApiError::invalid_value(PARENT, format!("no such {}", collection.kind)));
        }
        moved.push(entry.id.clone());
        next.put(collection.kind, entry);
    }
    let mut resources = Vec::new();
    for id in &moved {
        let entry = next.get(collection.kind, id)?;
        check(collection, &next, entry, |_| true)?;
        resources.push(collection.resource(entry, &next));
    }
    *held = next;
    Ok(Reply::list(resources))
}

fn note(project: &mut Project, collection: &Collection, verb: &str, resource: &Value) {
    if collection.is_project_wide() {
        let name = resource["attributes"]["name"].as_str().unwrap_or_default();
        project.note_change(format!("{verb} the {} `{name}`", collection.kind.replace('_', " ")));
    }
}
