//! Whether the project's plan has room for a run: one more sandbox, and its API calls.
//!
//! The API may bill where one would expect a refusal, and suspends a free account that uses up a
//! quota. So both are worked out before the run, by `migrate` as by `doctor`.

use std::fmt;

use super::route::Route;
use crate::{
    api::cma::{self, Client, Schema, SubscriptionLimit},
    engine::{
        conversion::{Conversion, State, owners},
        migration::{error::Result, files::Migration, ledger::Ledger},
        records::keeps_order_unasked,
    },
    support::words::count,
};

// What a run takes, rounded up from the benchmarks.
const CALLS_FOR_A_RUN: u64 = 40;
const CALLS_FOR_A_CONVERSION: u64 = 30;
const CALLS_FOR_TEN_RECORDS: u64 = 13;
/// Outside a sandbox each record is looked at, published and checked singly.
const MORE_IN_THE_PRIMARY: u64 = 3;
const MORE_FOR_A_DRAFT_IN_A_BATCH: u64 = 5;
const MORE_FOR_A_DRAFT_ALONE: u64 = 12;
const CALLS_FOR_A_FILE: u64 = 4;

/// What the API says of the plan.
pub(crate) struct Allowance {
    client: Client,
    limits: Vec<SubscriptionLimit>,
    included_sandboxes: Option<u64>,
}

/// What one more sandbox would mean.
pub(crate) enum Sandbox {
    Included { used: u64, included: u64 },
    MayBeBilled { used: u64, included: u64 },
    Refused { limit: u64 },
    Unknown,
}

/// A run's API calls, against the month's quota.
pub(crate) enum Calls {
    Covered { need: Need, left: u64 },
    NotCovered { need: Need, left: u64 },
    Unlimited,
    Unknown,
}

/// The calls that can be counted beforehand.
#[derive(Clone, Copy)]
pub(crate) struct Need {
    calls: u64,
    /// Whether scripts or Rust code add calls of their own.
    pub(crate) has_code: bool,
    has_uncounted_files: bool,
}

impl Allowance {
    pub(crate) async fn read(client: &Client) -> Self {
        let (limits, included_sandboxes) =
            tokio::join!(client.subscription_limits(), client.included_sandboxes());
        Self { client: client.clone(), limits, included_sandboxes }
    }

    pub(crate) async fn sandbox(&self) -> cma::Result<Sandbox> {
        let stated = self.limits.iter().find(|it| it.code == "sandbox_environments");
        let limit = stated.and_then(|it| it.limit);
        let Some(included) = self.included_sandboxes.or(limit) else {
            return Ok(Sandbox::Unknown);
        };
        let environments = self.client.environments().await?;
        let listed = environments.iter().filter(|it| !it.meta.primary).count() as u64;
        // A role may hide sandboxes from the listing.
        let used = listed.max(stated.map_or(0, |it| it.usage));
        Ok(match limit {
            Some(limit) if used >= limit => Sandbox::Refused { limit },
            _ if used >= included => Sandbox::MayBeBilled { used, included },
            _ => Sandbox::Included { used, included },
        })
    }

    /// `need` takes requests of its own, so it is awaited only if there is a quota.
    pub(crate) async fn calls(&self, need: impl Future<Output = Result<Need>>) -> Result<Calls> {
        // Older plans count both APIs as one.
        let is_quota = |it: &&SubscriptionLimit| matches!(&*it.code, "api_calls" | "cma_api_calls");
        let quotas = self.limits.iter().filter(is_quota);
        let left = quotas.clone().filter_map(|it| Some(it.limit?.saturating_sub(it.usage))).min();
        Ok(match left {
            None if quotas.count() > 0 => Calls::Unlimited,
            None => Calls::Unknown,
            Some(left) => match need.await? {
                need if need.calls < left => Calls::Covered { need, left },
                need => Calls::NotCovered { need, left },
            },
        })
    }
}

impl Need {
    pub(crate) fn about(calls: u64) -> Self {
        Self { calls, has_code: false, has_uncounted_files: false }
    }

