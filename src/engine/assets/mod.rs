//! Turns a file's URL into an upload, making one only if the project has none.
//!
//! An upload that the URL already names is reused. Any other file is fetched
//! once and kept on disk, and uploaded once per distinct content.

mod address;
mod content;
mod disk;
mod download;
mod file;
mod library;
mod once;
mod proxy;
mod search;
mod source;

use std::{cell::Cell, path::Path, rc::Rc};

use serde::Deserialize;
use tokio::sync::Semaphore;
use url::Url;

use self::{
    address::PrivateHost,
    content::Content,
    disk::Disk,
    download::Downloader,
    file::File,
    library::{Library, SharedIndex},
    once::Once,
    search::Wanted,
};
pub(crate) use self::{search::Search, source::Source};
use crate::{
    api::cma::{self, Client, Site, Upload, UploadKey},
    engine::journal::{self, Journal, Table},
};

/// Bounds the memory of the files in hand: 24 small ones, which keeps the rate limit's window full
/// while a slow storage takes their bytes, or 6 large ones.
const SLOTS: usize = 24;
const SLOT_BYTES: usize = 4_000_000;
const MOST_SLOTS_A_FILE: usize = 4;
/// For a file whose size is not known yet.
const SLOTS_A_DOWNLOAD: u32 = 2;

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
    #[serde(skip)]
    pub(crate) file: SettingsFile,
}

/// Where [`Settings`] are changed, so that a stop can offer a line that fits there.
#[derive(Debug, Clone)]
pub(crate) struct SettingsFile {
    pub(crate) name: String,
    /// Whether it has the line `[assets]`, after which TOML refuses a key such as `assets.x`.
    pub(crate) has_header: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            allow_private_hosts: false,
            dead_hosts: Vec::new(),
            max_megabytes: 50,
            timeout_seconds: 60,
            exempt: Vec::new(),
            file: SettingsFile { name: "runner.toml".to_owned(), has_header: false },
        }
    }
}

/// Why a file cannot be had.
#[derive(Debug, Clone, thiserror::Error)]
pub(crate) enum Missing {
    /// Gone for good: a 404, a 410, something else in its place, or a host declared dead.
    #[error("{0}")]
    Dead(String),
    /// There is a page at an address whose name promises no file.
    #[error("its server sent a web page, not a file")]
    Page,
    #[error("{PrivateHost}; `[assets] allow_private_hosts = true` in runner.toml allows that")]
    Private,
    #[error("it is over `[assets] max_megabytes` ({0}), which runner.toml can raise")]
    TooLarge(u32),
    /// Denied by its server, as it will be the next time.
    #[error("{0}")]
    Refused(String),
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

/// An upload, or the reason that there is none.
pub(crate) type Found = Result<Upload, Missing>;

/// What one command knows about URLs and uploads, for the source, its fork and a dry run's copy.
pub(crate) struct Downloads {
    disk: Disk,
    /// Failures are kept only here, so the next command tries again.
    seen: Once<Result<Summary, Missing>>,
    index: SharedIndex,
}

impl Downloads {
    pub(crate) fn new(state_dir: &Path) -> Self {
        Self { disk: Disk::new(state_dir), seen: Once::new(), index: SharedIndex::default() }
    }

