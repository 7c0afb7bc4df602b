//! What belongs to the project as a whole: job results, limits and usage.

use serde_json::json;

use super::route::{Route, Scope};
use crate::mock::{
    state::{Environment, Project},
    wire::{ApiError, Json, Reply, Request, Result},
};

pub(super) const ROUTES: &[Route] = &[
    Route::project("GET /job-results/*", job_result).scope(Scope::Anywhere),
    Route::project("GET /public-info", public_info),
    Route::project("GET /daily-site-usages", usage),
];

/// A 200 even when the work failed: the outcome is inside.
fn job_result(project: &mut Project, request: &Request) -> Result {
    let outcome = project.jobs.poll(request.id()).ok_or_else(ApiError::not_found)?.clone();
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

/// One day, today, with every call so far. The mock measures nothing else.
fn usage(project: &mut Project, _: &Request) -> Result {
    let today = chrono::Utc::now().date_naive().to_string();
    let attributes = json!({
        "date": today, "cma_api_calls": project.calls, "cda_api_calls": 0,
        "cma_traffic_bytes": 0, "cda_traffic_bytes": 0, "assets_traffic_bytes": 0,
        "mux_delivered_seconds": 0, "mux_high_resolution_delivered_seconds": 0,
        "mux_encoded_seconds": 0, "smart_tags_detections": 0,
    });
    Ok(Reply::list([json!({ "id": today, "type": "daily_usage", "attributes": attributes })]))
}
