//! Works out, by reading alone, what a run would do that cannot be taken back.

use std::collections::BTreeSet;

use super::{
    allowance::{Allowance, Calls, Need, Sandbox},
    migrator::Migrator,
    route::{Destination, Route},
};
use crate::{
    api::cma::{Client, Head, Model, Status, Target, Trigger, Version, Webhook},
    engine::{
        conversion::{Conversion, State, has_skipped, owners},
        migration::{
            error::Result,
            files::Migration,
            ledger::Ledger,
            questions::{Concern, Question},
        },
    },
    support::words::count,
};

/// The events that a ledger's entries and notes raise. Code may raise these on any model.
const RECORD_EVENTS: [&str; 5] = ["create", "update", "publish", "delete", UNPUBLISH];
/// Only code unpublishes.
const UNPUBLISH: &str = "unpublish";

/// The records that a run or a rollback is about to write.
struct Writes<'a> {
    target: Target<'a>,
    /// The models whose records hold a converted field.
    models: Vec<&'a Model>,
    runs_code: bool,
}

impl Migrator {
    /// Asks about a run of the `pending` migrations. `files` are those that it uploads, if known.
    pub(super) async fn confirm_run(
        &self,
        allowance: &Allowance,
        (route, ledger): (&Route, &Ledger),
        pending: &[&Migration],
        files: Option<usize>,
    ) -> Result<()> {
        let mut conversions: Vec<_> =
            pending.iter().flat_map(|it| it.conversions()).cloned().collect();
        let mut concerns = Vec::from_iter(self.skipped_concern(ledger, &conversions).await?);

        let states = ledger.notes.all::<State>()?.into_iter().map(|entry| entry.note);
        let with_skipped = states.filter(|state| has_skipped(state, &ledger.schema));
        conversions.extend(with_skipped.map(|state| state.conversion));
        let writes = Writes {
            target: Target { id: route.target(), is_primary: route.writes_primary() },
            models: owners(&conversions, &ledger.schema),
            runs_code: pending.iter().any(|migration| migration.runs_code()),
        };
        if !pending.is_empty() || !conversions.is_empty() {
            concerns.extend(self.webhook_concern(ledger, &writes).await?);
        }

        let need = Need::of(&self.client, (route, ledger), pending, files);
        concerns.extend(quota_concern(&allowance.calls(need).await?));
        if matches!(route.destination, Destination::New { .. }) {
            concerns.extend(sandbox_concern(&allowance.sandbox().await?));
        }
        Ok(self.questions.confirm(concerns)?)
    }

    /// Asks about a rollback of `conversions`, and of the code of their migration if it `runs_code`.
    pub(super) async fn confirm_rollback(
        &self,
        (route, ledger): (&Route, &Ledger),
        conversions: &[Conversion],
        runs_code: bool,
    ) -> Result<()> {
        let target = Target { id: route.target(), is_primary: route.writes_primary() };
        let writes = Writes { target, models: owners(conversions, &ledger.schema), runs_code };
        let mut concerns = Vec::from_iter(self.webhook_concern(ledger, &writes).await?);

        let allowance = Allowance::read(&self.client).await;
        let need = Need::of_rollback(&self.client, (route, ledger), conversions);
        concerns.extend(quota_concern(&allowance.calls(need).await?));
        Ok(self.questions.confirm(concerns)?)
    }

    /// Asks about a scratch sandbox, in which records of new models are made and destroyed.
    pub(crate) async fn confirm_scratch_sandbox(&self) -> Result<()> {
        let target = Target { id: "", is_primary: false };
        let triggers = RECORD_EVENTS.map(|event| Trigger::on_record(event, Some("")));
        let mut concerns = Vec::from_iter(fired(&self.webhooks().await?, &triggers, target));
        concerns.extend(sandbox_concern(&Allowance::read(&self.client).await.sandbox().await?));
        Ok(self.questions.confirm(concerns)?)
    }

