//! Keeps downloads between runs, one file per URL.
//!
//! A file has one line of JSON, its name and MD5, and then its bytes. One that cannot be written,
//! or does not read back whole, only costs another download.

use std::{
    fs,
    io::{self, Write},
    path::{Path, PathBuf},
};

use bytes::Bytes;
use sha2::{Digest, Sha256};
use tempfile::NamedTempFile;
use tokio::task::spawn_blocking;
use url::Url;

use super::file::File;
use crate::support::{digest::hex, private};

pub(super) struct Disk(PathBuf);

impl Disk {
    /// Touches nothing yet.
    pub(super) fn new(state_dir: &Path) -> Self {
        Self(state_dir.join("downloads"))
    }

    pub(super) fn has(&self, url: &Url) -> bool {
        self.path(url).exists()
    }

    pub(super) async fn get(&self, url: &Url) -> Option<File> {
        let path = self.path(url);
        spawn_blocking(move || read(&path)).await.ok()?
    }

    pub(super) async fn put(&self, url: &Url, file: &File) {
        let (folder, path, file) = (self.0.clone(), self.path(url), file.clone());
        if let Ok(Err(error)) = spawn_blocking(move || write(&folder, &path, &file)).await {
            tracing::debug!(%error, "a download could not be kept");
        }
    }

    fn path(&self, url: &Url) -> PathBuf {
        self.0.join(hex(&Sha256::digest(url.as_str())))
    }
}

fn read(path: &Path) -> Option<File> {
    let stored = Bytes::from(fs::read(path).ok()?);
    let end = memchr::memchr(b'\n', &stored)?;
    let (name, md5): (String, String) = serde_json::from_slice(&stored[..end]).ok()?;
    Some(File::new(&name, "", stored.slice(end + 1..))).filter(|file| file.md5 == md5)
}

fn write(folder: &Path, path: &Path, file: &File) -> io::Result<()> {
    private::create_folder(&folder.with_file_name(""), folder)?;
    let mut partial = NamedTempFile::new_in(folder)?;
    writeln!(partial, "{}", serde_json::json!([file.name, file.md5]))?;
    partial.write_all(&file.bytes)?;
    partial.persist(path)?;
    Ok(())
}
