//! Records: reading either version, and writing under a lock.

use chrono::{DateTime, Utc};
use futures::{Stream, TryStreamExt, future::try_join_all};
use serde::{
    Deserialize, Serialize,
    de::{DeserializeOwned, IgnoredAny},
};
use serde_json::{Map, Value, json, value::RawValue};

use crate::api::cma::{
    Client, Error, Model, ModelId, RecordId, Request, Result, VersionId,
    paging::{Listed, PAGE, Paging},
    sign::IDS_PAGE,
    wire::{Data, Identifier, to_one},
};

/// The most records that one request gives with their blocks.
pub(crate) const NESTED_PAGE: usize = 30;

/// Values by field key.
pub(crate) type Attributes = Map<String, Value>;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Status {
    Draft,
    Published,
    /// Published, with a pending draft.
    Updated,
}

/// One of a record's two versions. Every read states it: the API's default varies by project.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Version {
    Current,
    Published,
}

impl Version {
    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::Current => "current",
            Self::Published => "published",
        }
    }
}

#[derive(Debug, Clone, Deserialize)]
pub(crate) struct Record<A = Attributes> {
    pub(crate) id: RecordId,
    /// May hold keys that are not fields.
    pub(crate) attributes: A,
    pub(crate) meta: RecordMeta,
    relationships: RecordRelationships,
}

/// A record whose content is of no interest.
pub(crate) type Head = Record<IgnoredAny>;

/// A record whose content is still text, which takes a fraction of the memory.
pub(crate) type Unparsed = Record<Box<RawValue>>;

impl Unparsed {
    pub(crate) fn parse(self) -> Result<Record> {
        let Self { id, attributes, meta, relationships } = self;
        let attributes =
            serde_json::from_str(attributes.get()).map_err(|error| Error::Unreadable {
                request: format!("the listing of record {id}"),
                cause: format!("{:.200}", error.to_string()),
                garbled: false,
            })?;
        Ok(Record { id, attributes, meta, relationships })
    }
}

#[derive(Debug, Clone, Deserialize)]
struct RecordRelationships {
    item_type: Data<Identifier<ModelId>>,
}

/// Reliable only on a read of the current version.
#[derive(Debug, Clone, Deserialize)]
pub(crate) struct RecordMeta {
    pub(crate) status: Option<Status>,
    pub(crate) current_version: VersionId,
    pub(crate) created_at: Option<DateTime<Utc>>,
    pub(crate) first_published_at: Option<DateTime<Utc>>,
    pub(crate) updated_at: Option<DateTime<Utc>>,
    pub(crate) published_at: Option<String>,
    pub(crate) publication_scheduled_at: Option<DateTime<Utc>>,
    pub(crate) unpublishing_scheduled_at: Option<DateTime<Utc>>,
    pub(crate) stage: Option<String>,
    pub(crate) is_current_version_valid: Option<bool>,
    pub(crate) is_published_version_valid: Option<bool>,
}

impl<A> Record<A> {
    pub(crate) fn model(&self) -> &ModelId {
        &self.relationships.item_type.data.id
    }

    pub(crate) fn status(&self) -> Status {
        self.meta.status()
    }
}

impl RecordMeta {
    /// Whether nobody has saved, published or unpublished the record since `earlier`.
    pub(crate) fn is_as(&self, earlier: &Self) -> bool {
        self.stamp() == earlier.stamp()
    }

    /// Changes whenever either version of the record does.
    pub(crate) fn stamp(&self) -> (&VersionId, Status, Option<&str>) {
        (&self.current_version, self.status(), self.published_at.as_deref())
    }

    pub(crate) fn published(&self) -> Option<DateTime<Utc>> {
        self.published_at.as_ref()?.parse().ok()
    }

    /// Whether the API marks either version as invalid.
    pub(crate) fn is_invalid(&self) -> bool {
        [self.is_current_version_valid, self.is_published_version_valid].contains(&Some(false))
    }

    /// A record of a model without draft mode may state no status; it is always live.
    pub(crate) fn status(&self) -> Status {
        self.status.unwrap_or(Status::Published)
    }
}

impl<A: DeserializeOwned + Send> Listed for Record<A> {
    fn id(&self) -> &str {
        &self.id
    }
}

#[derive(Serialize)]
#[serde(tag = "type", rename = "item")]
struct Update<'a, A> {
    id: &'a str,
    attributes: A,
    meta: Value,
}

impl Client {
    /// The records of a model, named by its id or its key, in pages and with blocks as bare ids.
    pub(crate) fn record_pages<T: Listed>(
        &self,
        model: &str,
        version: Version,
    ) -> impl Stream<Item = Result<Vec<T>>> + Send + use<T> {
        self.records_paged(model, version, Paging::AsNeeded)
    }

    pub(crate) fn records_paged<T: Listed>(
        &self,
        model: &str,
        version: Version,
        paging: Paging,
    ) -> impl Stream<Item = Result<Vec<T>>> + Send + use<T> {
        let request = listing(version).query("filter[type]", model).query("order_by", "id_ASC");
        self.paged(request, PAGE, paging)
    }

