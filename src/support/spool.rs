//! Values that wait in a temporary file, so that memory does not grow with the project.
//!
//! They are a project's content, so the file has no name: nobody else can open it, and it goes
//! with the process however that ends.

use std::{
    env,
    fs::File,
    io::{self, Read, Seek, SeekFrom, Write},
    path::PathBuf,
};

use serde::{Deserialize, Serialize, de::DeserializeOwned};

/// What to do when a dry run cannot write to the [`folder`].
pub(crate) const MAKE_ROOM: &str =
    "nothing was changed; free some space there, or set TMPDIR to a folder on another disk";

/// Makes its file when it is first given something.
#[derive(Default)]
pub(crate) struct Spool(Option<File>);

/// Where one value is.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Ticket {
    pub(crate) offset: u64,
    pub(crate) length: usize,
}

/// Where spools are. `/tmp` is often memory, so `/var/tmp` comes before it, as it does for SQLite.
pub(crate) fn folder() -> PathBuf {
    const ON_DISK: &str = "/var/tmp";
    let is_ours_to_choose = cfg!(unix) && env::var_os("TMPDIR").is_none();
    if is_ours_to_choose && tempfile::tempfile_in(ON_DISK).is_ok() {
        ON_DISK.into()
    } else {
        env::temp_dir()
    }
}

impl Spool {
    pub(crate) fn put(&mut self, value: &impl Serialize) -> io::Result<Ticket> {
        self.put_bytes(&serde_json::to_vec(value)?)
    }

    pub(crate) fn get<T: DeserializeOwned>(&mut self, ticket: Ticket) -> io::Result<T> {
        Ok(serde_json::from_slice(&self.get_bytes(ticket)?)?)
    }

    pub(crate) fn put_bytes(&mut self, bytes: &[u8]) -> io::Result<Ticket> {
        let file = self.file()?;
        let offset = file.seek(SeekFrom::End(0))?;
        file.write_all(bytes)?;
        Ok(Ticket { offset, length: bytes.len() })
    }

    pub(crate) fn get_bytes(&mut self, ticket: Ticket) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; ticket.length];
        let file = self.file()?;
        file.seek(SeekFrom::Start(ticket.offset))?;
        file.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    fn file(&mut self) -> io::Result<&mut File> {
        Ok(match &mut self.0 {
            Some(file) => file,
            none => none.insert(tempfile::tempfile_in(folder())?),
        })
    }
}
