//! `runner promote`: makes a sandbox the primary, unless that would lose something.

use super::{Invocation, failure::Failure};
use crate::{
    migration::Choices,
    release::{self, Waivers},
};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The sandbox to promote
    #[arg(value_name = "ENV")]
    environment: String,
    /// Leave behind whatever has changed in the primary since the fork
    #[arg(long)]
    force: bool,
    /// Promote a sandbox that was migrated with --no-swap
    #[arg(long)]
    allow_unfinished: bool,
}

pub(super) async fn run(
    args: Args,
    Invocation { config, terminal, .. }: Invocation<'_>,
) -> Result<(), Failure> {
    let runner = config.runner(terminal, Choices::default()).await?;
    let waivers = Waivers { left_behind: args.force, unfinished: args.allow_unfinished };
    let primary = release::promote(&runner, &args.environment, waivers).await?;
    terminal.answer(
        &primary,
        &[format!(
            "`{}` is the primary environment. The one before stays as a sandbox.",
            primary.id
        )],
    );
    Ok(())
}
