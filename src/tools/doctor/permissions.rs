//! Whether the token's role allows all that the pending migrations need.

use std::sync::Arc;

use super::check::{Check, Status};
use crate::{
    api::cma::Ability,
    engine::migration::{Ledger, Migration, Migrator, Result, Route},
    support::events::Events,
};

const NAME: &str = "permissions";

pub(super) async fn examine(
    migrator: &Migrator,
    (route, ledger): (&Route, &Ledger),
    pending: &[&Migration],
) -> Result<Vec<Check>> {
    // A run's warnings are answers here, and are not to be told twice.
    let quiet = Migrator { events: Events::new(Arc::new(drop)), ..migrator.clone() };
    let role = match quiet.check_role(route, ledger, pending).await {
        Ok(role) => role,
        Err(error) if error.api().is_some() => return Err(error),
        Err(denied) => return Ok(vec![Status::Problem.of_error(NAME, &denied)]),
    };
    if !role.is_known() {
        let check = Status::Unknown.of(NAME, "the API does not show the token's role");
        return Ok(vec![check.next(
            "a run stops before its swap, unless --trust-token says that the role hides no record",
        )]);
    }

    // A run meets these only at the request that needs them, if it makes that request.
    let environment = &ledger.environment.id;
    let model = ledger.schema.model(&migrator.ledger);
    let uploads =
        pending.iter().flat_map(|it| it.conversions()).any(|it| it.makes_uploads(&ledger.schema));
    let later = [
        (Status::Problem, model.is_none().then(|| role.grants(Ability::EditSchema))),
        (Status::Problem, Some(role.keeps_ledger(environment, &migrator.ledger, model))),
        (Status::Problem, uploads.then(|| role.makes_uploads(environment))),
        (Status::Warning, Some(role.grants(Ability::Promote))),
    ];
    let denied = later.into_iter().filter_map(|(status, it)| Some((status, it?.err()?)));
    let mut checks: Vec<_> =
        denied.map(|(status, denied)| status.of_error(NAME, &denied)).collect();
    checks.extend(quiet.events.warnings().first().map(|text| Status::Warning.of(NAME, text)));
    if checks.is_empty() {
        checks.push(Status::Ok.of(NAME, "the token's role may fork, migrate and promote"));
    }
    Ok(checks)
}
