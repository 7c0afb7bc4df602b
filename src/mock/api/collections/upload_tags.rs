//! Upload tags: the names on an environment's uploads, and those created beforehand.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::mock::{
    api::route::Route,
    state::{Entry, Environment},
    wire::{
        Reply, Request, Result,
        Shape::{Filled, Object, OneOf},
        strings,
    },
};

const TAG: &str = "upload_tag";

pub(in crate::mock::api) const ROUTES: &[Route] = &[
    Route::content("GET /upload-tags", |env, request| list(env, request, TAG, "tags")),
    Route::content("GET /upload-smart-tags", |env, request| {
        list(env, request, "upload_smart_tag", "smart_tags")
    }),
    Route::content("POST /upload-tags", create)
        .body(Object(&[("type", OneOf(&[TAG])), ("attributes", Object(&[("name", Filled)]))])),
];

/// A tag's id is its name, which is how an upload refers to it.
fn resource(kind: &str, name: &str) -> Value {
    json!({ "id": name, "type": kind, "attributes": { "name": name } })
}

fn list(env: &Environment, request: &Request, kind: &str, attribute: &str) -> Result {
    let created = env.schema.collections.all(kind).iter().map(|tag| &*tag.id);
    let lists = Vec::from_iter(env.uploads.values().map(|upload| upload.attribute(attribute)));
    let used = lists.iter().flat_map(strings);
    let wanted = request.query.get("filter[query]").unwrap_or_default().to_lowercase();
    let names = created.chain(used).filter(|name| name.to_lowercase().contains(&wanted));
    let names = Vec::from_iter(BTreeSet::from_iter(names));
    let page = request.query.page(50, 500)?;
    Ok(Reply::page(page.of(&names).map(|name| resource(kind, name)), names.len()))
}

fn create(env: &mut Environment, request: &Request) -> Result {
    let name = request.attributes()["name"].as_str().unwrap_or_default();
    env.schema_mut().collections.put(TAG, Entry::new(name.into(), json!({})));
    Ok(Reply::created(resource(TAG, name)))
}
