//! Reads one environment into the mock, as raw resources that neither side reinterprets.

use futures::{StreamExt, TryStreamExt, future, stream};
use serde_json::Value;

use super::Error;
use crate::{
    cma::{Client, NESTED_PAGE, RecordId, Request, Schema, Version},
    events::{Event, Events},
    mock::{self, Mock},
};

const PAGE: usize = 500;
/// Nested pages in flight.
const BATCHES: usize = 8;

/// Returns the project's id.
pub(super) async fn copy(
    source: &Client,
    environment: &str,
    mock: &Mock,
    events: &Events,
) -> Result<String, Error> {
    let include = "item_types,item_types.fields";
    let (resource, site, limits, schema) = tokio::try_join!(
        source.send::<Value>(Request::get(&["environments", environment]).unscoped()),
        source.send::<Value>(Request::get(&["site"]).query("include", include)),
        source.optional(Request::get(&["public-info"])),
        source.schema(),
    )?;
    mock.import_project(&resource["data"], &site, &limits.unwrap_or_default())?;
    copy_settings(source, &schema, mock).await?;

    let uploads = source.pages::<Value>(Request::get(&["uploads"]), PAGE).err_into::<Error>();
    uploads
        .try_for_each(async |page| {
            page.iter().try_for_each(|upload| Ok::<_, Error>(mock.import_resource(upload)?))
        })
        .await?;

    let models: Vec<_> = schema.models.iter().filter(|model| !model.is_block).collect();
    let counts =
        stream::iter(&models).map(|model| source.count_records(&model.id)).buffered(BATCHES);
    let counts: Vec<_> = counts.try_collect().await?;
    events.step(format!("copy {environment}"), Some(counts.iter().sum()));
    for (model, _) in models.iter().zip(counts).filter(|(_, count)| *count > 0) {
        let has_blocks = |record: &Value| {
            record["attributes"].as_object().is_some_and(|held| model.holds_blocks(held))
        };
        let pages = source.record_pages::<Value>(&model.id, Version::Current).err_into::<Error>();
        let batches = pages
            .map_ok(|page| stream::iter(page).chunks(NESTED_PAGE).map(Ok::<_, Error>))
            .try_flatten();
        let copy_batch = |batch: Vec<Value>| {
            copy_records(source, batch.into_iter().partition(has_blocks), mock, events)
        };
        batches.try_for_each_concurrent(BATCHES, copy_batch).await?;
    }
    Ok(schema.site.id)
}

/// Workflows and fieldsets. The mock makes stand-ins for those that the API does not list.
async fn copy_settings(source: &Client, schema: &Schema, mock: &Mock) -> Result<(), Error> {
    let mut requests = vec![Request::get(&["workflows"])];
    let include = Request::get(&["site"]).query("include", "item_types,item_types.fieldsets");
    let site = source.optional(include).await?.unwrap_or_default();
    let included = site["included"].as_array().into_iter().flatten();
    let fieldsets: Vec<_> = included.filter(|resource| resource["type"] == "fieldset").collect();
    fieldsets.iter().try_for_each(|fieldset| mock.import_resource(fieldset))?;
    for model in &schema.models {
        let mut named = model.fields.iter().filter_map(|field| field.fieldset.as_ref());
        if named.any(|id| fieldsets.iter().all(|fieldset| fieldset["id"] != **id)) {
            requests.push(Request::get(&["item-types", &model.id, "fieldsets"]));
        }
    }
    for request in requests {
        let listing = source.optional(request).await?.unwrap_or_default();
        listing["data"]
            .as_array()
            .into_iter()
            .flatten()
            .try_for_each(|resource| mock.import_resource(resource))?;
    }
    Ok(())
}

/// What only code can ask for: plugins, menus, roles and the like. The mock drops their secrets.
pub(super) async fn copy_collections(
    source: &Client,
    mock: &Mock,
    events: &Events,
) -> Result<(), Error> {
    let lists = mock::listings().map(async |listing| {
        let request = Request::get(&[listing.path]);
        let request = if listing.is_project_wide { request.unscoped() } else { request };
        source.optional(request).await.map(|body| (listing.path, body.unwrap_or_default()))
    });
    let mut unread = Vec::new();
    for (path, body) in future::try_join_all(lists).await? {
        match body["data"].as_array() {
            Some(entries) => entries.iter().try_for_each(|entry| mock.import_resource(entry))?,
            None => unread.push(format!("/{path}")),
        }
    }
    if !unread.is_empty() {
        events.warn(format!(
            "the API would not list {} for this token, so the dry run's copy has none of them; a \
             migration that uses them may do otherwise in a real run",
            unread.join(", ")
        ));
    }
    Ok(())
}

async fn copy_records(
    source: &Client,
    (shallow, mut whole): (Vec<Value>, Vec<Value>),
    mock: &Mock,
    events: &Events,
) -> Result<(), Error> {
    let shallow: Vec<_> = shallow.iter().map(id).collect();
    whole.extend(source.records::<Value>(&shallow, Version::Current, true).await?);
    let is_pending = |record: &Value| record["meta"]["status"] == "updated";
    let pending: Vec<_> = whole.iter().filter(|record| is_pending(record)).map(id).collect();
    let published = source.records::<Value>(&pending, Version::Published, true).await?;

    for mut record in whole {
        let live = published.iter().find(|live| live["id"] == record["id"]);
        if live.is_none() && is_pending(&record) {
            // Unpublished between our two reads.
            record["meta"]["status"] = "draft".into();
        }
        let times = ["publication_scheduled_at", "unpublishing_scheduled_at"];
        let schedules = match times.iter().any(|time| record["meta"][time].is_string()) {
            true => source.schedule_resources(&id(&record)).await?.unwrap_or_default(),
            false => Vec::new(),
        };
        mock.import_record(&record, live, &schedules)?;
        events.emit(Event::Advanced);
    }
    Ok(())
}

fn id(record: &Value) -> RecordId {
    record["id"].as_str().unwrap_or_default().into()
}
