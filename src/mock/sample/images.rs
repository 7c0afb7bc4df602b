//! The sample's pictures: some are uploads, some only sit on the mock's host, and some are
//! written into the text as `data:` URLs.

use base64::{Engine, engine::general_purpose::STANDARD};
use serde_json::json;

use super::{BEGINNING, Builder, id_for};
use crate::mock::{
    state::{PUBLIC_FILES, StoredFile},
    wire::{Id, Result},
};

const UPLOADED: [&str; 6] =
    ["seedlings", "raised-bed", "watering-can", "greenhouse", "compost-heap", "harvest"];
const HOSTED: [&str; 3] = ["old-shed", "first-frost", "seed-packets"];
const INLINE: [&str; 2] = ["leaf", "sun"];

pub(super) struct Picture {
    pub(super) name: &'static str,
    pub(super) url: String,
    pub(super) upload: Option<Id>,
}

/// Stores the pictures and lists them, uploads first.
pub(super) fn add(builder: &mut Builder) -> Result<Vec<Picture>> {
    let settings = builder.project.settings.clone();
    let mut pictures = Vec::new();
    for (shade, name) in (0..).zip(UPLOADED.into_iter().chain(HOSTED).chain(INLINE)) {
        let bytes = png([40 + 15 * shade, 200 - 10 * shade, 90]);
        if INLINE.contains(&name) {
            let url = format!("data:image/png;base64,{}", STANDARD.encode(bytes));
            pictures.push(Picture { name, url, upload: None });
            continue;
        }
        let upload = UPLOADED.contains(&name).then(|| id_for(name));
        let path = match upload {
            Some(_) => format!("/{}/{}-{name}.png", settings.site_id, BEGINNING / 1000),
            None => format!("/{PUBLIC_FILES}/{name}.png"),
        };
        builder.project.storage.keep(&path, StoredFile::measure(bytes.into()));
        if let Some(id) = &upload {
            builder.send(
                "POST",
                "/uploads",
                json!({ "type": "upload", "id": id, "attributes": { "path": path } }),
            )?;
        }
        pictures.push(Picture { name, url: format!("{}{path}", settings.base_url), upload });
    }
    Ok(pictures)
}

/// A PNG of one pixel.
pub(super) fn png([red, green, blue]: [u8; 3]) -> Vec<u8> {
    const ONE_BY_ONE_RGB: [u8; 13] = [0, 0, 0, 1, 0, 0, 0, 1, 8, 2, 0, 0, 0];
    /// A zlib header, then the header of a final, uncompressed block of four bytes.
    const STORED: [u8; 7] = [0x78, 0x01, 0x01, 0x04, 0x00, 0xfb, 0xff];
    let row = [0, red, green, blue];
    let pixels = [&STORED[..], &row, &adler32(&row).to_be_bytes()].concat();
    [
        b"\x89PNG\r\n\x1a\n".to_vec(),
        chunk(b"IHDR", &ONE_BY_ONE_RGB),
        chunk(b"IDAT", &pixels),
        chunk(b"IEND", &[]),
    ]
    .concat()
}

fn chunk(kind: &[u8; 4], data: &[u8]) -> Vec<u8> {
    let checked = [kind, data].concat();
    [&(data.len() as u32).to_be_bytes()[..], &checked, &crc32(&checked).to_be_bytes()].concat()
}

fn crc32(bytes: &[u8]) -> u32 {
    let shift = |crc: u32, _| (crc >> 1) ^ ((crc & 1) * 0xedb8_8320);
    !bytes.iter().fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), shift))
}

/// For input too short to reach the modulus.
fn adler32(bytes: &[u8]) -> u32 {
    let (low, high) = bytes
        .iter()
        .fold((1, 0), |(low, high), &byte| (low + u32::from(byte), high + low + u32::from(byte)));
    high << 16 | low
}
