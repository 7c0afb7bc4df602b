//! `runner migrate`: runs the pending migrations, in a fork, in place, or on a local copy.

use std::path::PathBuf;

use crate::{
    cli::{invocation::Invocation, terminal::Terminal},
    engine::{migration::Choices, records::Decisions},
    runner::{Failure, Outcome, RunOptions, Target},
    tools::report::text,
};

const EXAMPLES: &str = "\
Examples:
  runner migrate --dry-run --report review.html    rehearse, and review the result
  runner migrate --destination sandbox             fork the primary and migrate the fork
  runner migrate --source sandbox --in-place       migrate a sandbox that exists
  runner migrate --in-place --no-swap              fill the primary ahead, for a short freeze
  runner migrate --promote                         release, with the primary frozen meanwhile";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES, group = clap::ArgGroup::new("freezes").multiple(true))]
pub(in crate::cli) struct Args {
    /// The environment to start from [default: `source` in the config, else the primary]
    #[arg(long, value_name = "ENV")]
    source: Option<String>,
    /// The fork to migrate [default: {source}-post-migrations]
    #[arg(long, value_name = "ENV", conflicts_with = "in_place")]
    destination: Option<String>,
    /// Migrate the source itself, with no fork
    #[arg(long, alias = "inPlace")]
    in_place: bool,
    /// Let --in-place change the primary environment without asking
    #[arg(long, requires = "in_place")]
    allow_primary: bool,
    /// Fork faster, making the source read-only meanwhile
    #[arg(long, conflicts_with = "in_place", group = "freezes")]
    fast_fork: bool,
    /// The whole release: maintenance on, fork, migrate, promote, maintenance off
    #[arg(long, conflicts_with_all = ["in_place", "no_swap"], group = "freezes")]
    promote: bool,
    /// Fire this build trigger after the promotion
    #[arg(long, value_name = "NAME", requires = "promote", conflicts_with_all = ["in_place", "no_swap"])]
    build_trigger: Option<String>,
    /// Start a fast fork or maintenance mode although people are editing
    #[arg(long, requires = "freezes")]
    force: bool,
    /// Run on a local copy; the API gets nothing but GETs
    #[arg(long, alias = "dryRun")]
    dry_run: bool,
    /// Save what the dry run would write, to review and to pass as --plan
    #[arg(long, value_name = "FILE", requires = "dry_run", conflicts_with = "plan")]
    save_plan: Option<PathBuf>,
    /// Write exactly what this plan says, or stop before any change
    #[arg(long, value_name = "FILE")]
    plan: Option<PathBuf>,
    /// Fill the new fields and stop; a later run catches up and swaps
    #[arg(long)]
    no_swap: bool,
    #[command(flatten)]
    page: Page,
    #[command(flatten)]
    answers: Answers,
}

#[derive(clap::Args)]
pub(in crate::cli) struct Page {
    /// Write a page for review: the verdict, and records before and after
    #[arg(long, value_name = "FILE.html")]
    pub(super) report: Option<PathBuf>,
}

pub(super) const ANSWERS: &str = "After a stop";

/// What a user can answer when a run or a rollback has stopped for a decision.
#[derive(clap::Args)]
pub(super) struct Answers {
    /// Leave this record as it is; the field that holds its content is then kept
    #[arg(long, value_name = "ID", value_delimiter = ',', allow_hyphen_values = true, help_heading = ANSWERS)]
    skip_record: Vec<String>,
    /// Let this record's current version stand, and give up a draft or old value that it lacks
    #[arg(long, value_name = "ID", value_delimiter = ',', allow_hyphen_values = true, help_heading = ANSWERS)]
    keep_current: Vec<String>,
    /// Take the environment's lock from another run
    #[arg(long, help_heading = ANSWERS)]
    break_lock: bool,
    /// Run an interrupted script or Rust migration again; changed code patches every record afresh
    #[arg(long, help_heading = ANSWERS)]
    rerun: bool,
    /// Accept the new text of a migration, without repeating what the old text has done
    #[arg(long, value_name = "FILE_NAME", help_heading = ANSWERS)]
    accept_edit: Vec<PathBuf>,
    /// Take the token to see every record, although its role cannot be read
    #[arg(long, help_heading = ANSWERS)]
    trust_token: bool,
}

impl From<Answers> for Choices {
    fn from(answers: Answers) -> Self {
        let records = Decisions {
            skip: answers.skip_record.into_iter().map(Into::into).collect(),
            keep_current: answers.keep_current.into_iter().map(Into::into).collect(),
        };
        let names = answers.accept_edit.iter().filter_map(|path| path.file_name());
        Self {
            records,
            accept_edits: names.map(|name| name.to_string_lossy().into_owned()).collect(),
            break_lock: answers.break_lock,
            rerun: answers.rerun,
            trust_token: answers.trust_token,
            ..Self::default()
        }
    }
}

pub(super) async fn run(args: Args, invocation: &Invocation<'_>) -> Result<(), Failure> {
    let Args { dry_run, no_swap, promote, fast_fork, force, plan, save_plan, in_place, .. } = args;
    let source = invocation.config.source(&args.source).map(str::to_owned);
    let mut runner = invocation.runner()?;
    (runner.0.choices, runner.0.allow_primary) = (args.answers.into(), args.allow_primary);
    let how = RunOptions {
        dry_run,
        no_swap,
        promote,
        build_trigger: args.build_trigger,
        fast_fork,
        force,
        plan,
        save_plan: save_plan.clone(),
        report: args.page.report.clone(),
    };

    let result = runner.run(Target { source, in_place, fork: args.destination }, how).await;
    if let Some(path) = save_plan.filter(|_| result.is_ok()) {
        invocation.terminal.tell(&format!("Saved the plan as {}.", path.display()));
    }
    show(&result, &args.page, invocation.terminal);
    result.map(drop)
}

/// Says what a run did, however it ended.
pub(super) fn show(result: &Result<Outcome, Failure>, page: &Page, terminal: &Terminal) {
    if let Some(outcome) = result.as_ref().map_or_else(Failure::outcome, Some) {
        terminal.report(outcome, &text::summary(&outcome.report()));
        if let Some(path) = &page.report {
            terminal.tell(&format!("The review page is {}.", path.display()));
        }
    }
}
