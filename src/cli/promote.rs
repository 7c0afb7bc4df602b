//! `runner promote`: makes a sandbox the primary, unless that would lose something.

use super::{Invocation, failure::Failure, signals};
use crate::{
    migration::Choices,
    release::{self, Consent},
};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The sandbox to promote
    #[arg(value_name = "ENV")]
    environment: String,
    /// Leave behind whatever has changed in the primary since the fork
    #[arg(long)]
    force: bool,
    /// Promote a sandbox that was migrated with --no-swap
    #[arg(long)]
    allow_unfinished: bool,
    /// Take the token to see every record, although its role cannot be read
    #[arg(long)]
    trust_token: bool,
}

pub(super) async fn run(
    args: Args,
    Invocation { config, modules, terminal }: Invocation<'_>,
) -> Result<(), Failure> {
    let choices = Choices { trust_token: args.trust_token, ..Choices::default() };
    let mut runner = config.runner(terminal, choices).await?;
    runner.stop = signals::listen()?;
    let ask = |question: &str| terminal.ask(question).unwrap_or(true);
    let consent = Consent { left_behind: args.force, unfinished: args.allow_unfinished, ask: &ask };
    // Promoting needs no migration files; any that there are serve for a warning.
    let migrations = config.migrations(modules, terminal).unwrap_or_default();
    let before = runner.environment(None).await?.id;
    let primary = release::promote(&runner, &args.environment, &migrations, consent).await?;
    let line = match &primary.id {
        same if *same == before => format!("`{same}` is the primary environment already."),
        new => format!("`{new}` is the primary environment, and `{before}` stays as a sandbox."),
    };
    terminal.answer(&primary, &[line]);
    Ok(())
}
