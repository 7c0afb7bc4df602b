//! `runner status`: where each migration stands in one environment. It only reads.

use crate::{
    cli::invocation::Invocation,
    field_conversion::Skipped,
    migration::Standing,
    runner::{Failure, Runner, Status},
};

#[derive(clap::Args)]
pub(in crate::cli) struct Args {
    /// The environment to look at [default: `source` in the config, else the primary]
    #[arg(long, value_name = "ENV", aliases = ["environment", "destination"])]
    source: Option<String>,
}

pub(super) async fn run(
    args: Args,
    Invocation { config, terminal }: &Invocation<'_>,
) -> Result<(), Failure> {
    let status = Runner(config.settings.clone()).status(config.source(&args.source)).await?;
    terminal.answer(&status, &describe(&status));
    Ok(())
}

fn describe(status: &Status) -> Vec<String> {
    let mut lines = vec![format!("Environment `{}`", status.environment())];
    for (name, standing) in status.migrations() {
        let (word, advice) = match standing {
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
    lines.extend(status.locked_by().map(|holder| format!("Locked by {holder}.")));
    lines.extend(
        status.unfinished_records.iter().map(|id| format!("A run is not done with record {id}.")),
    );
    lines.extend(status.skipped.iter().map(|Skipped { record, field, kept_field, .. }| {
        format!("Record {record} was skipped: `{field}` reads empty, and `{kept_field}` has its content.")
    }));
    if !status.skipped.is_empty() {
        let environment = status.environment();
        lines.push(format!(
            "Mend them, then run `runner migrate --source {environment} --in-place`."
        ));
    }
    lines
}
