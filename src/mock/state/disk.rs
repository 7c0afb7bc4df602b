//! The temporary file in which a copy of a project keeps its content.
//!
//! No rule of the API has an answer for a disk that fails, so nothing here returns an error. What
//! cannot be written stays in memory, and what cannot be read is empty. Either is noted, and the
//! mock's owner must then believe nothing more that it says.

use std::{
    fmt::{self, Debug, Display},
    sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError},
};

use tokio_util::sync::CancellationToken;

use crate::support::spool::{Spool, Ticket};

/// A shorter text costs less to carry along than to read by itself.
const LONG: usize = 256;

#[derive(Default)]
pub(crate) struct Disk {
    spool: Mutex<Spool>,
    failure: OnceLock<String>,
    has_failed: CancellationToken,
}

/// Bytes on a disk. They never change, so versions and forks can share them.
#[derive(Debug, Clone)]
pub(crate) struct Spooled {
    pub(super) disk: Arc<Disk>,
    pub(super) ticket: Ticket,
}

#[derive(Debug, Clone)]
pub(crate) enum Text {
    InMemory(Arc<str>),
    OnDisk(Spooled),
}

impl Disk {
    /// The first thing that went wrong.
    pub(crate) fn failure(&self) -> Option<&str> {
        self.failure.get().map(String::as_str)
    }

    pub(crate) async fn until_failure(&self) {
        self.has_failed.cancelled().await;
    }

    pub(super) fn fail(&self, cause: impl Display) {
        self.failure.get_or_init(|| cause.to_string());
        self.has_failed.cancel();
    }

    pub(super) fn write(self: &Arc<Self>, bytes: &[u8]) -> Option<Spooled> {
        let ticket = self.spool().put_bytes(bytes).map_err(|error| self.fail(error)).ok()?;
        Some(Spooled { disk: Arc::clone(self), ticket })
    }

    fn spool(&self) -> MutexGuard<'_, Spool> {
        self.spool.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Debug for Disk {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Disk").finish_non_exhaustive()
    }
}

impl Spooled {
    /// What `parse` makes of the bytes.
    pub(super) fn read<T: Default>(&self, parse: impl FnOnce(&[u8]) -> Option<T>) -> T {
        let bytes = self.disk.spool().get_bytes(self.ticket);
        match bytes.map(|bytes| parse(&bytes)) {
            Ok(Some(parsed)) => return parsed,
            Ok(None) => self.disk.fail("a temporary file does not read back as it was written"),
            Err(error) => self.disk.fail(error),
        }
        T::default()
    }
}

impl Text {
    pub(crate) fn load(&self) -> Arc<str> {
        match self {
            Self::InMemory(text) => Arc::clone(text),
            Self::OnDisk(spooled) => {
                spooled.read(|bytes| str::from_utf8(bytes).ok().map(Arc::from))
            }
        }
    }

    /// The same text, on `disk` if it is long.
    pub(super) fn moved_to(&self, disk: &Arc<Disk>) -> Self {
        match self {
            Self::InMemory(text) if text.len() >= LONG => {
                disk.write(text.as_bytes()).map_or_else(|| self.clone(), Self::OnDisk)
            }
            _ => self.clone(),
        }
    }
}

impl From<&str> for Text {
    fn from(text: &str) -> Self {
        Self::InMemory(text.into())
    }
}
