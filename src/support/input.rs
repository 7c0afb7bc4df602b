//! Decodes users' files, however their editor saved them.
//!
//! A file that marks its encoding is believed. One that does not must be UTF-8: a guess at a legacy
//! code page would corrupt text without a word.

use std::{
    borrow::Cow,
    fs::File,
    io::{self, BufRead, Read},
    path::Path,
    sync::LazyLock,
};

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use miette::Diagnostic;
use regex::bytes::Regex;

use crate::support::words::unix_lines;

/// How much of a file is searched for signs of its encoding.
const PROLOGUE: usize = 4096;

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

    #[error("{name} is not valid {encoding} at line {line}")]
    #[diagnostic(help("save it as UTF-8 and try again"))]
    Encoding { name: String, encoding: &'static str, line: usize },
}

/// Reads a text file, with every line ending in `\n`.
pub(crate) fn read_text(path: &Path) -> Result<String, Error> {
    let name = path.display().to_string();
    decode(&read_up_to(open(path)?, MAX_BYTES, &name)?, None, &name)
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

/// The input as UTF-8 with no byte-order mark. UTF-8 streams through; UTF-16 is read whole.
pub(crate) fn utf8_stream<'a>(
    mut reader: impl BufRead + 'a,
    name: &str,
) -> Result<Box<dyn BufRead + 'a>, Error> {
    match unicode_encoding(reader.fill_buf().map_err(|error| unreadable(name, error))?) {
        None => {}
        Some(encoding) if encoding == UTF_8 => reader.consume('\u{FEFF}'.len_utf8()),
        Some(_) => {
            let text = decode(&read_up_to(reader, MAX_BYTES, name)?, None, name)?;
            return Ok(Box::new(io::Cursor::new(text)));
        }
    }
    Ok(Box::new(reader))
}

/// Decodes the input called `name`. A `declared` encoding applies when the bytes are neither UTF-8
/// nor UTF-16, since a declaration often outlives the encoding that it names.
pub(crate) fn decode(
    bytes: &[u8],
    declared: Option<&'static Encoding>,
    name: &str,
) -> Result<String, Error> {
    let legacy = declared
        .filter(|encoding| !encoding.is_ascii_compatible() || std::str::from_utf8(bytes).is_err());
    let encoding = unicode_encoding(bytes).or(legacy).unwrap_or(UTF_8);
    let mut decoder = encoding.new_decoder_with_bom_removal();
    let capacity = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
    let mut text = String::with_capacity(capacity.unwrap_or_default());
    let (result, _) = decoder.decode_to_string_without_replacement(bytes, &mut text, true);
    if let Cow::Owned(lines) = unix_lines(&text) {
        text = lines;
    }
    if result == DecoderResult::InputEmpty {
        return Ok(text);
    }
    let line = text.matches('\n').count() + 1;
    Err(Error::Encoding { name: name.to_owned(), encoding: encoding.name(), line })
}

/// The encoding that a byte-order mark names, or UTF-16 when zero bytes keep to one side of each
/// pair, as they do in its spaces, digits and Latin letters.
fn unicode_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    if let Some((encoding, _)) = Encoding::for_bom(bytes) {
        return Some(encoding);
    }
    let (pairs, _) = prologue(bytes).as_chunks::<2>();
    let first = pairs.iter().filter(|[first, _]| *first == 0).count();
    let second = pairs.iter().filter(|[_, second]| *second == 0).count();
    let dominates = |side: usize, other: usize| side > other * 4 && side * 8 > pairs.len();
    if dominates(second, first) {
        Some(UTF_16LE)
    } else {
        dominates(first, second).then_some(UTF_16BE)
    }
}

/// The encoding that an HTML document declares in a `<meta>` element or an XML declaration.
pub(crate) fn declared_in_html(bytes: &[u8]) -> Option<&'static Encoding> {
    static DECLARATION: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r#"(?i-u)<(?:meta\s[^>]*charset|\?xml\s[^>]*encoding)\s*=\s*["']?([\w:.-]+)"#)
            .expect("the pattern is valid")
    });
    let label = DECLARATION.captures(prologue(bytes))?.get(1)?;
    // A declaration that could be read as ASCII is not in UTF-16, whatever it says.
    Encoding::for_label_no_replacement(label.as_bytes()).map(Encoding::output_encoding)
}

fn prologue(bytes: &[u8]) -> &[u8] {
    bytes.get(..PROLOGUE).unwrap_or(bytes)
}
