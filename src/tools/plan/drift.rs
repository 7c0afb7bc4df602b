//! Compares an environment with a plan's baseline, and names what has moved.

use std::collections::HashSet;

use futures::TryStreamExt;

use super::{Error, Result, baseline::Baseline, format::RecordState, view::View};
use crate::{
    api::cma::{Environment, Status},
    engine::{
        migration::{Ledger, Migration, Migrator, Standing},
        records::unfinished_records,
    },
    support::words::first_few,
};

pub(super) async fn refuse(
    plan: &Baseline,
    migrator: &Migrator,
    environment: &Environment,
    migrations: &[Migration],
) -> Result<()> {
    let ledger = Ledger::read(&migrator.client, environment, &migrator.ledger).await?;
    if ledger.schema.site.id != plan.header.project {
        return Err(Error::OtherProject {
            planned: plan.header.project.clone(),
            actual: ledger.schema.site.id,
        });
    }
    migrator.events.step("compare with the plan", None);

    let (mut moved, mut begun, mut is_done) = (Vec::new(), Vec::new(), true);
    for migration in migrations {
        let standing = ledger.standing(migration)?;
        is_done &= standing == Standing::Applied;
        match plan.migrations.iter().find(|planned| planned.name == migration.name) {
            Some(planned) if planned.checksum != migration.checksum => {
                moved.push(format!("{} was edited", migration.name))
            }
            Some(planned) if standing != Standing::Pending => begun.push(planned),
            None if matches!(standing, Standing::Pending | Standing::Unfinished) => {
                moved.push(format!("{} is not in the plan", migration.name))
            }
            _ => {}
        }
    }
    if plan.header.no_swap && !migrator.choices.no_swap {
        moved.push("the plan stops before the swap, and this run has no --no-swap".to_owned());
    }
    let skipped = plan.header.skip.symmetric_difference(&migrator.choices.records.skip);
    moved.extend(skipped.map(|id| format!("only one of the plan and this run skips record {id}")));
    let gone = plan
        .migrations
        .iter()
        .filter(|planned| migrations.iter().all(|file| file.name != planned.name));
    moved.extend(gone.map(|planned| format!("{} is missing", planned.name)));

    // What code has done since it began cannot be told from drift.
    if !is_done && !begun.iter().any(|migration| migration.runs_code) {
        let view = View::new(migrator, &ledger, &plan.migrations)?;
        compare_schema(plan, &view, &mut moved);
        compare_records(plan, &view, &ledger, !begun.is_empty(), &mut moved).await?;
    }
    if moved.is_empty() { Ok(()) } else { Err(Error::Stale(first_few(&moved))) }
}

fn compare_schema(plan: &Baseline, view: &View, moved: &mut Vec<String>) {
    let now = view.schema();
    for then in
        plan.schema.iter().filter(|then| !(view.is_swapping && view.old_fields.contains(&*then.id)))
    {
        match now.iter().find(|now| now.id == then.id) {
            Some(now) if now.settings == then.settings => {}
            Some(_) => moved.push(format!("the settings of `{}` changed", then.name)),
            None => moved.push(format!("`{}` was removed", then.name)),
        }
    }
    let added = now.iter().filter(|now| plan.schema.iter().all(|then| then.id != now.id));
    moved.extend(added.map(|now| format!("`{}` was added", now.name)));
}

async fn compare_records(
    plan: &Baseline,
    view: &View,
    ledger: &Ledger,
    is_resumed: bool,
    moved: &mut Vec<String>,
) -> Result<()> {
    let unfinished = unfinished_records(&ledger.notes)?;
    let change = |then: &RecordState, now: &RecordState| {
        let is_same = if view.is_swapping {
            then.other_fields == now.other_fields
        } else {
            then.content == now.content
        };
        let awaits_publish =
            is_resumed && (then.status, now.status) == (Status::Published, Status::Updated);
        match (is_same, then.status == now.status || awaits_publish) {
            _ if unfinished.contains(&now.id) => None,
            (false, _) => Some("was edited"),
            (true, false) => Some("changed its status"),
            (true, true) => None,
        }
    };

    let models: Vec<_> =
        plan.header.models.iter().filter_map(|key| ledger.schema.model(key)).collect();
    let mut unseen: HashSet<_> = plan.records.keys().collect();
    let mut records = std::pin::pin!(view.records(&models));
    while let Some(now) = records.try_next().await? {
        unseen.remove(&now.id);
        let what = plan.records.get(&now.id).map_or(Some("is new"), |then| change(then, &now));
        moved.extend(what.map(|what| format!("{} {} {what}", now.model, now.id)));
    }
    let deleted = plan.records.values().filter(|then| unseen.contains(&then.id));
    moved.extend(deleted.map(|then| format!("{} {} was deleted", then.model, then.id)));
    Ok(())
}
