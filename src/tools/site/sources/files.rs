//! Finds, reads and rewrites the site's source files.

use std::{
    collections::BTreeSet,
    fs,
    io::{self, Write},
    path::{Component, Path, PathBuf},
};

use ignore::WalkBuilder;
use tempfile::NamedTempFile;

use crate::{
    support::input,
    tools::site::{
        Error,
        finding::{Place, Warning},
    },
};

const GRAPHQL: [&str; 2] = ["graphql", "gql"];
const CODE: [&str; 11] =
    ["js", "jsx", "mjs", "cjs", "ts", "tsx", "mts", "cts", "astro", "vue", "svelte"];
/// Never the site's own source, whatever `.gitignore` says.
const FOREIGN: [&str; 2] = [".git", "node_modules"];

pub(crate) struct SourceFile {
    path: PathBuf,
    /// Relative to the working directory.
    name: String,
    pub(crate) text: String,
    /// If not, `text` is not byte for byte what the file holds, and must not be written back.
    pub(crate) is_utf8: bool,
}

impl SourceFile {
    pub(crate) fn is_graphql(&self) -> bool {
        has_extension(&self.path, &GRAPHQL)
    }

    pub(crate) fn place(&self, offset: usize) -> Place {
        let before = self.text.get(..offset).unwrap_or_default().trim_start_matches('\u{feff}');
        let column = before.chars().rev().take_while(|c| *c != '\n').count() + 1;
        Place { file: self.name.clone(), line: before.matches('\n').count() + 1, column }
    }

    pub(super) fn warning(&self, offset: usize, message: impl Into<String>) -> Warning {
        Warning { place: self.place(offset), field: None, message: message.into() }
    }

    /// The file has either its old text or the new one, whenever the process ends.
    pub(crate) fn replace(&self, text: &str) -> Result<(), Error> {
        let write = || {
            let mut partial = NamedTempFile::new_in(self.path.parent().unwrap_or(&self.path))?;
            partial.write_all(text.as_bytes())?;
            partial.as_file().set_permissions(fs::metadata(&self.path)?.permissions())?;
            partial.persist(&self.path).map(drop).map_err(io::Error::from)
        };
        write().map_err(|source| Error::Unwritable { path: self.name.clone().into(), source })
    }
}

/// Each file once, in order. One that cannot be read is among the `warnings`.
pub(super) fn read(
    paths: &[PathBuf],
    warnings: &mut Vec<Warning>,
) -> Result<Vec<SourceFile>, Error> {
    let canonical = |path: &Path| {
        fs::canonicalize(path).map_err(|source| Error::NoPath { path: path.to_owned(), source })
    };
    let here = canonical(Path::new("."))?;
    let mut unsearched = |path: &Path, why: &dyn std::fmt::Display| {
        let place = Place { file: relative(path, &here), line: 1, column: 1 };
        warnings.push(Warning { place, field: None, message: format!("not searched: {why}") });
    };

    let mut found = BTreeSet::new();
    for root in paths {
        let root = canonical(root)?;
        let mut walk = WalkBuilder::new(&root);
        walk.hidden(false).ignore(false).git_global(false).require_git(false).follow_links(true);
        walk.filter_entry(|entry| FOREIGN.iter().all(|name| entry.file_name() != *name));
        for entry in walk.build() {
            match entry.map(ignore::DirEntry::into_path) {
                Ok(path) if path.is_file() && (path == root || is_source(&path)) => {
                    found.insert(canonical(&path)?);
                }
                Ok(_) => {}
                Err(error) => unsearched(&root, &error),
            }
        }
    }

    let mut files = Vec::new();
    for path in found {
        let bytes = match fs::read(&path) {
            Ok(bytes) => bytes,
            Err(error) => {
                unsearched(&path, &error);
                continue;
            }
        };
        let name = relative(&path, &here);
        let decoded = input::decode(&bytes, &name)?;
        // A file that may be written back keeps its byte-order mark and its line endings.
        let verbatim = String::from_utf8(bytes);
        let is_utf8 = verbatim.is_ok();
        files.push(SourceFile { path, name, text: verbatim.unwrap_or(decoded), is_utf8 });
    }
    Ok(files)
}

fn is_source(path: &Path) -> bool {
    // Generated declarations repeat each query as the name of a type.
    let declares = path.to_string_lossy().ends_with(".d.ts");
    !declares && (has_extension(path, &GRAPHQL) || has_extension(path, &CODE))
}

fn has_extension(path: &Path, any_of: &[&str]) -> bool {
    path.extension().is_some_and(|it| any_of.iter().any(|known| it.eq_ignore_ascii_case(known)))
}

/// The way from the folder `from` to `path`, with forward slashes.
fn relative(path: &Path, from: &Path) -> String {
    let shared = path.components().zip(from.components()).take_while(|(a, b)| a == b).count();
    if shared == 0 {
        // No way leads to another of Windows' drives. The prefixes are those of a canonical path.
        let whole = path.to_string_lossy().replace(r"\\?\UNC\", "//").replace(r"\\?\", "");
        return whole.replace('\\', "/");
    }
    let up = from.components().skip(shared).map(|_| Component::ParentDir);
    let steps = up.chain(path.components().skip(shared));
    Vec::from_iter(steps.map(|step| step.as_os_str().to_string_lossy())).join("/")
}
