//! The command line: arguments in, words out. The only layer that prints.

mod convert;
mod failure;
mod input;
mod mock;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use self::failure::Failure;

#[derive(Parser)]
#[command(name = "runner", version, about)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print one JSON document on stdout
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Subcommand)]
enum Command {
    Convert(convert::Args),
    /// Serve a mock of the DatoCMS API on loopback, to try migrations on
    Mock(mock::Args),
}

/// Runs the command that the process's arguments name.
#[tokio::main]
pub async fn main() -> ExitCode {
    match run(Cli::parse()).await {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            eprintln!("error: {}\n{}", failure.message, failure.help.unwrap_or_default());
            ExitCode::from(failure.exit as u8)
        }
    }
}

async fn run(cli: Cli) -> Result<(), Failure> {
    match cli.command {
        Command::Convert(args) => convert::run(args, cli.json),
        Command::Mock(args) => mock::run(args).await,
    }
}
