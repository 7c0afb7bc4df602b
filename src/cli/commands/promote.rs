//! `runner promote`: makes a sandbox the primary, unless that would lose something.

use crate::{
    cli::{invocation::Invocation, signals},
    runner::{Failure, ReportFile},
    tools::{
        release::{self, Build, Consent},
        report::lines::{self, Line},
    },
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
    let consent = Consent { left_behind: args.force, unfinished: args.allow_unfinished };
    // Promoting needs no migration files. Those that there are must have run in the sandbox.
    let migrations = match invocation.config.settings.migrations_dir.is_dir() {
        true => invocation.migrations()?,
        false => Vec::new(),
    };
    let before = migrator.environment(None).await?.id;
    let build = match &args.build_trigger {
        Some(name) => Some(Build::find(&migrator, name).await?),
        None => None,
    };
    let promoted = release::promote(&migrator, &args.environment, &migrations, consent).await;
    let mut fired = None;
    let result = release::then_build(&migrator, promoted, build.as_ref(), &mut fired).await;
    let result = result.map_err(Failure::from);

    let mut lines = Vec::from_iter(result.iter().map(|primary| match &primary.id {
        same if *same == before => format!("`{same}` is the primary environment already."),
        new => format!("`{new}` is the primary environment, and `{before}` stays as a sandbox."),
    }));
    lines.extend(fired.map(|name| format!("Fired the build trigger `{name}`.")));
    if let Some(file) = ReportFile::for_changes(&migrator, "promote") {
        let warnings = migrator.events.warnings().clone();
        let whole = lines.iter().chain(&warnings).map(Line::new).collect();
        let saved = file.save(whole, result.as_ref().err());
        saved.inspect(|path| terminal.tell(&lines::where_the_report_is(path).text));
    }
    terminal.answer(&result?, &lines);
    Ok(())
}
