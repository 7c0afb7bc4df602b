//! `runner maintenance`: freezes the primary, or lets editors back in.

use serde_json::json;

use super::{Invocation, failure::Failure};
use crate::migration::{Choices, Error};

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Make the primary read-only
    On {
        /// Although people are editing; their unsaved work is lost
        #[arg(long)]
        force: bool,
    },
    /// Make the primary writable again
    Off,
}

pub(super) async fn run(
    command: Command,
    Invocation { config, terminal, .. }: Invocation<'_>,
) -> Result<(), Failure> {
    let (active, force, word) = match command {
        Command::On { force } => (true, force, "on"),
        Command::Off => (false, false, "off"),
    };
    let runner = config.runner(terminal, Choices::default()).await?;
    runner.client.set_maintenance(active, force).await?;
    // It is the user's from here on, even if a killed release had turned it on.
    if runner.state_dir.exists() {
        let folder = runner.folder(&runner.client.site().await?.id);
        folder.note_maintenance(false).map_err(Error::from)?;
    }
    let document =
        json!({ "id": "maintenance_mode", "type": "maintenance_mode", "active": active });
    terminal.answer(document, &[format!("Maintenance mode is {word}.")]);
    Ok(())
}
