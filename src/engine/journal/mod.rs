//! Local state: what the project cannot tell about a run.
//!
//! One SQLite file per project and environment holds typed [`Table`]s of JSON
//! values. A write returns once it is on disk, so it can protect the request
//! that follows it.

mod database;
mod folder;

use std::{
    io,
    marker::PhantomData,
    path::{Path, PathBuf},
    sync::Arc,
};

use miette::Diagnostic;
use rusqlite::OptionalExtension;
use serde::{Serialize, de::DeserializeOwned};

use self::database::Database;
pub(crate) use self::folder::{Claim, Folder};
use crate::support::spool;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error, Diagnostic)]
pub(crate) enum Error {
    #[error("cannot use {}: {cause}", path.display())]
    #[diagnostic(help("check the folder's permissions and the free space on its disk"))]
    Io {
        path: PathBuf,
        #[source]
        cause: io::Error,
    },

    #[error("cannot use {}, the file of a run's progress and old values: {cause}", path.display())]
    #[diagnostic(help(
        "check the free space on its disk; if the file is damaged, move it aside and run this \
         again, but keep it: it may hold the only copy of old values"
    ))]
    Unusable { path: PathBuf, cause: String },

    #[error("cannot keep the dry run's progress in {}: {}", spool::folder().display(), .0)]
    #[diagnostic(help("{}", spool::MAKE_ROOM))]
    Temporary(String),

    #[error("{}, the file of a run's progress, has format {found}, newer than this runner's", path.display())]
    #[diagnostic(help("upgrade runner"))]
    Newer { path: PathBuf, found: u32 },
}

#[derive(Clone)]
pub(crate) struct Journal(Arc<Database>);

impl Journal {
    /// A copy of the journal at `seed`, or an empty one, that leaves no file behind.
    pub(crate) fn temporary(seed: Option<&Path>) -> Result<Self> {
        Ok(Self(Arc::new(Database::temporary(seed)?)))
    }

    pub(crate) fn path(&self) -> &Path {
        &self.0.path
    }

    /// Tells this journal from another machine's, and from one that was deleted.
    pub(crate) async fn id(&self) -> Result<String> {
        let table = self.table::<String>("journal");
        if let Some(id) = table.get("id").await? {
            return Ok(id);
        }
        let id = uuid::Uuid::new_v4().to_string();
        table.put("id", &id).await.map(|()| id)
    }

    pub(crate) fn table<T>(&self, name: impl Into<String>) -> Table<T> {
        Table { database: Arc::clone(&self.0), name: name.into(), holds: PhantomData }
    }
}

/// Values of one type, by key. In the file they are the rows whose `shelf` is its name.
pub(crate) struct Table<T> {
    database: Arc<Database>,
    name: String,
    holds: PhantomData<fn(T) -> T>,
}

impl<T: Serialize + DeserializeOwned> Table<T> {
    pub(crate) async fn get(&self, key: &str) -> Result<Option<T>> {
        let place = [self.name.clone(), key.to_owned()];
        let text = self.database.run(move |db| {
            db.prepare_cached("SELECT value FROM entries WHERE shelf = ?1 AND key = ?2")?
                .query_row(place, |row| row.get::<_, String>(0))
                .optional()
        });
        text.await?.map(|text| self.parse(&text)).transpose()
    }

    pub(crate) async fn all(&self) -> Result<Vec<T>> {
        let name = self.name.clone();
        let texts = self.database.run(move |db| {
            db.prepare_cached("SELECT value FROM entries WHERE shelf = ?1 ORDER BY key")?
                .query_map([name], |row| row.get(0))?
                .collect::<Result<Vec<String>, _>>()
        });
        texts.await?.iter().map(|text| self.parse(text)).collect()
    }

    /// Hands each entry to `take`, and removes it once that has succeeded.
    pub(crate) async fn drain(&self, take: impl AsyncFn(&str, T) -> Result<()>) -> Result<()> {
        loop {
            let name = self.name.clone();
            let rows = self.database.run(move |db| {
                db.prepare_cached("SELECT key, value FROM entries WHERE shelf = ?1 LIMIT 200")?
                    .query_map([name], |row| Ok((row.get(0)?, row.get(1)?)))?
                    .collect::<Result<Vec<(String, String)>, _>>()
            });
            let rows = rows.await?;
            if rows.is_empty() {
                return Ok(());
            }
            for (key, text) in &rows {
                take(key, self.parse(text)?).await?;
            }
            futures::future::try_join_all(rows.iter().map(|(key, _)| self.remove(key))).await?;
        }
    }

    pub(crate) async fn put(&self, key: &str, value: &T) -> Result<()> {
        let text = serde_json::to_string(value).map_err(|error| self.database.unusable(error))?;
        let sql = "INSERT INTO entries VALUES (?1, ?2, ?3) \
                   ON CONFLICT DO UPDATE SET value = ?3 WHERE value <> ?3";
        self.execute(sql, [self.name.clone(), key.to_owned(), text]).await
    }

    pub(crate) async fn remove(&self, key: &str) -> Result<()> {
        let sql = "DELETE FROM entries WHERE shelf = ?1 AND key = ?2";
        self.execute(sql, [self.name.clone(), key.to_owned()]).await
    }

    pub(crate) async fn clear(&self) -> Result<()> {
        self.execute("DELETE FROM entries WHERE shelf = ?1", [self.name.clone()]).await
    }

    async fn execute<const N: usize>(&self, sql: &'static str, values: [String; N]) -> Result<()> {
        let values = rusqlite::params_from_iter(values);
        self.database.run(move |db| db.prepare_cached(sql)?.execute(values).map(drop)).await
    }

    fn parse(&self, text: &str) -> Result<T> {
        serde_json::from_str(text).map_err(|error| self.database.unusable(error))
    }
}
