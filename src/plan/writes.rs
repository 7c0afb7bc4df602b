//! The values of a plan: noted in the dry run, and insisted on in the real one.

use std::{
    cell::RefCell,
    collections::{BTreeMap, HashSet},
    fs::File,
    hash::{BuildHasher, BuildHasherDefault, DefaultHasher},
    io::{self, BufReader, Seek, SeekFrom, Write as _},
};

use serde::Deserialize;

use super::format::PlannedWrite;
use crate::{
    cma::Version,
    field_conversion::{Scene, Witness, Write},
    records::{self, Cause, Fingerprint, blocks},
};

impl PlannedWrite {
    fn new(scene: &Scene<'_>, write: &Write<'_>) -> Self {
        let mut value = write.value.clone();
        blocks::each_mut(&mut value, &mut |block| {
            if let Some(model) = scene.schema.model_by_id(blocks::model(block)) {
                block["relationships"]["item_type"]["data"]["id"] = model.api_key.as_str().into();
            }
        });
        Self {
            field: scene.conversion.name(),
            record: scene.record.id.clone(),
            version: write.version,
            locale: write.locale.map(str::to_owned),
            index: write.index,
            value,
        }
    }

    /// Leaves out the version, whose name changes between a write and its publish.
    pub(super) fn identity(&self) -> u64 {
        let print = Fingerprint::of(&self.value);
        let parts = (&self.field, &self.record, &self.locale, self.index, print.as_str());
        BuildHasherDefault::<DefaultHasher>::new().hash_one(parts)
    }
}

/// Holds back any value that is not in the plan.
pub(super) struct Guard(pub(super) HashSet<u64>);

impl Witness for Guard {
    fn writing(&self, scene: &Scene<'_>, write: &Write<'_>) -> records::Result<()> {
        if self.0.contains(&PlannedWrite::new(scene, write).identity()) {
            return Ok(());
        }
        Err(Cause::Unplanned.because(
            "its new value is not the one in the plan: the record or one of its images has changed",
        ))
    }
}

/// Spools writes to disk as they come, and gives them back in a fixed order.
pub(super) struct Recorder(RefCell<Spool>);

struct Spool {
    file: File,
    /// The fields, in the order that they were converted.
    fields: Vec<String>,
    offsets: BTreeMap<Place, u64>,
    failure: Option<io::Error>,
}

/// Field, record, version, locale and index.
type Place = (usize, String, Version, Option<String>, usize);

impl Recorder {
    pub(super) fn new() -> io::Result<Self> {
        let spool = Spool {
            file: tempfile::tempfile()?,
            fields: Vec::new(),
            offsets: BTreeMap::new(),
            failure: None,
        };
        Ok(Self(RefCell::new(spool)))
    }

    pub(super) fn replay(
        &self,
        mut take: impl FnMut(PlannedWrite) -> io::Result<()>,
    ) -> io::Result<()> {
        let spool = &mut *self.0.borrow_mut();
        spool.failure.take().map_or(Ok(()), Err)?;
        let mut file = BufReader::new(&spool.file);
        for &offset in spool.offsets.values() {
            file.seek(SeekFrom::Start(offset))?;
            take(PlannedWrite::deserialize(&mut serde_json::Deserializer::from_reader(
                &mut file,
            ))?)?;
        }
        Ok(())
    }
}

impl Spool {
    fn add(&mut self, write: PlannedWrite) -> io::Result<()> {
        let offset = self.file.stream_position()?;
        self.file.write_all(&serde_json::to_vec(&write)?)?;
        let field =
            self.fields.iter().position(|field| *field == write.field).unwrap_or_else(|| {
                self.fields.push(write.field);
                self.fields.len() - 1
            });
        self.offsets
            .insert((field, write.record, write.version, write.locale, write.index), offset);
        Ok(())
    }
}

impl Witness for Recorder {
    fn writing(&self, scene: &Scene<'_>, write: &Write<'_>) -> records::Result<()> {
        let mut spool = self.0.borrow_mut();
        if let Err(error) = spool.add(PlannedWrite::new(scene, write)) {
            spool.failure = Some(error);
        }
        Ok(())
    }
}
