//! The layout of `.runner/`: a folder per project, and in it files per environment.
//!
//! | File | Holds |
//! |---|---|
//! | `<environment>.<created at>.sqlite` | The journal. A name can be used again; the pair cannot |
//! | `<environment>.forking.sqlite` | That we asked for this fork, until its ledger says so |
//! | `<environment>.lock` | Nothing. A running process holds the system's lock on it |
//! | `maintenance.on` | Nothing. It is there while a maintenance mode of ours may be on |

use std::{
    cmp::Reverse,
    fs::{self, File, TryLockError},
    io,
    path::{Path, PathBuf},
    sync::Arc,
};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use super::{
    Error, Journal, Result,
    database::{self, Database},
};
use crate::support::private;

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_');

/// The local state of one project.
#[derive(Debug, Clone)]
pub(crate) struct Folder {
    root: PathBuf,
    project: PathBuf,
    durable: bool,
    /// In a dry run: the real journal, of which each journal here is a temporary copy.
    seed: Option<PathBuf>,
}

/// Proof that no other process in this folder works on an environment. Ends with the process.
pub(crate) struct Claim {
    _held: File,
}

impl Folder {
    /// Touches nothing on disk yet.
    pub(crate) fn new(root: &Path, project: &str, durable: bool) -> Self {
        Self { root: root.to_owned(), project: root.join(escaped(project)), durable, seed: None }
    }

    /// With a `seed`, no journal has a file in this folder, or outlasts its last use.
    pub(crate) fn seeded_from(self, seed: Option<PathBuf>) -> Self {
        Self { seed, ..self }
    }

    /// `None` if another process holds the claim.
    pub(crate) fn claim(&self, environment: &str) -> Result<Option<Claim>> {
        self.create()?;
        let path = self.project.join(format!("{}.lock", escaped(environment)));
        // Windows cannot lock a file that is open only for appending.
        let opened = File::options().create(true).write(true).truncate(false).open(&path);
        let file = opened.map_err(io_error(&path))?;
        match file.try_lock() {
            Ok(()) => Ok(Some(Claim { _held: file })),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(cause)) => Err(Error::Io { path, cause }),
        }
    }

    /// Opens an environment's journal, creating it if need be.
    pub(crate) fn journal(&self, environment: &str, created_at: &str) -> Result<Journal> {
        if let Some(seed) = self.seed.as_deref() {
            return Journal::temporary(Some(seed).filter(|_| created_at != FORKING));
        }
        self.create()?;
        let path = self.path(environment, created_at);
        // SQLite gives the files beside the journal the same mode.
        private::prepare(&path).map_err(io_error(&path))?;
        Ok(Journal(Arc::new(Database::open(&path, self.durable)?)))
    }

    /// Starts the journal of `to` as a copy of that of `from`, if there is one.
    pub(crate) fn copy(&self, from: (&str, &str), to: (&str, &str)) -> Result<()> {
        let (from, to) = (self.path(from.0, from.1), self.path(to.0, to.1));
        if !from.exists() || to.exists() {
            return Ok(());
        }
        self.create()?;
        let partial = to.with_extension("partial");
        remove(&partial)?;
        private::prepare(&partial).map_err(io_error(&partial))?;
        database::copy(&from, &partial)?;
        fs::rename(&partial, &to).map_err(io_error(&to))
    }

    /// The other names under which there is a journal for an environment of this age, if
    /// `environment` has none of its own. The one that was last written comes first.
    pub(crate) fn former_names(&self, environment: &str, created_at: &str) -> Vec<String> {
        if self.path(environment, created_at).exists() {
            return Vec::new();
        }
        let ending = ending(created_at);
        let mut found = Vec::new();
        for entry in fs::read_dir(&self.project).into_iter().flatten().flatten() {
            if let Some(name) = entry.file_name().to_string_lossy().strip_suffix(&ending) {
                let written = entry.metadata().and_then(|file| file.modified()).ok();
                found.push((Reverse(written), name.to_owned()));
            }
        }
        found.sort();
        found.into_iter().map(|(_, name)| name).collect()
    }

    /// Has the journal of an environment that was called `from` go by its name of today.
    pub(crate) fn rename(&self, from: &str, to: &str, created_at: &str) -> Result<()> {
        // A copy takes in what a killed run has left in the write-ahead log.
        self.copy((from, created_at), (to, created_at))?;
        remove(&self.path(from, created_at))
    }

    /// Notes that we are about to fork `source` into `environment`.
    pub(crate) async fn begin_fork(&self, environment: &str, source: &str) -> Result<()> {
        self.journal(environment, FORKING)?.table(FORKING).put("source", &source.to_owned()).await
    }

    /// The source that we asked to fork into `environment`, if we did.
    pub(crate) async fn fork_source(&self, environment: &str) -> Result<Option<String>> {
        if !self.path(environment, FORKING).exists() {
            return Ok(None);
        }
        self.journal(environment, FORKING)?.table(FORKING).get("source").await
    }

    pub(crate) fn end_fork(&self, environment: &str) -> Result<()> {
        remove(&self.path(environment, FORKING))
    }

    /// Keeps other processes in this folder from taking our maintenance mode for theirs.
    pub(crate) fn claim_maintenance(&self) -> Result<Option<Claim>> {
        // No environment can have this name.
        self.claim("maintenance_mode")
    }

    pub(crate) fn notes_maintenance(&self) -> bool {
        self.project.join(MAINTENANCE).exists()
    }

    pub(crate) fn note_maintenance(&self, is_ours: bool) -> Result<()> {
        let path = self.project.join(MAINTENANCE);
        if !is_ours {
            return remove(&path);
        }
        self.create()?;
        File::create(&path).and_then(|file| file.sync_all()).map_err(io_error(&path))
    }

    /// Where the journal of an environment is, or would be.
    pub(crate) fn path(&self, environment: &str, created_at: &str) -> PathBuf {
        self.project.join(escaped(environment) + &ending(created_at))
    }

    fn create(&self) -> Result<()> {
        private::create_folder(&self.root, &self.project).map_err(io_error(&self.project))
    }
}

const FORKING: &str = "forking";
const MAINTENANCE: &str = "maintenance.on";

/// What follows the environment's name in the name of its journal.
fn ending(created_at: &str) -> String {
    format!(".{}.sqlite", created_at.replace(|c: char| !c.is_ascii_alphanumeric(), ""))
}

fn escaped(name: &str) -> String {
    let name = utf8_percent_encode(name, ESCAPED).to_string();
    // Elsewhere, journals exist under these names. Escaping never ends in `%`, so nothing clashes.
    if cfg!(windows) && is_windows_device(&name) { name + "%" } else { name }
}

/// Whether Windows takes a file of this name, with any extension, for a device.
fn is_windows_device(name: &str) -> bool {
    matches!(
        name.to_ascii_lowercase().as_bytes(),
        b"con"
            | b"prn"
            | b"aux"
            | b"nul"
            | [b'c', b'o', b'm', b'0'..=b'9']
            | [b'l', b'p', b't', b'0'..=b'9']
    )
}

fn remove(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(cause) if cause.kind() != io::ErrorKind::NotFound => Err(io_error(path)(cause)),
        _ => Ok(()),
    }
}

fn io_error(path: &Path) -> impl Fn(io::Error) -> Error {
    |cause| Error::Io { path: path.to_owned(), cause }
}