    /// How many URLs have given a file so far.
    pub(crate) fn fetched(&self) -> usize {
        self.seen.count(Result::is_ok)
    }
}

/// What is kept in memory of a file.
#[derive(Clone)]
struct Summary {
    md5: String,
    content: Content,
    size: usize,
}

impl Summary {
    fn of(file: &File) -> Self {
        Self { md5: file.md5.clone(), content: file.content, size: file.bytes.len() }
    }
}

/// Where a search has ended.
enum Located<'s> {
    Uploaded(Upload),
    Fetched { source: &'s Source, file: Summary },
}

pub(crate) struct Assets {
    client: Client,
    site: Site,
    downloader: Downloader,
    downloads: Rc<Downloads>,
    library: Library,
    slots: Semaphore,
    /// Keeps records that share a file from uploading it side by side.
    by_md5: Once<Found>,
    /// Upload ids by source, which spare a resumed run its downloads.
    remembered: Table<String>,
    /// What `remembered` had for each source at first sight.
    recalled: Once<Option<String>>,
    uploaded: Cell<usize>,
}

impl Assets {
    pub(crate) fn new(
        client: Client,
        site: Site,
        journal: &Journal,
        mut settings: Settings,
        downloads: Rc<Downloads>,
    ) -> Self {
        settings.exempt.push(client.base_url().clone());
        Self {
            library: Library::new(client.clone(), site.clone(), Rc::clone(&downloads.index)),
            client,
            site,
            downloader: Downloader::new(settings),
            downloads,
            slots: Semaphore::new(SLOTS),
            by_md5: Once::new(),
            remembered: journal.table("uploads"),
            recalled: Once::new(),
            uploaded: Cell::new(0),
        }
    }

    /// How many uploads were made.
    pub(crate) fn uploaded(&self) -> usize {
        self.uploaded.get()
    }

    /// Begins a check. An earlier migration may have changed the uploads by other means.
    pub(crate) async fn look_afresh(&self) {
        self.library.mark_stale();
        self.by_md5.clear();
    }

    /// Finds the upload, or makes it.
    pub(crate) async fn upload(&self, search: &Search) -> Result<Found, Error> {
        let (source, file) = match self.locate(search).await? {
            Ok(Located::Fetched { source, file }) => (source, file),
            Ok(Located::Uploaded(upload)) => return Ok(Ok(upload)),
            Err(missing) => return Ok(Err(missing)),
        };
        let found =
            self.by_md5.try_get(&file.md5, self.store(source, &file, search.wanted)).await?;
        if let Ok(upload) = &found {
            self.remembered.put(&source.key(), &upload.id).await?;
        }
        Ok(found)
    }

    /// Where [`upload`](Self::upload) would find a file: `None` if the content has its bytes.
    pub(crate) async fn check(
        &self,
        search: &Search,
    ) -> Result<Result<Option<String>, Missing>, Error> {
        let located = self.locate(search).await?;
        Ok(located.map(|located| match located {
            Located::Uploaded(upload) => Some(upload.url(&self.site)),
            Located::Fetched { source: Source::Remote(url), .. } => Some(url.to_string()),
            Located::Fetched { .. } => None,
        }))
    }

    /// Finds the upload, and makes none.
    pub(crate) async fn existing(&self, search: &Search) -> Result<Found, Error> {
        Ok(match self.locate(search).await? {
            Ok(Located::Fetched { file, .. }) => {
                let upload = self.library.find(UploadKey::Md5, &file.md5).await?;
                upload.ok_or(Missing::Unavailable("it is not uploaded".into()))
            }
            Ok(Located::Uploaded(upload)) => Ok(upload),
            Err(missing) => Err(missing),
        })
    }

