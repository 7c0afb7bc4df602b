//! `runner migrate`: runs the pending migrations, in a fork, in place, or on a local copy.

use std::path::PathBuf;

use super::{
    Invocation,
    failure::{Exit, Failure},
    plans,
    review::{self, Review, Scope},
    signals,
    terminal::Terminal,
};
use crate::{
    cma::{Environment, ForkOptions},
    migration::{Choices, Destination, Route},
    plan::Draft,
    records::Decisions,
    rehearsal::Rehearsal,
    release,
};

const EXAMPLES: &str = "\
Examples:
  runner migrate --dry-run --report review.html    rehearse, and review the result
  runner migrate --destination sandbox             fork the primary and migrate the fork
  runner migrate --source sandbox --in-place       migrate a sandbox that exists
  runner migrate --promote                         release, with the primary frozen meanwhile";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES, group = clap::ArgGroup::new("freezes").multiple(true))]
pub(super) struct Args {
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
    review: review::Args,
    #[command(flatten)]
    answers: Answers,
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

pub(super) async fn run(args: Args, invocation: Invocation<'_>) -> Result<(), Failure> {
    let (terminal, mut review) = (invocation.terminal, Review::open(&args.review, args.dry_run)?);
    let result = attempt(args, invocation, &mut review).await;
    review.close(terminal, result)
}

async fn attempt(
    args: Args,
    Invocation { config, modules, terminal }: Invocation<'_>,
    review: &mut Review,
) -> Result<(), Failure> {
    let migrations = config.migrations(modules, terminal)?;
    let plan = args.plan.as_deref().map(plans::read).transpose()?;
    let plan_file = args.save_plan.as_deref().map(plans::Destination::reserve).transpose()?;
    let is_release = args.promote && !args.dry_run;
    let mut runner = config
        .runner(
            terminal,
            Choices { no_swap: args.no_swap, release: is_release, ..args.answers.into() },
        )
        .await?;
    if args.dry_run {
        runner.client = runner.client.read_only();
    }

    if is_release && let Some(primary) = release::finish_if_released(&runner, &migrations).await? {
        return review.execute(&runner, &Route::in_place(primary), &[], Scope::Nothing).await;
    }

    let source = config.source(&args.source);
    let route = if args.in_place {
        let source = runner.environment(source).await?;
        consent(&source, args.allow_primary || args.dry_run, terminal)?;
        Route::in_place(source)
    } else {
        let options = ForkOptions { fast: args.fast_fork, force: args.fast_fork && args.force };
        runner.route_to_fork(source, args.destination.as_deref(), options).await?
    };
    if let Destination::Resumed(fork) = &route.destination {
        terminal.tell(&format!("Resuming `{}`, forked at {}.", fork.id, fork.meta.created_at));
    }

    if let Some(plan) = plan {
        plan.enforce(&mut runner, route.start(), &migrations).await?;
    }

    review.follow(&mut runner);
    runner.stop = signals::listen()?;
    if !args.dry_run {
        let scope = if is_release {
            Scope::Release { force: args.force, terminal }
        } else {
            Scope::Migrate
        };
        return review.execute(&runner, &route, &migrations, scope).await;
    }
    let mut rehearsal = Rehearsal::prepare(&runner, &route).await?;
    let draft = match plan_file {
        Some(file) => {
            Some((file, Draft::begin(&mut rehearsal.runner, route.start(), &migrations).await?))
        }
        None => None,
    };
    let result =
        review.execute(&rehearsal.runner, &rehearsal.route, &migrations, Scope::Migrate).await;
    // Code may have caught that error and carried on, or failed because of it.
    rehearsal.refuse_unserved()?;
    result?;
    if let Some((file, draft)) = draft {
        terminal.tell(&format!("Saved the plan as {}.", file.save(draft)?.display()));
    }
    Ok(())
}

/// The primary is changed only on a yes or a flag.
pub(super) fn consent(
    environment: &Environment,
    allowed: bool,
    terminal: &Terminal,
) -> Result<(), Failure> {
    let name = &environment.id;
    let question = format!("`{name}` is the primary environment: your live content. Change it?");
    if !environment.meta.primary || allowed || terminal.ask(&question) == Some(true) {
        return Ok(());
    }
    Err(Failure::new(
        Exit::Usage,
        format!("`{name}` is the primary environment, and was left unchanged"),
    )
    .help("work in a sandbox, or pass --allow-primary"))
}
