//! Environments: the primary and its forks.

use std::{
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    time::Duration,
};

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use crate::api::cma::{Client, Request, Result, retry};

/// A fork copies every record, which takes long on a large project.
const FORK_DEADLINE: Duration = Duration::from_secs(4 * 60 * 60);

/// Serializes as the official CLI prints it.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(tag = "type", rename = "environment")]
pub(crate) struct Environment {
    pub(crate) id: String,
    pub(crate) meta: EnvironmentMeta,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct EnvironmentMeta {
    pub(crate) status: String,
    pub(crate) primary: bool,
    /// With the id, tells this environment from an earlier one of the same name.
    pub(crate) created_at: String,
    pub(crate) forked_from: Option<String>,
    pub(crate) last_data_change_at: Option<DateTime<Utc>>,
    #[serde(flatten)]
    other: Map<String, Value>,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct ForkOptions {
    /// Makes the source read-only while it is copied.
    pub(crate) fast: bool,
    /// Starts a fast fork although people are editing.
    pub(crate) force: bool,
}

impl Environment {
    /// Its id and time of creation.
    pub(crate) fn identity(&self) -> (&str, &str) {
        (&self.id, &self.meta.created_at)
    }

    /// Long ago, if the API's time cannot be read.
    pub(crate) fn created(&self) -> DateTime<Utc> {
        self.meta.created_at.parse().unwrap_or_default()
    }

    /// Whether the API accepts `name` as an environment's id.
    pub(crate) fn is_legal_name(name: &str) -> bool {
        !name.is_empty() && name.bytes().all(|b| matches!(b, b'a'..=b'z' | b'0'..=b'9' | b'-'))
    }
}

impl Client {
    pub(crate) async fn environments(&self) -> Result<Vec<Environment>> {
        self.data(Request::get(&["environments"]).unscoped()).await
    }

    pub(crate) async fn environment(&self, id: &str) -> Result<Option<Environment>> {
        self.find(Request::get(&["environments", id]).unscoped()).await
    }

    /// Starts a fork of `source`; [`ready`](Self::ready) waits for it.
    ///
    /// A name that is taken is an error unless an attempt of our own, whose
    /// answer was lost, may have taken it.
    pub(crate) async fn fork(&self, source: &str, id: &str, options: ForkOptions) -> Result<()> {
        let request = Request::post(&["environments", source, "fork"])
            .unscoped()
            .flag("immediate_return", true)
            .flag("fast", options.fast)
            .flag("force", options.force)
            .data(json!({ "type": "environment", "id": id }));
        let in_doubt = AtomicBool::new(false);
        let attempt = || async {
            let Err(error) = self.send_once::<Value>(&request).await else { return Ok(()) };
            in_doubt.fetch_or(error.may_have_landed(), Relaxed);
            let landed = in_doubt.load(Relaxed) && self.environment(id).await?.is_some();
            if landed { Ok(()) } else { Err(error) }
        };
        retry::persist(attempt).await
    }

    /// Waits until the environment is no longer being created; `None` if it is gone.
    pub(crate) async fn ready(&self, id: &str) -> Result<Option<Environment>> {
        let settled = || async {
            let found = self.environment(id).await?;
            Ok(found.as_ref().is_none_or(|found| found.meta.status == "ready").then_some(found))
        };
        match settled().await? {
            Some(found) => Ok(found),
            None => retry::poll(format!("the fork `{id}`"), FORK_DEADLINE, settled).await,
        }
    }

    /// Reached through the [`gate`](crate::api::cma::gate).
    pub(in crate::api::cma) async fn promote(&self, id: &str) -> Result<Environment> {
        let promoted =
            self.send::<Value>(Request::put(&["environments", id, "promote"]).unscoped()).await;
        self.outcome_of(promoted, id, |found| found.meta.primary).await
    }

    pub(crate) async fn rename_environment(&self, id: &str, name: &str) -> Result<Environment> {
        let request = Request::put(&["environments", id, "rename"]).unscoped();
        let renamed =
            self.send::<Value>(request.data(json!({ "type": "environment", "id": name }))).await;
        self.outcome_of(renamed, name, |_| true).await
    }

    /// The environment `id` after a change. A refusal may be of the repeat of an attempt that landed.
    async fn outcome_of(
        &self,
        sent: Result<Value>,
        id: &str,
        is_changed: fn(&Environment) -> bool,
    ) -> Result<Environment> {
        let lookup = Request::get(&["environments", id]).unscoped();
        match sent {
            Ok(_) => self.data(lookup).await,
            Err(error) if error.left_no_trace() => Err(error),
            Err(error) => self.find(lookup).await?.filter(is_changed).ok_or(error),
        }
    }

    /// Returns once the name is free again.
    pub(crate) async fn destroy_environment(&self, id: &str) -> Result<()> {
        self.delete(Request::delete(&["environments", id]).unscoped().shown_in_place()).await?;
        let is_gone = || async { Ok(self.environment(id).await?.is_none().then_some(())) };
        retry::poll(format!("destroying `{id}`"), FORK_DEADLINE, is_gone).await
    }

    pub(crate) async fn is_in_maintenance(&self) -> Result<bool> {
        let mode: Value = self.data(Request::get(&["maintenance-mode"]).unscoped()).await?;
        Ok(mode["attributes"]["active"] == true)
    }

    /// `force` freezes the primary although people are editing, and discards their unsaved work.
    pub(crate) async fn set_maintenance(&self, active: bool, force: bool) -> Result<()> {
        let request =
            Request::put(&["maintenance-mode", if active { "activate" } else { "deactivate" }]);
        self.send::<Value>(request.unscoped().flag("force", force)).await.map(drop)
    }
}
