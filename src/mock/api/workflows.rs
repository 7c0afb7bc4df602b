//! Workflows, as far as records need them: a list of stages.

use super::route::Route;
use crate::mock::state::{Environment, Workflow};
use crate::mock::wire::Shape::{self, Bool, Filled, List, Object, OneOf};
use crate::mock::wire::shape::MAYBE_TEXT;
use crate::mock::wire::{ApiError, Reply, Request, Result, id};

pub(super) const ROUTES: &[Route] = &[
    Route::schema("GET /workflows", |env, _| {
        Ok(Reply::list(env.schema.workflows.iter().map(Workflow::resource)))
    }),
    Route::schema("GET /workflows/*", |env, request| {
        Ok(Reply::ok(env.schema.workflow(request.id())?.resource()))
    }),
    Route::schema("POST /workflows", create).body(WORKFLOW),
];

const STAGE: Shape =
    Object(&[("id", Filled), ("name", Filled), ("description?", MAYBE_TEXT), ("initial?", Bool)]);
const WORKFLOW: Shape = Object(&[
    ("type", OneOf(&["workflow"])),
    ("id?", Filled),
    ("attributes", Object(&[("name", Filled), ("api_key", Filled), ("stages", List(&STAGE))])),
]);

fn create(env: &mut Environment, request: &Request) -> Result {
    let attributes = request.attributes().clone();
    if attributes["stages"][0].is_null() {
        return Err(ApiError::invalid_value("stages", "there must be at least one"));
    }
    if env.schema.workflows.iter().any(|other| other.attributes["api_key"] == attributes["api_key"])
    {
        return Err(ApiError::taken("api_key"));
    }
    let id = id::claim(request.body_id(), |id| env.schema.workflow(id).is_ok())?;
    let workflow = Workflow { id, attributes };
    let created = Reply::created(workflow.resource());
    env.schema_mut().workflows.push(workflow);
    Ok(created)
}
