//! A client for the DatoCMS Content Management API.
//!
//! Typed calls build a [`Request`] and hand it to one send path, which owns
//! headers, pacing, retries and job polling. Nothing above this module sleeps
//! or retries on the API's behalf.

mod error;
pub(crate) mod gate;
mod id;
mod page_size;
mod paging;
mod request;
mod resources;
mod retry;
mod sign;
#[cfg(test)]
mod tests;
mod transport;
mod wire;

use std::{num::NonZeroU32, sync::Arc, time::Duration};

use chrono::{DateTime, Utc};
use futures::{FutureExt, TryFutureExt, future::BoxFuture};
use secrecy::SecretString;
use serde::de::DeserializeOwned;
use serde_json::Value;
use url::Url;

pub(crate) use self::{
    error::Error,
    id::{FieldId, ModelId, RecordId, VersionId, derived_id, random_id},
    paging::{PAGE, Paging, pages_of},
    request::Request,
    resources::{
        billing::SubscriptionLimit,
        build_triggers::BuildTrigger,
        environments::{Environment, ForkOptions},
        fields::{Appearance, Field, FieldSettings, FieldType},
        history::Publication,
        publishing::Attempts,
        records::{Attributes, Head, NESTED_PAGE, Record, RecordMeta, Status, Unparsed, Version},
        role::{Ability, Denied, READ, REWRITE, Role},
        schedules::{Action, Schedule},
        schema::{Model, Schema},
        site::{Limits, Site},
        uploads::{ASSET_HOST, Upload, UploadKey},
        webhooks::{Hearing, Raised, Target, Trigger, Webhook},
    },
    sign::IDS_PAGE,
    transport::{Settings, Traffic, pacing::requests_per_second},
};
use self::{transport::Transport, wire::Data};

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Where the DatoCMS service is.
pub(crate) const DEFAULT_BASE_URL: &str = "https://site-api.datocms.com";

/// How long a create whose answer was lost is given to finish its job.
const LOST_CREATE_GRACE: Duration = Duration::from_secs(30);

/// Asked before each attempt at a write; an error stops it from being sent.
type WriteGuard = Arc<dyn Fn() -> BoxFuture<'static, Permission> + Send + Sync>;

/// Leave to write, or the reason that there is none.
pub(crate) type Permission = Result<(), &'static str>;

/// A handle on one project. Clones share the connection pool and the rate limit.
#[derive(Clone)]
pub(crate) struct Client {
    transport: Arc<Transport>,
    environment: Option<Arc<str>>,
    guard: Option<WriteGuard>,
}

impl Client {
    pub(crate) fn new(settings: Settings) -> Result<Self> {
        Ok(Self { transport: Arc::new(Transport::new(settings)?), environment: None, guard: None })
    }

    /// The same client, with every call addressed to `environment`.
    pub(crate) fn in_environment(&self, environment: &str) -> Self {
        Self { environment: Some(environment.into()), ..self.clone() }
    }

