//! A dry run: the real run, against a copy of the project in the embedded mock.
//!
//! The real API is read through a client that can only GET. The copy is not
//! paced, and it keeps its content and its journal in files that have no name.

mod content;
mod copy;
mod scope;

use std::{collections::BTreeSet, path::PathBuf, sync::Arc};

use miette::Diagnostic;
use tempfile::TempDir;
use url::Url;

use self::{content::Content, scope::Scope};
use crate::{
    api::cma::{self, Client, Environment},
    engine::{
        journal::{self, Journal},
        migration::{Choices, Destination, Ledger, Migration, Migrator, Route},
        records,
    },
    mock::{self, ImportError, Mock},
    support::{events::Event, spool},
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
    #[diagnostic(transparent)]
    Records(#[from] records::Error),

    #[error(transparent)]
    #[diagnostic(help("nothing was changed; rehearse in a fork instead, with --destination"))]
    Import(#[from] ImportError),

    #[error("cannot set up the local copy: {0}")]
    #[diagnostic(help("check that this user may listen on loopback and write temporary files"))]
    Setup(#[from] std::io::Error),

    #[error("cannot keep the dry run's copy in {}: {}", spool::folder().display(), .0)]
    #[diagnostic(help("{}", spool::MAKE_ROOM))]
    Disk(String),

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
            keep_content_on_disk: true,
            spare_official_client_polls: true,
            max_record_bytes: real.max_record_bytes,
            ..mock::Options::default()
        })
        .await?;
        let mock = Arc::new(mock);
        let copying = unless_disk_fails(&mock, fill(&mock, &source, real, start, migrations));
        let journal =
            real.stop.run_until_cancelled(copying).await.ok_or(Error::Interrupted)???;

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
            original_journal: Some(journal),
            events,
            scripts: real.scripts.clone().kept_from(&real.client, STAND_IN_TOKEN),
            questions: real.questions.postponed().into(),
            // The copy has the original's lock, and nobody to hold it.
            choices: Choices { break_lock: true, ..real.choices.clone() },
            ..real.clone()
        };
        migrator.assets.exempt.push(real.client.base_url().clone());

        let route = match &route.destination {
            Destination::Resumed(fork) => Route::in_place(fork.clone()),
            _ => route.clone(),
        };
        Ok(Self { migrator, route, mock, _state: state })
    }

    /// Does `work` on the copy for as long as that can be believed.
    pub(crate) async fn watching<T>(&self, work: impl Future<Output = T>) -> Result<T, Error> {
        unless_disk_fails(&self.mock, work).await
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

/// A mock whose disk has failed goes on answering, and may answer wrongly.
async fn unless_disk_fails<T>(mock: &Mock, work: impl Future<Output = T>) -> Result<T, Error> {
    let Some(disk) = mock.disk() else { return Ok(work.await) };
    let done = tokio::select! {
        biased;
        () = disk.until_failure() => None,
        done = Box::pin(work) => Some(done),
    };
    match (done, disk.failure()) {
        (Some(done), None) => Ok(done),
        (_, failure) => Err(Error::Disk(failure.unwrap_or_default().to_owned())),
    }
}

/// Copies what `migrations` can come to see of `environment`. Returns the path of its journal.
async fn fill(
    mock: &Mock,
    source: &Client,
    real: &Migrator,
    environment: &Environment,
    migrations: &[Migration],
) -> Result<PathBuf, Error> {
    // Not the run's client, whose requests are the estimate.
    let copy = client_of(mock)?;
    let schema = &copy::copy_schema(source, &environment.id, (mock, &copy)).await?;
    let content = Content { source, mock, events: &real.events, schema, ledger: &real.ledger };
    content.copy_ledger().await?;

    let folder = real.folder_for(&schema.site.id, environment).await?;
    let path = folder.path(&environment.id, &environment.meta.created_at);
    let scope = match Ledger::read(&copy, environment, &real.ledger).await {
        Ok(ledger) => Scope::of(ledger, &Journal::temporary(Some(&path))?, migrations).await,
        Err(_) => Scope::AllContent,
    };
    match scope {
        Scope::Code => {
            content.copy_all().await?;
            copy::copy_collections(source, mock, &real.events).await?;
        }
        Scope::AllContent => content.copy_all().await?,
        Scope::Conversions(needs) => {
            let named = &real.choices.records;
            content.copy_needed(&needs, &named.skip | &named.keep_current).await?;
        }
    }
    Ok(path)
}

/// A client for an embedded mock, which never sees a real token.
pub(crate) fn client_of(mock: &Mock) -> Result<Client, Error> {
    let base_url = Url::parse(mock.base_url()).map_err(std::io::Error::other)?;
    Ok(Client::new(cma::Settings { base_url, token: STAND_IN_TOKEN.into(), rate_limit: None })?)
}

const STAND_IN_TOKEN: &str = "rehearsal";
