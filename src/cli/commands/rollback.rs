//! `runner rollback`: undoes the last migration in one environment.

use super::migrate::{ANSWERS, Answers};
use crate::{
    cli::invocation::Invocation,
    field_conversion::Kept,
    migration::{Choices, RollbackOutcome},
    report::{
        Causes, EXAMPLES,
        lines::{Line, Need, Tone, fit},
    },
    runner::{Failure, Rollback},
    words::first_few,
};

#[derive(clap::Args)]
pub(in crate::cli) struct Args {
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

pub(super) async fn run(args: Args, invocation: &Invocation<'_>) -> Result<(), Failure> {
    let mut runner = invocation.runner()?;
    runner.0.choices = Choices { discard_edits: args.discard_edits, ..args.answers.into() };
    runner.0.allow_primary = args.allow_primary;
    let result = runner.rollback(invocation.config.source(&args.source)).await;
    if let Some(Rollback(outcome)) = result.as_ref().map_or_else(Failure::rollback, Some) {
        let room = invocation.terminal.room(result.as_ref().err());
        invocation.terminal.report(outcome, &fit(describe(outcome, result.is_ok()), room));
    }
    result.map(drop)
}

fn describe(outcome: &RollbackOutcome, is_done: bool) -> Vec<Line> {
    let restored = outcome.restored_fields.iter().map(|field| format!("{field} is as it was"));
    let kept = outcome.kept_fields.iter().map(|Kept { field, records }| {
        format!(
            "  except for skipped records, which may read empty; `{field}` is kept, and holds \
             their content: {}",
            first_few(records)
        )
    });
    let mut lines: Vec<_> = restored.chain(kept).map(|text| Need::Summary.line(text)).collect();
    let causes = Causes::of(&outcome.blocked);
    lines.extend(causes.lines(&outcome.titles, EXAMPLES));
    if causes.has_more_than(EXAMPLES) {
        lines.push(Need::Example.line("  --json lists them all."));
    }
    let conclusion = match &outcome.migration {
        Some(name) => format!(
            "Rolled back {name} in `{}`. Uploads that it made stay in the media area.",
            outcome.environment_id
        ),
        None => format!("No migration has run in `{}`.", outcome.environment_id),
    };
    lines.extend(is_done.then(|| Need::Conclusion.line(conclusion).toned(Tone::Good)));
    lines
}
