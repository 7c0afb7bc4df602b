//! The plan file: JSON Lines, from a `plan` line that has the version to an `end` line.
//!
//! Nothing in it depends on the time or on chance, so one source gives one file.

use std::{
    collections::BTreeSet,
    io::{self, BufRead, Write},
};

use serde::{Deserialize, Serialize};
use serde_json::Value;
use sha2::{Digest, Sha256};

use super::{Error, Result};
use crate::{
    api::cma::{FieldId, RecordId, Status, Version},
    engine::records::Fingerprint,
    support::digest::hex,
};

pub(super) const VERSION: u64 = 1;

#[derive(Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "lowercase")]
pub(super) enum Entry {
    Plan(Header),
    Migration(PlannedMigration),
    Schema(SchemaPart),
    Record(RecordState),
    Write(PlannedWrite),
    End { checksum: String },
}

#[derive(Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Header {
    pub(super) version: u64,
    pub(super) project: String,
    /// For the reader. A plan holds for any environment with the same content.
    pub(super) source: String,
    pub(super) no_swap: bool,
    pub(super) skip: BTreeSet<RecordId>,
    /// The keys of the models whose records are listed.
    pub(super) models: Vec<String>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct PlannedMigration {
    pub(super) name: String,
    pub(super) checksum: String,
    pub(super) runs_code: bool,
    pub(super) converts: Vec<OldField>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct OldField {
    pub(super) field: String,
    pub(super) id: FieldId,
}

/// A model or a field.
#[derive(Serialize, Deserialize)]
pub(super) struct SchemaPart {
    pub(super) name: String,
    pub(super) id: String,
    pub(super) settings: Fingerprint,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct RecordState {
    pub(super) model: String,
    pub(super) id: RecordId,
    pub(super) status: Status,
    /// Of both versions, without the new fields.
    pub(super) content: Fingerprint,
    /// The same without the old fields too, which still holds once they are swapped.
    pub(super) other_fields: Fingerprint,
}

#[derive(Serialize, Deserialize)]
pub(super) struct PlannedWrite {
    pub(super) field: String,
    pub(super) record: RecordId,
    pub(super) version: Version,
    pub(super) locale: Option<String>,
    pub(super) index: usize,
    /// With its blocks' models named by key, since some get their id only in the real run.
    /// So do uploads their URL, and a link to one reads `upload:<id>`.
    pub(super) value: Value,
}

/// Covers what the lines say, and not how a file spells them.
#[derive(Default)]
struct Checksum(Sha256);

impl Checksum {
    fn add(&mut self, line: &Value) {
        self.0.update(Fingerprint::of(line).as_str());
    }

    fn finish(self) -> String {
        hex(&self.0.finalize())
    }
}

pub(super) struct Writer<W: Write> {
    out: io::BufWriter<W>,
    checksum: Checksum,
}

impl<W: Write> Writer<W> {
    pub(super) fn new(out: W) -> Self {
        Self { out: io::BufWriter::new(out), checksum: Checksum::default() }
    }

    pub(super) fn write(&mut self, entry: &Entry) -> io::Result<()> {
        self.checksum.add(&serde_json::to_value(entry)?);
        serde_json::to_writer(&mut self.out, entry)?;
        writeln!(self.out)
    }

    pub(super) fn finish(mut self) -> io::Result<()> {
        let checksum = std::mem::take(&mut self.checksum).finish();
        self.write(&Entry::End { checksum })?;
        self.out.flush()
    }
}

/// Hands each entry before the last to `take`. Only an `Ok` says that they were the whole plan.
pub(super) fn read(file: impl BufRead, mut take: impl FnMut(Entry)) -> Result<()> {
    let damaged = |why: &str| Error::Damaged(why.to_owned());
    let lines = file.split(b'\n').zip(1..);
    let mut lines = lines
        .filter(|(line, _)| !line.as_ref().is_ok_and(|line| line.trim_ascii().is_empty()))
        .peekable();
    let (mut checksum, mut is_first) = (Checksum::default(), true);
    while let Some((line, number)) = lines.next() {
        let is_last = lines.peek().is_none();
        let value: Value = serde_json::from_slice(&line?).unwrap_or_default();
        if std::mem::take(&mut is_first) {
            match value["version"].as_u64().filter(|_| value["type"] == "plan") {
                Some(VERSION) => {}
                Some(newer @ 2..) => return Err(Error::Newer(newer)),
                _ => return Err(damaged("is not one that --save-plan wrote")),
            }
        }
        match Entry::deserialize(&value) {
            Ok(Entry::End { checksum: stated }) if is_last => {
                return (stated == checksum.finish())
                    .then_some(())
                    .ok_or(damaged("was edited after it was saved"));
            }
            Err(_) if is_last => break,
            Ok(Entry::End { .. }) | Err(_) => {
                return Err(damaged(&format!("is damaged at line {number}")));
            }
            Ok(entry) => take(entry),
        }
        checksum.add(&value);
    }
    Err(damaged("is truncated: its last line is missing"))
}
