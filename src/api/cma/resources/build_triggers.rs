//! The project's build triggers. Their `adapter_settings` hold secrets, and are never kept.

use serde::Deserialize;

use crate::api::cma::{Client, Request, Result};

#[derive(Debug, Deserialize)]
pub(crate) struct BuildTrigger {
    pub(crate) id: String,
    attributes: Attributes,
}

#[derive(Debug, Deserialize)]
struct Attributes {
    name: String,
    enabled: Option<bool>,
}

impl BuildTrigger {
    pub(crate) fn name(&self) -> &str {
        &self.attributes.name
    }

    pub(crate) fn is_enabled(&self) -> bool {
        self.attributes.enabled != Some(false)
    }
}

impl Client {
    pub(crate) async fn build_triggers(&self) -> Result<Vec<BuildTrigger>> {
        self.data(Request::get(&["build-triggers"]).unscoped()).await
    }

    /// Each request that arrives starts a build, so one that may have arrived is not repeated.
    pub(crate) async fn fire(&self, trigger: &BuildTrigger) -> Result<()> {
        let request = Request::post(&["build-triggers", &trigger.id, "trigger"]).unscoped();
        self.send_at_most_once(&request).await.map(drop)
    }
}