    /// Counts the records that `pending` converts. `files` are those that it uploads, if known.
    pub(crate) async fn of(
        client: &Client,
        (route, ledger): (&Route, &Ledger),
        pending: &[&Migration],
        files: Option<usize>,
    ) -> Result<Self> {
        let client = client.in_environment(&ledger.environment.id);
        let mut need = Self {
            calls: CALLS_FOR_A_RUN + CALLS_FOR_A_FILE * files.unwrap_or(0) as u64,
            has_code: pending.iter().any(|migration| migration.runs_code()),
            has_uncounted_files: false,
        };
        let mut to_fill = Vec::new();
        for migration in pending {
            let begun = State::of(&ledger.notes, migration.stem())?;
            for conversion in migration.conversions() {
                need.calls += CALLS_FOR_A_CONVERSION;
                if begun.iter().any(|it| it.note.is_for(conversion) && it.note.is_at_rest()) {
                    continue;
                }
                need.has_uncounted_files |=
                    files.is_none() && conversion.makes_uploads(&ledger.schema);
                to_fill.push(conversion.clone());
            }
        }
        need.add_records(&client, route, &to_fill, &ledger.schema).await?;
        Ok(need)
    }

    /// A rollback writes the records of `conversions` once more.
    pub(super) async fn of_rollback(
        client: &Client,
        (route, ledger): (&Route, &Ledger),
        conversions: &[Conversion],
    ) -> Result<Self> {
        let client = client.in_environment(&ledger.environment.id);
        let mut need =
            Self::about(CALLS_FOR_A_RUN + CALLS_FOR_A_CONVERSION * conversions.len() as u64);
        need.add_records(&client, route, conversions, &ledger.schema).await?;
        Ok(need)
    }

    /// A record is written once, however many of its fields are converted.
    async fn add_records(
        &mut self,
        client: &Client,
        route: &Route,
        conversions: &[Conversion],
        schema: &Schema,
    ) -> Result<()> {
        for model in owners(conversions, schema) {
            let records = client.count_records(&model.id).await? as u64;
            let drafts = client.count_pending_drafts(&model.id).await? as u64;
            let singly = if route.writes_primary() && model.draft_mode { records } else { 0 };
            let holds = |conversion: &&Conversion| {
                owners(std::slice::from_ref(conversion), schema).iter().any(|it| it.id == model.id)
            };
            let by_default = keeps_order_unasked(model, records as usize);
            let goes_in_turn =
                conversions.iter().filter(holds).any(|it| it.keep_order.unwrap_or(by_default));
            let is_alone = route.writes_primary()
                || goes_in_turn
                || model.has_unique_field()
                || model.workflow.is_some();
            let for_a_draft =
                if is_alone { MORE_FOR_A_DRAFT_ALONE } else { MORE_FOR_A_DRAFT_IN_A_BATCH };
            let calls = [
                records.saturating_mul(CALLS_FOR_TEN_RECORDS) / 10,
                singly.saturating_mul(MORE_IN_THE_PRIMARY),
                drafts.saturating_mul(for_a_draft),
            ];
            self.calls = calls.into_iter().fold(self.calls, u64::saturating_add);
        }
        Ok(())
    }
}

impl Sandbox {
    pub(crate) const REMEDY: &str =
        "`runner environments destroy` frees one that is no longer needed; promoting frees none";
}

impl Calls {
    pub(crate) const REMEDY: &str = "wait for the 1st of the month, or change the plan";
}

impl fmt::Display for Sandbox {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Included { used, included } => {
                write!(f, "there is room for a sandbox: {used} in use, {included} in the plan")
            }
            Self::MayBeBilled { used, included } => {
                write!(f, "a new sandbox may be billed: {used} in use, {included} in the plan")
            }
            Self::Refused { limit } => write!(
                f,
                "a new sandbox may be refused or billed: the plan's limit of {limit} is reached"
            ),
            Self::Unknown => f.write_str("the API does not say whether a sandbox would be billed"),
        }
    }
}

impl fmt::Display for Calls {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Covered { need, left } => {
                write!(f, "a run takes {need}, and the month's quota has {left} left")
            }
            Self::NotCovered { need, left } => write!(
                f,
                "a run takes {need}, and the month's quota has only {left} left; a paid plan bills \
                 the rest, and a free account is suspended, with its websites, until the 1st"
            ),
            Self::Unlimited => f.write_str("the plan has no quota of API calls"),
            Self::Unknown => f.write_str("the API does not show the quota of API calls"),
        }
    }
}

impl fmt::Display for Need {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "about {}", count(self.calls as usize, "API call"))?;
        if self.has_uncounted_files {
            write!(f, ", plus {CALLS_FOR_A_FILE} for each new image")?;
        }
        if self.has_code {
            f.write_str(", plus those of scripts and Rust code")?;
        }
        Ok(())
    }
}
