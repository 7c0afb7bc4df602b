//! What belongs to the project as a whole: job results and limits.

use serde_json::json;

use super::route::{Route, Scope};
use crate::mock::state::{Environment, Project};
use crate::mock::wire::{ApiError, Json, Reply, Request, Result};

pub(super) const ROUTES: &[Route] = &[
    Route::project("GET /job-results/*", job_result).scope(Scope::Anywhere),
    Route::project("GET /public-info", public_info),
];

/// A 200 even when the work failed: the outcome is inside.
fn job_result(project: &mut Project, request: &Request) -> Result {
    let outcome = project.jobs.outcome(request.id()).ok_or_else(ApiError::not_found)?.clone();
    let attributes =
        Json::object([("status", json!(outcome.status).into()), ("payload", outcome.into_body())]);
    Ok(Reply::ok(Json::object([
        ("id", request.id().into()),
        ("type", "job_result".into()),
        ("attributes", attributes),
    ])))
}

fn public_info(project: &mut Project, request: &Request) -> Result {
    let Environment { site, settings, .. } = project.environment(&request.environment)?;
    let attributes = json!({
        "name": site.attributes["name"],
        "theme": site.attributes["theme"],
        "logo_url": null,
        "white_label": false,
        "extras": settings.limits,
    });
    Ok(Reply::ok(
        json!({ "id": settings.site_id, "type": "public_info", "attributes": attributes }),
    ))
}
