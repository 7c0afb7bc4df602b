//! `runner init`: a config and a migrations folder, or a whole crate. It never overwrites.

use std::{
    fs, io,
    path::{Path, PathBuf},
};

use serde::Serialize;

use super::new::{create, unwritable};
use crate::{
    cli::invocation::Invocation,
    runner::{Failure, FailureKind},
    support::input,
};

const PACKAGE: &str = env!("CARGO_PKG_NAME");
const USUAL_FOLDER: &str = "migrations";
const NEEDS_RUST: &str = "The crate needs the Rust toolchain (https://rustup.rs). To run its \
                          migrations, type `cargo run --` in place of `runner`.";

#[derive(clap::Args)]
pub(in crate::cli) struct Args {
    /// Also make a crate for Rust migrations; it needs the Rust toolchain and runner's source
    #[arg(long)]
    rust: bool,
    /// Have that crate take runner from this Git repository
    #[arg(long, value_name = "URL", requires = "rust", conflicts_with = "path")]
    git: Option<String>,
    /// Have that crate take runner from this folder [default: where this binary was built]
    #[arg(long, value_name = "DIR", requires = "rust")]
    path: Option<PathBuf>,
}

#[derive(Default, Serialize)]
struct Scaffold {
    created: Vec<String>,
    /// Those that were there already.
    kept: Vec<String>,
}

pub(super) fn run(
    args: &Args,
    Invocation { config, terminal, .. }: &Invocation<'_>,
) -> Result<(), Failure> {
    let folder = &config.settings.migrations_dir;
    let mut files = vec![("runner.toml", config_file(folder))];
    let mut needs = Vec::new();
    if args.rust {
        check_room_for_crate(folder)?;
        let dependency = dependency(args)?;
        needs.push(NEEDS_RUST.to_owned());
        if dependency.get("version").is_some() {
            config.settings.events().warn(format!(
                "the crate needs runner's source, which is in no registry and not where this \
                 binary was built: in Cargo.toml, give {PACKAGE} a `git` URL or a `path` in \
                 place of its `version`"
            ));
        }
        let manifest = include_str!("templates/manifest.toml");
        files.extend([
            ("Cargo.toml", format!("{manifest}{PACKAGE} = {dependency}\n")),
            ("build.rs", include_str!("../../../build.rs").to_owned()),
            ("src/main.rs", include_str!("templates/main.rs.txt").to_owned()),
            (".gitignore", "/target\n.env\n".to_owned()),
        ]);
    }

    let mut scaffold = Scaffold::default();
    scaffold.folder(folder)?;
    for (name, text) in &files {
        scaffold.file(Path::new(name), text)?;
    }

    let created = scaffold.created.iter().map(|name| format!("Created {name}"));
    let kept = scaffold.kept.iter().map(|name| format!("Kept {name}, which was there already"));
    let next = if args.rust { "runner new NAME --rust" } else { "runner inspect" };
    let lines: Vec<_> = created
        .chain(kept)
        .chain(needs)
        .chain([format!("Next, set DATOCMS_API_TOKEN and run: {next}")])
        .collect();
    terminal.answer(&scaffold, &lines);
    Ok(())
}

impl Scaffold {
    fn folder(&mut self, path: &Path) -> Result<(), Failure> {
        let list = if path.is_dir() { &mut self.kept } else { &mut self.created };
        list.push(path.join("").display().to_string());
        fs::create_dir_all(path).map_err(|error| unwritable(path, &error))
    }

    fn file(&mut self, path: &Path, text: &str) -> Result<(), Failure> {
        let parent = path.parent().unwrap_or(Path::new(""));
        fs::create_dir_all(parent).map_err(|error| unwritable(parent, &error))?;
        let list = match create(path, text) {
            Ok(()) => &mut self.created,
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => &mut self.kept,
            Err(error) => return Err(unwritable(path, &error)),
        };
        list.push(path.display().to_string());
        Ok(())
    }
}

/// The example, which sets nothing, unless the migrations are somewhere unusual.
fn config_file(folder: &Path) -> String {
    let text = include_str!("../../../config.example.toml")
        .replace("Copy this to runner.toml and uncomment", "Uncomment");
    if folder == Path::new(USUAL_FOLDER) {
        return text;
    }
    let setting = format!("migrations_dir = {}", toml::Value::from(&*folder.to_string_lossy()));
    text.replace("#migrations_dir = \"migrations\"", &setting)
}

/// Our build script would change how someone else's crate builds.
fn check_room_for_crate(folder: &Path) -> Result<(), Failure> {
    let manifest = Path::new("Cargo.toml");
    if manifest.exists() && !input::read_text(manifest)?.contains(PACKAGE) {
        return Err(Failure::new(
            FailureKind::Usage,
            "this folder has another crate, and was left as it is",
        )
        .help("run `runner init --rust` in a folder of its own"));
    }
    if folder.strip_prefix(".").unwrap_or(folder) != Path::new(USUAL_FOLDER) {
        let problem = format!("a crate compiles {USUAL_FOLDER}/, not {}", folder.display());
        return Err(Failure::new(FailureKind::Usage, problem)
            .help("leave out --migrations-dir, and `migrations_dir` in the config"));
    }
    Ok(())
}

/// Where Cargo is to find this library, as an inline table.
fn dependency(args: &Args) -> Result<toml::Value, Failure> {
    let has_source = |folder: &Path| folder.join("Cargo.toml").is_file();
    let built_from = env!("CARGO_MANIFEST_DIR");
    let (key, value) = match (&args.git, &args.path) {
        (Some(url), _) => ("git", url.clone()),
        (_, Some(folder)) if has_source(folder) => ("path", folder.display().to_string()),
        (_, Some(folder)) => {
            return Err(Failure::new(
                FailureKind::Usage,
                format!("{} has no Cargo.toml", folder.display()),
            )
            .help("give --path the folder with runner's source"));
        }
        _ if has_source(Path::new(built_from)) => ("path", built_from.to_owned()),
        _ => ("version", env!("CARGO_PKG_VERSION").to_owned()),
    };
    Ok(toml::Table::from_iter([(key.to_owned(), value.into())]).into())
}
