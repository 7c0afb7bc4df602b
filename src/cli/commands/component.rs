//! `runner component`: a component that renders the converted fields, for the site to keep.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs, io,
    path::{Path, PathBuf},
};

use serde_json::json;

use super::new::{create, unwritable};
use crate::{
    cli::invocation::Invocation,
    engine::{
        conversion::Conversion,
        migration::{Body, Migration},
    },
    runner::{Failure, FailureKind},
    support::words::did_you_mean,
    tools::site::component::{Component, Framework},
};

#[derive(clap::Args)]
pub(in crate::cli) struct Args {
    /// The site's framework
    framework: Framework,
    /// Only for this field; may be repeated [default: every field that a migration converts]
    #[arg(long, value_name = "MODEL.FIELD")]
    field: Vec<String>,
    /// Where to write it [default: StructuredContent.tsx, .astro, .vue or .svelte]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Replace the file if it exists
    #[arg(long)]
    force: bool,
}

pub(super) fn run(args: Args, invocation: &Invocation<'_>) -> Result<(), Failure> {
    let (migrations, terminal) = (invocation.migrations()?, invocation.terminal);
    for Migration { name, body, .. } in &migrations {
        if let Body::Unusable { problem, help } = body {
            terminal.tell(&format!("warning: {name} {problem}, and is left out; {help}"));
        }
    }
    let component = Component::new(args.framework, &chosen(&migrations, &args.field)?)
        .map_err(|bad| usage(bad.to_string()).help("correct it in the migration"))?;
    let default = || format!("StructuredContent.{}", args.framework.extension()).into();
    let path = args.out.unwrap_or_else(default);
    write(&path, &component.source, args.force)?;

    let (path, package) = (path.display().to_string(), args.framework.package());
    let fragments = &component.fragments;
    let exports: Vec<_> = fragments.iter().map(|it| it.export.as_str()).collect();
    let rule_blocks: BTreeSet<_> = fragments.iter().flat_map(|it| &it.rule_blocks).collect();
    let mut lines = vec![
        format!("Created {path}, which needs: npm install {package}"),
        format!("It exports what to query: {}", exports.join(", ")),
    ];
    let kept = fragments.iter().any(|it| it.may_keep_blocks).then_some("each block that is kept");
    for block in rule_blocks.iter().map(|it| it.as_str()).chain(kept) {
        lines.push(format!("For {block}, select its fields and pass your own in `components`."));
    }
    lines.push("HTML blocks are shown as they are: see `sanitize` in that file.".to_owned());
    let answer = json!({ "path": path, "package": package, "fragments": exports, "ruleBlocks": rule_blocks });
    terminal.answer(answer, &lines);
    Ok(())
}

/// The last conversion of each of `fields`, or of every field if none is named.
fn chosen<'a>(
    migrations: &'a [Migration],
    fields: &[String],
) -> Result<Vec<&'a Conversion>, Failure> {
    let conversions = migrations.iter().flat_map(Migration::conversions);
    let mut by_name: BTreeMap<_, _> = conversions.map(|it| (it.name(), it)).collect();
    if by_name.is_empty() {
        return Err(usage("no migration converts a field".to_owned())
            .help("draft one with `runner inspect --write MODEL.FIELD`, or set --migrations-dir"));
    }
    if let Some(field) = fields.iter().find(|field| !by_name.contains_key(*field)) {
        let help = did_you_mean(field, by_name.keys().map(String::as_str), "converted fields");
        return Err(usage(format!("no migration converts `{field}`")).help(help));
    }
    by_name.retain(|name, _| fields.is_empty() || fields.contains(name));
    Ok(by_name.into_values().collect())
}

fn write(path: &Path, text: &str, force: bool) -> Result<(), Failure> {
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder).map_err(|error| unwritable(folder, &error))?;
    }
    let written = if force { fs::write(path, text) } else { create(path, text) };
    written.map_err(|error| match error.kind() {
        io::ErrorKind::AlreadyExists => usage(format!("{} exists already", path.display()))
            .help("name another file with --out, or replace it and your edits with --force"),
        _ => unwritable(path, &error),
    })
}

fn usage(problem: String) -> Failure {
    Failure::new(FailureKind::Usage, problem)
}
