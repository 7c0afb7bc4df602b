//! `runner doctor`: whether this token and project can be migrated.

use serde_json::json;

use crate::{
    cli::invocation::Invocation,
    doctor::{self, Check, Status},
    report::lines::{Line, Need, Tone, fit},
    runner::{Failure, FailureKind},
    words::count,
};

#[derive(clap::Args)]
pub(in crate::cli) struct Args {
    /// The environment that a run would fork [default: `source` in the config, else the primary]
    #[arg(long, value_name = "ENV")]
    source: Option<String>,
}

pub(super) async fn run(args: Args, invocation: &Invocation<'_>) -> Result<(), Failure> {
    let Invocation { config, terminal } = invocation;
    // People ask before they have written a migration.
    let folder = &config.settings.migrations_dir;
    let migrations = if folder.exists() {
        invocation.migrations()?
    } else {
        config.settings.events().warn(format!("there is no folder {}", folder.display()));
        Vec::new()
    };
    let migrator = invocation.connect().await?;
    let checks = doctor::examine(&migrator, config.source(&args.source), &migrations).await?;

    let problems = checks.iter().filter(|check| check.status == Status::Problem).count();
    let failure = (problems > 0).then(|| {
        Failure::new(FailureKind::Decision, format!("found {}", count(problems, "problem")))
            .help("nothing was changed; mend what is marked, and run `runner doctor` again")
    });
    let lines = checks.iter().flat_map(describe).collect();
    let document = json!({ "ready": problems == 0, "checks": checks });
    terminal.report(document, &fit(lines, terminal.room(failure.as_ref())));
    failure.map_or(Ok(()), Err)
}

fn describe(Check { name, status, detail, next }: &Check) -> impl Iterator<Item = Line> {
    let (word, tone, need) = match status {
        Status::Ok => ("ok", Tone::Good, Need::Summary),
        Status::Unknown => ("unknown", Tone::Plain, Need::Detail),
        Status::Warning => ("warning", Tone::Wary, Need::Example),
        Status::Problem => ("problem", Tone::Bad, Need::Cause),
    };
    let answer = need.line(format!("{word:<8} {name:<12} {detail}")).toned(tone);
    [answer].into_iter().chain(next.iter().map(move |step| need.line(format!("{:22}{step}", ""))))
}