    /// A release would promote the live records of `--skip-record` without their content.
    async fn skipped_concern(
        &self,
        ledger: &Ledger,
        conversions: &[Conversion],
    ) -> Result<Option<Concern>> {
        if !self.choices.is_for_promotion {
            return Ok(None);
        }
        let client = self.client.in_environment(&ledger.environment.id);
        let models = owners(conversions, &ledger.schema);
        let skipped = Vec::from_iter(self.choices.records.skip.iter().cloned());
        let mut live = client.records::<Head>(&skipped, Version::Current, false).await?;
        live.retain(|record| {
            record.status() != Status::Draft && models.iter().any(|it| it.id == *record.model())
        });
        let ids = Vec::from_iter(live.iter().map(|record| record.id.as_str()));
        let detail = format!(
            "{} would go online without the converted content, being skipped: {}",
            count(ids.len(), "live record"),
            ids.join(", ")
        );
        Ok((!ids.is_empty()).then_some(Concern { question: Question::SkippedRecords, detail }))
    }

    async fn webhook_concern(
        &self,
        ledger: &Ledger,
        writes: &Writes<'_>,
    ) -> Result<Option<Concern>> {
        let webhooks = self.webhooks().await?;
        if webhooks.is_empty() {
            return Ok(None);
        }
        let client = self.client.in_environment(&ledger.environment.id);
        let triggers = writes.triggers(&client, ledger).await?;
        Ok(fired(&webhooks, &triggers, writes.target))
    }

    /// The project's webhooks, unless the user has accepted that they fire.
    async fn webhooks(&self) -> Result<Vec<Webhook>> {
        if self.questions.is_accepted(Question::Webhooks) {
            return Ok(Vec::new());
        }
        let listed = self.original.as_ref().unwrap_or(&self.client).webhooks().await?;
        if listed.is_none() {
            self.events.warn(
                "this token cannot list the project's webhooks; each record that is written fires \
                 those that listen for it",
            );
        }
        Ok(listed.unwrap_or_default())
    }
}

impl Writes<'_> {
    async fn triggers(&self, client: &Client, ledger: &Ledger) -> Result<Vec<Trigger>> {
        if self.runs_code {
            return Ok(RECORD_EVENTS.map(|event| Trigger::on_record(event, None)).into());
        }
        let of_notes = RECORD_EVENTS.into_iter().filter(|event| *event != UNPUBLISH);
        let notes = ledger.notes.model();
        let mut triggers = Vec::from_iter(of_notes.map(|it| Trigger::on_record(it, Some(notes))));
        for model in &self.models {
            for (event, version) in [("update", Version::Current), ("publish", Version::Published)]
            {
                if client.count_versions(&model.id, version).await? > 0 {
                    triggers.push(Trigger::on_record(event, Some(&model.id)));
                }
            }
        }
        Ok(triggers)
    }
}

/// Cache tags do not count: invalidating them once too often does no harm.
fn fired(webhooks: &[Webhook], triggers: &[Trigger], target: Target<'_>) -> Option<Concern> {
    let mut names = BTreeSet::new();
    for webhook in webhooks.iter().filter(|webhook| webhook.is_enabled()) {
        let mut on_records = webhook.events.iter().filter(|events| !events.is_for_cache_tags());
        if on_records.any(|events| triggers.iter().any(|it| events.hears(it, target).is_some())) {
            names.insert(format!("`{}`", webhook.name));
        }
    }
    let detail = format!(
        "the records that runner writes would fire {}, once or more for each: {}",
        count(names.len(), "webhook"),
        Vec::from_iter(names.iter().map(String::as_str)).join(", ")
    );
    (!names.is_empty()).then_some(Concern { question: Question::Webhooks, detail })
}

fn quota_concern(calls: &Calls) -> Option<Concern> {
    let runs_out = matches!(calls, Calls::NotCovered { .. });
    runs_out.then(|| Concern { question: Question::Quota, detail: calls.to_string() })
}

fn sandbox_concern(sandbox: &Sandbox) -> Option<Concern> {
    let is_extra = matches!(sandbox, Sandbox::MayBeBilled { .. } | Sandbox::Refused { .. });
    is_extra.then(|| Concern { question: Question::BilledSandbox, detail: sandbox.to_string() })
}
