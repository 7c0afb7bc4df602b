//! `runner rollback`: undoes the last migration in one environment.

use super::{
    Invocation,
    failure::Failure,
    migrate::{ANSWERS, Answers, consent},
    signals,
};
use crate::{
    field_conversion::Kept,
    migration::{Choices, RollbackOutcome},
    report::text::describe_blocked,
};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The environment to roll back [default: `source` in the config, else the primary]
    #[arg(long, value_name = "ENV", aliases = ["environment", "destination"])]
    source: Option<String>,
    /// Change the primary environment without asking
    #[arg(long)]
    allow_primary: bool,
    /// Accepted for symmetry with `migrate`: a rollback is always in place
    #[arg(long, hide = true)]
    in_place: bool,
    /// Roll back although that discards what editors have put in the new field
    #[arg(long, help_heading = ANSWERS)]
    discard_edits: bool,
    #[command(flatten)]
    answers: Answers,
}

pub(super) async fn run(
    args: Args,
    Invocation { config, modules, terminal }: Invocation<'_>,
) -> Result<(), Failure> {
    let migrations = config.migrations(modules, terminal)?;
    let mut runner = config
        .runner(terminal, Choices { discard_edits: args.discard_edits, ..args.answers.into() })
        .await?;
    let environment = runner.environment(config.source(&args.source)).await?;
    consent(&environment, args.allow_primary, terminal)?;

    runner.stop = signals::listen()?;
    let mut outcome = RollbackOutcome::default();
    let result = runner.rollback(&environment, &migrations, &mut outcome).await;

    let mut lines: Vec<_> =
        outcome.restored_fields.iter().map(|field| format!("{field} is as it was")).collect();
    lines.extend(outcome.kept_fields.iter().map(|Kept { field, records }| {
        format!(
            "  except for skipped records, which may read empty; `{field}` is kept, and holds \
             their content: {}",
            records.join(", ")
        )
    }));
    describe_blocked(&outcome.blocked, &mut lines);
    lines.extend(result.is_ok().then(|| match &outcome.migration {
        Some(name) => format!(
            "Rolled back {name} in `{}`. Uploads that it made stay in the media area.",
            environment.id
        ),
        None => format!("No migration has run in `{}`.", environment.id),
    }));
    terminal.answer(&outcome, &lines);
    Ok(result?)
}