    /// The same client, sending anything but a GET only while `permit` agrees.
    pub(crate) fn guarded<F>(&self, permit: impl Fn() -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Permission> + Send + 'static,
    {
        // An earlier guard still holds, so a client that may only read stays so.
        let earlier = self.guard.clone();
        let both = move || match &earlier {
            Some(earlier) => {
                let second = permit();
                earlier().and_then(|()| second).boxed()
            }
            None => permit().boxed(),
        };
        Self { guard: Some(Arc::new(both)), ..self.clone() }
    }

    /// The same client, able to GET and nothing else.
    pub(crate) fn read_only(&self) -> Self {
        Self { guard: None, ..self.clone() }.guarded(|| async { Err("this client may only read") })
    }

    pub(crate) fn environment_id(&self) -> Option<&str> {
        self.environment.as_deref()
    }

    /// For a script, which brings its own client.
    pub(crate) fn token(&self) -> &SecretString {
        self.transport.token()
    }

    pub(crate) fn base_url(&self) -> &Url {
        self.transport.base_url()
    }

    /// The time by the server's clock, which leases and schedules are measured against.
    pub(crate) fn now(&self) -> DateTime<Utc> {
        self.transport.now()
    }

    /// What this client and its clones have sent so far.
    pub(crate) fn traffic(&self) -> Traffic {
        self.transport.traffic()
    }

    /// The events that the writes of this client and its clones have raised.
    pub(crate) fn raised(&self) -> Raised {
        self.transport.raised().clone()
    }

    /// The requests per 3 seconds that the API allows, if it has stated a limit.
    pub(crate) fn rate_limit(&self) -> Option<NonZeroU32> {
        self.transport.rate_limit()
    }

    /// Sends `request` until it succeeds or is out of retries, and reads the whole body.
    pub(crate) async fn send<T: DeserializeOwned>(&self, request: Request) -> Result<T> {
        retry::persist(|| self.send_once(&request)).await
    }

    /// As [`send`](Self::send), with no further attempt once one may have been carried out.
    pub(crate) async fn send_at_most_once(&self, request: &Request) -> Result<Value> {
        let attempt = || async {
            match self.send_once(request).await {
                Err(error) if error.may_have_landed() => Ok(Err(error)),
                outcome => outcome.map(Ok),
            }
        };
        retry::persist(attempt).await?
    }

    async fn send_once<T: DeserializeOwned>(&self, request: &Request) -> Result<T> {
        Ok(self.send_weighed(request).await?.0)
    }

    /// One attempt, with the bytes that its answer had.
    async fn send_weighed<T: DeserializeOwned>(&self, request: &Request) -> Result<(T, usize)> {
        let environment = self.environment.as_deref().filter(|_| request.scoped);
        self.transport.call(request, environment, self.guard.as_ref()).await
    }

    /// As [`send`](Self::send), for the `data` member alone.
    async fn data<T: DeserializeOwned>(&self, request: Request) -> Result<T> {
        Ok(self.send::<Data<T>>(request).await?.data)
    }

    /// As [`data`](Self::data), with `None` for an entity that does not exist.
    async fn find<T: DeserializeOwned>(&self, request: Request) -> Result<Option<T>> {
        match self.data(request).await {
            Err(error) if error.has_code("NOT_FOUND") => Ok(None),
            other => other.map(Some),
        }
    }

    /// The entity in the `answer` to a write. A job's payload may be null; then `lookup` reads it.
    async fn written<T: DeserializeOwned>(
        &self,
        answer: Option<Data<T>>,
        lookup: Request,
    ) -> Result<T> {
        match answer {
            Some(Data { data }) => Ok(data),
            None => self.data(lookup).await,
        }
    }

    /// Deletes an entity. One that is already gone counts as deleted.
    async fn delete(&self, request: Request) -> Result<()> {
        match self.send::<Value>(request).await {
            Err(error) if !error.has_code("NOT_FOUND") => Err(error),
            _ => Ok(()),
        }
    }

    /// Creates an entity under an id of our choosing, exactly once.
    ///
    /// An attempt whose answer was lost may have landed, and its repeat is then
    /// refused. So on any failure `lookup` decides: if the id exists, it was made.
    async fn create<T: DeserializeOwned>(&self, request: Request, lookup: Request) -> Result<T> {
        let error = match self.send(request.shown_by(lookup.clone())).await {
            Ok(answer) => return self.written(answer, lookup).await,
            Err(error) if matches!(error, Error::Api(_)) || error.may_have_landed() => error,
            Err(error) => return Err(error),
        };
        let look = || self.find(lookup.clone());
        match look().await? {
            Some(entity) => Ok(entity),
            // The lost attempt may hold the id in a job that still runs.
            None if error.is_refusal() && !error.left_no_trace() => {
                match retry::poll(&lookup, LOST_CREATE_GRACE, look).await {
                    Err(Error::Deadline { .. }) => Err(error),
                    outcome => outcome,
                }
            }
            None => Err(error),
        }
    }
}
