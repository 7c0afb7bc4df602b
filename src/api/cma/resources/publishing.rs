//! Publishing, which takes no lock and sends live whatever is current.

use std::cell::Cell;

use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::json;

use crate::api::cma::{Client, Error, Record, RecordId, Request, Result, retry, wire::Data};

/// What is known of the attempts at one publish that did not succeed.
#[derive(Default)]
pub(crate) struct Attempts {
    may_have_landed: Cell<bool>,
    unanswered: Cell<usize>,
}

impl Attempts {
    pub(crate) fn may_have_landed(&self) -> bool {
        self.may_have_landed.get()
    }

    /// How many the API itself has not answered, so that they may be yet to take effect.
    pub(crate) fn unanswered(&self) -> usize {
        self.unanswered.get()
    }

    fn note(&self, error: &Error) {
        self.may_have_landed.update(|earlier| earlier || error.may_have_landed());
        self.unanswered.update(|earlier| earlier + usize::from(error.may_land_late()));
    }
}

impl Client {
    /// Publishes a record if `still_wanted` says so; `None` if it does not.
    ///
    /// `still_wanted` is asked again before every attempt, and the request skips the queue to
    /// follow its answer closely.
    pub(crate) async fn publish_if<E: From<Error>>(
        &self,
        id: &RecordId,
        attempts: &Attempts,
        still_wanted: impl AsyncFn() -> Result<bool, E>,
    ) -> Result<Option<Record>, E> {
        let request = Request::put(&["items", id, "publish"]);
        let look = async || Ok::<_, E>(still_wanted().await?.then(|| request.clone()));
        Ok(self.send_after_look(attempts, look).await?.map(|Data { data }| data))
    }

    /// As [`publish_if`](Self::publish_if), for up to 200 records. The job does not say which failed.
    pub(crate) async fn publish_all_if<E: From<Error>>(
        &self,
        attempts: &Attempts,
        still_wanted: impl AsyncFn() -> Result<Vec<RecordId>, E>,
    ) -> Result<(), E> {
        let look = async || {
            let ids = still_wanted().await?;
            let items = Vec::from_iter(ids.iter().map(|id| json!({ "type": "item", "id": id })));
            let operation = json!({
                "type": "item_bulk_publish_operation",
                "relationships": { "items": { "data": items } },
            });
            let request = Request::post(&["items", "bulk", "publish"]).data(operation);
            Ok::<_, E>((!ids.is_empty()).then_some(request))
        };
        self.send_after_look::<IgnoredAny, E>(attempts, look).await.map(drop)
    }

    /// Sends the request that `look` makes, if it makes one, and looks afresh for every attempt.
    async fn send_after_look<T: DeserializeOwned, E: From<Error>>(
        &self,
        attempts: &Attempts,
        look: impl AsyncFn() -> Result<Option<Request>, E>,
    ) -> Result<Option<T>, E> {
        let attempt = || async {
            match look().await {
                Ok(Some(request)) => {
                    let answer = self.send_once(&request.urgent()).await;
                    Ok(Ok(Some(answer.inspect_err(|error| attempts.note(error))?)))
                }
                // Its reads have had their own retries.
                unwanted => Ok(unwanted.map(|_| None)),
            }
        };
        retry::persist(attempt).await?
    }
}
