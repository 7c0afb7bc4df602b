//! The commands, a file each: documented arguments, and one function.

mod component;
mod convert;
mod demo;
mod doctor;
mod environments;
mod init;
mod inspect;
mod maintenance;
mod migrate;
mod mock;
mod new;
mod new_script;
mod promote;
mod queries;
mod rollback;
mod status;

use std::io::Write;

use clap::Subcommand;

use super::{invocation::Invocation, terminal::Terminal};
use crate::runner::Failure;

#[derive(Subcommand)]
pub(super) enum Command {
    /// Migrate a bundled sample project: no account, no network
    Demo(migrate::Page),
    /// Say whether this token and project can be migrated
    Doctor(doctor::Args),
    /// List the fields that could become Structured Text, and draft their migrations
    Inspect(inspect::Args),
    /// Create runner.toml and the migrations folder
    Init(init::Args),
    /// Create the next numbered migration
    New(new::Args),
    /// Run the pending migrations, by default in a new fork
    #[command(alias = "migrations:run")]
    Migrate(migrate::Args),
    /// Find, and rewrite, the site's GraphQL that the migrations break
    Queries(queries::Args),
    /// List applied, pending and unfinished migrations
    Status(status::Args),
    /// Undo the last migration, finished or not
    Rollback(rollback::Args),
    /// Make a migrated sandbox the primary, unless that would lose something
    Promote(promote::Args),
    /// Write a React, Astro, Vue or Svelte component that renders the converted fields
    Component(component::Args),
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

impl Command {
    /// Only a command that works on a project loads its `invocation`, with the config files.
    pub(super) async fn run<'a>(
        self,
        invocation: impl FnOnce() -> Result<Invocation<'a>, Failure>,
        terminal: &Terminal,
        grammar: fn() -> clap::Command,
    ) -> Result<(), Failure> {
        match self {
            Self::Demo(args) => demo::run(args, terminal).await,
            Self::Doctor(args) => doctor::run(args, &invocation()?).await,
            Self::Inspect(args) => inspect::run(args, &invocation()?).await,
            Self::Init(args) => init::run(&args, &invocation()?),
            Self::New(args) => new::run(&args, &invocation()?),
            Self::Migrate(args) => migrate::run(args, &invocation()?).await,
            Self::Queries(args) => queries::run(args, &invocation()?).await,
            Self::Status(args) => status::run(args, &invocation()?).await,
            Self::Rollback(args) => rollback::run(args, &invocation()?).await,
            Self::Promote(args) => promote::run(args, &invocation()?).await,
            Self::Component(args) => component::run(args, &invocation()?),
            Self::Environments(command) => environments::run(command, &invocation()?).await,
            Self::Maintenance(command) => maintenance::run(command, &invocation()?).await,
            Self::NewScript(args) => new_script::run(args, invocation()?),
            Self::Convert(args) => convert::run(args, terminal.json),
            Self::Mock(args) => mock::run(args, terminal).await,
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut grammar(), "runner", &mut script);
                // Nobody reading is no failure.
                let _ = std::io::stdout().write_all(&script);
                Ok(())
            }
        }
    }
}
