//! Answers every look-up of an upload from memory, after one reading of the media library.
//!
//! The index is read when it is first needed, and takes in the run's own uploads. What others
//! change later is seen only when the index is next compared with the library. That takes one
//! request, and the library is read again only if they differ.

use std::{cell::Cell, collections::HashMap, pin::pin, rc::Rc};

use futures::TryStreamExt;
use tokio::sync::Mutex;

use crate::{
    api::cma::{Client, Result, Site, Upload, UploadKey},
    support::digest::short_hash,
};

/// The last reading. A fork has the uploads of its source, so it can take over the source's index.
pub(super) type SharedIndex = Rc<Mutex<Option<Index>>>;

#[derive(Default)]
pub(super) struct Index {
    uploads: Vec<Upload>,
    /// Positions in `uploads`, by the hash of a key and its value.
    positions: HashMap<u64, usize>,
}

impl Index {
    /// Of several uploads with one value, the one with the least id is found, so always the same.
    fn add(&mut self, upload: Upload) {
        if self.get(UploadKey::Id, &upload.id).is_some() {
            return;
        }
        for key in [UploadKey::Id, UploadKey::Path, UploadKey::Md5] {
            let Some(value) = upload.value(key) else { continue };
            if self.get(key, value).is_none_or(|other| upload.id < other.id) {
                self.positions.insert(short_hash((key, value)), self.uploads.len());
            }
        }
        self.uploads.push(upload);
    }

    fn get(&self, key: UploadKey, value: &str) -> Option<&Upload> {
        let position = self.positions.get(&short_hash((key, value)))?;
        self.uploads.get(*position).filter(|upload| upload.value(key) == Some(value))
    }
}

pub(super) struct Library {
    client: Client,
    site: Site,
    index: SharedIndex,
    /// Whether the index has to be compared with the library before it answers again.
    may_be_stale: Cell<bool>,
}

impl Library {
    pub(super) fn new(client: Client, site: Site, index: SharedIndex) -> Self {
        Self { client, site, index, may_be_stale: Cell::new(true) }
    }

    /// Has the next look-up find out whether the library has changed.
    pub(super) fn mark_stale(&self) {
        self.may_be_stale.set(true);
    }

    pub(super) async fn find(&self, key: UploadKey, value: &str) -> Result<Option<Upload>> {
        let mut shared = self.index.lock().await;
        let index = match shared.take() {
            Some(index) if !self.may_be_stale.get() || self.is_current(&index).await? => index,
            _ => self.read().await?,
        };
        self.may_be_stale.set(false);
        Ok(shared.insert(index).get(key, value).cloned())
    }

    /// Notes an upload that this run has made.
    pub(super) async fn add(&self, upload: Upload) {
        if let Some(index) = self.index.lock().await.as_mut() {
            index.add(upload.compact(&self.site));
        }
    }

    async fn read(&self) -> Result<Index> {
        let mut index = Index::default();
        let mut pages = pin!(self.client.upload_pages());
        while let Some(page) = pages.try_next().await? {
            for upload in page {
                index.add(upload.compact(&self.site));
            }
        }
        Ok(index)
    }

    /// A deletion shows in the count, and a new or replaced file among the latest changes.
    async fn is_current(&self, index: &Index) -> Result<bool> {
        let (latest, total) = match self.client.last_changed_uploads().await {
            Err(error) if error.is_refusal() => return Ok(false),
            page => page?,
        };
        let is_indexed = |upload: Upload| {
            let upload = upload.compact(&self.site);
            index.get(UploadKey::Id, &upload.id) == Some(&upload)
        };
        Ok(total == Some(index.uploads.len()) && latest.into_iter().all(is_indexed))
    }
}
