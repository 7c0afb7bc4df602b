//! `runner new`: the next numbered migration, for the user to fill in.

use std::{
    fs::{self, File},
    io::{self, Write},
    path::{Path, PathBuf},
};

use chrono::Utc;
use serde_json::json;

use crate::{
    cli::invocation::Invocation,
    engine::migration::numbered_files,
    runner::{Failure, FailureKind},
};

const FIRST_NUMBER: &str = "0001";
const LONGEST_NAME: usize = 60;

/// Numbers that can only be seconds since 1970, which the official CLI names its files by.
const UNIX_TIMES: std::ops::Range<u128> = 1_000_000_000..10_000_000_000;

#[derive(clap::Args)]
pub(in crate::cli) struct Args {
    /// What the migration does, such as "convert article body"
    name: String,
    /// Write a Rust module instead of TOML; it needs the Rust toolchain
    #[arg(long)]
    rust: bool,
}

pub(super) fn run(
    args: &Args,
    Invocation { config, terminal, .. }: &Invocation<'_>,
) -> Result<(), Failure> {
    let (extension, text, next) = if args.rust {
        let has_crate = config.settings.migrations_dir.with_file_name("Cargo.toml").exists();
        let next = match has_crate {
            true => "Fill it in, then rehearse: cargo run -- migrate --dry-run",
            false => {
                "Rust migrations need the Rust toolchain (https://rustup.rs), and a crate: \
                 `runner init --rust` makes one."
            }
        };
        ("rs", include_str!("templates/migration.rs.txt"), next)
    } else {
        let next = "Fill it in, then rehearse: runner migrate --dry-run";
        ("toml", include_str!("templates/migration.toml"), next)
    };
    let path = create_next(&config.settings.migrations_dir, &args.name, extension, text)?;
    let path = path.display().to_string();
    terminal.answer(json!({ "path": path }), &[format!("Created {path}"), next.to_owned()]);
    Ok(())
}

/// Writes the migration that runs after all those in `directory`, which is made if need be.
pub(super) fn create_next(
    directory: &Path,
    name: &str,
    extension: &str,
    text: &str,
) -> Result<PathBuf, Failure> {
    let name = file_safe(name)?;
    fs::create_dir_all(directory).map_err(|error| unwritable(directory, &error))?;
    let last = numbered_files(directory)?.pop().map(|(name, _)| name);
    let number = last.as_deref().map_or(Ok(FIRST_NUMBER.to_owned()), number_after)?;
    let path = directory.join(format!("{number}_{name}.{extension}"));
    create(&path, text).map_err(|error| unwritable(&path, &error))?;
    Ok(path)
}

/// Fails rather than overwrite, and leaves no half of a file behind.
pub(super) fn create(path: &Path, text: &str) -> io::Result<()> {
    File::create_new(path)?.write_all(text.as_bytes()).inspect_err(|_| drop(fs::remove_file(path)))
}

pub(super) fn unwritable(path: &Path, error: &io::Error) -> Failure {
    Failure::new(FailureKind::Failed, format!("cannot create {}: {error}", path.display()))
        .help("check that nothing is in its way, and that you may write there")
}

fn number_after(file: &str) -> Result<String, Failure> {
    let digits = file.split(|c: char| !c.is_ascii_digit()).next().unwrap_or_default();
    let next =
        digits.parse::<u128>().ok().and_then(|last| last.checked_add(1)).ok_or_else(|| {
            Failure::new(
                FailureKind::Usage,
                format!("the number of {file} is too long to count on from"),
            )
            .help("name the next file yourself")
        })?;
    let now = u128::try_from(Utc::now().timestamp()).unwrap_or_default();
    let next = if UNIX_TIMES.contains(&next) { next.max(now) } else { next };
    Ok(format!("{next:0width$}", width = digits.len()))
}

/// Lowercase words joined by underscores, so that no name can leave the folder.
fn file_safe(name: &str) -> Result<String, Failure> {
    let lowercase = name.to_lowercase();
    let words = lowercase.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    let mut safe = words.collect::<Vec<_>>().join("_");
    safe.truncate(safe.floor_char_boundary(LONGEST_NAME));
    if safe.is_empty() {
        return Err(Failure::new(
            FailureKind::Usage,
            format!("`{name}` has no letter or digit to name a file by"),
        )
        .help("say what the migration does, such as \"convert article body\""));
    }
    Ok(safe.trim_end_matches('_').to_owned())
}
