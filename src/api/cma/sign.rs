//! Tells from the project that a job has done its work, for a job whose result has expired.
//!
//! A job that failed leaves no sign, and so cannot be told from one that is still to run. It is
//! never taken as over: a publish that runs late would put a later draft live.

use reqwest::Method;
use serde_json::{Value, json};

use super::Request;

/// The most ids that are known to work in one filter.
pub(crate) const IDS_PAGE: usize = 100;

/// Something to read, and how it reads once a write has taken effect.
pub(super) struct Sign {
    pub(super) lookup: Request,
    expected: Expected,
}

enum Expected {
    Gone,
    There,
    /// The body has this value at this JSON pointer.
    At(&'static str, Value),
    NotAt(&'static str, Value),
    /// The entity has the attributes and relationships of this resource.
    AsSent(Value),
}

/// What a job's signs prove, once all of them show.
pub(super) enum Proof {
    /// It succeeded, and the last thing read stands for its payload.
    Done,
    /// The record has left the version that the write was locked on, by this write or another.
    Stale,
}

/// The signs that `write` leaves; `None` if they are not known.
pub(super) fn of(write: &Request) -> Option<(Vec<Sign>, Proof)> {
    use Expected::{AsSent, At, Gone, NotAt, There};
    if write.raw {
        return None;
    }
    let body: Value = serde_json::from_slice(write.body.as_deref().unwrap_or(b"null")).ok()?;
    let sent = &body["data"];
    let items = sent["relationships"]["items"]["data"].as_array().into_iter().flatten();
    let items: Vec<_> = items.filter_map(|item| item["id"].as_str()).collect();

    let sign = |lookup, expected| Sign { lookup, expected };
    let record = |id, is| sign(Request::get(&["items", id]).query("version", "current"), is);
    let environment = |id, is| sign(Request::get(&["environments", id]).unscoped(), is);
    let scheduled = |id, time| match write.method {
        Method::DELETE => record(id, At(time, Value::Null)),
        _ => record(id, NotAt(time, Value::Null)),
    };
    let signs = match write.segments()[..] {
        ["items", id] if write.method == Method::PUT => {
            let locked_on = sent["meta"].get("current_version")?.clone();
            let moved_on = record(id, NotAt("/data/meta/current_version", locked_on));
            return Some((vec![moved_on], Proof::Stale));
        }
        ["items", "bulk", "publish"] => items.chunks(IDS_PAGE).map(all_published).collect(),
        ["items", "bulk", "move-to-stage"] => {
            let in_stage = || At("/data/meta/stage", sent["attributes"]["stage"].clone());
            items.iter().map(|id| record(id, in_stage())).collect()
        }
        ["items", id, "publish"] => vec![record(id, At("/data/meta/status", json!("published")))],
        ["items", id, "unpublish"] => vec![record(id, At("/data/meta/status", json!("draft")))],
        ["items", id, "scheduled-publication"] => {
            vec![scheduled(id, "/data/meta/publication_scheduled_at")]
        }
        ["items", id, "scheduled-unpublishing"] => {
            vec![scheduled(id, "/data/meta/unpublishing_scheduled_at")]
        }
        ["environments", source, "fork"] => {
            vec![environment(sent["id"].as_str()?, At("/data/meta/forked_from", json!(source)))]
        }
        ["environments", id, "promote"] => {
            vec![environment(id, At("/data/meta/primary", json!(true)))]
        }
        ["environments", id, "rename"] => {
            vec![environment(id, Gone), environment(sent["id"].as_str()?, There)]
        }
        ["maintenance-mode", switch] => {
            let is_switched = At("/data/attributes/active", json!(switch == "activate"));
            vec![sign(Request::get(&["maintenance-mode"]).unscoped(), is_switched)]
        }
        // It changes nothing, so with no payload it is simply asked again.
        ["upload-requests"] => Vec::new(),
        _ => {
            let expected = match write.method {
                Method::DELETE => Gone,
                Method::PUT => AsSent(sent.clone()),
                _ => There,
            };
            vec![sign(*write.lookup.clone()?, expected)]
        }
    };
    Some((signs, Proof::Done))
}

/// Counts the others, which is quick however heavy the records are.
fn all_published(ids: &[&str]) -> Sign {
    let lookup = Request::get(&["items"])
        .query("version", "current")
        .query("filter[ids]", ids.join(","))
        .query("filter[fields][_status][neq]", "published")
        .query("page[limit]", 0);
    Sign { lookup, expected: Expected::At("/meta/total_count", json!(0)) }
}

impl Sign {
    /// `found` is the answer to the lookup, or `None` for a 404.
    pub(super) fn shows_in(&self, found: Option<&Value>) -> bool {
        let Some(found) = found else { return matches!(self.expected, Expected::Gone) };
        match &self.expected {
            Expected::Gone => false,
            Expected::There => true,
            Expected::At(pointer, value) => found.pointer(pointer) == Some(value),
            Expected::NotAt(pointer, value) => found.pointer(pointer).is_some_and(|at| at != value),
            Expected::AsSent(sent) => ["attributes", "relationships"].into_iter().all(|part| {
                let mut members = sent[part].as_object().into_iter().flatten();
                members.all(|(key, value)| reads_as(value, &found["data"][part][key]))
            }),
        }
    }
}

/// Whether `found` is `sent`, but for what the API is known to add: nulls, the strategies of a link
/// validator, and the `type` of an appearance.
fn reads_as(sent: &Value, found: &Value) -> bool {
    let (Value::Object(_) | Value::Null, Value::Object(members)) = (sent, found) else {
        return sent == found;
    };
    let is_added = |key: &str, value: &Value| {
        value.is_null()
            || key.ends_with("_strategy")
            || key == "type" && sent.get("editor").is_some()
    };
    let mut wanted = sent.as_object().into_iter().flatten();
    wanted.all(|(key, value)| reads_as(value, &found[key]))
        && members.iter().all(|(key, value)| sent.get(key).is_some() || is_added(key, value))
}
