//! The directory is the list: files named `<number>_<name>.<ext>`, in numeric order.

pub(super) mod module;

use std::{
    fs,
    path::{Path, PathBuf},
};

use serde::Deserialize;
use sha2::{Digest, Sha256};

use self::module::Module;
use super::{
    context::Hook,
    error::Error,
    name::{LEGACY, number, stem},
    outcome::MigrationOutcome,
};
use crate::{
    engine::conversion::{Conversion, Declared},
    support::{digest::hex, events::Events, input, toml_file},
};

const REBUILD: &str = "rebuild with the Rust toolchain (https://rustup.rs): `cargo run -- migrate …` \
                       in the crate that holds it, which `runner init --rust` makes";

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
    /// JavaScript or TypeScript, perhaps for the retired client.
    Script {
        legacy: bool,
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

    /// Whether `entry` in the ledger means this migration, perhaps under another extension.
    pub(super) fn is_named(&self, entry: &str) -> bool {
        stem(entry) == self.stem()
    }

    /// Its outcome before it has done anything.
    pub(super) fn outcome(&self) -> MigrationOutcome {
        let path = std::path::absolute(&self.path).unwrap_or(self.path.clone());
        MigrationOutcome {
            name: self.name.clone(),
            path,
            runs_code: self.runs_code(),
            ..MigrationOutcome::default()
        }
    }

    pub(crate) fn is_script(&self) -> bool {
        matches!(self.body, Body::Script { .. })
    }

    /// Those that it declares, which are known without running it.
    pub(crate) fn conversions(&self) -> &[Conversion] {
        match &self.body {
            Body::Native { conversions, .. } => conversions,
            _ => &[],
        }
    }

    pub(super) fn declared(&self) -> Declared<'_> {
        Declared { migration: self.stem(), conversions: self.conversions() }
    }

    pub(crate) fn runs_code(&self) -> bool {
        !matches!(self.body, Body::Native { up: None, .. })
    }

    /// As [`runs_code`](Self::runs_code), but not for a TOML file that is unusable.
    pub(super) fn has_code(&self) -> bool {
        self.runs_code() && !self.name.ends_with(".toml")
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

/// Loads the migrations in `directory`.
pub(crate) fn discover(
    directory: &Path,
    modules: &[Module],
    events: &Events,
) -> Result<Vec<Migration>, Error> {
    for name in unnumbered_toml(directory) {
        events.warn(format!("{name} is ignored: a migration's name starts with its number"));
    }
    let mut migrations = Vec::new();
    for (name, path) in numbered_files(directory)? {
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        if name.to_lowercase().ends_with(".d.ts") {
            // Declarations of a script's types, which a compiler leaves beside it.
            continue;
        }
        if !["toml", "rs", "js", "ts"].contains(&extension.as_str()) {
            if !name.ends_with('~') && !LEFTOVERS.contains(&extension.as_str()) {
                events
                    .warn(format!("{name} is ignored: a migration ends in .toml, .rs, .js or .ts"));
            }
            continue;
        }
        let text = input::read_text(&path)?;
        let body = match extension.as_str() {
            "toml" => native(conversions_in(&path, &text)?, None, None),
            "rs" => compiled(&name, &text, modules),
            _ => Body::Script { legacy: path.starts_with(directory.join(LEGACY)) },
        };
        let checksum = hex(&Sha256::digest(&text));
        migrations.push(Migration { name, path, checksum, body });
    }

    // The official CLI numbers scripts by the second, and lets two share one.
    let clash = |[a, b]: &&[Migration; 2]| {
        number(&a.name) == number(&b.name)
            && (!a.is_script() || !b.is_script() || a.stem() == b.stem())
    };
    if let Some([first, second]) = migrations.array_windows().find(clash) {
        return Err(Error::SameNumber { first: first.name.clone(), second: second.name.clone() });
    }
    Ok(migrations)
}

/// The `[[convert]]` tables in the text of a TOML migration.
pub(crate) fn conversions_in(path: &Path, text: &str) -> Result<Vec<Conversion>, Error> {
    Ok(toml_file::parse::<TomlFile>(path, text)?.convert)
}

/// Two scripts that the official CLI, which sorts names as text, would run the other way round.
pub(super) fn out_of_text_order<'a>(migrations: &[&'a Migration]) -> Option<[&'a str; 2]> {
    // As in its collation, punctuation comes before digits and letters, and case is no matter.
    let as_text = |name: &str| name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), " ");
    let scripts: Vec<_> =
        migrations.iter().filter(|m| m.is_script()).map(|m| m.name.as_str()).collect();
    scripts.array_windows().find(|[a, b]| as_text(a) > as_text(b)).copied()
}

/// Each file whose name starts with a digit, by name and path, in numeric order.
pub(crate) fn numbered_files(directory: &Path) -> Result<Vec<(String, PathBuf)>, Error> {
    let unreadable = |cause| Error::NoDirectory { path: directory.to_owned(), cause };
    let mut files = Vec::new();
    let legacy = fs::read_dir(directory.join(LEGACY)).into_iter().flatten();
    for entry in fs::read_dir(directory).map_err(unreadable)?.chain(legacy) {
        let entry = entry.map_err(unreadable)?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if name.starts_with(|c: char| c.is_ascii_digit()) && !entry.path().is_dir() {
            files.push((name, entry.path()));
        }
    }
    files.sort_by(|(a, _), (b, _)| {
        (number(a), a.to_lowercase()).cmp(&(number(b), b.to_lowercase()))
    });
    Ok(files)
}

/// Code in the folder may be a helper, but TOML was surely meant to run.
fn unnumbered_toml(directory: &Path) -> impl Iterator<Item = String> {
    let entries = fs::read_dir(directory).into_iter().flatten().flatten();
    entries.map(|entry| entry.file_name().to_string_lossy().into_owned()).filter(|name| {
        name.ends_with(".toml")
            && name.starts_with(char::is_alphabetic)
            && !["runner.toml", "Cargo.toml"].contains(&name.as_str())
    })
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
