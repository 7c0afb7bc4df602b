//! What belongs to the project as a whole: job results, the token, limits and webhooks.

use serde_json::{Value, json};

use super::route::{Route, Scope};
use crate::mock::state::{Environment, Project};
use crate::mock::wire::Shape::{self, Bool, Filled, List, Map, Object, OneOf, Text};
use crate::mock::wire::shape::{MAYBE_TEXT, OPEN};
use crate::mock::wire::{ApiError, Json, Reply, Request, Result, id, to_one};

pub(super) const ROUTES: &[Route] = &[
    Route::project("GET /job-results/*", job_result).scope(Scope::Anywhere),
    Route::project("GET /public-info", public_info),
    Route::project("GET /users/me", token),
    Route::project("GET /webhooks", |project, _| Ok(Reply::list(project.webhooks.clone()))),
    Route::project("POST /webhooks", create_webhook).body(WEBHOOK),
    // The mock has none of these, but the official CLI lists them to compare two schemas.
    Route::schema("GET /menu-items", nothing),
    Route::schema("GET /roles", nothing),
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

fn token(project: &mut Project, request: &Request) -> Result {
    let token = Reply::ok(json!({
        "id": "1",
        "type": "access_token",
        "attributes": { "name": "Mock token", "hardcoded_type": null, "can_access_cma": true },
        "relationships": { "role": to_one("role", "1") },
    }));
    let wants_role = request.query.list("include").is_some_and(|all| all.contains(&"role"));
    Ok(if wants_role { token.including([role(project)]) } else { token })
}

fn role(project: &Project) -> Value {
    let mut granted = Vec::new();
    for environment in project.environments.keys() {
        let permission = |action: &str, scope: &str, locale: Option<&str>| {
            json!({
                "environment": environment,
                "item_type": null,
                "action": action,
                "on_creator": "anyone",
                "localization_scope": scope,
                "locale": locale,
            })
        };
        match &project.token_locales {
            None => granted.push(permission("all", "all", None)),
            Some(locales) => granted.extend(locales.iter().flat_map(|locale| {
                ["create", "update", "publish"]
                    .map(|action| permission(action, "localized", Some(locale)))
            })),
        }
    }
    let mut permissions = json!({
        "can_edit_site": true,
        "can_edit_schema": true,
        "can_edit_environment": true,
        "can_manage_environments": true,
        "can_promote_environments": true,
        "can_manage_webhooks": true,
        "environments_access": "all",
        "positive_item_type_permissions": granted,
        "negative_item_type_permissions": [],
    });
    let meta = json!({ "final_permissions": permissions });
    permissions["name"] = "Admin".into();
    json!({ "id": "1", "type": "role", "attributes": permissions, "meta": meta })
}

/// The mock lists a webhook, and never calls it.
fn create_webhook(project: &mut Project, request: &Request) -> Result {
    let mut attributes = request.attributes().clone();
    attributes["enabled"] = (attributes["enabled"] != false).into();
    let webhook = json!({ "id": id::random(), "type": "webhook", "attributes": attributes });
    project.webhooks.push(webhook.clone());
    Ok(Reply::created(webhook))
}
