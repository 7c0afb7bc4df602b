//! Environments and maintenance mode.

use serde_json::{Value, json};

use super::route::Route;
use crate::mock::{
    state::{Environment, Phase, Project},
    wire::{
        ApiError, Reply, Request, Result,
        Shape::{self, Filled, Object, OneOf},
    },
};

pub(super) const ROUTES: &[Route] = &[
    Route::project("GET /environments", list),
    Route::project("GET /environments/*", |project, request| {
        show(project, request.id()).map(Reply::ok)
    }),
    Route::project("POST /environments/*/fork", fork).body(NAME).own_job(),
    Route::project("PUT /environments/*/promote", promote),
    Route::project("PUT /environments/*/rename", rename).body(NAME),
    Route::project("DELETE /environments/*", destroy).own_job(),
    Route::project("GET /maintenance-mode", |project, _| Ok(maintenance(project))),
    Route::project("PUT /maintenance-mode/activate", activate),
    Route::project("PUT /maintenance-mode/deactivate", deactivate),
];

const NAME: Shape = Object(&[("type", OneOf(&["environment"])), ("id", Filled)]);

/// The forks of `source` that are under way, as whether each is a fast one.
fn running_forks(project: &Project, source: &str) -> impl Iterator<Item = bool> {
    project.environments.values().filter_map(move |env| match env.phase {
        Phase::Creating { fast } if env.forked_from.as_deref() == Some(source) => Some(fast),
        _ => None,
    })
}

pub(super) fn is_read_only(project: &Project, id: &str) -> bool {
    running_forks(project, id).any(|fast| fast)
}

fn named<'a>(project: &'a mut Project, id: &str) -> Result<&'a mut Environment> {
    project.environments.get_mut(id).ok_or_else(ApiError::not_found)
}

fn ready<'a>(project: &'a mut Project, id: &str) -> Result<&'a mut Environment> {
    let env = named(project, id)?;
    if env.phase == Phase::Ready {
        Ok(env)
    } else {
        Err(ApiError::refused("ENVIRONMENT_NOT_READY"))
    }
}

fn resource(project: &Project, env: &Environment) -> Value {
    let mut meta = json!({
        "status": match env.phase {
            Phase::Creating { .. } => "creating",
            Phase::Ready => "ready",
            Phase::Destroying => "destroying",
        },
        "primary": env.id == project.primary,
        "created_at": env.created_at,
        "last_data_change_at": env.last_data_change_at.zulu(),
        "forked_from": env.forked_from,
        "read_only_mode": is_read_only(project, &env.id),
    });
    if matches!(env.phase, Phase::Creating { .. }) {
        meta["fork_completion_percentage"] = 0.into();
    }
    json!({ "id": env.id, "type": "environment", "meta": meta })
}

fn show(project: &Project, id: &str) -> Result<Value> {
    project.environments.get(id).map(|env| resource(project, env)).ok_or_else(ApiError::not_found)
}

fn list(project: &mut Project, _: &Request) -> Result {
    Ok(Reply::list(project.environments.values().map(|env| resource(project, env))))
}

fn new_id(project: &Project, request: &Request) -> Result<String> {
    let id = request.body_id().unwrap_or_default();
    if !id.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-')) {
        Err(ApiError::invalid_field("id", "VALIDATION_FORMAT"))
    } else if project.environments.contains_key(id) {
        Err(ApiError::taken("id"))
    } else {
        Ok(id.to_owned())
    }
}

/// Refuses to freeze content that people are editing, unless the request forces it.
fn check_editors(project: &Project, request: &Request) -> Result<()> {
    if request.query.flag("force") || project.open_in_editor.is_empty() {
        Ok(())
    } else {
        Err(ApiError::refused("ACTIVE_EDITING_SESSIONS"))
    }
}

fn fork(project: &mut Project, request: &Request) -> Result {
    ready(project, request.id())?;
    let (id, fast) = (new_id(project, request)?, request.query.flag("fast"));
    if fast {
        check_editors(project, request)?;
    }
    let fork = named(project, request.id())?.fork(&id, fast, &request.now);
    let creating = Reply::created(resource(project, &fork));
    project.environments.insert(id.clone(), fork);
    project.collections.copy_rules(request.id(), &id);
    let job = project.jobs.submit(move |project| {
        named(project, &id)?.phase = Phase::Ready;
        show(project, &id).map(Reply::created)
    });
    Ok(match request.query.flag("immediate_return") {
        false => job,
        true if project.settings.options.switches.every_write_is_a_job => {
            project.jobs.submit(|_| Ok(creating))
        }
        true => creating,
    })
}

fn promote(project: &mut Project, request: &Request) -> Result {
    let id = ready(project, request.id())?.id.clone();
    if id == project.primary {
        return Err(ApiError::refused("ALREADY_PRIMARY_ENVIRONMENT"));
    }
    project.primary = id;
    show(project, request.id()).map(Reply::ok)
}

/// An environment may be renamed or destroyed once nothing is being forked from it.
fn check_idle(project: &mut Project, id: &str) -> Result<()> {
    ready(project, id)?;
    match running_forks(project, id).next() {
        Some(_) => Err(ApiError::refused("CANNOT_DESTROY_FORKING_ORIGIN")),
        None => Ok(()),
    }
}

fn rename(project: &mut Project, request: &Request) -> Result {
    let old = request.id();
    check_idle(project, old)?;
    let new = new_id(project, request)?;
    if let Some(env) = project.environments.remove(old) {
        project.environments.insert(new.clone(), Environment { id: new.clone(), ..env });
    }
    project.collections.copy_rules(old, &new);
    project.collections.drop_rules(old);
    let sources = project.environments.values_mut().filter_map(|env| env.forked_from.as_mut());
    sources
        .chain([&mut project.primary])
        .filter(|id| *id == old)
        .for_each(|id| id.clone_from(&new));
    show(project, &new).map(Reply::ok)
}

fn destroy(project: &mut Project, request: &Request) -> Result {
    let id = request.id().to_owned();
    if id == project.primary {
        return Err(ApiError::refused("CANNOT_DESTROY_PRIMARY_ENVIRONMENT"));
    }
    check_idle(project, &id)?;
    named(project, &id)?.phase = Phase::Destroying;
    Ok(project.jobs.submit(move |project| {
        let last_seen = show(project, &id)?;
        project.environments.remove(&id);
        project.collections.drop_rules(&id);
        Ok(Reply::ok(last_seen))
    }))
}

fn maintenance(project: &Project) -> Reply {
    let attributes = json!({ "active": project.in_maintenance });
    Reply::ok(
        json!({ "id": "maintenance_mode", "type": "maintenance_mode", "attributes": attributes }),
    )
}

fn activate(project: &mut Project, request: &Request) -> Result {
    check_editors(project, request)?;
    project.in_maintenance = true;
    Ok(maintenance(project))
}

fn deactivate(project: &mut Project, _: &Request) -> Result {
    project.in_maintenance = false;
    Ok(maintenance(project))
}
