//! Turns an image's URL into an upload, making one only if the project has none.
//!
//! An upload that the URL already names is reused. Any other file is fetched
//! once, and uploaded once per distinct content.

mod address;
mod download;
mod file;
mod proxy;
mod source;

use std::{
    cell::{Cell, RefCell},
    collections::HashMap,
    rc::Rc,
};

use serde::Deserialize;
use tokio::sync::{OnceCell, Semaphore};
use url::Url;

pub(crate) use self::source::Source;
use self::{download::Downloader, file::File};
use crate::{
    cma::{self, Client, Site},
    journal::{self, Journal, Table},
};

/// Files in hand at one time, which bounds their memory.
const TRANSFERS: usize = 6;

/// The `[assets]` table of `runner.toml`.
#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Settings {
    pub(crate) allow_private_hosts: bool,
    pub(crate) dead_hosts: Vec<String>,
    pub(crate) max_megabytes: u32,
    pub(crate) timeout_seconds: u32,
    /// Servers whose host and port may be reached although they are private.
    #[serde(skip)]
    pub(crate) exempt: Vec<Url>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            allow_private_hosts: false,
            dead_hosts: Vec::new(),
            max_megabytes: 50,
            timeout_seconds: 60,
            exempt: Vec::new(),
        }
    }
}

/// Why a file cannot be had.
#[derive(Debug, Clone, thiserror::Error)]
pub(crate) enum Missing {
    /// Gone for good: a 404, a 410 or a host that the user has declared dead.
    #[error("{0}")]
    Dead(String),
    /// Anything else, which may pass.
    #[error("{0}")]
    Unavailable(String),
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error(transparent)]
    Api(#[from] cma::Error),
    #[error(transparent)]
    Journal(#[from] journal::Error),
}

/// An upload's id, or the reason that there is none.
pub(crate) type Found = Result<String, Missing>;

/// Work that is done once per key, however many records ask for it at one time.
struct Once<T>(RefCell<HashMap<String, Rc<OnceCell<T>>>>);

impl<T: Clone> Once<T> {
    fn new() -> Self {
        Self(RefCell::default())
    }

    async fn get(
        &self,
        key: &str,
        work: impl Future<Output = Result<T, Error>>,
    ) -> Result<T, Error> {
        let cell = Rc::clone(self.0.borrow_mut().entry(key.to_owned()).or_default());
        cell.get_or_try_init(|| work).await.cloned()
    }
}

pub(crate) struct Assets {
    client: Client,
    site: Site,
    downloader: Downloader,
    transfers: Semaphore,
    by_source: Once<Found>,
    by_md5: Once<Found>,
    /// Spares a resumed run its downloads.
    remembered: Table<String>,
    uploaded: Cell<usize>,
}

impl Assets {
    pub(crate) fn new(
        client: Client,
        site: Site,
        journal: &Journal,
        mut settings: Settings,
    ) -> Self {
        settings.exempt.push(client.base_url().clone());
        Self {
            client,
            site,
            downloader: Downloader::new(settings),
            transfers: Semaphore::new(TRANSFERS),
            by_source: Once::new(),
            by_md5: Once::new(),
            remembered: journal.table("uploads"),
            uploaded: Cell::new(0),
        }
    }

    /// How many uploads were made.
    pub(crate) fn uploaded(&self) -> usize {
        self.uploaded.get()
    }

    /// Finds the upload for `source`, or makes it.
    pub(crate) async fn upload(&self, source: &Source) -> Result<Found, Error> {
        let key = source.key();
        let work = async {
            if let Some(id) = self.already_named(source).await? {
                return Ok(Ok(id));
            }
            let _permit = self.transfers.acquire().await;
            let found = match self.fetch(source).await {
                Ok(file) => self.by_md5.get(&file.md5, self.store(&file)).await?,
                Err(missing) => Err(missing),
            };
            if let Ok(id) = &found {
                self.remembered.put(&key, id).await?;
            }
            Ok(found)
        };
        self.by_source.get(&key, work).await
    }

    /// Whether [`upload`](Self::upload) would find a file.
    pub(crate) async fn check(&self, source: &Source) -> Result<Result<(), Missing>, Error> {
        if self.already_named(source).await?.is_some() {
            return Ok(Ok(()));
        }
        let _permit = self.transfers.acquire().await;
        Ok(self.fetch(source).await.map(drop))
    }

    /// Finds the upload for `source`, and makes none.
    pub(crate) async fn existing(&self, source: &Source) -> Result<Found, Error> {
        if let Some(id) = self.already_named(source).await? {
            return Ok(Ok(id));
        }
        let _permit = self.transfers.acquire().await;
        let md5 = match self.fetch(source).await {
            Ok(file) => file.md5,
            Err(missing) => return Ok(Err(missing)),
        };
        let upload = self.client.upload_by_md5(&md5).await?;
        Ok(upload.map(|upload| upload.id).ok_or(Missing::Unavailable("it is not uploaded".into())))
    }

    /// The upload that an earlier run found for `source`, or that its URL points at.
    async fn already_named(&self, source: &Source) -> Result<Option<String>, Error> {
        if let Some(id) = self.remembered.get(&source.key()).await?
            && self.client.upload(&id).await?.is_some()
        {
            return Ok(Some(id));
        }
        let Some(path) = source.upload_path(&self.site) else { return Ok(None) };
        Ok(self.client.upload_by_path(&path).await?.map(|upload| upload.id))
    }

    async fn fetch(&self, source: &Source) -> Result<File, Missing> {
        match source {
            Source::Inline(file) => Ok(file.clone()),
            Source::Remote(url) => self.downloader.get(url).await,
        }
    }

    async fn store(&self, file: &File) -> Result<Found, Error> {
        if let Some(upload) = self.client.upload_by_md5(&file.md5).await? {
            return Ok(Ok(upload.id));
        }
        // A killed run's upload may still be in its job, and the derived id refuses a twin.
        // The random one serves if a deleted upload has used that id up.
        let mut refusal = String::new();
        for id in [cma::derived_id(&["upload", &file.md5]), cma::random_id()] {
            match self.client.create_upload(&id, &file.name, file.bytes.clone()).await {
                Ok(upload) => {
                    self.uploaded.set(self.uploaded.get() + 1);
                    return Ok(Ok(upload.id));
                }
                Err(error) if error.is_refusal() => refusal = error.to_string(),
                Err(error) => return Err(error.into()),
            }
        }
        Ok(Err(Missing::Unavailable(refusal)))
    }
}
