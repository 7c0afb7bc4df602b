//! Names the writes that reach beyond the environment that their author works in. Plain
//! collections name their own.

use super::route::Route;
use crate::mock::{state::Project, wire::Request};

/// The settings of `PUT /site` that are about the project, and not about its content.
const PROJECT_SETTINGS: [&str; 4] =
    ["name", "require_2fa", "ip_tracking_enabled", "force_use_of_sandbox_environments"];

/// What a write that is about to be carried out would do there.
pub(super) fn beyond_own_environment(
    project: &Project,
    route: &Route,
    request: &Request,
) -> Option<String> {
    let (_, own) = project.author.as_ref()?;
    let environment = &request.environment;
    match Vec::from_iter(request.path.iter().map(String::as_str))[..] {
        ["environments", id] => Some(format!("destroys the environment `{id}`")),
        ["environments", id, verb] => Some(format!("{verb}s the environment `{id}`")),
        ["maintenance-mode", verb] => Some(format!("{verb}s maintenance mode")),
        _ if route.changes_data() && environment != own => {
            Some(format!("writes to the environment `{environment}`"))
        }
        ["site"] => {
            let old = &project.environments.get(environment)?.site.attributes;
            let changes =
                |key: &&str| request.attributes().get(key).is_some_and(|new| *new != old[key]);
            let changed = Vec::from_iter(PROJECT_SETTINGS.into_iter().filter(changes));
            (!changed.is_empty())
                .then(|| format!("changes the project's `{}`", changed.join("`, `")))
        }
        _ => None,
    }
}
