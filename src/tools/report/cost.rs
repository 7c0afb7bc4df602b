//! What a run costs: counted in a real run, and estimated for it from a dry one.

use std::{collections::BTreeMap, fmt};

use serde::Serialize;

use super::count;
use crate::{
    api::cma::{Hearing, Raised, Target, Webhook},
    engine::migration::UPKEEP_PER_SECOND,
};

#[derive(Debug, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Cost {
    pub(crate) estimated: bool,
    pub(crate) requests: u64,
    pub(crate) uploads: usize,
    pub(crate) minutes: f64,
    /// Requests per 3 seconds, if the API states a limit.
    pub(crate) rate_limit: Option<u32>,
    /// Those that the run's writes fire; `None` if they could not be listed.
    pub(crate) webhooks: Option<Vec<Fired>>,
    /// Only from a dry run that took a new fork of the primary through every swap.
    pub(crate) freeze: Option<Freeze>,
    #[serde(skip)]
    pub(crate) seconds: f64,
}

/// How long a release would lock editors out, besides the wait for its fork, by route.
#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Freeze {
    pub(crate) promote: Span,
    pub(crate) after_fill: Span,
}

#[derive(Debug, Serialize)]
pub(crate) struct Span {
    requests: u64,
    seconds: f64,
}

impl From<Cost> for Span {
    fn from(Cost { requests, seconds, .. }: Cost) -> Self {
        Self { requests, seconds: (seconds * 10.0).round() / 10.0 }
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({})", duration(self.seconds), count(self.requests as usize, "request"))
    }
}

#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Fired {
    pub(crate) name: String,
    pub(crate) calls: u64,
    /// Whether the service may call it less often: it batches, or filters by record.
    pub(crate) at_most: bool,
    /// Calls by event, such as `item.update`.
    pub(crate) events: BTreeMap<String, u64>,
}

impl Cost {
    pub(crate) fn counted(requests: u64, seconds: f64) -> Self {
        let minutes = (seconds / 6.0).round() / 10.0;
        Self { requests, minutes, seconds, ..Self::default() }
    }

    /// The cost of a rehearsal's work when it is paced, and so keeps its lock for longer.
    pub(crate) fn estimate(self, requests_per_second: Option<f64>) -> Self {
        let work = self.requests as f64 - (self.seconds * UPKEEP_PER_SECOND).floor();
        let paced = |pace: f64| work / (pace - UPKEEP_PER_SECOND).max(pace / 2.0);
        let seconds = requests_per_second.map_or(self.seconds, paced);
        let requests = (work + seconds * UPKEEP_PER_SECOND) as u64;
        Self { estimated: true, ..Self::counted(requests, seconds) }
    }

    pub(crate) fn duration(&self) -> String {
        duration(self.seconds)
    }
}

/// "40 seconds", "12 minutes".
fn duration(seconds: f64) -> String {
    match seconds.round().max(1.0) as usize {
        seconds @ ..120 => count(seconds, "second"),
        seconds => count((seconds + 30) / 60, "minute"),
    }
}

impl Fired {
    /// Those of `webhooks` that the `raised` events call.
    pub(crate) fn among(webhooks: &[Webhook], raised: &Raised, target: Target<'_>) -> Vec<Self> {
        let enabled = webhooks.iter().filter(|webhook| webhook.is_enabled());
        let fired = enabled.map(|webhook| Self::of(webhook, raised, target));
        fired.filter(|fired| fired.calls > 0).collect()
    }

    fn of(webhook: &Webhook, raised: &Raised, target: Target<'_>) -> Self {
        let name = webhook.name.clone();
        let mut fired = Self { name, calls: 0, at_most: false, events: BTreeMap::new() };
        for (trigger, times) in raised {
            let hearings = webhook.events.iter().filter_map(|to| to.hears(trigger, target));
            if let Some(hearing) = hearings.min() {
                let event = format!("{}.{}", trigger.entity, trigger.event);
                *fired.events.entry(event).or_default() += times;
                fired.calls += times;
                fired.at_most |= hearing == Hearing::Perhaps;
            }
        }
        fired
    }

    /// "12 calls", "up to 12 calls".
    pub(crate) fn how_often(&self) -> String {
        let bound = if self.at_most { "up to " } else { "" };
        format!("{bound}{}", count(self.calls as usize, "call"))
    }
}
