//! The file store behind uploads. Like the real one it belongs to the project, not to an
//! environment, and takes a file only at a URL that it signed.

use std::{
    collections::HashMap,
    time::{Duration, Instant},
};

use bytes::Bytes;
use md5::{Digest, Md5};

use crate::mock::Options;

/// What a signed URL has before the file's path.
pub(crate) const STORAGE_PREFIX: &str = "/storage";
/// The header that an upload request tells the client to send with the bytes.
pub(crate) const SIGNED_HEADER: (&str, &str) = ("x-amz-acl", "private");
const SIGNATURE_LIFETIME: Duration = Duration::from_secs(900);

pub(crate) struct Storage {
    keeps_bytes: bool,
    signatures: HashMap<String, (String, Instant)>,
    files: HashMap<String, StoredFile>,
}

#[derive(Debug, Clone)]
pub(crate) struct StoredFile {
    pub(crate) bytes: Option<Bytes>,
    pub(crate) size: usize,
    pub(crate) md5: String,
    /// Width and height, if it is an image.
    pub(crate) dimensions: Option<(usize, usize)>,
}

impl StoredFile {
    pub(crate) fn measure(bytes: Bytes) -> Self {
        Self {
            size: bytes.len(),
            md5: format!("{:032x}", u128::from_be_bytes(Md5::digest(&bytes).into())),
            dimensions: imagesize::blob_size(&bytes).ok().map(|size| (size.width, size.height)),
            bytes: Some(bytes),
        }
    }
}

impl Storage {
    pub(super) fn new(options: &Options) -> Self {
        let keeps_bytes = !options.discard_upload_bytes;
        Self { keeps_bytes, signatures: HashMap::new(), files: HashMap::new() }
    }

    /// Reserves `path` and gives the signature that lets a client write it, unless it is taken.
    pub(crate) fn sign(&mut self, path: &str) -> Option<String> {
        if self.signatures.contains_key(path) || self.files.contains_key(path) {
            return None;
        }
        let signature = format!("{:032x}", fastrand::u128(..));
        self.signatures.insert(path.to_owned(), (signature.clone(), Instant::now()));
        Some(signature)
    }

    pub(crate) fn is_signed(&self, path: &str, offered: Option<&str>) -> bool {
        self.signatures.get(path).is_some_and(|(signature, since)| {
            offered == Some(signature) && since.elapsed() < SIGNATURE_LIFETIME
        })
    }

    /// Stores what a client sent, without the bytes if the mock discards them.
    pub(crate) fn put(&mut self, path: &str, file: StoredFile) {
        let bytes = file.bytes.filter(|_| self.keeps_bytes);
        self.keep(path, StoredFile { bytes, ..file });
    }

    pub(crate) fn keep(&mut self, path: &str, file: StoredFile) {
        self.files.insert(path.to_owned(), file);
    }

    pub(crate) fn get(&self, path: &str) -> Option<&StoredFile> {
        self.files.get(path)
    }
}
