//! The directory is the list: files named `<number>_<name>.<ext>`, in numeric order.

use std::{
    fs,
    path::{Path, PathBuf},
};

use serde::Deserialize;
use sha2::{Digest, Sha256};

use super::{
    Error,
    module::{Hook, Module},
};
use crate::{events::Events, field_conversion::Conversion, toml_file};

const REBUILD: &str =
    "rebuild the binary from the crate that holds it: `cargo run -- migrate …` there";

/// What editors and merge tools leave beside a file.
const LEFTOVERS: [&str; 8] = ["bak", "orig", "rej", "swp", "swo", "tmp", "old", "map"];

#[derive(Clone)]
pub(crate) struct Migration {
    /// The file's name, which is its entry in the ledger.
    pub(crate) name: String,
    pub(crate) path: PathBuf,
    pub(crate) checksum: String,
    pub(crate) body: Body,
}

#[derive(Clone)]
pub(crate) enum Body {
    Native {
        conversions: Vec<Conversion>,
        up: Option<Hook>,
        down: Option<Hook>,
    },
    /// Listed, and an error only when it has to run.
    Unusable {
        problem: &'static str,
        help: &'static str,
    },
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct TomlFile {
    #[serde(default)]
    convert: Vec<Conversion>,
}

impl Migration {
    /// The name without its extension, as notes in the ledger's model have it.
    pub(crate) fn stem(&self) -> &str {
        stem(&self.name)
    }

    /// Those that it declares, which are known without running it.
    pub(crate) fn conversions(&self) -> &[Conversion] {
        match &self.body {
            Body::Native { conversions, .. } => conversions,
            _ => &[],
        }
    }

    pub(crate) fn runs_code(&self) -> bool {
        !matches!(self.body, Body::Native { up: None, .. })
    }

    pub(super) fn check_usable(&self) -> Result<(), Error> {
        match self.body {
            Body::Unusable { problem, help } => {
                Err(Error::Unusable { name: self.name.clone(), problem, help })
            }
            _ => Ok(()),
        }
    }
}

pub(crate) fn stem(name: &str) -> &str {
    name.rsplit_once('.').map_or(name, |(stem, _)| stem)
}

/// Orders names by their leading number, however long it is.
pub(super) fn number(name: &str) -> (usize, &str) {
    let digits = name.split(|c: char| !c.is_ascii_digit()).next().unwrap_or_default();
    let digits = digits.trim_start_matches('0');
    (digits.len(), digits)
}

/// Loads the migrations in `directory`. `read` decodes a file, with its line endings as LF.
pub(crate) fn discover<E: From<Error>>(
    directory: &Path,
    modules: &[Module],
    read: impl Fn(&Path) -> Result<String, E>,
    events: &Events,
) -> Result<Vec<Migration>, E> {
    let mut migrations = Vec::new();
    for (name, path) in numbered_files(directory)? {
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        if !["toml", "rs", "js", "ts"].contains(&extension.as_str()) {
            if !name.ends_with('~') && !LEFTOVERS.contains(&extension.as_str()) {
                events
                    .warn(format!("{name} is ignored: a migration ends in .toml, .rs, .js or .ts"));
            }
            continue;
        }
        let text = read(&path)?;
        let body = match extension.as_str() {
            "toml" => {
                let file: TomlFile = toml_file::parse(&path, &text).map_err(Error::from)?;
                native(file.convert, None, None)
            }
            "rs" => compiled(&name, &text, modules),
            _ => Body::Unusable {
                problem: "is a script",
                help: "run it with the official CLI first",
            },
        };
        let checksum =
            Sha256::digest(&text).iter().take(16).map(|byte| format!("{byte:02x}")).collect();
        migrations.push(Migration { name, path, checksum, body });
    }

    if let Some([first, second]) =
        migrations.array_windows().find(|[a, b]| number(&a.name) == number(&b.name))
    {
        return Err(
            Error::SameNumber { first: first.name.clone(), second: second.name.clone() }.into()
        );
    }
    Ok(migrations)
}

/// Each file whose name starts with a digit, by name and path, in numeric order.
pub(crate) fn numbered_files(directory: &Path) -> Result<Vec<(String, PathBuf)>, Error> {
    let unreadable = |cause| Error::NoDirectory { path: directory.to_owned(), cause };
    let mut files = Vec::new();
    for entry in fs::read_dir(directory).map_err(unreadable)? {
        let entry = entry.map_err(unreadable)?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if name.starts_with(|c: char| c.is_ascii_digit()) && !entry.path().is_dir() {
            files.push((name, entry.path()));
        }
    }
    files.sort_by(|(a, _), (b, _)| (number(a), a).cmp(&(number(b), b)));
    Ok(files)
}

fn compiled(name: &str, text: &str, modules: &[Module]) -> Body {
    match modules.iter().find(|module| module.name == name) {
        None => Body::Unusable { problem: "is not compiled into this binary", help: REBUILD },
        Some(module) if !module.source.trim_start_matches('\u{feff}').lines().eq(text.lines()) => {
            Body::Unusable { problem: "has changed since this binary was built", help: REBUILD }
        }
        Some(module) => native((module.conversions)(), module.up.clone(), module.down.clone()),
    }
}

fn native(conversions: Vec<Conversion>, up: Option<Hook>, down: Option<Hook>) -> Body {
    if conversions.is_empty() && up.is_none() {
        let help =
            "give it a [[convert]] table or, in Rust, `pub fn conversions` or `pub async fn up`";
        return Body::Unusable { problem: "does nothing", help };
    }
    Body::Native { conversions, up, down }
}
