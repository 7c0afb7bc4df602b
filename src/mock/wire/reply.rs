//! A status and a JSON:API document.

use serde_json::json;

use super::Json;

#[derive(Debug, Clone)]
pub(crate) struct Reply {
    pub(crate) status: u16,
    /// The id of the job that a 202 names.
    pub(crate) job: Option<String>,
    members: Vec<(&'static str, Json)>,
}

impl Reply {
    pub(crate) fn new(status: u16, data: impl Into<Json>) -> Self {
        Self { status, job: None, members: vec![("data", data.into())] }
    }

    pub(crate) fn ok(data: impl Into<Json>) -> Self {
        Self::new(200, data)
    }

    pub(crate) fn created(data: impl Into<Json>) -> Self {
        Self::new(201, data)
    }

    pub(crate) fn accepted(job: &str) -> Self {
        Self { job: Some(job.to_owned()), ..Self::new(202, json!({ "id": job, "type": "job" })) }
    }

    pub(crate) fn no_content() -> Self {
        Self::new(204, json!(null))
    }

    pub(crate) fn list(data: impl IntoIterator<Item = impl Into<Json>>) -> Self {
        Self::ok(Json::array(data))
    }

    /// One page of a listing that has `total` entries.
    pub(crate) fn page(data: impl IntoIterator<Item = impl Into<Json>>, total: usize) -> Self {
        Self::list(data).meta(json!({ "total_count": total }))
    }

    /// The report of a bulk operation: counts, and no word on which entries failed.
    pub(crate) fn tally(outcomes: impl IntoIterator<Item = bool>) -> Self {
        let (successful, failed): (Vec<_>, Vec<_>) = outcomes.into_iter().partition(|&done| done);
        Self::ok(json!([])).meta(json!({ "successful": successful.len(), "failed": failed.len() }))
    }

    pub(crate) fn meta(mut self, meta: impl Into<Json>) -> Self {
        self.members.push(("meta", meta.into()));
        self
    }

    pub(crate) fn including(mut self, included: impl IntoIterator<Item = impl Into<Json>>) -> Self {
        self.members.push(("included", Json::array(included)));
        self
    }

    pub(crate) fn into_body(self) -> Json {
        Json::object(self.members)
    }
}

/// A relationship to one resource, or to none.
pub(crate) fn to_one<'a>(kind: &str, id: impl Into<Option<&'a str>>) -> serde_json::Value {
    json!({ "data": id.into().map(|id| json!({ "id": id, "type": kind })) })
}

pub(crate) fn to_many<'a>(kind: &str, ids: impl Iterator<Item = &'a str>) -> serde_json::Value {
    json!({ "data": ids.map(|id| json!({ "id": id, "type": kind })).collect::<Vec<_>>() })
}
