//! Reads records whole: both versions, with their blocks.
//!
//! A nested page holds 30 records and a plain one 500. So we list plainly, and
//! read again only the records that have blocks or a pending draft.

mod cache;

use std::{cell::RefCell, collections::HashMap, rc::Rc};

use futures::{Stream, StreamExt, TryStreamExt, stream};

pub(crate) use self::cache::{Cache, Caching};
use super::{
    content::{Content, Keys, Surprises, blocks},
    error::{Error, Result},
};
use crate::api::cma::{
    Client, IDS_PAGE, Model, ModelId, NESTED_PAGE, Paging, Record, RecordId, RecordMeta, Schema,
    Status, Unparsed, Version, VersionId,
};

/// A batch is a nested page's worth of records, which one pair of requests completes.
const BATCHES_AHEAD: usize = 2;
/// Divides a page of ids evenly.
const ORDERED_BATCH: usize = 25;
/// For work that only waits for its records.
const BATCHES_FAR_AHEAD: usize = 4;

/// A record as it was read.
#[derive(Debug, Clone)]
pub(crate) struct Stored {
    pub(crate) id: RecordId,
    pub(crate) model: ModelId,
    pub(crate) status: Status,
    pub(crate) meta: RecordMeta,
    /// In a tree.
    pub(super) parent: Option<RecordId>,
    pub(crate) current: Content,
    /// The published version, if a pending draft makes it a different one.
    pub(crate) live: Option<Content>,
}

impl Stored {
    /// The name that the current version goes by: a published record has no other.
    pub(crate) fn name_of_current(&self) -> Version {
        if self.status == Status::Published { Version::Published } else { Version::Current }
    }

    /// Whether the API says so. It takes a while to follow a change of validators.
    pub(super) fn is_invalid(&self, version: Version) -> bool {
        let current =
            self.meta.is_current_version_valid.filter(|_| version == self.name_of_current());
        let published =
            self.meta.is_published_version_valid.filter(|_| version == Version::Published);
        [current, published].contains(&Some(false))
    }

    /// Each distinct version.
    pub(crate) fn versions(&self) -> impl Iterator<Item = (Version, &Content)> {
        let live = self.live.iter().map(|live| (Version::Published, live));
        std::iter::once((self.name_of_current(), &self.current)).chain(live)
    }
}

/// Reads an environment's records under one reading of its schema. It never writes.
#[derive(Clone)]
pub(crate) struct Reader {
    client: Client,
    /// In a dry run, `client` reads a copy that has no history, and this reads the original.
    pub(crate) original: Option<Client>,
    pub(crate) schema: Rc<Schema>,
    /// Attribute keys that the API sends and that have proved not to be fields.
    not_fields: RefCell<Keys>,
}

impl Reader {
    pub(crate) fn new(client: &Client, schema: Schema) -> Self {
        Self {
            client: client.clone(),
            original: None,
            schema: Rc::new(schema),
            not_fields: RefCell::default(),
        }
    }

    pub(super) fn under(&self, schema: Schema) -> Self {
        Self { original: self.original.clone(), ..Self::new(&self.client, schema) }
    }

