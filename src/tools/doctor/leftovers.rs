//! What is locked or unfinished, in any environment: a run that was killed leaves it in its fork.

use futures::future::join_all;

use super::check::{Check, Status};
use crate::{
    api::cma::Environment,
    engine::{
        migration::{Ledger, Migrator, Result},
        records::{lifted, unfinished_records},
    },
    support::words::{count, first_few},
};

const LOCKS: &str = "locks";
const UNFINISHED: &str = "unfinished";

pub(super) async fn examine(migrator: &Migrator, source: &Ledger) -> Result<Vec<Check>> {
    let client = &migrator.client;
    let environments = client.environments().await?;
    let others = environments.iter().filter(|it| it.id != source.environment.id);
    let look = async |environment: &Environment| {
        let ledger = Ledger::read(client, environment, &migrator.ledger).await;
        ledger.and_then(|it| in_environment(migrator, &it, false)).unwrap_or_else(|error| {
            let detail = format!("`{}` cannot be looked into: {error}", environment.id);
            vec![Status::Unknown.of(UNFINISHED, detail)]
        })
    };
    let mut checks = in_environment(migrator, source, true)?;
    checks.extend(join_all(others.map(look)).await.into_iter().flatten());

    match client.is_in_maintenance().await {
        Ok(false) => {}
        Ok(true) => checks.push(
            Status::Warning
                .of(LOCKS, "maintenance mode is on, so editors are locked out of the primary")
                .next("finish the release that needs it, or run `runner maintenance off`"),
        ),
        Err(error) => {
            checks.push(Status::Unknown.of(LOCKS, format!("maintenance mode is hidden: {error}")))
        }
    }
    for (name, all_clear) in [(LOCKS, "nothing is locked"), (UNFINISHED, "nothing is unfinished")] {
        if checks.iter().all(|check| check.name != name) {
            checks.push(Status::Ok.of(name, all_clear));
        }
    }
    checks.sort_by_key(|check| check.name);
    Ok(checks)
}

/// What is left in the source of a fork stands in a run's way. Elsewhere it is worth knowing.
fn in_environment(migrator: &Migrator, ledger: &Ledger, is_source: bool) -> Result<Vec<Check>> {
    let name = &ledger.environment.id;
    let in_the_way = |is: bool| if is && is_source { Status::Problem } else { Status::Warning };
    let mut checks = Vec::new();
    if let Some(holder) = ledger.lock_holder()? {
        let is_held = ledger.is_leased_at(migrator.client.now())?;
        let check = in_the_way(is_held).of(LOCKS, format!("`{name}` is locked by {holder}"));
        checks.push(check.next(match is_held {
            true => "wait for that run; if it is dead, its own command or --break-lock takes over",
            false => "its lease has run out, so the next run there takes over",
        }));
    }

    let records = unfinished_records(&ledger.notes)?;
    let mut left = ledger.unfinished()?;
    left.extend((!records.is_empty()).then(|| count(records.len(), "record")));
    left.extend(lifted::any(&ledger.notes)?.then(|| "putting validators back".to_owned()));
    if !left.is_empty() {
        let detail = format!("in `{name}`: {}", first_few(&left));
        checks.push(in_the_way(!records.is_empty()).of(UNFINISHED, detail).next(format!(
            "repeat the command that began it; `runner status --source {name}` says more"
        )));
    }
    Ok(checks)
}
