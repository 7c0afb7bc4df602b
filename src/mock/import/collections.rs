//! Copies the entries of plain collections, and leaves their secrets behind.

use serde_json::Value;
use url::Url;

use crate::{
    mock::{
        api::{Collection, TABLE},
        state::Entry,
        wire::Id,
    },
    support::http::is_on_the_web,
};

/// A listing that a copy can be filled from.
pub(crate) struct Listing {
    pub(crate) path: &'static str,
    pub(crate) is_project_wide: bool,
}

pub(crate) fn listings() -> impl Iterator<Item = Listing> {
    let copied = TABLE.iter().filter(|it| it.is_copied);
    copied.map(|it| Listing { path: it.path, is_project_wide: it.is_project_wide() })
}

pub(super) fn collection_of(resource: &Value) -> Option<&'static Collection> {
    TABLE.iter().find(|collection| resource["type"] == collection.kind)
}

/// An attribute that the table does not know as public counts as a secret, so a new one is safe.
pub(super) fn read_entry(collection: &Collection, id: Id, resource: &Value) -> Entry {
    let mut attributes = resource["attributes"].as_object().cloned().unwrap_or_default();
    for (name, value) in &mut attributes {
        let is_public = collection.public.is_none_or(|public| public.contains(&name.as_str()));
        if !is_public || value.as_str().is_some_and(may_hold_a_key) {
            redact(value, &id);
        }
    }
    let mut entry = Entry::new(id, attributes.into());
    entry.read_links(collection.links.iter().map(|link| link.name), resource);
    entry
}

/// A link to a preview, say, has its key in the query or before the host.
fn may_hold_a_key(text: &str) -> bool {
    let has_room = |url: &Url| url.query().is_some() || url.authority().contains('@');
    Url::parse(text).is_ok_and(|url| is_on_the_web(&url) && has_room(&url))
}

/// Replaces each text and keeps the shape, so that a script can still read and merge the value.
/// Recursion is bounded by the depth at which JSON parsing gives up.
pub(super) fn redact(value: &mut Value, owner: &str) {
    match value {
        Value::String(text) if text.starts_with("http://") || text.starts_with("https://") => {
            *text = format!("https://redacted.invalid/{owner}");
        }
        Value::String(text) if !text.is_empty() => *text = format!("redacted-{owner}"),
        Value::Array(values) => values.iter_mut().for_each(|value| redact(value, owner)),
        Value::Object(members) => members.values_mut().for_each(|value| redact(value, owner)),
        _ => {}
    }
}
