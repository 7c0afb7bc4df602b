//! Variables from the environment, `.env.local` and `.env`, the first of which wins.
//!
//! The files are read as Node's `dotenv` reads them, since they are the team's
//! own: nothing is expanded, and a line that is no assignment is passed over.

use std::{collections::BTreeMap, env, path::Path, sync::LazyLock};

use regex::Regex;
use secrecy::{ExposeSecret, SecretString};

use crate::{
    runner::Failure,
    support::{input, pattern::pattern},
};

static ASSIGNMENT: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r#"(?mx) ^[^\S\n]* (?:export\s+)? (?<name>[\w.-]+) (?:[^\S\n]*= | :[^\S\n]) [^\S\n]*
        (?: "(?<double>(?:\\"|[^"])*)" | '(?<single>[^']*)' | `(?<back>[^`]*)` | (?<bare>[^\#\n]*) )
        [^\S\n]* (?:\#.*)? $"#,
    )
});

/// Holds only what the files add to the process's own environment.
pub(super) struct Variables(pub(super) BTreeMap<String, SecretString>);

impl Variables {
    pub(super) fn load() -> Result<Self, Failure> {
        let mut variables = BTreeMap::new();
        for path in [".env", ".env.local"].map(Path::new) {
            if path.is_file() {
                variables.extend(parse(&input::read_text(path)?));
            }
        }
        variables.retain(|name, value| {
            env::var_os(name).is_none() && !value.expose_secret().contains('\0')
        });
        Ok(Self(variables))
    }

    /// Trimmed; `None` if that leaves nothing.
    pub(super) fn get(&self, name: &str) -> Option<String> {
        let value =
            env::var(name).ok().or_else(|| Some(self.0.get(name)?.expose_secret().to_owned()))?;
        Some(value.trim().to_owned()).filter(|value| !value.is_empty())
    }
}

fn parse(text: &str) -> impl Iterator<Item = (String, SecretString)> {
    ASSIGNMENT.captures_iter(text).filter_map(|line| {
        let part = |name| line.name(name).map(|part| part.as_str());
        let verbatim = part("single").or(part("back")).or(part("bare").map(str::trim));
        let value = part("double")
            .map(|value| value.replace("\\n", "\n"))
            .or(verbatim.map(str::to_owned))?;
        Some((part("name")?.to_owned(), value.into()))
    })
}
