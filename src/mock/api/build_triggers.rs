//! Build triggers. Firing one marks its build as pending, and calls nothing.

use serde_json::{Value, json};

use super::route::Route;
use crate::mock::state::Project;
use crate::mock::wire::Shape::{self, Bool, Filled, Object, OneOf, Text};
use crate::mock::wire::shape::{MAYBE_TEXT, OPEN};
use crate::mock::wire::{ApiError, Reply, Request, Result};

pub(super) const ROUTES: &[Route] = &[
    Route::project("GET /build-triggers", |project, request| {
        Ok(Reply::list(triggers(project, request)?.clone()))
    }),
    Route::project("POST /build-triggers", create).body(BUILD_TRIGGER),
    Route::project("POST /build-triggers/*/trigger", fire),
];

const BUILD_TRIGGER: Shape = Object(&[
    ("type", OneOf(&["build_trigger"])),
    (
        "attributes",
        Object(&[
            ("name", Filled),
            ("adapter", Filled),
            ("adapter_settings", OPEN),
            ("frontend_url", MAYBE_TEXT),
            ("autotrigger_on_scheduled_publications", Bool),
            ("indexing_enabled?", Bool),
            ("enabled?", Bool),
            ("webhook_token?", Text),
        ]),
    ),
]);

/// A dry run's copy lacks the project's triggers, so it cannot say what a call to them would do.
fn triggers<'p>(project: &'p mut Project, request: &Request) -> Result<&'p mut Vec<Value>> {
    match project.imported {
        Some(_) => Err(project.decline(request)),
        None => Ok(&mut project.build_triggers),
    }
}

fn create(project: &mut Project, request: &Request) -> Result {
    let (triggers, mut attributes) = (triggers(project, request)?, request.attributes().clone());
    attributes["enabled"] = (attributes["enabled"] != false).into();
    attributes["build_status"] = "unstarted".into();
    attributes["last_build_completed_at"] = Value::Null;
    let id = (triggers.len() + 1).to_string();
    let trigger = json!({ "id": id, "type": "build_trigger", "attributes": attributes });
    triggers.push(trigger.clone());
    Ok(Reply::created(trigger))
}

fn fire(project: &mut Project, request: &Request) -> Result {
    let trigger = triggers(project, request)?.iter_mut().find(|it| it["id"] == request.id());
    trigger.ok_or_else(ApiError::not_found)?["attributes"]["build_status"] = "pending".into();
    Ok(Reply::new(204, Value::Null))
}
