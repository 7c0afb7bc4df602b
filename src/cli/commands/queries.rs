//! `runner queries`: finds, and rewrites, the site's GraphQL that the migrations break.

use std::path::PathBuf;

use serde::Serialize;

use crate::{
    cli::invocation::Invocation,
    input,
    report::lines::{Line, Need, Tone},
    runner::{Failure, FailureKind},
    site::{
        finding::{Break, Findings, Fix},
        queries::{self, Types, Use},
        sources::Site,
    },
    words::count,
};

/// Lines of code that are listed on a terminal; the JSON has them all.
const MOST_USES: usize = 40;

const EXAMPLES: &str = "\
Examples:
  runner queries --schema schema.graphql src            list what breaks
  runner queries --schema schema.graphql --write src    rewrite it for after the swap";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Args {
    /// The site's source: files, or folders to search
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    /// The site's GraphQL schema in SDL, from before the migration
    #[arg(long, value_name = "FILE")]
    schema: PathBuf,
    /// Rewrite each break that has one right answer
    #[arg(long)]
    write: bool,
}

#[derive(Serialize)]
struct Answer {
    /// After `--write`, what is left.
    #[serde(flatten)]
    findings: Findings,
    /// Each at the place that it had before.
    rewritten: Vec<Break>,
    uses: Vec<Use>,
}

pub(super) async fn run(args: Args, invocation: &Invocation<'_>) -> Result<(), Failure> {
    let migrations = invocation.migrations()?;
    let types = Types::parse(&input::read_text(&args.schema)?)?;
    let mut conversions = Vec::new();
    for migration in &migrations {
        let file = migration.path.display().to_string();
        conversions.extend(migration.conversions().iter().map(|it| (file.clone(), it)));
        if migration.runs_code() {
            let name = &migration.name;
            invocation
                .terminal
                .tell(&format!("note: what the code of {name} changes is not searched for"));
        }
    }

    let site = Site::read(&args.paths)?;
    let (mut searched, mut rewritten) = (queries::search(&site, &types, &conversions), Vec::new());
    if args.write {
        searched.write(&site)?;
        rewritten.extend(searched.findings.breaks.extract_if(.., |it| it.fix == Fix::Automatic));
        searched = queries::search(&Site::read(&args.paths)?, &types, &conversions);
    }
    let answer = Answer { findings: searched.findings, rewritten, uses: searched.uses };
    invocation.terminal.report(&answer, &describe(&answer, site.documents.len()));
    verdict(&answer.findings.breaks)
}

fn verdict(breaks: &[Break]) -> Result<(), Failure> {
    let automatic = breaks.iter().filter(|it| it.fix == Fix::Automatic).count();
    let next = match automatic {
        _ if breaks.is_empty() => return Ok(()),
        0 => "mend them by hand, and run this again".to_owned(),
        _ => format!(
            "--write mends {automatic} of them; deploy the result only with the migrated environment"
        ),
    };
    let message =
        format!("{} would fail a whole request after the swap", count(breaks.len(), "break"));
    Err(Failure::new(FailureKind::Decision, message).help(next))
}

fn describe(Answer { findings, rewritten, uses }: &Answer, documents: usize) -> Vec<Line> {
    let mut lines = Vec::new();
    let mut section = |title: &str, tone, items: Vec<String>| {
        lines.extend((!items.is_empty()).then(|| Need::Cause.line(title).toned(tone)));
        lines.extend(items.into_iter().map(|item| Need::Detail.line(format!("  {item}"))));
    };
    let list = |breaks: &[Break], fix| {
        let breaks = breaks.iter().filter(|it| it.fix == fix);
        breaks.map(|it| format!("{}  {}: {}", it.place, it.field, it.message)).collect()
    };
    let mut code: Vec<_> =
        uses.iter().take(MOST_USES).map(|it| format!("{}  {}", it.place, it.code)).collect();
    code.extend(
        (uses.len() > MOST_USES)
            .then(|| format!("… and {} more, which --json lists", uses.len() - MOST_USES)),
    );

    section(
        "Code that may use a converted value, which is now an object, or null if it is empty:",
        Tone::Heading,
        code,
    );
    section(
        "Warnings:",
        Tone::Wary,
        findings.warnings.iter().map(|it| format!("{}  {}", it.place, it.message)).collect(),
    );
    section("Rewritten:", Tone::Good, list(rewritten, Fix::Automatic));
    section("Breaks that --write mends:", Tone::Bad, list(&findings.breaks, Fix::Automatic));
    section("Breaks to mend by hand:", Tone::Bad, list(&findings.breaks, Fix::Manual));
    let (searched, left) =
        (count(documents, "GraphQL document"), count(findings.breaks.len(), "break"));
    lines.push(Need::Conclusion.line(format!(
        "Searched {searched}: {left}, {}.",
        count(findings.warnings.len(), "warning")
    )));
    lines
}
