//! Reads users' files as UTF-8, or in the encoding that a byte-order mark names.
//!
//! Any other file is refused, since a guess at its encoding would corrupt text without a word.

use std::{
    borrow::Cow,
    fs::File,
    io::{self, BufRead, Read},
    path::Path,
};

use encoding_rs::{DecoderResult, Encoding, UTF_8};
use miette::Diagnostic;

use crate::support::words::unix_lines;

/// The longest file that is read whole, unless the caller has a limit of its own.
const MAX_BYTES: usize = 256 * 1024 * 1024;

#[derive(Debug, thiserror::Error, Diagnostic)]
pub(crate) enum Error {
    #[error("cannot read {name}: {source}")]
    #[diagnostic(help("check that it is a file that you may read"))]
    Unreadable { name: String, source: io::Error },

    #[error("{name} is too large: it is over {} MiB", limit >> 20)]
    #[diagnostic(help("split it into smaller files"))]
    TooLarge { name: String, limit: usize },

    #[error("{name} is not valid {encoding} text at line {line}")]
    #[diagnostic(help(
        "save it as UTF-8: choose that encoding in your editor's Save As, or run \
         `iconv -f ITS_ENCODING -t UTF-8` on it"
    ))]
    Encoding { name: String, encoding: &'static str, line: usize },
}

/// Reads a text file, with every line ending in `\n`.
pub(crate) fn read_text(path: &Path) -> Result<String, Error> {
    let name = path.display().to_string();
    let bytes = read_up_to(open(path)?, MAX_BYTES, &name)?;
    decode(&bytes, &name)
}

pub(crate) fn open(path: &Path) -> Result<File, Error> {
    File::open(path).map_err(|error| unreadable(&path.display().to_string(), error))
}

pub(crate) fn unreadable(name: &str, source: io::Error) -> Error {
    Error::Unreadable { name: name.to_owned(), source }
}

/// Reads all of the input called `name`, unless that is more than `limit` bytes.
pub(crate) fn read_up_to(reader: impl Read, limit: usize, name: &str) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    reader
        .take(limit as u64 + 1)
        .read_to_end(&mut bytes)
        .map_err(|error| unreadable(name, error))?;
    if bytes.len() > limit {
        return Err(Error::TooLarge { name: name.to_owned(), limit });
    }
    Ok(bytes)
}

/// JSON lines as UTF-8 with no byte-order mark. UTF-8 streams through; UTF-16 is read whole.
///
/// UTF-8 is not checked here, so that the caller can refuse a bad line and go on.
pub(crate) fn utf8_stream<'a>(
    mut reader: impl BufRead + 'a,
    name: &str,
) -> Result<Box<dyn BufRead + 'a>, Error> {
    let start = reader.fill_buf().map_err(|error| unreadable(name, error))?;
    match Encoding::for_bom(start) {
        Some((encoding, mark_length)) if encoding == UTF_8 => reader.consume(mark_length),
        Some(_) => {
            let bytes = read_up_to(reader, MAX_BYTES, name)?;
            return Ok(Box::new(io::Cursor::new(decode(&bytes, name)?)));
        }
        // JSON starts with an ASCII character, which has a zero byte in any wider encoding.
        None if start.iter().take(2).any(|byte| *byte == 0) => {
            return Err(Error::Encoding { name: name.to_owned(), encoding: UTF_8.name(), line: 1 });
        }
        None => {}
    }
    Ok(Box::new(reader))
}

/// Decodes the input called `name`, with every line ending in `\n`.
///
/// U+0000 is refused too: UTF-16 with no byte-order mark, and UTF-32, would otherwise pass for
/// text with that character between its letters.
pub(crate) fn decode(bytes: &[u8], name: &str) -> Result<String, Error> {
    // This decoder switches to the encoding of a byte-order mark, and drops the mark.
    let mut decoder = UTF_8.new_decoder();
    let capacity = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
    let mut text = String::with_capacity(capacity.unwrap_or_default());
    let (result, _) = decoder.decode_to_string_without_replacement(bytes, &mut text, true);
    if let Cow::Owned(lines) = unix_lines(&text) {
        text = lines;
    }
    let valid = match text.split_once('\0') {
        Some((before, _)) => before,
        None if result == DecoderResult::InputEmpty => return Ok(text),
        None => &text,
    };
    let line = valid.matches('\n').count() + 1;
    Err(Error::Encoding { name: name.to_owned(), encoding: decoder.encoding().name(), line })
}
