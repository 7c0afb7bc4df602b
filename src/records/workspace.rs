//! What work on records needs at hand: for a whole run, and for one reading of the schema.

use std::{cell::RefCell, collections::BTreeSet, ops::Deref};

use tokio_util::sync::CancellationToken;

use super::{Error, Flights, Notes, Reader, Result, bulk};
use crate::{
    cma::{self, Client, Model, gate::Token},
    events::Events,
    journal::Journal,
};

const MOST_SCHEMA_CHANGES: usize = 4;

/// An error that may come from this module.
pub(crate) trait AsRecordsError {
    fn as_records_error(&self) -> Option<&Error>;
}

impl AsRecordsError for Error {
    fn as_records_error(&self) -> Option<&Error> {
        Some(self)
    }
}

/// What the user has decided about single records.
#[derive(Debug, Clone, Default)]
pub(crate) struct Decisions {
    /// Left exactly as they are.
    pub(crate) skip: BTreeSet<String>,
    /// Their current version stands, and a draft that it displaced is given up.
    pub(crate) keep_current: BTreeSet<String>,
}

/// One environment, held for the length of a run.
pub(crate) struct Workspace {
    pub(crate) client: Client,
    /// In a dry run: the environment that this is a copy of, for records' history.
    pub(crate) original: Option<Client>,
    pub(crate) token: Token,
    pub(crate) journal: Journal,
    pub(crate) notes: Notes,
    pub(crate) flights: Flights,
    pub(crate) events: Events,
    pub(crate) stop: CancellationToken,
    pub(crate) decisions: Decisions,
    /// Whether editors are at work here, and readers see what is published.
    pub(crate) is_primary: bool,
}

impl Workspace {
    /// The records, under the schema as it is now.
    pub(crate) async fn records(&self) -> Result<Records<'_>> {
        self.check_stop()?;
        Ok(self.records_under(self.client.schema().await?))
    }

    pub(crate) fn records_under(&self, schema: cma::Schema) -> Records<'_> {
        let mut reader = Reader::new(&self.client, schema);
        reader.original.clone_from(&self.original);
        Records {
            workspace: self,
            reader,
            unique_values: tokio::sync::Mutex::default(),
            due: RefCell::default(),
        }
    }

    /// Does `work`, which reads the schema for itself, again if the schema moves under it.
    ///
    /// A job that a killed run started may rename or destroy a field at any time.
    pub(crate) async fn despite_schema_changes<T, E: AsRecordsError>(
        &self,
        work: impl AsyncFn() -> Result<T, E>,
    ) -> Result<T, E> {
        for _ in 0..MOST_SCHEMA_CHANGES {
            match work().await {
                Err(error) if error.as_records_error().is_some_and(Error::is_schema_change) => {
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
}

/// An environment's records under one reading of its schema.
pub(crate) struct Records<'a> {
    pub(crate) workspace: &'a Workspace,
    reader: Reader,
    /// Held while a draft with unique fields is in transit, so that no other takes its values.
    pub(super) unique_values: tokio::sync::Mutex<()>,
    /// The records for the next bulk publish.
    pub(super) due: RefCell<Vec<bulk::Due>>,
}

impl Deref for Records<'_> {
    type Target = Reader;

    fn deref(&self) -> &Reader {
        &self.reader
    }
}
