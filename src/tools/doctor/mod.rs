//! Says whether this token and project can be migrated.
//!
//! The examination only reads. It asks what a forking run would ask before its first change, and
//! goes on after a problem so that all are seen at once.

mod check;
mod leftovers;
mod permissions;
pub(crate) mod probe;

pub(crate) use self::check::{Check, Status};
use crate::{
    api::cma::{Client, ForkOptions},
    engine::migration::{
        Allowance, Calls, Destination, Ledger, Migration, Migrator, Need, Result, Route, Sandbox,
        check_against_schema,
    },
    support::words::{count, first_few},
};

/// Examines the project for a run of `migrations` in a new fork of `source`, or of the primary.
pub(crate) async fn examine(
    migrator: &Migrator,
    source: Option<&str>,
    migrations: &[Migration],
) -> Result<Vec<Check>> {
    let migrator = &Migrator { client: migrator.client.read_only(), ..migrator.clone() };
    let source = migrator.environment(source).await?;
    let ledger = Ledger::read(&migrator.client, &source, &migrator.ledger).await?;
    let mut pending = Vec::new();
    for migration in migrations {
        if !ledger.standing(migration)?.has_run() {
            pending.push(migration);
        }
    }
    let opens = format!("it opens project {}, environment `{}`", ledger.schema.site.id, source.id);
    let destination = Destination::New { name: String::new(), options: ForkOptions::default() };
    let route = Route { source, destination };
    let client = migrator.client.in_environment(&route.source.id);
    let allowance = Allowance::read(&client).await;

    let mut checks = vec![Status::Ok.of("token", opens), history(migrator, &ledger, migrations)];
    checks.extend(permissions::examine(migrator, (&route, &ledger), &pending).await?);
    checks.push(sandbox(&allowance).await?);
    let need = Need::of(&client, (&route, &ledger), &pending, None);
    checks.push(quota(&client, allowance.calls(need).await).await);
    checks.push(node(migrator, &pending).await);
    checks.extend(leftovers::examine(migrator, &ledger).await?);
    Ok(checks)
}

fn history(migrator: &Migrator, Ledger { notes, schema, .. }: &Ledger, all: &[Migration]) -> Check {
    const NAME: &str = "migrations";
    let pending = migrator.pending(notes, all).and_then(|pending| {
        migrator.warn_of_history(notes, schema, all)?;
        check_against_schema(&pending, notes, schema).map(|()| pending)
    });
    match pending {
        Err(error) => Status::Problem.of_error(NAME, &error),
        Ok(_) if all.is_empty() => Status::Ok
            .of(NAME, "there are none yet")
            .next("draft one with `runner inspect --write MODEL.FIELD`"),
        Ok(pending) if pending.is_empty() => Status::Ok.of(NAME, "none is pending"),
        Ok(pending) => {
            let names: Vec<_> = pending.iter().map(|migration| migration.name.as_str()).collect();
            Status::Ok.of(NAME, format!("{} pending: {}", names.len(), first_few(&names)))
        }
    }
}

async fn sandbox(allowance: &Allowance) -> Result<Check> {
    const NAME: &str = "sandbox";
    Ok(match allowance.sandbox().await? {
        it @ Sandbox::Included { .. } => Status::Ok.of(NAME, it),
        it @ Sandbox::MayBeBilled { .. } => Status::Warning.of(NAME, it).next(Sandbox::REMEDY),
        it @ Sandbox::Refused { .. } => Status::Problem.of(NAME, it).next(Sandbox::REMEDY),
        it @ Sandbox::Unknown => Status::Unknown.of(NAME, it),
    })
}

async fn quota(client: &Client, calls: Result<Calls>) -> Check {
    const NAME: &str = "quota";
    match calls {
        Ok(it @ Calls::Covered { need, .. }) if need.has_code => Status::Unknown.of(NAME, it),
        Ok(it @ (Calls::Covered { .. } | Calls::Unlimited)) => Status::Ok.of(NAME, it),
        Ok(it @ Calls::NotCovered { .. }) => Status::Problem.of(NAME, it).next(Calls::REMEDY),
        Ok(it @ Calls::Unknown) => {
            let made = client.calls_this_month().await.map(|made| count(made as usize, "call"));
            let made = made.map(|made| format!("; this project has made {made} this month"));
            Status::Unknown.of(NAME, format!("{it}{}", made.unwrap_or_default())).next(
                "compare the requests of `runner migrate --dry-run` with the account's usage page",
            )
        }
        Err(error) => Status::Unknown.of(NAME, format!("the records cannot be counted: {error}")),
    }
}

async fn node(migrator: &Migrator, pending: &[&Migration]) -> Check {
    const NAME: &str = "node";
    match migrator.scripts.check_all(pending).await {
        Err(error) => Status::Problem.of_error(NAME, &error),
        Ok(()) if pending.iter().any(|migration| migration.is_script()) => {
            Status::Ok.of(NAME, "Node and the official client are there")
        }
        Ok(()) => Status::Ok.of(NAME, "not needed, since no script is pending"),
    }
}
