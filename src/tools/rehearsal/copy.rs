//! Reads an environment's schema and settings into the mock, as raw resources that neither side
//! reinterprets.

use futures::future;
use serde_json::Value;

use super::Error;
use crate::{
    api::cma::{Client, Request, Schema},
    mock::{self, Mock},
    support::events::Events,
};

/// `copy` is a client of the `mock`. Returns the schema as that reads it.
pub(super) async fn copy_schema(
    source: &Client,
    environment: &str,
    (mock, copy): (&Mock, &Client),
) -> Result<Schema, Error> {
    let include = "item_types,item_types.fields";
    let (resource, site, limits) = tokio::try_join!(
        source.send::<Value>(Request::get(&["environments", environment]).unscoped()),
        source.send::<Value>(Request::get(&["site"]).query("include", include)),
        source.optional(Request::get(&["public-info"])),
    )?;
    mock.import_project(&resource["data"], &site, &limits.unwrap_or_default())?;
    let schema = copy.in_environment(environment).schema().await?;
    copy_settings(source, &schema, mock).await?;
    Ok(schema)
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
