//! `runner status`: where each migration stands in one environment. It only reads.

use crate::{
    cli::invocation::Invocation,
    engine::{conversion::Skipped, migration::Standing},
    runner::{Failure, Runner, Status},
    support::words::{count, first_few},
    tools::report::lines::{Line, Tone},
};

#[derive(clap::Args)]
pub(in crate::cli) struct Args {
    /// The environment to look at [default: `source` in the config, else the primary]
    #[arg(long, value_name = "ENV")]
    source: Option<String>,
}

pub(super) async fn run(
    args: Args,
    Invocation { config, terminal }: &Invocation<'_>,
) -> Result<(), Failure> {
    let status = Runner(config.settings.clone()).status(config.source(&args.source)).await?;
    terminal.report(&status, &describe(&status));
    Ok(())
}

fn describe(status: &Status) -> Vec<Line> {
    let environment = status.environment();
    let mut lines = vec![Line::new(format!("Environment `{environment}`")).toned(Tone::Heading)];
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
        let text = format!("  {word:<11} {name}{advice}");
        lines.push(match standing {
            Standing::Applied => Line::new(text).toned(Tone::Good),
            Standing::Pending => Line::new(text),
            _ => Line::new(text).toned(Tone::Wary),
        });
    }
    let without_file = status.without_file.iter();
    lines.extend(without_file.map(|name| Line::new(format!("  {:<11} {name}", "no file"))));
    if lines.len() == 1 {
        lines.push(Line::new("  There are no migrations."));
    }
    let mut remarks =
        Vec::from_iter(status.locked_by().map(|holder| format!("Locked by {holder}.")));
    if let ids @ [_, ..] = &*status.unfinished_records {
        remarks.push(format!(
            "A run is not done with {}: {}",
            count(ids.len(), "record"),
            first_few(ids)
        ));
    }
    for of_field in status.skipped.chunk_by(|a, b| a.field == b.field) {
        let ids: Vec<_> = of_field.iter().map(|skipped| skipped.record.as_str()).collect();
        remarks.extend(of_field.first().map(|Skipped { field, kept_field, .. }| {
            format!(
                "{} skipped, where `{field}` reads {} and `{kept_field}` has its content: {}",
                count(ids.len(), "record"),
                Skipped::reading(of_field),
                first_few(&ids)
            )
        }));
    }
    lines.extend(remarks.into_iter().map(|text| Line::new(text).toned(Tone::Wary)));
    if !status.skipped.is_empty() {
        let next =
            format!("Mend them, then run `runner migrate --source {environment} --in-place`.");
        lines.push(Line::new(next));
    }
    lines
}
