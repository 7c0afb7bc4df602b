//! One environment, and all that work on its records needs.

use std::{collections::BTreeSet, rc::Rc};

use tokio_util::sync::CancellationToken;

use super::{
    error::{Blocked, Error, Obstacle, Result, Validator},
    notes::Notes,
    pending::{PendingWrites, publishes::SentPublishes},
    read::Reader,
};
use crate::{
    api::cma::{
        self, Client, Field, FieldId, Limits, Model, ModelId, RecordId, Schema, gate::Token,
    },
    engine::{assets::Assets, journal::Journal},
    support::events::Events,
};

const MOST_SCHEMA_CHANGES: usize = 4;

/// What the user has decided about single records.
#[derive(Debug, Clone, Default)]
pub(crate) struct Decisions {
    /// Records to leave exactly as they are.
    pub(crate) skip: BTreeSet<RecordId>,
    /// Records whose current version stands, although it lacks a draft or an old value.
    pub(crate) keep_current: BTreeSet<RecordId>,
}

/// Clones share everything but the schema, which each keeps as it was read.
#[derive(Clone)]
pub(crate) struct Workspace {
    /// Writes only while the environment's lock is ours. In the source of a fork it only reads.
    pub(crate) client: Client,
    pub(crate) token: Token,
    pub(crate) schema: Rc<Schema>,
    /// Reads records under `schema`.
    pub(crate) records: Reader,
    pub(crate) limits: Limits,
    /// Whether editors are at work here, and readers see what is published.
    pub(crate) is_primary: bool,
    /// The fields that this work ends by destroying, so that nobody will miss the ids of their blocks.
    pub(crate) outgoing: Vec<FieldId>,
    pub(crate) journal: Journal,
    pub(crate) notes: Rc<Notes>,
    pub(crate) pending: Rc<PendingWrites>,
    pub(crate) publishes: Rc<SentPublishes>,
    pub(crate) assets: Rc<Assets>,
    pub(crate) decisions: Rc<Decisions>,
    pub(crate) events: Events,
    /// Cancelled when the user asks the run to wind down.
    pub(crate) stop: CancellationToken,
    pub(crate) lock_lost: CancellationToken,
}

/// An error that can tell whether reading the schema again may cure it.
pub(crate) trait MayBeSchemaChange {
    fn is_schema_change(&self) -> bool;
}

impl MayBeSchemaChange for Error {
    /// A missing record only blocks itself, so a `NOT_FOUND` that ends a step is a field or a model.
    fn is_schema_change(&self) -> bool {
        matches!(self, Self::SchemaChanged { .. })
            || matches!(self, Self::Api(error) if error.has_code("NOT_FOUND"))
    }
}

impl Workspace {
    /// The same environment, under the schema as it is now.
    pub(crate) async fn reloaded(&self) -> Result<Self> {
        self.check_stop()?;
        let records = self.records.under(self.client.schema().await?);
        Ok(Self { schema: Rc::clone(&records.schema), records, ..self.clone() })
    }

    /// Does `work`, which reads the schema for itself, again if the schema moves under it.
    ///
    /// A job that a killed run started may rename or destroy a field at any time.
    pub(crate) async fn despite_schema_changes<T, E: MayBeSchemaChange>(
        &self,
        mut work: impl AsyncFnMut() -> Result<T, E>,
    ) -> Result<T, E> {
        for _ in 0..MOST_SCHEMA_CHANGES {
            match work().await {
                Err(error) if error.is_schema_change() => {
                    self.events.notice("the schema has changed; reading it again");
                }
                outcome => return outcome,
            }
        }
        work().await
    }

    /// Fails if the token's role keeps us from changing every record of `models`.
    pub(crate) async fn check_role(&self, models: &[&Model]) -> Result<cma::Role> {
        self.token.may(cma::REWRITE, models).await
    }

    pub(crate) fn check_stop(&self) -> Result<()> {
        if self.stop.is_cancelled() { Err(Error::Interrupted) } else { Ok(()) }
    }

    pub(crate) fn is_skipped(&self, record: &RecordId) -> bool {
        self.decisions.skip.contains(record)
    }

    pub(crate) fn model(&self, id: &ModelId) -> Result<&Model> {
        self.records.model(id)
    }

    /// Describes a record that `obstacle` holds up, for the report.
    pub(crate) fn blocked(
        &self,
        record: &RecordId,
        model: &ModelId,
        obstacle: Obstacle,
    ) -> Blocked {
        let environment = self.client.environment_id().unwrap_or_default();
        let by_id = |Validator { field: named, name, is_certain }: &Validator| {
            let is_in_record = |it: &Field| {
                it.model == *model || self.model(&it.model).is_ok_and(|it| it.is_block)
            };
            let is_on_path = |it: &Field| named.split('.').any(|key| key == it.api_key);
            let mut fields = self.schema.fields().filter(|it| it.has_validator(name));
            let field = fields
                .find(|it| it.id == named.as_str() || (is_in_record(it) && is_on_path(it)))?;
            Some(Validator {
                field: field.id.to_string(),
                name: name.clone(),
                is_certain: *is_certain,
            })
        };
        Blocked {
            validators: obstacle.validators.iter().filter_map(by_id).collect(),
            place: *obstacle.place,
            record: record.clone(),
            model: self.model(model).map_or_else(|_| model.to_string(), |it| it.api_key.clone()),
            cause: obstacle.cause,
            reason: obstacle.detail,
            url: self.schema.site.editor_url(environment, model, record),
        }
    }
}
