//! `runner doctor`: whether this token and project can be migrated.

mod lines;
mod probe;

use serde_json::json;

use crate::{
    cli::invocation::Invocation,
    runner::{Failure, FailureKind},
    support::words::count,
    tools::doctor::{self, Check, Status},
};

#[derive(clap::Args)]
pub(in crate::cli) struct Args {
    /// The environment that a run would fork [default: `source` in the config, else the primary]
    #[arg(long, value_name = "ENV")]
    source: Option<String>,
    /// Also try, in a scratch sandbox, whether the API behaves as the guarantees assume
    #[arg(long)]
    probe: bool,
}

pub(super) async fn run(args: Args, invocation: &Invocation<'_>) -> Result<(), Failure> {
    let Invocation { config, terminal } = invocation;
    let source = config.source(&args.source);
    let checks = examine(invocation, source).await;
    if args.probe {
        return probe::run(invocation, source, checks).await;
    }
    let checks = checks?;

    let problems = checks.iter().filter(|check| check.status == Status::Problem).count();
    let failure = (problems > 0).then(|| {
        Failure::new(FailureKind::Decision, format!("found {}", count(problems, "problem")))
            .help("nothing was changed; mend what is marked, and run `runner doctor` again")
    });
    let lines: Vec<_> = checks.iter().flat_map(lines::of_check).collect();
    let document = json!({ "ready": problems == 0, "checks": checks });
    terminal.report(document, &lines);
    failure.map_or(Ok(()), Err)
}

async fn examine(invocation: &Invocation<'_>, source: Option<&str>) -> Result<Vec<Check>, Failure> {
    let config = &invocation.config;
    // People ask before they have written a migration.
    let folder = &config.settings.migrations_dir;
    let migrations = if folder.exists() {
        invocation.migrations()?
    } else {
        config.settings.events().warn(format!("there is no folder {}", folder.display()));
        Vec::new()
    };
    let migrator = invocation.connect().await?;
    Ok(doctor::examine(&migrator, source, &migrations).await?)
}
