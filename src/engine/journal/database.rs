//! The SQLite file, and the thread that owns it.
//!
//! A durable commit takes milliseconds. So the work that piles up during one
//! commit shares the next, and no async worker ever waits for the disk.

use std::{
    fmt::Display,
    path::{Path, PathBuf},
    sync::mpsc,
    thread::{self, JoinHandle},
};

use rusqlite::Connection;
use tokio::sync::oneshot;

use super::{Error, Result};

/// Kept in SQLite's `user_version`.
/// Format 2 has traces where 1 has old values, and keeps the fields of blocks by their ids.
const FORMAT: u32 = 2;

/// Runs inside a transaction, and returns what to do once that has ended.
type Job = Box<dyn FnOnce(&Connection) -> Reply + Send>;
type Reply = Box<dyn FnOnce(&rusqlite::Result<()>)>;

pub(super) struct Database {
    /// Empty for a temporary one.
    pub(super) path: PathBuf,
    worker: Option<(mpsc::Sender<Job>, JoinHandle<()>)>,
}

impl Database {
    /// A file that is not `durable` skips the waits for the disk.
    pub(super) fn open(path: &Path, durable: bool) -> Result<Self> {
        let database = Self { path: path.to_owned(), worker: None };
        let (connection, found) = connect(path, durable).map_err(|e| database.unusable(e))?;
        if found > FORMAT {
            return Err(Error::Newer { path: path.to_owned(), found });
        }
        database.served_by(connection)
    }

    /// One that starts as a copy of the journal at `seed`, if there is any. Its file has no name,
    /// so it goes with the process however that ends.
    pub(super) fn temporary(seed: Option<&Path>) -> Result<Self> {
        let database = Self { path: PathBuf::new(), worker: None };
        let (connection, _) = connect(&database.path, false).map_err(|e| database.unusable(e))?;
        if let Some(path) = seed.filter(|seed| seed.exists()) {
            let unusable = |cause| Error::Unusable { path: path.to_owned(), cause };
            match attach(&connection, path).map_err(|error| unusable(error.to_string()))? {
                // A run was killed as it made the file.
                0 => {}
                1..=FORMAT => connection
                    .execute_batch(
                        "INSERT INTO main.entries SELECT * FROM seed.entries; DETACH seed",
                    )
                    .map_err(|error| database.unusable(error))?,
                found => return Err(Error::Newer { path: path.to_owned(), found }),
            }
        }
        database.served_by(connection)
    }

    fn served_by(mut self, connection: Connection) -> Result<Self> {
        let (jobs, queue) = mpsc::channel();
        let thread = thread::Builder::new().spawn(move || serve(&connection, &queue));
        self.worker = Some((jobs, thread.map_err(|error| self.unusable(error))?));
        Ok(self)
    }

    /// Runs `work` and returns once what it wrote is committed.
    pub(super) async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Connection) -> rusqlite::Result<T> + Send + 'static,
    ) -> Result<T> {
        let (reply, outcome) = oneshot::channel();
        let job: Job = Box::new(move |connection| {
            let result = work(connection).map_err(|error| error.to_string());
            Box::new(move |commit| {
                // The caller may have stopped waiting.
                let _ = reply.send(commit.as_ref().map_err(ToString::to_string).and(result));
            })
        });
        if let Some((jobs, _)) = &self.worker {
            // A job that cannot be sent is dropped, which ends `outcome` with an error.
            let _ = jobs.send(job);
        }
        outcome.await.map_err(|error| self.unusable(error))?.map_err(|error| self.unusable(error))
    }

    pub(super) fn unusable(&self, cause: impl Display) -> Error {
        match self.path.as_os_str().is_empty() {
            true => Error::Temporary(cause.to_string()),
            false => Error::Unusable { path: self.path.clone(), cause: cause.to_string() },
        }
    }
}

impl Drop for Database {
    /// Waits for the connection to close, which leaves the journal as a single file.
    fn drop(&mut self) {
        if let Some((jobs, thread)) = self.worker.take() {
            drop(jobs);
            let _ = thread.join();
        }
    }
}

/// Writes a consistent copy of the journal at `from`, even while a run is using it.
pub(super) fn copy(from: &Path, to: &Path) -> Result<()> {
    let copied = Connection::open(from)
        .and_then(|connection| connection.execute("VACUUM INTO ?1", [to.to_string_lossy()]));
    copied.map(drop).map_err(|e| Error::Unusable { path: from.to_owned(), cause: e.to_string() })
}

/// Opens the journal at `path` as `seed`, and returns its format.
fn attach(connection: &Connection, path: &Path) -> rusqlite::Result<u32> {
    connection.execute("ATTACH ?1 AS seed", [path.to_string_lossy()])?;
    connection.pragma_query_value(Some("seed"), "user_version", |row| row.get(0))
}

fn connect(path: &Path, durable: bool) -> rusqlite::Result<(Connection, u32)> {
    let connection = Connection::open(path)?;
    connection.pragma_update(None, "synchronous", if durable { "FULL" } else { "OFF" })?;
    // On macOS a plain fsync leaves the data in the drive's cache. Other systems ignore this.
    connection.pragma_update(None, "fullfsync", durable)?;
    connection.pragma_update(None, "journal_mode", "WAL")?;
    let found = connection.pragma_query_value(None, "user_version", |row| row.get(0))?;
    // The rows of an earlier format are upgraded by whoever reads them.
    if found < FORMAT {
        connection.execute_batch(&format!(
            "BEGIN;
             CREATE TABLE IF NOT EXISTS entries (
                 shelf TEXT NOT NULL, key TEXT NOT NULL, value TEXT NOT NULL,
                 PRIMARY KEY (shelf, key));
             PRAGMA user_version = {FORMAT};
             COMMIT;"
        ))?;
    }
    Ok((connection, found))
}

fn serve(connection: &Connection, queue: &mpsc::Receiver<Job>) {
    while let Ok(first) = queue.recv() {
        let begun = connection.execute_batch("BEGIN");
        let jobs = std::iter::once(first).chain(queue.try_iter().take(1000));
        let replies: Vec<_> = jobs.map(|job| job(connection)).collect();
        let committed = begun.and_then(|()| connection.execute_batch("COMMIT"));
        if committed.is_err() {
            // Fails in turn if SQLite has rolled back by itself.
            let _ = connection.execute_batch("ROLLBACK");
        }
        replies.into_iter().for_each(|reply| reply(&committed));
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn durable_journal_has_the_drive_flush_its_cache() {
        let folder = tempfile::tempdir().unwrap();
        let (connection, _) = super::connect(&folder.path().join("journal"), true).unwrap();

        let is_on: bool =
            connection.pragma_query_value(None, "fullfsync", |row| row.get(0)).unwrap();

        assert!(is_on);
    }
}
