//! State that must outlive this machine, kept as records of the ledger's model.
//!
//! The official CLI ignores an entry whose name matches no migration file, so a
//! note is an entry named `runner/1 <kind> <JSON>`, where 1 is the format.
//! Format 2 is for the notes that a reader of format 1 would misunderstand, and so must refuse.

use std::{cell::RefCell, collections::BTreeMap};

use futures::TryStreamExt;
use serde::{Serialize, de::DeserializeOwned};
use serde_json::json;

use super::error::{Error, Result};
use crate::api::cma::{Attributes, Client, Environment, ModelId, Record, RecordId, Version};

const FAMILY: &str = "runner/";
const FORMAT: &str = "runner/1";
/// How the notes of format 2 start.
const FORMAT_2: [&str; 2] = ["runner/2 conversion ", "runner/2 records "];

/// A kind of note. Its JSON is a stored format: members may be added, never changed.
pub(crate) trait Note: Serialize + DeserializeOwned {
    const KIND: &'static str;

    fn format(&self) -> u8 {
        1
    }

    /// The attributes of the record that holds this note.
    fn attributes(&self) -> Attributes {
        named(format!("{FAMILY}{} {} {}", self.format(), Self::KIND, json!(self)))
    }

    /// `None` if the record is not a note of this kind.
    fn read(record: &Record) -> Result<Option<Self>> {
        let mut words = name(record).splitn(3, ' ');
        if !words.next().is_some_and(|it| it.starts_with(FAMILY))
            || words.next() != Some(Self::KIND)
        {
            return Ok(None);
        }
        let note = serde_json::from_str(words.next().unwrap_or_default());
        note.map(Some).map_err(|_| Error::UnreadableNote { id: record.id.clone() })
    }
}

/// A note and the id of its record.
#[derive(Debug, Clone)]
pub(crate) struct Entry<T> {
    pub(crate) id: RecordId,
    pub(crate) note: T,
}

/// The records of the ledger's model, as last read or written.
#[derive(Clone)]
pub(crate) struct Notes {
    client: Client,
    /// Empty while the environment has no ledger.
    model: ModelId,
    /// The environment's id and creation time, which tell it from forks with copies of its notes.
    pub(crate) environment: String,
    records: RefCell<BTreeMap<RecordId, Record>>,
}

impl Notes {
    pub(crate) async fn read(
        client: &Client,
        model: Option<&ModelId>,
        environment: &Environment,
    ) -> Result<Self> {
        let notes = Self {
            client: client.clone(),
            model: model.cloned().unwrap_or_default(),
            environment: format!("{}@{}", environment.id, environment.meta.created_at),
            records: RefCell::default(),
        };
        notes.reload().await?;
        Ok(notes)
    }

    pub(crate) async fn reload(&self) -> Result<()> {
        if self.model.is_empty() {
            return Ok(());
        }
        let pages = self.client.record_pages::<Record>(&self.model, Version::Current);
        let records = pages.try_concat().await?;
        let is_newer = |name: &str| {
            name.starts_with(FAMILY)
                && name.split(' ').next() != Some(FORMAT)
                && !FORMAT_2.iter().any(|start| name.starts_with(start))
        };
        if let Some(record) = records.iter().find(|record| is_newer(name(record))) {
            return Err(Error::UnreadableNote { id: record.id.clone() });
        }
        self.records
            .replace(records.into_iter().map(|record| (record.id.clone(), record)).collect());
        Ok(())
    }

    /// Reads one note again.
    pub(crate) async fn refresh(&self, id: &RecordId) -> Result<()> {
        match self.client.record(id, Version::Current).await? {
            Some(record) => self.records.borrow_mut().insert(id.clone(), record),
            None => self.records.borrow_mut().remove(id),
        };
        Ok(())
    }

    /// The same notes, written through `client` from now on.
    pub(crate) fn through(self, client: &Client) -> Self {
        Self { client: client.clone(), ..self }
    }

    pub(crate) fn model(&self) -> &ModelId {
        &self.model
    }

    pub(crate) fn all<T: Note>(&self) -> Result<Vec<Entry<T>>> {
        let entry = |record: &Record| {
            Ok(T::read(record)?.map(|note| Entry { id: record.id.clone(), note }))
        };
        self.records.borrow().values().map(entry).filter_map(Result::transpose).collect()
    }

    /// The entries that are not notes: the file names of finished migrations.
    pub(crate) fn names(&self) -> Vec<Entry<String>> {
        let records = self.records.borrow();
        let plain = records.values().filter(|record| !name(record).starts_with(FAMILY));
        plain.map(|record| Entry { id: record.id.clone(), note: name(record).to_owned() }).collect()
    }

    pub(crate) fn record(&self, id: &RecordId) -> Option<Record> {
        self.records.borrow().get(id).cloned()
    }

    /// Creates or replaces a note.
    pub(crate) async fn put(&self, id: &RecordId, note: &impl Note) -> Result<()> {
        self.write(id, note.attributes()).await
    }

    pub(crate) async fn put_name(&self, id: &RecordId, name: &str) -> Result<()> {
        self.write(id, named(name.to_owned())).await
    }

    pub(crate) async fn remove(&self, id: &RecordId) -> Result<()> {
        self.client.destroy_record(id).await?;
        self.records.borrow_mut().remove(id);
        Ok(())
    }

    async fn write(&self, id: &RecordId, attributes: Attributes) -> Result<()> {
        let mut record = match self.record(id) {
            Some(record) => record,
            None => self.client.create_record(&self.model, id, &attributes).await?,
        };
        let is_written = |record: &Record| record.attributes.get("name") == attributes.get("name");
        if !is_written(&record) {
            record = match self
                .client
                .update_record(id, &attributes, &record.meta.current_version)
                .await
            {
                Ok(record) => record,
                // Perhaps the repeat of an attempt that landed.
                Err(error) => self
                    .client
                    .record(id, Version::Current)
                    .await?
                    .filter(is_written)
                    .ok_or(error)?,
            };
        }
        self.records.borrow_mut().insert(id.to_owned(), record);
        Ok(())
    }
}

fn name(record: &Record) -> &str {
    record.attributes.get("name").and_then(|name| name.as_str()).unwrap_or_default()
}

fn named(name: String) -> Attributes {
    Attributes::from_iter([("name".to_owned(), name.into())])
}
