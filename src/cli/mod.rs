//! The command line: arguments in, words out. The only layer that prints.

mod commands;
mod config;
mod invocation;
mod log;
mod official;

mod signals;
mod terminal;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use self::{commands::Command, invocation::Invocation, log::Log, terminal::Terminal};
use crate::{
    engine::migration::Module,
    runner::{Failure, FailureKind, Settings, on_large_stack, runtime},
};

const EXAMPLES: &str = "\
Examples:
  runner demo                                      see it work, with no account
  runner inspect --write article.body              draft a migration for one field
  runner migrate --dry-run --report review.html    rehearse it, and review the result
  runner migrate --destination sandbox             run it in a fork
  runner promote sandbox                           make that fork the primary

The token comes from DATOCMS_API_TOKEN, in the environment or in .env.
Exit codes: 0 done, 1 failed, 2 bad usage or file, 3 stopped for a decision.";

#[derive(Parser)]
#[command(name = "runner", version, about, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print one JSON document on stdout; progress stays on stderr
    #[arg(long, global = true)]
    json: bool,
    /// Log each request and retry on stderr, without bodies or headers
    #[arg(long, short, global = true)]
    verbose: bool,
    /// The official CLI's spelling of --verbose
    #[arg(long, global = true, hide = true, value_parser = ["NONE", "BASIC", "BODY", "BODY_AND_HEADERS"])]
    log_level: Option<String>,
    #[arg(long, global = true, hide = true, value_parser = ["stdout", "file", "directory"])]
    log_mode: Option<String>,
    #[command(flatten)]
    flags: config::Flags,
}

/// Runs the command that the process's arguments name, with `modules` as its Rust migrations.
///
/// A module runs only if the migrations directory has its file.
pub fn main(modules: &[Module]) -> ExitCode {
    on_large_stack(|| Ok(parse_and_run(modules))).unwrap_or_else(|failure| {
        Terminal::new(false).close(Some(&failure));
        ExitCode::from(failure.kind() as u8)
    })
}

fn parse_and_run(modules: &[Module]) -> ExitCode {
    let cli = official::respell(std::env::args_os()).map(Cli::parse_from);
    let terminal = Terminal::new(cli.as_ref().is_ok_and(|cli| cli.json));
    let log = Log::default();
    let result = cli.and_then(|cli| {
        let runtime = runtime()?;
        let result = runtime.block_on(Box::pin(run(cli, modules, &terminal, &log)));
        // A name lookup that hangs must not keep the process alive.
        runtime.shutdown_background();
        result
    });
    terminal.close(result.as_ref().err());
    let Err(failure) = result else { return ExitCode::SUCCESS };
    if failure.kind() == FailureKind::Failed
        && let Some(file) = log.save(&Settings::default().state_dir)
    {
        terminal.tell(&format!("  log:  {} (no token, no content)", file.display()));
    }
    ExitCode::from(failure.kind() as u8)
}

async fn run(cli: Cli, modules: &[Module], terminal: &Terminal, log: &Log) -> Result<(), Failure> {
    let verbose = cli.verbose || cli.log_level.is_some_and(|level| level != "NONE");
    log.start(verbose);

    if verbose && cli.log_mode.is_some_and(|mode| mode != "stdout") {
        terminal.tell(
            "warning: runner logs to stderr alone, and never a body or a header; redirect it to \
             keep a file",
        );
    }
    let invocation = || Invocation::new(cli.flags, modules, terminal);
    cli.command.run(invocation, terminal, Cli::command).await
}
