//! Values that wait in a temporary file, so that memory does not grow with the project.

use std::{
    fs::File,
    io::{self, Read, Seek, SeekFrom, Write},
};

use serde::{Serialize, de::DeserializeOwned};

/// Makes its file when it is first given something.
#[derive(Default)]
pub(crate) struct Spool(Option<File>);

/// Where one value is.
#[derive(Clone, Copy)]
pub(crate) struct Ticket {
    offset: u64,
    length: usize,
}

impl Spool {
    pub(crate) fn put(&mut self, value: &impl Serialize) -> io::Result<Ticket> {
        let (bytes, file) = (serde_json::to_vec(value)?, self.file()?);
        let offset = file.seek(SeekFrom::End(0))?;
        file.write_all(&bytes)?;
        Ok(Ticket { offset, length: bytes.len() })
    }

    pub(crate) fn get<T: DeserializeOwned>(&mut self, ticket: Ticket) -> io::Result<T> {
        let (mut bytes, file) = (vec![0; ticket.length], self.file()?);
        file.seek(SeekFrom::Start(ticket.offset))?;
        file.read_exact(&mut bytes)?;
        Ok(serde_json::from_slice(&bytes)?)
    }

    fn file(&mut self) -> io::Result<&mut File> {
        Ok(match &mut self.0 {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?),
        })
    }
}
