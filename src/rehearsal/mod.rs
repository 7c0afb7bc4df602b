//! A dry run: the real run, against a copy of the project in the embedded mock.
//!
//! The real API is read through a client that can only GET. The copy is not
//! paced, and its journal is thrown away.

mod copy;

use std::{collections::BTreeSet, sync::Arc};

use miette::Diagnostic;
use tempfile::TempDir;
use url::Url;

use crate::{
    cma::{self, Client, Environment},
    events::Event,
    journal,
    migration::{Choices, Destination, Ledger, Migration, Migrator, Route, Standing},
    mock::{self, ImportError, Mock},
};

#[derive(Debug, thiserror::Error, Diagnostic)]
pub(crate) enum Error {
    #[error(transparent)]
    #[diagnostic(transparent)]
    Api(#[from] cma::Error),

    #[error(transparent)]
    #[diagnostic(transparent)]
    Journal(#[from] journal::Error),

    #[error(transparent)]
    #[diagnostic(help("nothing was changed; rehearse in a fork instead, with --destination"))]
    Import(#[from] ImportError),

    #[error("cannot set up the local copy: {0}")]
    #[diagnostic(help("check that this user may listen on loopback and write temporary files"))]
    Setup(#[from] std::io::Error),

    #[error("the dry run proves nothing: the mock does not serve {0}")]
    #[diagnostic(help("nothing was changed; rehearse in a fork instead, with --destination"))]
    Unserved(String),

    #[error("stopped on request; nothing was changed")]
    Interrupted,
}

/// A copy of one environment, and a migrator that works on it. Both end when this is dropped.
pub(crate) struct Rehearsal {
    pub(crate) migrator: Migrator,
    pub(crate) route: Route,
    mock: Arc<Mock>,
    _state: TempDir,
}

impl Rehearsal {
    /// Copies the environment that `route` starts from.
    pub(crate) async fn prepare(
        real: &Migrator,
        route: &Route,
        migrations: &[Migration],
    ) -> Result<Self, Error> {
        let start = route.start();
        let source = real.client.read_only().in_environment(&start.id);
        let mock = Mock::start(mock::Options {
            discard_upload_bytes: true,
            spare_official_client_polls: true,
            ..mock::Options::default()
        })
        .await?;
        let mock = Arc::new(mock);
        let copying = async {
            let project = copy::copy(&source, &start.id, &mock, &real.events).await?;
            if has_pending_code(&client_of(&mock)?, start, &real.ledger, migrations).await {
                copy::copy_collections(&source, &mock, &real.events).await?;
            }
            Ok::<_, Error>(project)
        };
        let project = real.stop.run_until_cancelled(copying).await.ok_or(Error::Interrupted)??;

        let (watched, target) = (Arc::downgrade(&mock), route.target().to_owned());
        let events = real.events.overheard_by(move |event| {
            if let (Event::Migration(name), Some(mock)) = (event, watched.upgrade()) {
                mock.watch(name, &target);
            }
        });
        let state = tempfile::tempdir()?;
        let mut migrator = Migrator {
            client: client_of(&mock)?,
            state_dir: state.path().to_owned(),
            state_is_temporary: true,
            original: Some(source),
            events,
            scripts: real.scripts.clone().without_tokens(real.client.token(), STAND_IN_TOKEN),
            // The copy has the original's lock, and nobody to hold it.
            choices: Choices { break_lock: true, ..real.choices.clone() },
            ..real.clone()
        };
        migrator.assets.exempt.push(real.client.base_url().clone());
        real.folder(&project).copy(
            start.identity(),
            &migrator.folder(&project),
            start.identity(),
        )?;

        let route = match &route.destination {
            Destination::Resumed(fork) => Route::in_place(fork.clone()),
            _ => route.clone(),
        };
        Ok(Self { migrator, route, mock, _state: state })
    }

    /// Warns of what migrations did that a real run would not keep within its environment.
    pub(crate) fn warn_of_project_changes(&self) {
        for change in self.mock.changes() {
            self.migrator.events.warn(format!(
                "{} {}, which no fork contains: a real run does that to the whole project at once",
                change.author, change.deed
            ));
        }
    }

    /// A run that asked for something that the mock does not have has shown nothing.
    pub(crate) fn refuse_unserved(&self) -> Result<(), Error> {
        let calls: BTreeSet<_> = self.mock.unserved().into_iter().collect();
        if calls.is_empty() {
            Ok(())
        } else {
            Err(Error::Unserved(Vec::from_iter(calls).join(", ")))
        }
    }
}

/// Asks the copy, which costs the project nothing. The run itself reports an unreadable ledger.
async fn has_pending_code(
    copy: &Client,
    environment: &Environment,
    ledger: &str,
    migrations: &[Migration],
) -> bool {
    let code = Vec::from_iter(migrations.iter().filter(|migration| migration.runs_code()));
    if code.is_empty() {
        return false;
    }
    let Ok(ledger) = Ledger::read(copy, environment, ledger).await else { return false };
    code.iter().any(|it| !matches!(ledger.standing(it), Ok(Standing::Applied | Standing::Edited)))
}

/// A client for an embedded mock, which never sees a real token.
pub(crate) fn client_of(mock: &Mock) -> Result<Client, Error> {
    let base_url = Url::parse(mock.base_url()).map_err(std::io::Error::other)?;
    Ok(Client::new(cma::Settings { base_url, token: STAND_IN_TOKEN.into(), rate_limit: None })?)
}

const STAND_IN_TOKEN: &str = "rehearsal";
