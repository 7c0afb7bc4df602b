//! `runner promote`: makes a sandbox the primary, unless that would lose something.

use crate::{
    cli::invocation::Invocation,
    cli::signals,
    release::{self, Build, Consent},
    runner::Failure,
};

#[derive(clap::Args)]
pub(in crate::cli) struct Args {
    /// The sandbox to promote
    #[arg(value_name = "ENV")]
    environment: String,
    /// Leave behind whatever has changed in the primary since the fork
    #[arg(long)]
    force: bool,
    /// Promote a sandbox that was migrated with --no-swap
    #[arg(long)]
    allow_unfinished: bool,
    /// Fire this build trigger after the promotion
    #[arg(long, value_name = "NAME")]
    build_trigger: Option<String>,
    /// Take the token to see every record, although its role cannot be read
    #[arg(long)]
    trust_token: bool,
}

pub(super) async fn run(args: Args, invocation: &Invocation<'_>) -> Result<(), Failure> {
    let Invocation { terminal, .. } = invocation;
    let mut migrator = invocation.connect().await?;
    migrator.choices.trust_token = args.trust_token;
    migrator.stop = signals::listen(terminal)?;
    let ask = |question: &str| terminal.ask(question).unwrap_or(true);
    let consent = Consent { left_behind: args.force, unfinished: args.allow_unfinished, ask: &ask };
    // Promoting needs no migration files; any that there are serve for a warning.
    let migrations = invocation.migrations().unwrap_or_default();
    let before = migrator.environment(None).await?.id;
    let build = match &args.build_trigger {
        Some(name) => Some(Build::find(&migrator, name).await?),
        None => None,
    };
    let promoted = release::promote(&migrator, &args.environment, &migrations, consent).await;
    let mut fired = None;
    let primary = release::then_build(&migrator, promoted, build.as_ref(), &mut fired).await?;
    let line = match &primary.id {
        same if *same == before => format!("`{same}` is the primary environment already."),
        new => format!("`{new}` is the primary environment, and `{before}` stays as a sandbox."),
    };
    let fired = fired.map(|name| format!("Fired the build trigger `{name}`."));
    terminal.answer(&primary, &Vec::from_iter([line].into_iter().chain(fired)));
    Ok(())
}
