//! What the project's plan includes, and how much of that is used.
//!
//! The permission that these take is not documented, and no work depends on them. So an answer
//! that is refused, late or unreadable is `None`.

use std::time::Duration;

use chrono::{Datelike, NaiveDate};
use serde::{Deserialize, de::DeserializeOwned};

use crate::api::cma::{Client, Request};

const PATIENCE: Duration = Duration::from_secs(8);

#[derive(Debug, Clone, Deserialize)]
pub(crate) struct SubscriptionLimit {
    /// Such as `sandbox_environments`.
    pub(crate) code: String,
    pub(crate) usage: u64,
    /// `None` if the plan has no such limit.
    pub(crate) limit: Option<u64>,
}

#[derive(Deserialize)]
struct Resource<A> {
    attributes: A,
}

#[derive(Deserialize)]
struct DailyUsage {
    date: NaiveDate,
    cma_api_calls: u64,
}

impl Client {
    /// Those that can be read.
    pub(crate) async fn subscription_limits(&self) -> Vec<SubscriptionLimit> {
        let listed: Vec<Resource<serde_json::Value>> =
            self.if_shown("subscription-limits").await.unwrap_or_default();
        listed.into_iter().filter_map(|it| serde_json::from_value(it.attributes).ok()).collect()
    }

    /// The sandboxes that cost nothing extra.
    pub(crate) async fn included_sandboxes(&self) -> Option<u64> {
        let info: Resource<serde_json::Value> = self.if_shown("public-info").await?;
        info.attributes["extras"]["overage_thresholds"]["environments"].as_u64()
    }

    /// This project's calls to this API in the calendar month.
    pub(crate) async fn calls_this_month(&self) -> Option<u64> {
        let days: Vec<Resource<DailyUsage>> = self.if_shown("daily-site-usages").await?;
        let first = self.now().date_naive().with_day(1)?;
        let days = days.into_iter().map(|day| day.attributes).filter(|day| day.date >= first);
        Some(days.map(|day| day.cma_api_calls).fold(0, u64::saturating_add))
    }

    async fn if_shown<T: DeserializeOwned>(&self, path: &str) -> Option<T> {
        tokio::time::timeout(PATIENCE, self.data(Request::get(&[path]))).await.ok()?.ok()
    }
}
