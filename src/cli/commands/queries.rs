//! `runner queries`: finds, and rewrites, the site's GraphQL that the migrations break.

use std::{fs, path::PathBuf};

use serde::Serialize;

use crate::{
    api::cda,
    cli::invocation::Invocation,
    engine::conversion::Conversion,
    runner::{Failure, FailureKind},
    support::{input, words::count},
    tools::{
        report::lines::{Line, Tone},
        site::{
            self, check,
            finding::{Break, Findings, Fix},
            queries::{self, Use},
            sources::Site,
            types::Types,
        },
    },
};

/// Lines of code that are listed on a terminal; the JSON has them all.
const MOST_USES: usize = 40;

const EXAMPLES: &str = "\
Examples:
  runner queries --schema schema.graphql src            list what breaks
  runner queries --schema schema.graphql --write src    rewrite it for after the swap
  runner queries --check sandbox src                    hold it against the migrated sandbox";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Args {
    /// The site's source: files, or folders to search
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    /// The site's GraphQL schema in SDL, from before the migration [default: ask the Content Delivery API]
    #[arg(long, value_name = "FILE")]
    schema: Option<PathBuf>,
    /// The environment to ask for it [default: `source` in the config, else the primary]
    #[arg(long, value_name = "ENV", conflicts_with = "schema")]
    source: Option<String>,
    /// Rewrite each break that has one right answer
    #[arg(long)]
    write: bool,
    /// Validate the site against this migrated environment, and read its converted records back
    #[arg(long, value_name = "ENV", conflicts_with_all = ["write", "schema", "source"])]
    check: Option<String>,
    /// Write the cache tags of those records' responses to this file, one on each line
    #[arg(long, value_name = "FILE", requires = "check", conflicts_with_all = ["write", "schema", "source"])]
    cache_tags: Option<PathBuf>,
    /// Where the Content Delivery API is [default: the DatoCMS service, unless --base-url is set]
    #[arg(long, value_name = "URL")]
    cda_url: Option<String>,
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
    if let Some(environment) = &args.check {
        return check(&args, environment, &site, &conversions, invocation).await;
    }
    let types = match &args.schema {
        Some(dump) => Types::parse(&input::read_text(dump)?)?,
        None => {
            let source = invocation.config.source(&args.source);
            Types(connect(&args, source, invocation)?.schema().await?)
        }
    };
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

fn connect(
    args: &Args,
    environment: Option<&str>,
    invocation: &Invocation<'_>,
) -> Result<cda::Client, Failure> {
    let mut settings = invocation.config.settings.clone();
    settings.cda_url = args.cda_url.clone().or(settings.cda_url);
    settings.delivery(environment)
}

async fn check(
    args: &Args,
    environment: &str,
    site: &Site,
    conversions: &[(String, &Conversion)],
    invocation: &Invocation<'_>,
) -> Result<(), Failure> {
    let mut client = connect(args, Some(environment), invocation)?;
    let types = Types(client.schema().await?);
    if args.cache_tags.is_some() {
        client.ask_for_cache_tags();
    }
    let checked = check::check(site, &types, conversions, &mut client).await?;
    invocation.terminal.report(&checked, &describe_check(&checked, site.documents.len()));
    if let Some(path) = &args.cache_tags {
        let tags = String::from_iter(client.cache_tags().iter().map(|tag| format!("{tag}\n")));
        fs::write(path, &tags)
            .map_err(|source| site::Error::Unwritable { path: path.clone(), source })?;
        if tags.is_empty() {
            invocation.terminal.tell("warning: no response had cache tags, so their file is empty");
        }
    }
    match checked.findings.breaks.len() {
        0 => Ok(()),
        breaks => {
            let message = format!("the site has {} on `{environment}`", count(breaks, "break"));
            Err(Failure::new(FailureKind::Decision, message)
                .help("mend them before you deploy or promote, and run this again"))
        }
    }
}

fn describe_check(
    check::Checked { findings, values }: &check::Checked,
    documents: usize,
) -> Vec<Line> {
    let warnings = findings.warnings.iter().map(|it| format!("{}  {}", it.place, it.message));
    let breaks = findings.breaks.iter().map(|it| match &*it.field {
        "" => format!("{}  {}", it.place, it.message),
        field => format!("{}  {field}: {}", it.place, it.message),
    });
    let mut lines = section("Warnings:", Tone::Wary, warnings.collect());
    lines.extend(section("Breaks:", Tone::Bad, breaks.collect()));
    lines.push(Line::new(format!(
        "Checked {} and {}: {}, {}.",
        count(documents, "GraphQL document"),
        count(*values, "converted value"),
        count(findings.breaks.len(), "break"),
        count(findings.warnings.len(), "warning")
    )));
    lines
}

/// No lines at all if there are no `items`.
fn section(title: &str, tone: Tone, items: Vec<String>) -> Vec<Line> {
    let title = (!items.is_empty()).then(|| Line::new(title).toned(tone));
    title.into_iter().chain(items.iter().map(|item| Line::new(format!("  {item}")))).collect()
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
    let mut section = |title, tone, items| lines.extend(section(title, tone, items));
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
    lines.push(Line::new(format!(
        "Searched {searched}: {left}, {}.",
        count(findings.warnings.len(), "warning")
    )));
    lines
}
