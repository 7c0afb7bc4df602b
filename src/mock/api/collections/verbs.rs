//! What single collections can do beyond the five verbs of all.

use serde_json::{Value, json};

use super::{
    roles,
    serve::{named, save},
    table::{PLUGINS, ROLES, TOKENS},
};
use crate::mock::{
    api::route::Route,
    state::{DEFAULT_TOKEN, Entry, Environment, Field, Project, ROLE},
    wire::{Reply, Request, Result},
};

pub(in crate::mock::api) const ROUTES: &[Route] = &[
    Route::project("GET /users/me", me),
    Route::schema("GET /plugins/*/fields", plugin_fields),
    Route::project("POST /roles/*/duplicate", duplicate_role),
    Route::project("POST /access_tokens/*/regenerate_token", |project, request| {
        set(project, request, ("token", &roles::secret()), "regenerates").map(Reply::ok)
    }),
    // No build is started, so there is only a status to set.
    Route::project("POST /build-triggers/*/trigger", |project, request| {
        set(project, request, ("build_status", "pending"), "fires").map(|_| Reply::no_content())
    }),
    Route::project("DELETE /build-triggers/*/abort", |project, request| {
        set(project, request, ("build_status", "failed"), "aborts").map(|_| Reply::no_content())
    }),
    Route::project("PUT /build-triggers/*/reindex", |project, request| {
        set(project, request, ("indexing_status", "pending"), "reindexes")
            .map(|_| Reply::no_content())
    }),
    Route::project("DELETE /build-triggers/*/abort_indexing", |project, request| {
        set(project, request, ("indexing_status", "failed"), "aborts").map(|_| Reply::no_content())
    }),
];

fn set(
    project: &mut Project,
    request: &Request,
    (attribute, value): (&str, &str),
    verb: &str,
) -> Result<Value> {
    let mut entry = named(project, request)?;
    entry.attributes[attribute] = value.into();
    save(project, request, entry, verb)
}

fn me(project: &mut Project, request: &Request) -> Result {
    let held = &project.collections;
    let (token, role) = match held.issued_token(&request.token) {
        Some(token) => (token.clone(), held.role_of(token).cloned()),
        None => {
            let attributes =
                json!({ "name": "Mock token", "hardcoded_type": null, "can_access_cma": true });
            let token = Entry::new(DEFAULT_TOKEN.into(), attributes).linking(ROLE, DEFAULT_TOKEN);
            (token, Some(roles::default_role(project)))
        }
    };
    let reply = Reply::ok(TOKENS.resource(&token, held));
    let wants_role = request.query.list("include").is_some_and(|all| all.contains(&"role"));
    let role = role.map(|role| ROLES.resource(&role, held));
    Ok(if wants_role { reply.including(role) } else { reply })
}

/// The fields that have the plugin as their editor or among their add-ons.
fn plugin_fields(env: &mut Environment, request: &Request) -> Result {
    let plugin = &*env.schema.collections.get(PLUGINS.kind, request.id())?.id;
    Ok(Reply::list(env.schema.fields().map(Field::resource).filter(|field| {
        let appearance = &field["attributes"]["appearance"];
        let mut addons = appearance["addons"].as_array().into_iter().flatten();
        appearance["editor"] == plugin || addons.any(|addon| addon["id"] == plugin)
    })))
}

fn duplicate_role(project: &mut Project, request: &Request) -> Result {
    let mut role = named(project, request)?;
    role.id = ROLES.new_id(&mut project.collections, None)?;
    let name = role.attributes["name"].as_str().unwrap_or_default();
    role.attributes["name"] = format!("{name} (copy #1)").into();
    save(project, request, role, "creates").map(Reply::created)
}
