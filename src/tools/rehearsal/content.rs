//! Copies records and uploads: all of them, or those that conversions need.
//!
//! Of a record that is only linked to, a run asks no more than whether it exists and is published.
//! So the copy gets it without its content, which takes a hundred to a request.

use std::{cell::RefCell, collections::BTreeSet};

use futures::{StreamExt, TryStreamExt, stream};
use serde_json::Value;

use super::{Error, scope::Needs};
use crate::{
    api::cma::{
        Client, IDS_PAGE, Model, NESTED_PAGE, PAGE, RecordId, Request, Schema, Version, pages_of,
    },
    engine::records::any_field_publishes_links,
    mock::{Mock, References},
    support::events::{Event, Events},
};

/// Requests in flight.
const BATCHES: usize = 8;

pub(super) struct Content<'a> {
    pub(super) source: &'a Client,
    pub(super) mock: &'a Mock,
    pub(super) events: &'a Events,
    pub(super) schema: &'a Schema,
    /// The key of the ledger's model.
    pub(super) ledger: &'a str,
}

/// Is told of each record that is copied, and of what that points at.
type Follow<'a> = &'a dyn Fn(&Value, References);

impl Content<'_> {
    /// Comes first, because it tells what is pending.
    pub(super) async fn copy_ledger(&self) -> Result<(), Error> {
        let Some(model) = self.schema.model(self.ledger).filter(|model| !model.is_block) else {
            return Ok(());
        };
        self.copy_model(model, &|_, _| ()).await
    }

    pub(super) async fn copy_all(&self) -> Result<(), Error> {
        self.copy_library().await?;
        self.copy_models(|_| true, &|_, _| ()).await
    }

    /// `named` are the records that the command names. An API that will not give the parts gives the whole.
    pub(super) async fn copy_needed(
        &self,
        needs: &Needs,
        named: BTreeSet<RecordId>,
    ) -> Result<(), Error> {
        match self.copy_parts(needs, named).await {
            Err(Error::Api(error)) if error.is_refusal() => self.copy_all().await,
            copied => copied,
        }
    }

    async fn copy_parts(&self, needs: &Needs, named: BTreeSet<RecordId>) -> Result<(), Error> {
        // A draft that is published along with a record has to pass the API's checks itself.
        let publishes_links = any_field_publishes_links(self.schema);
        let may_go_live = |record: &Value| publishes_links && record["meta"]["status"] == "draft";
        let (records, uploads) = (RefCell::new(named), RefCell::new(BTreeSet::new()));
        let follow = |record: &Value, references: References| {
            let model = self.model_of(record);
            if may_go_live(record) || model.is_some_and(|it| needs.written.contains(&it.id)) {
                records
                    .borrow_mut()
                    .extend(references.records.iter().map(|id| RecordId::from(&**id)));
                uploads.borrow_mut().extend(references.uploads);
            }
        };
        let is_needed =
            |it: &Model| needs.written.contains(&it.id) || needs.searched.contains(&it.id);
        self.copy_models(is_needed, &follow).await?;

        let copy_linked = async |ids: &[RecordId]| {
            let mut listed = self.source.records::<Value>(ids, Version::Current, false).await?;
            listed.retain(|record| self.model_of(record).is_some());
            let (drafts, others): (Vec<_>, Vec<_>) = listed.into_iter().partition(may_go_live);
            others.into_iter().try_for_each(|record| self.import_without_content(record))?;
            self.copy_records(drafts, &follow).await
        };
        while !records.borrow().is_empty() {
            let missing = records.take().into_iter().filter(|id| !self.mock.has_imported(id));
            let missing = Vec::from_iter(missing);
            let batches = stream::iter(missing.chunks(IDS_PAGE)).map(Ok);
            batches.try_for_each_concurrent(BATCHES, &copy_linked).await?;
        }

        let uploads = uploads.take();
        let ids = Vec::from_iter(uploads.iter().map(|id| &**id));
        if needs.searches_uploads || !self.copy_uploads(&ids).await? {
            self.copy_library().await?;
        }
        Ok(())
    }

    /// Returns `false` if the whole library takes fewer requests, or if the API left one of `ids` out.
    async fn copy_uploads(&self, ids: &[&str]) -> Result<bool, Error> {
        let (library, requests) = (|| Request::get(&["uploads"]), ids.len().div_ceil(IDS_PAGE));
        if requests > 1 && pages_of(self.source.count(library()).await?) <= requests {
            return Ok(false);
        }
        for ids in ids.chunks(IDS_PAGE) {
            let uploads = self.source.by_ids::<Value>(library(), ids.to_vec()).await?;
            uploads.iter().try_for_each(|upload| self.mock.import_resource(upload))?;
            if !ids.iter().all(|id| uploads.iter().any(|upload| upload["id"] == *id)) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    async fn copy_library(&self) -> Result<(), Error> {
        let pages = self.source.pages::<Value>(Request::get(&["uploads"]), PAGE).err_into();
        let import = async |page: Vec<Value>| {
            Ok(page.iter().try_for_each(|upload| self.mock.import_resource(upload))?)
        };
        pages.try_for_each(import).await
    }

    async fn copy_models(
        &self,
        is_wanted: impl Fn(&Model) -> bool,
        follow: Follow<'_>,
    ) -> Result<(), Error> {
        let models =
            Vec::from_iter(self.schema.content_models(self.ledger).filter(|it| is_wanted(it)));
        let total = match self.source.count_records_of(&models).await {
            Err(error) if error.is_refusal() => None,
            total => Some(total?),
        };
        let environment = self.source.environment_id().unwrap_or_default();
        self.events.step(format!("copy {environment}"), total);
        let advance = |record: &Value, references| {
            self.events.emit(Event::Advanced);
            follow(record, references);
        };
        for model in models {
            self.copy_model(model, &advance).await?;
        }
        Ok(())
    }

    async fn copy_model(&self, model: &Model, follow: Follow<'_>) -> Result<(), Error> {
        let pages = self.source.record_pages::<Value>(&model.id, Version::Current);
        let batches = pages
            .err_into::<Error>()
            .map_ok(|page| stream::iter(page).chunks(NESTED_PAGE).map(Ok::<_, Error>))
            .try_flatten();
        batches.try_for_each_concurrent(BATCHES, |batch| self.copy_records(batch, follow)).await
    }

    /// Reads what a plain listing lacks of these records, and imports them.
    async fn copy_records(&self, listed: Vec<Value>, follow: Follow<'_>) -> Result<(), Error> {
        let has_blocks = |record: &Value| {
            let (model, held) = (self.model_of(record), record["attributes"].as_object());
            model.zip(held).is_some_and(|(model, held)| model.holds_blocks(held))
        };
        let (shallow, mut whole): (Vec<_>, Vec<_>) = listed.into_iter().partition(has_blocks);
        let shallow: Vec<_> = shallow.iter().map(id).collect();
        whole.extend(self.source.records::<Value>(&shallow, Version::Current, true).await?);
        let is_pending = |record: &Value| record["meta"]["status"] == "updated";
        let pending: Vec<_> = whole.iter().filter(|record| is_pending(record)).map(id).collect();
        let published = self.source.records::<Value>(&pending, Version::Published, true).await?;

        for mut record in whole {
            let live = published.iter().find(|live| live["id"] == record["id"]);
            if live.is_none() && is_pending(&record) {
                // Unpublished between our two reads.
                record["meta"]["status"] = "draft".into();
            }
            let times = ["publication_scheduled_at", "unpublishing_scheduled_at"];
            let schedules = match times.iter().any(|time| record["meta"][time].is_string()) {
                true => self.source.schedule_resources(&id(&record)).await?.unwrap_or_default(),
                false => Vec::new(),
            };
            follow(&record, self.mock.import_record(&record, live, &schedules)?);
        }
        Ok(())
    }

    fn import_without_content(&self, mut record: Value) -> Result<(), Error> {
        if let Some(Value::Object(attributes)) = record.get_mut("attributes") {
            attributes.retain(|key, _| key == "position" || key == "parent_id");
        }
        self.mock.import_record(&record, Some(&record), &[])?;
        Ok(())
    }

    /// `None` for a block, which a listing by id also gives.
    fn model_of(&self, record: &Value) -> Option<&Model> {
        let id = record["relationships"]["item_type"]["data"]["id"].as_str()?;
        self.schema.model_by_id(id).filter(|model| !model.is_block)
    }
}

fn id(record: &Value) -> RecordId {
    record["id"].as_str().unwrap_or_default().into()
}
