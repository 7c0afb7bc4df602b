//! The project's webhooks, and the events that our writes raise for them.
//!
//! A webhook's URL, headers and password may be secrets, and are never kept.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::Value;

use crate::{
    api::cma::{
        Client, Request, Result,
        wire::{Data, Identifier, ToOne},
    },
    content::value::or_default,
};

/// How often each event was raised.
pub(crate) type Raised = BTreeMap<Trigger, u64>;

/// An event, in the words that a webhook subscribes with.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Trigger {
    pub(crate) entity: &'static str,
    pub(crate) event: &'static str,
    /// The id of the model that it concerns, where the answer told.
    pub(crate) model: Option<String>,
}

#[derive(Debug, Deserialize)]
pub(crate) struct Webhook {
    pub(crate) name: String,
    enabled: Option<bool>,
    #[serde(default, deserialize_with = "or_default")]
    pub(crate) events: Vec<Subscription>,
}

#[derive(Debug, Deserialize)]
pub(crate) struct Subscription {
    pub(crate) entity_type: String,
    #[serde(default, deserialize_with = "or_default")]
    pub(crate) event_types: Vec<String>,
    #[serde(default, deserialize_with = "or_default")]
    pub(crate) filters: Vec<Filter>,
}

#[derive(Debug, Deserialize)]
pub(crate) struct Filter {
    pub(crate) entity_type: String,
    #[serde(default, deserialize_with = "or_default")]
    pub(crate) entity_ids: Vec<String>,
}

/// The environment that a run writes, as a webhook's filters see it.
#[derive(Clone, Copy)]
pub(crate) struct Target<'a> {
    pub(crate) id: &'a str,
    pub(crate) is_primary: bool,
}

/// Whether an event calls a webhook.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Hearing {
    Surely,
    Perhaps,
}

impl Trigger {
    /// With no `model`, the record may be of any.
    pub(crate) fn on_record(event: &'static str, model: Option<&str>) -> Self {
        Self { entity: "item", event, model: model.map(str::to_owned) }
    }
}

impl Webhook {
    pub(crate) fn is_enabled(&self) -> bool {
        self.enabled != Some(false)
    }
}

impl Subscription {
    pub(crate) fn is_for_cache_tags(&self) -> bool {
        self.entity_type == "cda_cache_tags"
    }

    /// `None` if `trigger` is not among its events, or a filter keeps it out.
    pub(crate) fn hears(&self, trigger: &Trigger, target: Target<'_>) -> Option<Hearing> {
        let is_named = self.entity_type == trigger.entity
            && self.event_types.iter().any(|event| event == trigger.event);
        // Any change may invalidate cache tags, and the service groups them.
        let mut hearing = match self.is_for_cache_tags() && trigger.entity != "environment" {
            true => Hearing::Perhaps,
            false => is_named.then_some(Hearing::Surely)?,
        };
        for filter in &self.filters {
            let ours = match filter.entity_type.as_str() {
                "environment" => Some(target.id),
                "environment_type" => Some(if target.is_primary { "primary" } else { "sandbox" }),
                "item_type" => trigger.model.as_deref(),
                _ => None,
            };
            match ours {
                Some(ours) if filter.entity_ids.iter().all(|id| id != ours) => return None,
                Some(_) => {}
                None => hearing = Hearing::Perhaps,
            }
        }
        Some(hearing)
    }
}

/// What the answer to a write says of the entity's model and state.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Written {
    id: Option<String>,
    relationships: Relationships,
    meta: Value,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Relationships {
    item_type: ToOne,
}

/// The events that `request` raised, given the body of its successful answer.
pub(in crate::api::cma) fn triggers(request: &Request, answer: &[u8]) -> Vec<Trigger> {
    if !request.is_write() {
        return Vec::new();
    }
    if request.segments() == ["items", "bulk", "publish"] {
        let body = request.body.as_deref().unwrap_or_default();
        let body: Value = serde_json::from_slice(body).unwrap_or_default();
        let items = body["data"]["relationships"]["items"]["data"].as_array();
        let publish = |_| Trigger::on_record("publish", None);
        return items.into_iter().flatten().map(publish).collect();
    }
    let Data::<Written> { data: written } = serde_json::from_slice(answer).unwrap_or_default();
    // In a model without drafts, saving publishes.
    let is_live = written.meta["status"] == "published";
    let (entity, events): (_, &[_]) = match (request.method.as_str(), &request.segments()[..]) {
        ("POST", ["items"]) if is_live => ("item", &["create", "publish"]),
        ("POST", ["items"]) => ("item", &["create"]),
        ("PUT", ["items", _]) if is_live => ("item", &["update", "publish"]),
        ("PUT", ["items", _]) => ("item", &["update"]),
        ("PUT", ["items", _, "publish"]) => ("item", &["publish"]),
        ("PUT", ["items", _, "unpublish"]) => ("item", &["unpublish"]),
        ("DELETE", ["items", _]) => ("item", &["delete"]),
        ("POST", ["uploads"]) => ("upload", &["create"]),
        ("POST", ["item-types"]) => ("item_type", &["create"]),
        ("DELETE", ["item-types", _]) => ("item_type", &["delete"]),
        (_, ["item-types" | "fields", ..]) => ("item_type", &["update"]),
        ("POST", ["environments", _, "fork"]) => ("environment", &["create"]),
        _ => return Vec::new(),
    };
    let owner = written.relationships.item_type.data.map(|Identifier { id }| id);
    let model = owner.or(written.id.filter(|_| entity == "item_type"));
    events.iter().map(|&event| Trigger { entity, event, model: model.clone() }).collect()
}

impl Client {
    /// `None` if the token may not list them.
    pub(crate) async fn webhooks(&self) -> Result<Option<Vec<Webhook>>> {
        let listing = self.optional(Request::get(&["webhooks"]).unscoped()).await?;
        Ok(listing.and_then(|listing| {
            let resources = listing["data"].as_array()?.iter();
            resources.map(|resource| Webhook::deserialize(&resource["attributes"]).ok()).collect()
        }))
    }
}
