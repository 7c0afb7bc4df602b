//! `runner inspect`: what could become Structured Text, and drafts of the migrations. It only reads.

use std::{
    path::{Path, PathBuf},
    sync::LazyLock,
};

use regex::Regex;

use super::new;
use crate::{
    cli::invocation::Invocation,
    engine::{
        conversion::Conversion,
        migration::{Body, Migration},
    },
    runner::Failure,
    support::{input, pattern::pattern, words::count},
    tools::inspect::{self, Candidate, Existing},
};

#[derive(clap::Args)]
pub(in crate::cli) struct Args {
    /// The environment to look at [default: `source` in the config, else the primary]
    #[arg(long, value_name = "ENV")]
    source: Option<String>,
    /// Draft a migration for this field, or for each candidate
    #[arg(long, value_name = "MODEL.FIELD")]
    write: Option<Option<String>>,
}

pub(super) async fn run(args: Args, invocation: &Invocation<'_>) -> Result<(), Failure> {
    let Invocation { config, terminal } = invocation;
    let directory = &config.settings.migrations_dir;
    let migrations = if directory.exists() { invocation.migrations()? } else { Vec::new() };
    let existing = existing(&migrations)?;
    let mut migrator = invocation.connect().await?;
    migrator.client = migrator.client.read_only();
    let environment = migrator.environment(config.source(&args.source)).await?.id;

    let client = migrator.client.in_environment(&environment);
    let only = args.write.as_ref().and_then(Option::as_deref);
    let limits = migrator.limits(&client).await?;
    let mut fields = inspect::run(&client, limits, only, &existing, &migrator.events).await?;
    let result = if args.write.is_some() { write(directory, &mut fields) } else { Ok(()) };

    let mut lines = Vec::new();
    for field in &fields {
        lines.extend(inspect::text::describe(field));
        lines.push(String::new());
    }
    lines.extend(closing(&fields, &environment, args.source.as_deref()));
    let written: Vec<_> = fields.iter().flat_map(|field| &field.file).collect();
    terminal.answer(Answer { environment_id: &environment, fields: &fields, written }, &lines);
    result
}

#[derive(serde::Serialize)]
#[serde(rename_all = "camelCase")]
struct Answer<'a> {
    environment_id: &'a str,
    fields: &'a [Candidate],
    written: Vec<&'a PathBuf>,
}

/// What the folder converts. Rust is searched too, as this binary may not have compiled it.
fn existing(migrations: &[Migration]) -> Result<Vec<Existing>, Failure> {
    static CALL: LazyLock<Regex> =
        LazyLock::new(|| pattern(r#"//.*|Conversion::\w+\(\s*"(\w+)"\s*,\s*"(\w+)""#));
    let mut existing = Vec::new();
    for Migration { name, path, body, .. } in migrations {
        let mut add = |conversion| existing.push(Existing { file: name.clone(), conversion });
        if let Body::Native { conversions, .. } = body {
            conversions.iter().cloned().for_each(&mut add);
        }
        if name.ends_with(".rs") {
            let text = input::read_text(path)?;
            let calls = CALL.captures_iter(&text).filter(|call| call.get(1).is_some());
            calls.for_each(|call| add(Conversion::new(&call[1], &call[2])));
        }
    }
    Ok(existing)
}

fn write(directory: &Path, fields: &mut [Candidate]) -> Result<(), Failure> {
    for field in fields.iter_mut().filter(|field| field.skipped.is_none()) {
        let name = format!("{}_{}", field.model, field.field);
        field.file = Some(new::create_next(directory, &name, "toml", &inspect::toml(field))?);
    }
    Ok(())
}

fn closing(fields: &[Candidate], environment: &str, source: Option<&str>) -> Vec<String> {
    let source = source.map(|name| format!(" --source {name}")).unwrap_or_default();
    let written = fields.iter().filter(|field| field.file.is_some()).count();
    let found = count(fields.len(), "field");
    let found = format!("{found} in `{environment}` could become Structured Text.");
    match fields.iter().rfind(|field| field.skipped.is_none()) {
        None if fields.is_empty() => {
            vec![format!("`{environment}` has no text or Modular Content field to convert.")]
        }
        None => vec![format!("{found} There is nothing to draft.")],
        Some(Candidate { model, field, .. }) if written == 0 => vec![
            format!("{found} Draft a migration for one, or leave out its name for all:"),
            format!("  runner inspect{source} --write {model}.{field}"),
        ],
        Some(_) => vec![
            format!(
                "Drafted {}. Read, edit or delete, then rehearse:",
                count(written, "migration")
            ),
            format!("  runner migrate{source} --dry-run --report review.html"),
        ],
    }
}