    /// Shows `visit` the id and the meta of each record of a model, without parsing any content.
    pub(crate) async fn for_each_stamp(
        &self,
        model: &str,
        mut visit: impl FnMut(RecordId, RecordMeta),
    ) -> Result<()> {
        let pages = self.records_paged::<Head>(model, Version::Current, Paging::Ahead);
        let mut pages = std::pin::pin!(pages);
        while let Some(page) = pages.try_next().await? {
            for record in page {
                visit(record.id, record.meta);
            }
        }
        Ok(())
    }

    /// The ids of the records of `models` that `is_wanted` picks from a plain listing.
    pub(crate) async fn record_ids(
        &self,
        models: &[&Model],
        is_wanted: impl Fn(&RecordId, &RecordMeta) -> bool,
    ) -> Result<Vec<RecordId>> {
        let mut ids = Vec::new();
        for model in models {
            let keep_if_wanted = |id, meta| {
                if is_wanted(&id, &meta) {
                    ids.push(id);
                }
            };
            self.for_each_stamp(&model.id, keep_if_wanted).await?;
        }
        Ok(ids)
    }

    /// Those of `ids` that exist in `version`, with their blocks if `nested`.
    pub(crate) async fn records<T: Listed>(
        &self,
        ids: &[RecordId],
        version: Version,
        nested: bool,
    ) -> Result<Vec<T>> {
        let ids: Vec<&str> = ids.iter().map(RecordId::as_str).collect();
        let read =
            |ids| self.by_ids::<T>(listing(version).flag("nested", nested), <[_]>::to_vec(ids));
        let pages =
            try_join_all(ids.chunks(if nested { NESTED_PAGE } else { IDS_PAGE }).map(read)).await?;
        Ok(pages.into_iter().flatten().collect())
    }

    pub(crate) async fn count_records(&self, model: &ModelId) -> Result<usize> {
        self.count_versions(model, Version::Current).await
    }

    /// How many records of `model` have this `version`.
    pub(crate) async fn count_versions(&self, model: &ModelId, version: Version) -> Result<usize> {
        self.count(listing(version).query("filter[type]", model)).await
    }

    /// How many records `models` have together.
    pub(crate) async fn count_records_of(&self, models: &[&Model]) -> Result<usize> {
        let mut total = 0_usize;
        for models in models.chunks(IDS_PAGE) {
            let ids = Vec::from_iter(models.iter().map(|model| model.id.as_str())).join(",");
            let count = self.count(listing(Version::Current).query("filter[type]", ids)).await?;
            total = total.saturating_add(count);
        }
        Ok(total)
    }

    pub(crate) async fn count_pending_drafts(&self, model: &ModelId) -> Result<usize> {
        let all = listing(Version::Current).query("filter[type]", model);
        self.count(all.query("filter[fields][_status][eq]", "updated")).await
    }

    /// One version of a record, with its blocks.
    pub(crate) async fn record(&self, id: &RecordId, version: Version) -> Result<Option<Record>> {
        let request = Request::get(&["items", id]).query("version", version.as_str());
        self.find(request.flag("nested", true).urgent()).await
    }

    /// Returns the record that has `id`, which is someone else's if they chose it first.
    pub(crate) async fn create_record(
        &self,
        model: &ModelId,
        id: &RecordId,
        attributes: &Attributes,
    ) -> Result<Record> {
        let request = Request::post(&["items"]).data(json!({
            "type": "item", "id": id, "attributes": attributes,
            "relationships": { "item_type": to_one("item_type", Some(model)) },
        }));
        self.create(request, Request::get(&["items", id]).query("version", "current")).await
    }

    /// Writes `attributes` if the record is still at `locked_on`.
    ///
    /// `STALE_ITEM_VERSION` may be the answer to our own write, repeated after
    /// its first answer was lost.
    pub(crate) async fn update_record<A: DeserializeOwned>(
        &self,
        id: &RecordId,
        attributes: impl Serialize,
        locked_on: &VersionId,
    ) -> Result<Record<A>> {
        let update = Update { id, attributes, meta: json!({ "current_version": locked_on }) };
        self.data(Request::put(&["items", id]).data(update)).await
    }

    pub(crate) async fn destroy_record(&self, id: &RecordId) -> Result<()> {
        self.delete(Request::delete(&["items", id]).shown_in_place()).await
    }

    /// Moves a record to a workflow stage without making a version; `false` if its job counts a failure.
    pub(crate) async fn move_to_stage(&self, id: &RecordId, stage: &str) -> Result<bool> {
        let request = Request::post(&["items", "bulk", "move-to-stage"]).data(json!({
            "type": "item_bulk_move_to_stage_operation",
            "attributes": { "stage": stage },
            "relationships": { "items": { "data": [{ "type": "item", "id": id }] } },
        }));
        let outcome: Value = self.send(request).await?;
        Ok(outcome["meta"]["failed"].as_u64().unwrap_or(0) == 0)
    }

    /// The stage in which the records of a workflow begin, if the API shows it.
    pub(crate) async fn initial_stage(&self, workflow: &str) -> Result<Option<String>> {
        let workflow =
            self.optional(Request::get(&["workflows", workflow])).await?.unwrap_or_default();
        let mut stages = workflow["data"]["attributes"]["stages"].as_array().into_iter().flatten();
        let initial = stages.find(|stage| stage["initial"] == true);
        Ok(initial.and_then(|stage| stage["id"].as_str()).map(str::to_owned))
    }
}

fn listing(version: Version) -> Request {
    Request::get(&["items"]).query("version", version.as_str())
}
