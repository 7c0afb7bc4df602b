//! `runner status`: where each migration stands in one environment. It only reads.

use serde::Serialize;

use super::{Invocation, failure::Failure};
use crate::{
    cma::RecordId,
    field_conversion::{Skipped, skipped_records},
    migration::{Choices, Ledger, Standing, history},
    records::unfinished_records,
};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The environment to look at [default: `source` in the config, else the primary]
    #[arg(long, value_name = "ENV", aliases = ["environment", "destination"])]
    source: Option<String>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Status<'a> {
    environment_id: &'a str,
    migrations: Vec<Line<'a>>,
    /// In the ledger, with no file here.
    without_file: Vec<String>,
    locked_by: Option<String>,
    records_in_transit: Vec<RecordId>,
    skipped: Vec<Skipped>,
    warnings: Vec<String>,
}

#[derive(Serialize)]
struct Line<'a> {
    name: &'a str,
    status: Standing,
}

pub(super) async fn run(
    args: Args,
    Invocation { config, modules, terminal }: Invocation<'_>,
) -> Result<(), Failure> {
    let migrations = config.migrations(modules, terminal)?;
    let runner = config.runner(terminal, Choices::default()).await?;
    let environment = runner.environment(config.source(&args.source)).await?;
    let client = runner.client.read_only().in_environment(&environment.id);
    let ledger = Ledger::read(&client, &environment, &runner.ledger).await?;

    let mut status = Status {
        environment_id: &environment.id,
        migrations: Vec::new(),
        without_file: history::without_file(&ledger.notes, &migrations)?,
        locked_by: ledger.lock_holder()?,
        records_in_transit: unfinished_records(&ledger.notes)?,
        skipped: skipped_records(&client, &ledger.schema, &ledger.notes).await?,
        warnings: history::warnings(&ledger.notes, &ledger.schema, &migrations)?,
    };
    status.warnings.iter().for_each(|warning| runner.events.warn(warning));
    for migration in &migrations {
        status.migrations.push(Line { name: &migration.name, status: ledger.standing(migration)? });
    }
    terminal.answer(&status, &describe(&status));
    Ok(())
}

fn describe(status: &Status<'_>) -> Vec<String> {
    let mut lines = vec![format!("Environment `{}`", status.environment_id)];
    for Line { name, status } in &status.migrations {
        let (word, advice) = match status {
            Standing::Applied => ("applied", ""),
            Standing::Pending => ("pending", ""),
            Standing::Edited => {
                ("edited", "  (since it ran; restore it, or migrate with --accept-edit)")
            }
            Standing::Unfinished => ("unfinished", "  (the same `runner migrate` finishes it)"),
            Standing::RollingBack => {
                ("half undone", "  (the same `runner rollback` finishes that)")
            }
        };
        lines.push(format!("  {word:<11} {name}{advice}"));
    }
    lines.extend(status.without_file.iter().map(|name| format!("  {:<11} {name}", "no file")));
    if lines.len() == 1 {
        lines.push("  There are no migrations.".to_owned());
    }
    lines.extend(status.locked_by.iter().map(|holder| format!("Locked by {holder}.")));
    lines.extend(
        status.records_in_transit.iter().map(|id| format!("A run is not done with record {id}.")),
    );
    lines.extend(status.skipped.iter().map(|Skipped { record, field, kept_field, .. }| {
        format!("Record {record} was skipped: `{field}` reads empty, and `{kept_field}` has its content.")
    }));
    if !status.skipped.is_empty() {
        let environment = status.environment_id;
        lines.push(format!(
            "Mend them, then run `runner migrate --source {environment} --in-place`."
        ));
    }
    lines
}
