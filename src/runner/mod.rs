//! What the commands do, for a Rust program.

mod engine;
mod failure;
mod migrate;
mod outcome;
mod page_file;
mod plan_file;
mod probe;
mod report_file;
mod review;
mod settings;
mod status;

use std::{num::NonZeroU32, path::PathBuf};

use tokio_util::sync::CancellationToken;

use self::{engine::on_engine_thread, failure::Done};
pub(crate) use self::{
    engine::{on_large_stack, runtime},
    migrate::RunOptions,
    report_file::ReportFile,
    settings::Settings,
};
pub use self::{
    failure::{Failure, FailureKind},
    migrate::Target,
    outcome::{BlockedRecord, FieldOutcome, Outcome, Rollback},
    status::Status,
};
use crate::{
    engine::migration::{Module, Question, RollbackOutcome},
    support::events::Event,
    tools::report::{
        self, Causes,
        lines::{Extent, Line},
        titles,
    },
};

/// Runs a folder of migrations on one project.
///
/// Its futures are `Send`, and work on any executor: a run has a thread of its own. Dropping one
/// asks the run to wind down, as [`cancel_with`](Self::cancel_with) does.
///
/// ```no_run
/// use datocms_runner::{Failure, Runner, Target};
///
/// # async fn release(token: String) -> Result<(), Failure> {
/// let runner = Runner::new(token).on_event(|event| eprintln!("{event:?}"));
/// runner.dry_run(Target::fork("sandbox")).await?;
/// println!("{}", runner.migrate(Target::fork("sandbox")).await?);
/// # Ok(()) }
/// ```
#[derive(Clone)]
#[must_use]
pub struct Runner(pub(crate) Settings);

impl Runner {
    /// For the project that the API `token` opens, with the migrations in `./migrations`.
    pub fn new(token: impl Into<String>) -> Self {
        Self(Settings { token: Some(token.into().into()), ..Settings::default() })
    }

    /// Sets where the API is, such as at a [`Mock`](crate::mock::Mock).
    pub fn base_url(mut self, url: impl Into<String>) -> Self {
        self.0.base_url = url.into();
        self
    }

    /// Sets the folder of migrations.
    pub fn migrations_dir(mut self, folder: impl Into<PathBuf>) -> Self {
        self.0.migrations_dir = folder.into();
        self
    }

    /// Supplies the code of the folder's Rust migrations.
    pub fn modules(mut self, modules: &[Module]) -> Self {
        self.0.modules = modules.to_vec();
        self
    }

    /// Sets the folder for journals, `./.runner` by default. A rollback needs it.
    pub fn state_dir(mut self, folder: impl Into<PathBuf>) -> Self {
        self.0.state_dir = folder.into();
        self
    }

    /// Lets a run in place, or a rollback, change the primary environment.
    pub fn allow_primary(mut self) -> Self {
        self.0.allow_primary = true;
        self
    }

    /// Answers a question about the whole run with yes. Without that, the run stops before any change.
    pub fn accept(mut self, question: Question) -> Self {
        self.0.accept.insert(question);
        self
    }

    /// Says how large the project's plan lets a record be, if not 300 KB. Zero keeps that default.
    pub fn max_record_kilobytes(mut self, kilobytes: u32) -> Self {
        self.0.max_record_kilobytes = NonZeroU32::new(kilobytes);
        self
    }

    /// Leaves a record as it is. The field that holds its content is then kept.
    pub fn skip_record(mut self, id: &str) -> Self {
        self.0.choices.records.skip.insert(id.into());
        self
    }

    /// Has `listener` hear of the progress. It is called on the run's thread, and holds it up.
    pub fn on_event(mut self, listener: impl Fn(Event) + Send + Sync + 'static) -> Self {
        self.0.listener = std::sync::Arc::new(listener);
        self
    }

    /// Once `token` is cancelled, a run finishes the records that it has begun, and fails.
    /// Running it again goes on from there.
    pub fn cancel_with(mut self, token: CancellationToken) -> Self {
        self.0.stop = token;
        self
    }

    /// Runs the pending migrations.
    pub async fn migrate(&self, target: Target) -> Result<Outcome, Failure> {
        self.run(target, RunOptions::default()).await
    }

    /// Runs the pending migrations on a local copy. The API gets nothing but GETs.
    pub async fn dry_run(&self, target: Target) -> Result<Outcome, Failure> {
        self.run(target, RunOptions { dry_run: true, ..RunOptions::default() }).await
    }

    pub(crate) async fn run(&self, target: Target, how: RunOptions) -> Result<Outcome, Failure> {
        let work = async move |settings: Settings| migrate::run(&settings, &target, &how).await;
        on_engine_thread(self.0.clone(), work).await
    }

    /// Reads where each migration stands in `environment`, or in the primary.
    pub async fn status(&self, environment: Option<&str>) -> Result<Status, Failure> {
        let name = environment.map(str::to_owned);
        let work = async move |settings: Settings| status::read(&settings, name.as_deref()).await;
        on_engine_thread(self.0.clone(), work).await
    }

    /// Undoes the last migration of `environment`, or of the primary, finished or not.
    pub async fn rollback(&self, environment: Option<&str>) -> Result<Rollback, Failure> {
        let name = environment.map(str::to_owned);
        let work = async move |settings: Settings| rollback(&settings, name.as_deref()).await;
        on_engine_thread(self.0.clone(), work).await
    }
}

async fn rollback(settings: &Settings, environment: Option<&str>) -> Result<Rollback, Failure> {
    let events = settings.events();
    let migrations = settings.migrations(&events)?;
    let migrator = settings.connect(events).await?;
    let environment = migrator.environment(environment).await?;
    settings.consent(&environment)?;

    let mut outcome = RollbackOutcome::default();
    let result = migrator.rollback(&environment, &migrations, &mut outcome).await;
    if !outcome.blocked.is_empty() {
        let client = migrator.client.in_environment(&environment.id);
        let named: Vec<_> = Causes::of(&outcome.blocked).named_records().collect();
        let look = async { titles::look_up(&client, &client.schema().await?, &named).await };
        outcome.titles = review::briefly(look).await.unwrap_or_default();
    }
    let result = result.map_err(Failure::from);
    if let Some(file) = ReportFile::for_changes(&migrator, "rollback") {
        let mut whole = report::rollback::lines(&outcome, result.is_ok(), Extent::Whole);
        whole.extend(
            migrator.events.warnings().iter().map(|it| Line::new(format!("warning: {it}"))),
        );
        outcome.report_file = file.save(whole, result.as_ref().err());
    }
    match result {
        Ok(()) => Ok(Rollback(outcome)),
        Err(failure) => Err(failure.after(Done::Rollback(Rollback(outcome)))),
    }
}
