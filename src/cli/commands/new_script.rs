//! `runner migrations:new`: the next migration as a script, named as the official CLI names it.

use std::{
    fs,
    path::{Path, PathBuf},
};

use serde_json::json;

use super::new::{create, unwritable};
use crate::{
    cli::invocation::Invocation,
    runner::{Failure, FailureKind},
    support::input,
};

const JAVASCRIPT: &str = "\
/** @param {import('datocms/lib/cma-client-node').Client} client */
module.exports = async (client) => {
  throw new Error('write the migration here');
};
";
const TYPESCRIPT: &str = "\
import type { Client } from 'datocms/lib/cma-client-node';

export default async function (client: Client): Promise<void> {
  throw new Error('write the migration here');
}
";

#[derive(clap::Args)]
pub(in crate::cli) struct Args {
    /// What the script does, in a few words
    name: String,
    /// Write TypeScript [default: if there is a tsconfig]
    #[arg(long, conflicts_with = "js")]
    ts: bool,
    /// Write JavaScript
    #[arg(long)]
    js: bool,
    /// Start from a copy of this file
    #[arg(long, value_name = "FILE")]
    template: Option<PathBuf>,
    #[arg(long, hide = true, alias = "schema", overrides_with = "autogenerate")]
    autogenerate: Option<String>,
}

pub(super) fn run(
    args: Args,
    Invocation { config, terminal, .. }: Invocation<'_>,
) -> Result<(), Failure> {
    if args.autogenerate.is_some() {
        return Err(Failure::new(FailureKind::Usage, "runner does not generate scripts from a schema")
            .help("run `npx datocms migrations:new` with the same arguments; runner runs the script that it writes"));
    }
    let template = args.template.as_ref().or(config.script_template.as_ref());
    let is_typescript = match template {
        Some(template) => template.extension().is_some_and(|extension| extension == "ts"),
        None => {
            args.ts
                || (!args.js
                    && (config.settings.scripts.tsconfig.is_some()
                        || Path::new("tsconfig.json").exists()))
        }
    };
    let (extension, text) = if is_typescript { ("ts", TYPESCRIPT) } else { ("js", JAVASCRIPT) };
    let text =
        template.map_or_else(|| Ok(text.to_owned()), |template| input::read_text(template))?;

    let name = format!("{}_{}.{extension}", chrono::Utc::now().timestamp(), camel_case(&args.name));
    let path = config.settings.migrations_dir.join(name);
    fs::create_dir_all(&config.settings.migrations_dir)
        .and_then(|()| create(&path, &text))
        .map_err(|error| unwritable(&path, &error))?;
    terminal.answer(json!(path.to_string_lossy()), &[format!("Wrote {}.", path.display())]);
    Ok(())
}

fn camel_case(name: &str) -> String {
    let words = name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.fold(String::new(), |mut name, word| {
        let mut letters = word.chars();
        match letters.next() {
            Some(first) if name.is_empty() => name.extend(first.to_lowercase()),
            first => name.extend(first.into_iter().flat_map(char::to_uppercase)),
        }
        name + letters.as_str()
    })
}
