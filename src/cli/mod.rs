//! The command line: arguments in, words out. The only layer that prints.

mod config;
mod convert;
mod demo;
mod environments;
mod failure;
mod init;
mod input;
mod inspect;
mod maintenance;
mod migrate;
mod mock;
mod new;
mod new_script;
mod official;
mod page_file;
mod plans;
mod promote;
mod review;
mod rollback;
mod signals;
mod status;
mod terminal;

use std::{io::Write, process::ExitCode};

use clap::{CommandFactory, Parser, Subcommand};

use self::{
    config::Config,
    failure::{Exit, Failure},
    terminal::Terminal,
};
use crate::Module;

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

#[derive(Subcommand)]
enum Command {
    /// Migrate a bundled sample project: no account, no network
    Demo(review::Args),
    /// List the fields that could become Structured Text, and draft their migrations
    Inspect(inspect::Args),
    /// Create runner.toml and the migrations folder
    Init(init::Args),
    /// Create the next numbered migration
    New(new::Args),
    /// Run the pending migrations, by default in a new fork
    #[command(alias = "migrations:run")]
    Migrate(migrate::Args),
    /// List applied, pending and unfinished migrations
    Status(status::Args),
    /// Undo the last migration, finished or not
    Rollback(rollback::Args),
    /// Make a migrated sandbox the primary, unless that would lose something
    Promote(promote::Args),
    /// List, fork, rename and destroy environments
    #[command(subcommand)]
    Environments(environments::Command),
    /// Freeze the primary environment, or let editors back in
    #[command(subcommand)]
    Maintenance(maintenance::Command),
    /// Write the next migration as a JavaScript or TypeScript script
    #[command(name = "migrations:new")]
    NewScript(new_script::Args),
    Convert(convert::Args),
    /// Serve a mock of the DatoCMS API on loopback, to try migrations on
    Mock(mock::Args),
    /// Print the completion script for a shell
    Completions {
        shell: clap_complete::Shell,
    },
}

/// What a command that works on a project is given.
struct Invocation<'a> {
    config: Config,
    modules: &'a [Module],
    terminal: &'a Terminal,
}

/// Runs the command that the process's arguments name, with `modules` as its Rust migrations.
///
/// A module runs only if the migrations directory has its file.
pub fn main(modules: &[Module]) -> ExitCode {
    let cli = official::respell(std::env::args_os()).map(Cli::parse_from);
    let terminal = Terminal::new(cli.as_ref().is_ok_and(|cli| cli.json));
    let result = cli.and_then(|cli| {
        let runtime = runtime()
            .map_err(|error| Failure::new(Exit::Failed, format!("cannot start: {error}")))?;
        let result = runtime.block_on(Box::pin(run(cli, modules, &terminal)));
        // A name lookup that hangs must not keep the process alive.
        runtime.shutdown_background();
        result
    });
    terminal.close(result.as_ref().err());
    result.map_or_else(|failure| ExitCode::from(failure.exit as u8), |()| ExitCode::SUCCESS)
}

async fn run(cli: Cli, modules: &[Module], terminal: &Terminal) -> Result<(), Failure> {
    if cli.verbose || cli.log_level.is_some_and(|level| level != "NONE") {
        log_to_stderr();
        if cli.log_mode.is_some_and(|mode| mode != "stdout") {
            terminal.tell("warning: runner logs to stderr alone, and never a body or a header; redirect it to keep a file");
        }
    }
    let invocation =
        || Config::load(cli.flags).map(|config| Invocation { config, modules, terminal });
    match cli.command {
        Command::Demo(args) => demo::run(&args, terminal).await,
        Command::Inspect(args) => inspect::run(args, invocation()?).await,
        Command::Init(args) => init::run(&args, &invocation()?),
        Command::New(args) => new::run(&args, &invocation()?),
        Command::Migrate(args) => migrate::run(args, invocation()?).await,
        Command::Status(args) => status::run(args, invocation()?).await,
        Command::Rollback(args) => rollback::run(args, invocation()?).await,
        Command::Promote(args) => promote::run(args, invocation()?).await,
        Command::Environments(command) => environments::run(command, invocation()?).await,
        Command::Maintenance(command) => maintenance::run(command, invocation()?).await,
        Command::NewScript(args) => new_script::run(args, invocation()?),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "runner", &mut script);
            // Nobody reading is no failure.
            let _ = std::io::stdout().write_all(&script);
            Ok(())
        }
        Command::Convert(args) => convert::run(args, cli.json),
        Command::Mock(args) => mock::run(args).await,
    }
}

fn runtime() -> std::io::Result<tokio::runtime::Runtime> {
    // Conversion needs a thread per core, and name lookups a few. More would only hold memory.
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    tokio::runtime::Builder::new_multi_thread().max_blocking_threads(cores + 4).enable_all().build()
}

/// This crate's events only: those of the HTTP stack could show a header.
fn log_to_stderr() {
    use tracing_subscriber::{
        Layer, filter::Targets, fmt, layer::SubscriberExt, util::SubscriberInitExt,
    };
    let ours = Targets::new().with_target(env!("CARGO_CRATE_NAME"), tracing::Level::DEBUG);
    let layer = fmt::layer().with_writer(std::io::stderr).with_target(false).with_filter(ours);
    // A binary that embeds this may have a subscriber of its own.
    let _ = tracing_subscriber::registry().with(layer).try_init();
}
