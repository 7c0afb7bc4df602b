//! The command line: arguments in, words out. The only layer that prints.

mod config;
mod convert;
mod demo;
mod failure;
mod init;
mod input;
mod inspect;
mod migrate;
mod mock;
mod new;
mod plans;
mod review;
mod rollback;
mod signals;
mod status;
mod terminal;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use self::{
    config::Config,
    failure::{Exit, Failure},
    terminal::Terminal,
};
use crate::Module;

#[derive(Parser)]
#[command(name = "runner", version, about)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print one JSON document on stdout; progress stays on stderr
    #[arg(long, global = true)]
    json: bool,
    /// Log each request and retry on stderr, without bodies or headers
    #[arg(long, short, global = true)]
    verbose: bool,
    #[command(flatten)]
    flags: config::Flags,
}

#[derive(Subcommand)]
enum Command {
    /// Migrate a bundled sample project: no account, no network
    Demo,
    /// List the fields that could become Structured Text, and draft their migrations
    Inspect(inspect::Args),
    /// Create runner.toml and the migrations folder
    Init(init::Args),
    /// Create the next numbered migration
    New(new::Args),
    /// Run the pending migrations, by default in a new fork
    Migrate(migrate::Args),
    /// List applied, pending and unfinished migrations
    Status(status::Args),
    /// Undo the last migration, finished or not
    Rollback(rollback::Args),
    Convert(convert::Args),
    /// Serve a mock of the DatoCMS API on loopback, to try migrations on
    Mock(mock::Args),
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
    let cli = Cli::parse();
    if cli.verbose {
        log_to_stderr();
    }
    let terminal = Terminal::new(cli.json);
    let result = match tokio::runtime::Runtime::new() {
        Ok(runtime) => {
            let result = runtime.block_on(Box::pin(run(cli, modules, &terminal)));
            // A name lookup that hangs must not keep the process alive.
            runtime.shutdown_background();
            result
        }
        Err(error) => Err(Failure::new(Exit::Failed, format!("cannot start: {error}"))),
    };
    terminal.close(result.as_ref().err());
    result.map_or_else(|failure| ExitCode::from(failure.exit as u8), |()| ExitCode::SUCCESS)
}

async fn run(cli: Cli, modules: &[Module], terminal: &Terminal) -> Result<(), Failure> {
    let invocation =
        || Config::load(cli.flags).map(|config| Invocation { config, modules, terminal });
    match cli.command {
        Command::Demo => demo::run(terminal).await,
        Command::Inspect(args) => inspect::run(args, invocation()?).await,
        Command::Init(args) => init::run(&args, &invocation()?),
        Command::New(args) => new::run(&args, &invocation()?),
        Command::Migrate(args) => migrate::run(args, invocation()?).await,
        Command::Status(args) => status::run(args, invocation()?).await,
        Command::Rollback(args) => rollback::run(args, invocation()?).await,
        Command::Convert(args) => convert::run(args, cli.json),
        Command::Mock(args) => mock::run(args).await,
    }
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
