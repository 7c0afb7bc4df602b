//! What work on records needs at hand: for a whole run, and for one reading of the schema.

use std::{cell::RefCell, collections::BTreeSet, ops::Deref};

use tokio_util::sync::CancellationToken;

use super::{Error, Flights, Notes, Reader, Result, bulk};
use crate::{
    cma::{self, Client},
    events::Events,
    journal::Journal,
};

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
