//! `runner maintenance`: freezes the primary, or lets editors back in.

use serde_json::json;

use crate::{cli::invocation::Invocation, runner::Failure, tools::release};

#[derive(clap::Subcommand)]
pub(in crate::cli) enum Command {
    /// Make the primary read-only
    On {
        /// Although people are editing; their unsaved work is lost
        #[arg(long)]
        force: bool,
    },
    /// Make the primary writable again
    Off,
}

pub(super) async fn run(command: Command, invocation: &Invocation<'_>) -> Result<(), Failure> {
    let Invocation { terminal, .. } = invocation;
    let (active, force, word) = match command {
        Command::On { force } => (true, force, "on"),
        Command::Off => (false, false, "off"),
    };
    let migrator = invocation.connect().await?;
    migrator.client.set_maintenance(active, force).await?;
    release::disown_maintenance(&migrator).await?;
    let document =
        json!({ "id": "maintenance_mode", "type": "maintenance_mode", "active": active });
    terminal.answer(document, &[format!("Maintenance mode is {word}.")]);
    Ok(())
}
