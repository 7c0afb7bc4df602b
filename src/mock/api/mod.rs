//! The endpoints. Each file lists its routes and holds their handlers; this one finds the route
//! and applies what all have in common: closed bodies, frozen environments, roles, and jobs.

mod collections;
mod duplicates;
mod environments;
mod fields;
mod fieldsets;
mod filter;
mod items;
mod listing;
mod logs;
mod models;
mod permissions;
mod project;
mod publishing;
mod reach;
mod references;
mod route;
mod schedules;
mod site;
mod uploads;
mod versions;

pub(super) use collections::{Collection, TABLE, add_built_in};
pub(super) use schedules::read_schedule;

use super::{
    rules,
    state::{Environment, Phase, Project},
    wire::{ApiError, Request, Result},
};
use route::{Route, Scope, Timing};

const ROUTES: &[&[Route]] = &[
    items::ROUTES,
    listing::ROUTES,
    publishing::ROUTES,
    project::ROUTES,
    uploads::ROUTES,
    versions::ROUTES,
    schedules::ROUTES,
    fields::ROUTES,
    models::ROUTES,
    fieldsets::ROUTES,
    duplicates::ROUTES,
    references::ROUTES,
    logs::ROUTES,
    site::ROUTES,
    environments::ROUTES,
    collections::VERBS,
    collections::UPLOAD_TAGS,
];

pub(super) fn answer(project: &mut Project, request: Request) -> Result {
    catch_up(project);
    project.calls += 1;
    let was_left_out =
        project.imported.is_some() && collections::at(&request).is_some_and(|it| !it.is_copied);
    let route = find(&request).filter(|_| !was_left_out);
    let route = route.ok_or_else(|| project.decline(&request))?;
    admit(project, &route, &request)?;
    route.check_body(&request)?;
    permissions::check(project, &route, &request)?;
    let always_a_job = project.settings.options.switches.every_write_is_a_job && request.is_write();
    let outcome = if route.timing == Timing::Job || route.timing == Timing::Direct && always_a_job {
        check_target(project, &request)?;
        Ok(project.jobs.submit(move |project| run(project, &route, request)))
    } else {
        run(project, &route, request)
    };
    project.run_due_jobs();
    outcome
}

/// Carries out a request at once, even one that is otherwise a job.
pub(super) fn perform(project: &mut Project, request: Request) -> Result {
    let route = find(&request).ok_or_else(|| ApiError::new(404, "INVALID_ENDPOINT"))?;
    route.check_body(&request)?;
    route.handle(project, &request)
}

/// Does what time has brought due since the last request: jobs, then schedules.
pub(super) fn catch_up(project: &mut Project) {
    project.run_due_jobs();
    for env in project.environments.values_mut() {
        while env.records.next_due().is_some() {
            rules::publishing::fire_next_schedule(env, &project.clock.tick());
        }
    }
}

fn find(request: &Request) -> Option<Route> {
    let listed = ROUTES.iter().copied().flatten().find(|route| route.matches(request));
    listed.copied().or_else(|| collections::route(request))
}

fn run(project: &mut Project, route: &Route, mut request: Request) -> Result {
    if !request.is_write() {
        return route.handle(project, &request);
    }
    request.now = project.clock.tick();
    let deed = reach::beyond_own_environment(project, route, &request);
    let reply = route.handle(project, &request)?;
    deed.into_iter().for_each(|deed| project.note_change(deed));
    if route.changes_data() {
        project.environment(&request.environment)?.last_data_change_at = request.now;
    }
    Ok(reply)
}

/// Refuses a request that its environment cannot take now.
fn admit(project: &mut Project, route: &Route, request: &Request) -> Result<()> {
    if route.scope == Scope::Anywhere {
        return Ok(());
    }
    let env = project.environment(&request.environment)?;
    let sandbox_only = env.site.attributes["force_use_of_sandbox_environments"] == true;
    let is_ready = env.phase == Phase::Ready;
    let writes_primary = request.is_write() && request.environment == project.primary;
    if route.scope == Scope::Project {
        Ok(())
    } else if !is_ready {
        Err(ApiError::refused("ENVIRONMENT_NOT_READY"))
    } else if request.is_write() && environments::is_read_only(project, &request.environment) {
        Err(ApiError::refused("ENVIRONMENT_IN_READ_ONLY_MODE"))
    } else if writes_primary && project.in_maintenance {
        Err(ApiError::refused("MAINTENANCE_MODE"))
    } else if writes_primary && sandbox_only && route.scope == Scope::Schema {
        Err(ApiError::refused("PRIMARY_ENVIRONMENT_SETTINGS_READ_ONLY"))
    } else {
        Ok(())
    }
}

/// A path that names nothing is a 404 at once, and never starts a job.
fn check_target(project: &mut Project, request: &Request) -> Result<()> {
    let [collection, id, ..] = request.path.as_slice() else { return Ok(()) };
    let env: &Environment = project.environment(&request.environment)?;
    match collection.as_str() {
        _ if id == "bulk" || id == "validate" => Ok(()),
        "items" => env.record(id).map(drop),
        "uploads" => env.upload(id).map(drop),
        "item-types" => env.schema.model_named(id).map(drop),
        "fields" => env.schema.field_named(id).map(drop),
        "versions" => versions::locate(env, id).map(drop),
        _ => Ok(()),
    }
}