    /// Every record of `models`.
    pub(crate) fn scan<'a>(
        &'a self,
        models: &'a [&'a Model],
    ) -> impl Stream<Item = Result<Stored>> + 'a {
        self.select(models, &|_| true, Caching::No, Paging::AsNeeded)
    }

    /// The records of `models` that `wanted` picks from the plain listing.
    pub(crate) fn select<'a>(
        &'a self,
        models: &'a [&'a Model],
        wanted: &'a dyn Fn(&Unparsed) -> bool,
        caching: Caching<'a>,
        paging: Paging,
    ) -> impl Stream<Item = Result<Stored>> + 'a {
        let pages = stream::iter(models).flat_map(move |model| {
            self.client.records_paged::<Unparsed>(&model.id, Version::Current, paging)
        });
        let batches = pages.err_into::<Error>().map_ok(move |mut page| {
            page.retain(|record| wanted(record));
            stream::iter(page).chunks(NESTED_PAGE).map(Ok::<_, Error>)
        });
        let completed = batches.try_flatten().map_ok(move |batch| self.complete(batch, caching));
        flatten(completed.try_buffered(match paging {
            Paging::AsNeeded => BATCHES_AHEAD,
            Paging::Ahead => BATCHES_FAR_AHEAD,
        }))
    }

    /// Those of `ids` that still exist.
    pub(crate) fn fetch<'a>(
        &'a self,
        ids: &'a [RecordId],
    ) -> impl Stream<Item = Result<Stored>> + 'a {
        let batches = stream::iter(ids.chunks(NESTED_PAGE)).map(async |ids| {
            self.with_live(self.client.records(ids, Version::Current, true).await?).await
        });
        flatten(batches.buffered(BATCHES_AHEAD))
    }

    /// As [`fetch`](Self::fetch), in the order of `ids`, and with blocks from `cache` if they are there.
    pub(super) fn fetch_in_order<'a>(
        &'a self,
        ids: &'a [RecordId],
        cache: &'a Cache,
    ) -> impl Stream<Item = Result<Stored>> + 'a {
        let caching = if cache.fits(&self.schema) { Caching::Reuse(cache) } else { Caching::No };
        let pages = stream::iter(ids.chunks(IDS_PAGE)).then(move |ids| async move {
            let mut page = self.client.records::<Unparsed>(ids, Version::Current, false).await?;
            page.sort_by_cached_key(|record| ids.iter().position(|id| *id == record.id));
            Ok::<_, Error>(stream::iter(page).chunks(ORDERED_BATCH).map(Ok::<_, Error>))
        });
        let complete = move |batch: Vec<Unparsed>| async move {
            let ids = Vec::from_iter(batch.iter().map(|record| record.id.clone()));
            let mut whole = self.complete(batch, caching).await?;
            whole.sort_by_cached_key(|record| ids.iter().position(|id| *id == record.id));
            Ok(whole)
        };
        flatten(pages.try_flatten().map_ok(complete).try_buffered(BATCHES_AHEAD))
    }

    pub(crate) async fn load(&self, id: &RecordId) -> Result<Option<Stored>> {
        let Some(current) = self.client.record(id, Version::Current).await? else {
            return Ok(None);
        };
        let live = match current.status() {
            Status::Updated => self.client.record(id, Version::Published).await?,
            _ => None,
        };
        let mut surprises = Surprises::default();
        let stored = self.stored(current, live, &mut surprises)?;
        self.check_schema(surprises).await.map(|()| Some(stored))
    }

    /// The content of every version in a record's history, oldest first, with its id.
    pub(crate) async fn history(&self, record: &Stored) -> Result<Vec<(VersionId, Content)>> {
        let (id, model) = (&record.id, self.model(&record.model)?);
        let content =
            |attributes| Content::new(attributes, model, &self.schema, &mut Surprises::default());
        let mut versions = match &self.original {
            Some(original) => original.history(id).await?,
            None => Vec::new(),
        };
        let mut later = self.client.history(id).await?;
        later.retain(|version| versions.iter().all(|known| known.id != version.id));
        versions.extend(later);
        Ok(versions.into_iter().map(|version| (version.id, content(version.attributes))).collect())
    }

    pub(crate) async fn count(&self, models: &[&Model]) -> Result<usize> {
        let mut total = 0;
        for model in models {
            total += self.client.count_records(&model.id).await?;
        }
        Ok(total)
    }

    pub(crate) fn model(&self, id: &ModelId) -> Result<&Model> {
        let changed = || Error::SchemaChanged { model: id.to_string(), field: "*".to_owned() };
        self.schema.model_by_id(id).ok_or_else(changed)
    }

    /// Reads whatever a plain listing lacks of these records.
    async fn complete(&self, listed: Vec<Unparsed>, caching: Caching<'_>) -> Result<Vec<Stored>> {
        let (mut whole, mut shallow) = (Vec::new(), Vec::new());
        for listed in listed {
            let mut record = listed.parse()?;
            if !self.model(record.model())?.holds_blocks(&record.attributes) {
                whole.push(record);
            } else if let Caching::Reuse(cache) = caching
                && let Some(nested) = cache.take(&record)
            {
                // The listing supplies the record's fields that have been added since.
                record.attributes.extend(nested);
                record
                    .attributes
                    .values_mut()
                    .for_each(|value| blocks::add_new_fields(value, &self.schema));
                whole.push(record);
            } else {
                shallow.push(record.id);
            }
        }
        for record in self.client.records(&shallow, Version::Current, true).await? {
            if let Caching::Keep(cache) = caching {
                cache.keep(&record);
            }
            whole.push(record);
        }
        self.with_live(whole).await
    }

    async fn with_live(&self, records: Vec<Record>) -> Result<Vec<Stored>> {
        let pending = records.iter().filter(|record| record.status() == Status::Updated);
        let pending: Vec<_> = pending.map(|record| record.id.clone()).collect();
        let live = self.client.records::<Record>(&pending, Version::Published, true).await?;
        let mut live: HashMap<_, _> = live.into_iter().map(|r| (r.id.clone(), r)).collect();

        let (mut stored, mut surprises) = (Vec::with_capacity(records.len()), Surprises::default());
        for current in records {
            let live = live.remove(&current.id);
            stored.push(self.stored(current, live, &mut surprises)?);
        }
        self.check_schema(surprises).await.map(|()| stored)
    }

    fn stored(
        &self,
        current: Record,
        live: Option<Record>,
        surprises: &mut Surprises,
    ) -> Result<Stored> {
        let status = match (current.status(), &live) {
            // Unpublished between our two reads.
            (Status::Updated, None) => Status::Draft,
            (status, _) => status,
        };
        let model = self.model(current.model())?;
        let parent = current.attributes.get("parent_id").and_then(|id| Some(id.as_str()?.into()));
        let mut content = |attributes| Content::new(attributes, model, &self.schema, surprises);
        let live = live.map(|live| content(live.attributes));
        let (model, content) = (model.id.clone(), content(current.attributes));
        Ok(Stored {
            id: current.id,
            model,
            status,
            meta: current.meta,
            parent,
            current: content,
            live,
        })
    }

    pub(super) async fn content(&self, record: Record) -> Result<Content> {
        let (model, mut surprises) = (self.model(record.model())?, Surprises::default());
        let content = Content::new(record.attributes, model, &self.schema, &mut surprises);
        self.check_schema(surprises).await.map(|()| content)
    }

    /// Stops the run if the schema has moved on. We would drop the value of a field that is newer
    /// than ours, and take a field that has gone for one that was emptied.
    ///
    /// A field can go at any time, so only a reading of the schema after that of the records will do.
    async fn check_schema(&self, Surprises { strays, absent }: Surprises) -> Result<()> {
        if absent.is_empty() && strays.is_subset(&self.not_fields.borrow()) {
            return Ok(());
        }
        let now = self.client.schema().await?;
        let field_id = |schema: &Schema, (model, key): &(ModelId, String)| {
            Some(schema.model_by_id(model)?.field(key)?.id.clone())
        };
        let mut keys = strays.iter().chain(&absent);
        if let Some((model, key)) = keys.find(|it| field_id(&now, it) != field_id(&self.schema, it))
        {
            let known = now.model_by_id(model).or(self.schema.model_by_id(model));
            let model = known.map_or_else(|| model.to_string(), |known| known.api_key.clone());
            return Err(Error::SchemaChanged { model, field: key.clone() });
        }
        self.not_fields.borrow_mut().extend(strays);
        Ok(())
    }
}

fn flatten(batches: impl Stream<Item = Result<Vec<Stored>>>) -> impl Stream<Item = Result<Stored>> {
    batches.map_ok(|batch| stream::iter(batch).map(Ok)).try_flatten()
}

#[cfg(test)]
pub(super) mod tests {
    use serde_json::json;

    use super::*;

    pub(in crate::engine::records) fn content(text: &str) -> Content {
        Content { fields: json!({ "title": text }), locales: Default::default() }
    }

    pub(in crate::engine::records) fn stored(
        status: Status,
        current: &str,
        live: Option<&str>,
    ) -> Stored {
        let meta =
            serde_json::from_value(json!({ "status": status, "current_version": "1" })).unwrap();
        let (current, live) = (content(current), live.map(content));
        Stored { id: "r".into(), model: "m".into(), status, meta, parent: None, current, live }
    }
}