    /// Takes the first candidate that is there. After a failure that may pass, only one that an
    /// earlier run settled for will do: a bad minute must not decide which size is kept.
    async fn locate<'s>(&self, search: &'s Search) -> Result<Result<Located<'s>, Missing>, Error> {
        if let Some(upload) = self.named_by(&search.source).await? {
            return Ok(Ok(Located::Uploaded(upload)));
        }
        let (mut lasting, mut passing) = (Missing::Page, None);
        for source in &search.candidates {
            if let Some(upload) = self.recall(source).await? {
                return Ok(Ok(Located::Uploaded(upload)));
            }
            let is_at_hand =
                || matches!(source, Source::Remote(url) if self.downloads.disk.has(url));
            if passing.is_some() && !is_at_hand() {
                continue;
            }
            let is_as_written = source.key() == search.source.key();
            match self.summary_of(source, search.wanted).await {
                Ok(file) => return Ok(Ok(Located::Fetched { source, file })),
                Err(Missing::Unavailable(why)) if is_as_written => passing = Some(why),
                Err(Missing::Unavailable(why)) => passing = Some(format!("{why} (at {source})")),
                Err(missing) if is_as_written => lasting = missing,
                Err(_) => {}
            }
        }
        Ok(Err(passing.map_or(lasting, Missing::Unavailable)))
    }

    /// The upload that the URL of `source` points at.
    async fn named_by(&self, source: &Source) -> Result<Option<Upload>, Error> {
        let Some(path) = source.upload_path(&self.site) else { return Ok(None) };
        Ok(self.library.find(UploadKey::Path, &path).await?)
    }

    /// The upload that an earlier run found for `source`, if it still exists.
    async fn recall(&self, source: &Source) -> Result<Option<Upload>, Error> {
        let key = source.key();
        let remembered = self.recalled.try_get(&key, self.remembered.get(&key)).await?;
        let Some(id) = remembered else { return Ok(None) };
        Ok(self.library.find(UploadKey::Id, &id).await?)
    }

    async fn summary_of(&self, source: &Source, wanted: Wanted) -> Result<Summary, Missing> {
        let url = match source {
            Source::Inline(file) => return Ok(Summary::of(file)),
            Source::Remote(url) => url,
        };
        let look = async {
            let _slots = self.slots.acquire_many(SLOTS_A_DOWNLOAD).await;
            self.fetch(source, wanted).await.map(|file| Summary::of(&file))
        };
        let file = self.downloads.seen.get(url.as_str(), look).await?;
        let (content, sent) = (file.content, file.content.words());
        match wanted {
            _ if wanted.takes(content) => Ok(file),
            Wanted::File if content == Content::Page => Err(Missing::Page),
            Wanted::Image => Err(Missing::Dead(format!("its server sent {sent}, not an image"))),
            _ => Err(Missing::Dead(format!("its server sent {sent}, not the file"))),
        }
    }

    /// What is not `wanted` stays off the disk, since its server may yet be mended.
    async fn fetch(&self, source: &Source, wanted: Wanted) -> Result<File, Missing> {
        let url = match source {
            Source::Inline(file) => return Ok(file.clone()),
            Source::Remote(url) => url,
        };
        if let Some(file) = self.downloads.disk.get(url).await {
            return Ok(file);
        }
        let file = self.downloader.get(url).await?;
        if wanted.takes(file.content) {
            self.downloads.disk.put(url, &file).await;
        }
        Ok(file)
    }

    async fn store(&self, source: &Source, seen: &Summary, wanted: Wanted) -> Result<Found, Error> {
        if let Some(upload) = self.library.find(UploadKey::Md5, &seen.md5).await? {
            return Ok(Ok(upload));
        }
        let slots = seen.size.div_ceil(SLOT_BYTES).clamp(1, MOST_SLOTS_A_FILE);
        let _slots = self.slots.acquire_many(slots as u32).await;
        let file = match self.fetch(source, wanted).await {
            Ok(file) if file.md5 == seen.md5 || wanted.takes(file.content) => file,
            Ok(_) => return Ok(Err(Missing::Unavailable("it has changed meanwhile".into()))),
            Err(missing) => return Ok(Err(missing)),
        };
        // A killed run's upload may still be in its job, and the derived id refuses a twin.
        // The random one serves if a deleted upload has used that id up.
        let mut refusal = String::new();
        for id in [cma::derived_id(&["upload", &file.md5]), cma::random_id()] {
            match self.client.create_upload(&id, &file.name, file.bytes.clone()).await {
                Ok(upload) => {
                    self.uploaded.set(self.uploaded.get() + 1);
                    self.library.add(upload.clone()).await;
                    return Ok(Ok(upload));
                }
                Err(error) if error.is_refusal() => refusal = error.to_string(),
                Err(error) => return Err(error.into()),
            }
        }
        Ok(Err(Missing::Refused(refusal)))
    }
}
