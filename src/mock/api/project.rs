//! What belongs to the project as a whole: job results, limits and webhooks.

use serde_json::json;

use super::route::{Route, Scope};
use crate::mock::state::{Environment, Project};
use crate::mock::wire::Shape::{self, Bool, Filled, List, Map, Object, OneOf, Text};
use crate::mock::wire::shape::{MAYBE_TEXT, OPEN};
use crate::mock::wire::{ApiError, Json, Reply, Request, Result, id};

pub(super) const ROUTES: &[Route] = &[
    Route::project("GET /job-results/*", job_result).scope(Scope::Anywhere),
    Route::project("GET /public-info", public_info),
    Route::project("GET /webhooks", |project, _| Ok(Reply::list(project.webhooks.clone()))),
    Route::project("POST /webhooks", create_webhook).body(WEBHOOK),
    // The mock has none of these, but the official CLI lists them to compare two schemas.
    Route::schema("GET /menu-items", nothing),
    Route::schema("GET /plugins", nothing),
    Route::schema("GET /item-type-filters", nothing),
    Route::schema("GET /upload-filters", nothing),
];

const WEBHOOK: Shape = Object(&[
    ("type", OneOf(&["webhook"])),
    (
        "attributes",
        Object(&[
            ("name", Filled),
            ("url", Filled),
            ("headers", Map(&Text)),
            ("events", List(&OPEN)),
            ("custom_payload", MAYBE_TEXT),
            ("http_basic_user", MAYBE_TEXT),
            ("http_basic_password", MAYBE_TEXT),
            ("enabled?", Bool),
            ("payload_api_version?", Text),
            ("nested_items_in_payload?", Bool),
            ("auto_retry?", Bool),
        ]),
    ),
]);

fn nothing(_: &mut Environment, _: &Request) -> Result {
    Ok(Reply::ok(json!([])))
}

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

/// The mock lists a webhook, and never calls it.
fn create_webhook(project: &mut Project, request: &Request) -> Result {
    let mut attributes = request.attributes().clone();
    attributes["enabled"] = (attributes["enabled"] != false).into();
    let webhook = json!({ "id": id::random(), "type": "webhook", "attributes": attributes });
    project.webhooks.push(webhook.clone());
    Ok(Reply::created(webhook))
}
