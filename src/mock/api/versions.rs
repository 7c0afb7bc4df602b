//! A record's history.

use super::route::Route;
use crate::mock::{
    rules::saving,
    state::{Environment, Key, Record, Version, View},
    wire::{ApiError, Reply, Request, Result},
};

pub(super) const ROUTES: &[Route] = &[
    Route::content("GET /items/*/versions", list),
    Route::content("GET /versions/*", show),
    Route::content("POST /versions/*/restore", restore).job(),
];

pub(super) fn locate<'a>(env: &'a Environment, id: &str) -> Result<(&'a Record, &'a Version)> {
    let mut owners = env.records.with(Key::Version(id.into()));
    let found = owners.find_map(|record| Some((record, record.versions().find(|v| *v.id == *id)?)));
    found.ok_or_else(ApiError::not_found)
}

fn list(env: &mut Environment, request: &Request) -> Result {
    let (record, page) = (env.record(request.id())?, request.query.page(15, 50)?);
    let mut versions: Vec<_> = record.versions().collect();
    versions.sort_by_key(|version| std::cmp::Reverse(version.created_at.millis()));
    let view = View::new(env, request.query.flag("nested"));
    Ok(Reply::page(page.of(&versions).map(|version| view.version(record, version)), versions.len()))
}

fn show(env: &mut Environment, request: &Request) -> Result {
    let (record, version) = locate(env, request.id())?;
    Ok(Reply::ok(View::new(env, request.query.flag("nested")).version(record, version)))
}

/// Makes a new current version with an old one's content, in which every block has a new id.
fn restore(env: &mut Environment, request: &Request) -> Result {
    let (record, version) = locate(env, request.id())?;
    let (id, mut record) = (record.id.clone(), record.clone());
    record.revise(version.content.load().duplicate(), &request.now);
    saving::save(env, record, &request.now)?;
    let (record, view) = (env.record(&id)?, View::new(env, false));
    Ok(Reply::list([view.record(record, &record.current), view.version(record, &record.current)]))
}
