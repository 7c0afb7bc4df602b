//! Tells from an entity that a job has done its work, for a job whose result has expired.

use reqwest::Method;
use serde_json::Value;

use super::Request;

/// Whether `write` has taken effect, if its entity now reads `found`.
///
/// A value that the API normalised does not match, which only leaves the job to its deadline.
pub(super) fn shows(write: &Request, found: Option<&Value>) -> bool {
    let Some(found) = found else { return write.method == Method::DELETE };
    if write.method != Method::PUT {
        return write.method == Method::POST;
    }
    let body = write.body.as_deref().unwrap_or_default();
    let sent: Value = serde_json::from_slice(body).unwrap_or_default();
    ["attributes", "relationships"].into_iter().all(|part| {
        let mut members = sent["data"][part].as_object().into_iter().flatten();
        members.all(|(key, value)| found["data"][part][key] == *value)
    })
}
