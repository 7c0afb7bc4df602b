//! What the journal records about each value: what we wrote there, from what, and what we emptied.
//!
//! A value is traced before the write that concerns it, and again when it has been verified. The
//! tables go by the new field's id and the record's id, and the blocks in an old value by the ids of
//! their fields. So no change of a key or a file name loses a trace.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::digest::Digest;
use crate::{
    api::cma::{FieldId, RecordId, Version, VersionId},
    engine::{
        journal::{Journal, Result, Table},
        records::Fingerprint,
    },
};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Trace {
    /// `Published` only for a live version that a pending draft makes a separate one.
    pub(super) version: Version,
    /// As [`ValueLocation`](super::location::ValueLocation) has them.
    pub(super) place: String,
    pub(super) path: String,
    /// The old value. `None` if journal format 1 has noted only what it became.
    #[serde(default, skip_serializing_if = "Option::is_none", deserialize_with = "present")]
    pub(super) source: Option<Value>,
    pub(super) became: Digest,
    pub(super) emptied: Emptied,
    pub(super) standing: Standing,
}

/// Which of the two values we have set out to empty.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Emptied {
    Neither,
    Old,
    /// In a rollback.
    New,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Standing {
    /// The record has moved on, but an editor may bring that version back.
    Earlier,
    /// The write may or may not have landed.
    Announced,
    /// The record held it when it was last verified.
    Verified,
}

/// An old value that is null is still a value.
fn present<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Option<Value>, D::Error> {
    Value::deserialize(deserializer).map(Some)
}

impl Trace {
    fn has_content_of(&self, other: &Self) -> bool {
        (&self.became, &self.source) == (&other.became, &other.source)
    }
}

/// Adds the traces of a write that is about to be sent. Nothing goes, since it may not land.
pub(super) fn announce(known: &mut Vec<Trace>, coming: Vec<Trace>) {
    for trace in coming {
        let is_same = |it: &&mut Trace| it.version == trace.version && it.has_content_of(&trace);
        let mut is_known = false;
        for same in known.iter_mut().filter(is_same) {
            same.emptied = trace.emptied;
            is_known |= same.place == trace.place && same.standing != Standing::Earlier;
        }
        if !is_known {
            known.push(trace);
        }
    }
}

/// Has `verified` be all that the record holds now.
pub(super) fn confirm(known: &mut Vec<Trace>, verified: Vec<Trace>) {
    known.retain(|earlier| !verified.iter().any(|it| it.has_content_of(earlier)));
    known.retain(|earlier| !earlier.became.is_blank());
    known.iter_mut().for_each(|earlier| earlier.standing = Standing::Earlier);
    known.extend(verified.into_iter().map(|it| Trace { standing: Standing::Verified, ..it }));
}

/// The journal's tables for one conversion.
pub(super) struct Traces {
    journal: Journal,
    new_field: FieldId,
}

impl Traces {
    pub(super) async fn open(journal: &Journal, new_field: &FieldId) -> Result<Self> {
        let traces = Self { journal: journal.clone(), new_field: new_field.clone() };
        traces.upgrade().await?;
        Ok(traces)
    }

    fn table<T>(&self, name: &str) -> Table<T> {
        self.journal.table(format!("{name}/{}", self.new_field))
    }

    pub(super) async fn of(&self, record: &str) -> Result<Vec<Trace>> {
        Ok(self.table("traces").get(record).await?.unwrap_or_default())
    }

    pub(super) async fn store(&self, record: &str, traces: &Vec<Trace>) -> Result<()> {
        self.table("traces").put(record, traces).await
    }

    /// By the fingerprint of a new value: a record that has had it. A copy's traces are found there.
    pub(super) fn holders(&self) -> Table<RecordId> {
        self.table("holders")
    }

    pub(super) async fn note_verified(&self, record: &RecordId, version: &VersionId) -> Result<()> {
        self.table("verified").put(&format!("{record}/{version}"), &()).await
    }

    /// Whether this version of the record has been found right.
    pub(super) async fn was_verified(
        &self,
        record: &RecordId,
        version: &VersionId,
    ) -> Result<bool> {
        let key = format!("{record}/{version}");
        Ok(self.table::<()>("verified").get(&key).await?.is_some())
    }

    /// The records that validators were lifted for, by their ids.
    pub(super) fn invalid_records(&self) -> Table<RecordId> {
        self.table("lifted")
    }

    /// Notes that every old value is here, as the old field is about to go.
    pub(super) async fn note_whole(&self) -> Result<()> {
        self.journal.table("whole").put(&self.new_field, &true).await
    }

    pub(super) async fn are_whole(&self) -> Result<bool> {
        Ok(self.journal.table::<bool>("whole").get(&self.new_field).await?.is_some())
    }

    pub(super) async fn clear(&self) -> Result<()> {
        self.journal.table::<bool>("whole").remove(&self.new_field).await?;
        for name in ["traces", "holders", "verified", "lifted"] {
            self.table::<()>(name).clear().await?;
        }
        Ok(())
    }

    /// Makes traces of what journal format 1 has in four tables. It can be cut short and repeated.
    async fn upgrade(&self) -> Result<()> {
        for (name, emptied, standing) in [
            ("old", Emptied::Neither, Standing::Verified),
            ("emptied", Emptied::Old, Standing::Announced),
        ] {
            let add = async |record: &str, values: Vec<OldValue>| {
                let has_two_versions = values.iter().any(|it| it.version == Version::Current);
                let traces = values.into_iter().map(|it| Trace {
                    version: if has_two_versions { it.version } else { Version::Current },
                    path: it.place.clone(),
                    place: it.place,
                    source: Some(it.value),
                    became: it.became.into(),
                    emptied,
                    standing,
                });
                self.change(record, |known| announce(known, traces.collect())).await
            };
            self.table(name).drain(add).await?;
        }

        let add_written = async |key: &str, (): ()| {
            let Some((record, became)) = key.split_once('/') else { return Ok(()) };
            let became = Digest::from(Fingerprint::stored(became));
            let add = |known: &mut Vec<Trace>| {
                if known.iter().all(|trace| trace.became != became) {
                    known.push(Trace {
                        version: Version::Current,
                        place: String::new(),
                        path: String::new(),
                        source: None,
                        became,
                        emptied: Emptied::Neither,
                        standing: Standing::Earlier,
                    });
                }
            };
            self.change(record, add).await
        };
        self.table("written").drain(add_written).await?;

        let mark_undone = async |record: &str, (): ()| {
            let mark = |known: &mut Vec<Trace>| {
                let whole = known.iter_mut().filter(|trace| trace.standing == Standing::Verified);
                whole.for_each(|trace| trace.emptied = Emptied::New);
            };
            self.change(record, mark).await
        };
        self.table("undone").drain(mark_undone).await
    }

    async fn change(&self, record: &str, change: impl FnOnce(&mut Vec<Trace>)) -> Result<()> {
        let mut known = self.of(record).await?;
        change(&mut known);
        self.store(record, &known).await
    }
}

/// An old value in journal format 1.
#[derive(Serialize, Deserialize)]
struct OldValue {
    version: Version,
    place: String,
    value: Value,
    became: Fingerprint,
}
