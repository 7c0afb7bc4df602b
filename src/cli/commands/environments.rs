//! `runner environments`: as in the official CLI.

use super::promote;
use crate::{
    api::cma::{Environment, ForkOptions},
    cli::invocation::Invocation,
    engine::migration::{Error, Migrator},
    runner::Failure,
};

#[derive(clap::Subcommand)]
pub(in crate::cli) enum Command {
    /// List the primary and the sandboxes
    #[command(alias = "index")]
    List,
    /// Print the name of the primary
    Primary,
    /// Copy an environment into a new sandbox
    Fork {
        source: String,
        name: String,
        /// Fork faster, making the source read-only meanwhile
        #[arg(long)]
        fast: bool,
        /// Start a fast fork although people are editing
        #[arg(long, requires = "fast")]
        force: bool,
    },
    /// Give an environment another name
    Rename { environment: String, name: String },
    /// Destroy a sandbox, for good
    Destroy { environment: String },
    #[command(hide = true)]
    Promote(promote::Args),
}

pub(super) async fn run(command: Command, invocation: &Invocation<'_>) -> Result<(), Failure> {
    let terminal = invocation.terminal;
    let migrator = invocation.connect().await?;
    let client = &migrator.client;
    let (environment, line) = match command {
        Command::Promote(args) => return promote::run(args, invocation).await,
        Command::List => {
            let environments = client.environments().await?;
            terminal.answer(&environments, &environments.iter().map(describe).collect::<Vec<_>>());
            return Ok(());
        }
        Command::Primary => {
            let primary = migrator.environment(None).await?;
            (primary.clone(), primary.id)
        }
        Command::Fork { source, name, fast, force } => {
            let original = migrator.environment(Some(&source)).await?;
            check_free(&migrator, &name).await?;
            migrator.events.step(format!("fork {source} into {name}"), None);
            client.fork(&source, &name, ForkOptions { fast, force }).await?;
            client.ready(&name).await?;
            let fork = migrator.environment(Some(&name)).await?;
            copy_journal(&migrator, &original, &fork).await?;
            (fork, format!("Forked `{source}` into `{name}`."))
        }
        Command::Rename { environment, name } => {
            migrator.environment(Some(&environment)).await?;
            check_free(&migrator, &name).await?;
            let renamed = client.rename_environment(&environment, &name).await?;

            (renamed, format!("Renamed `{environment}` to `{name}`."))
        }
        Command::Destroy { environment } => {
            let doomed = migrator.environment(Some(&environment)).await?;
            if doomed.meta.primary {
                return Err(Error::IsPrimary(environment).into());
            }
            client.destroy_environment(&environment).await?;
            (doomed, format!("Destroyed `{environment}`."))
        }
    };
    terminal.answer(&environment, &[line]);
    Ok(())
}

/// A rollback in `to` needs the old values too.
async fn copy_journal(
    migrator: &Migrator,
    from: &Environment,
    to: &Environment,
) -> Result<(), Error> {
    let project = migrator.client.in_environment(&to.id).site().await?.id;
    let folder = migrator.folder_for(&project, from).await?;
    Ok(folder.copy(from.identity(), to.identity())?)
}

async fn check_free(migrator: &Migrator, name: &str) -> Result<(), Error> {
    if !Environment::is_legal_name(name) {
        return Err(Error::IllegalName(name.to_owned()));
    }
    match migrator.client.environment(name).await? {
        Some(_) => Err(Error::NameInUse(name.to_owned())),
        None => Ok(()),
    }
}

fn describe(Environment { id, meta, .. }: &Environment) -> String {
    let role = if meta.primary { "primary" } else { "sandbox" };
    format!("{id:<30} {role}  {}  created {}", meta.status, meta.created_at)
}
