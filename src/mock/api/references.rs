//! What points at a model, a record or an upload.

use super::{
    models,
    route::{Route, Scope},
};
use crate::mock::{
    rules::Grant,
    state::{Datum, Environment, Field, Key, Model, Project, View, Which},
    wire::{ApiError, Id, Reply, Request, Result, strings},
};

pub(super) const ROUTES: &[Route] = &[
    Route::schema("GET /item-types/*/referencing", referencing_models),
    Route::schema("GET /item-types/*/fields/referencing", referencing_fields),
    Route::schema("GET /item-types/*/fields/related", related_fields),
    Route::project("GET /items/*/references", |project, request| {
        let id = project.environment(&request.environment)?.record(request.id())?.id.clone();
        referrers(project, request, Key::Link(id), |datum| &datum.links)
    })
    .scope(Scope::Content),
    Route::project("GET /uploads/*/references", |project, request| {
        let id = project.environment(&request.environment)?.upload(request.id())?.id.clone();
        referrers(project, request, Key::Upload(id), |datum| &datum.uploads)
    })
    .scope(Scope::Content),
];

/// The ids of the models that a field may link to or hold.
fn allowed(field: &Field) -> impl Iterator<Item = &str> {
    field.attributes.validators.values().flat_map(|rule| strings(&rule["item_types"]))
}

fn refers_to(field: &Field, model: &Model) -> bool {
    allowed(field).any(|id| *id == *model.id)
}

fn referencing_models(env: &mut Environment, request: &Request) -> Result {
    let target = env.schema.model_named(request.id())?;
    let refers = |model: &&Model| model.fields.iter().any(|field| refers_to(field, target));
    let found = env.schema.models.iter().filter(refers);
    Ok(Reply::list(found.map(|model| models::resource(env, model))))
}

fn referencing_fields(env: &mut Environment, request: &Request) -> Result {
    let target = env.schema.model_named(request.id())?;
    let found = env.schema.fields().filter(|field| refers_to(field, target));
    Ok(Reply::list(found.map(Field::resource)))
}

/// A model's own fields, and those of the blocks that it may hold at any depth.
fn related_fields(env: &mut Environment, request: &Request) -> Result {
    let mut found = vec![env.schema.model_named(request.id())?];
    let mut next = 0;
    while let Some(&model) = found.get(next) {
        let named = model.fields.iter().flat_map(allowed);
        for other in named.filter_map(|id| env.schema.model(id).ok()) {
            if other.attributes.modular_block && found.iter().all(|seen| seen.id != other.id) {
                found.push(other);
            }
        }
        next += 1;
    }
    Ok(Reply::list(found.iter().flat_map(|model| &model.fields).map(Field::resource)))
}

/// The records with `key`, in the first of the versions asked for that has the path's id among
/// its `targets`.
fn referrers(
    project: &Project,
    request: &Request,
    key: Key,
    targets: fn(&Datum) -> &Vec<Id>,
) -> Result {
    let versions: &[_] = match request.query.get("version") {
        Some("current") => &[Which::Current],
        Some("published") => &[Which::Published],
        None | Some("" | "published-or-current") => &[Which::Current, Which::Published],
        Some(_) => {
            return Err(ApiError::invalid_params(
                "version must be current, published or published-or-current",
            ));
        }
    };
    let env = project.environments.get(&request.environment).ok_or_else(ApiError::not_found)?;
    let grant = Grant::of(&project.collections, request);
    let (view, target) = (View::new(env, request.query.flag("nested")), Id::from(request.id()));
    let readable =
        env.records.with(key).filter(|record| grant.as_ref().is_none_or(|g| g.reads(env, record)));
    Ok(Reply::list(readable.filter_map(|record| {
        let version =
            versions.iter().filter_map(|&which| record.version(which)).find(|version| {
                version
                    .content
                    .load()
                    .all_cells()
                    .any(|cell| targets(&cell.datum).contains(&target))
            })?;
        Some(view.record(record, version))
    })))
}
