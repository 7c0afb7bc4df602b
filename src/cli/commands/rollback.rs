//! `runner rollback`: undoes the last migration in one environment.

use super::migrate::{ANSWERS, Answers};
use crate::{
    cli::invocation::Invocation,
    engine::migration::Choices,
    runner::{Failure, Rollback},
    tools::report::{lines::Extent, rollback},
};

#[derive(clap::Args)]
pub(in crate::cli) struct Args {
    /// The environment to roll back [default: `source` in the config, else the primary]
    #[arg(long, value_name = "ENV")]
    source: Option<String>,
    /// Change the primary environment without asking
    #[arg(long)]
    allow_primary: bool,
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
        invocation
            .terminal
            .report(outcome, &rollback::lines(outcome, result.is_ok(), Extent::Summary));
    }
    result.map(drop)
}
