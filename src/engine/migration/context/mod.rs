//! The handle that a Rust migration works through.
//!
//! Each operation is a step that the journal marks as done. A resumed migration
//! runs from its first line again, and its finished steps return at once: see `step`.

mod authorship;
mod error;
mod field;
mod model;
mod record;
mod records;
mod request;
mod settings;
mod step;
mod update;
mod upload;
mod values;

use std::{cell::RefCell, sync::Arc};

use futures::future::LocalBoxFuture;

use self::{authorship::Authorship, step::Steps};
pub use self::{
    error::{Error, Result},
    field::Field,
    model::Model,
    record::{Patch, Record},
    records::Records,
    request::Request,
    settings::ModelSettings,
};
use super::{
    choices::Choices,
    outcome::{MigrationOutcome, Update},
    progress::Progress,
};
use crate::engine::{
    conversion::{self, Conversion, Declared, Observers, Outcome, Swap},
    records::{Entry, Workspace},
};

/// A migration's `up` or `down`.
pub(crate) type Hook =
    Arc<dyn for<'a> Fn(&'a Context) -> LocalBoxFuture<'a, Result<()>> + Send + Sync>;

/// The environment that is being migrated.
///
/// Paging, pacing, retries, locks, progress and the journal are the runner's business.
///
/// ```
/// use datocms_runner::prelude::*;
///
/// pub async fn up(cx: &Context) -> Result<()> {
///     cx.model("article").add_field(Field::string("subtitle")).await?;
///     cx.records("article")
///         .update_each(|article| Ok(Patch::new().set("subtitle", article.text("title")?)))
///         .await
/// }
/// ```
pub struct Context {
    pub(super) env: Workspace,
    choices: Choices,
    observers: Observers,
    journal_id: String,
    name: String,
    progress: RefCell<Entry<Progress>>,
    /// Tells this migration's steps from another's, and those of `up` from those of `down`.
    scope: String,
    steps: Steps,
    authorship: Authorship,
    /// `env` under the present schema, so that a loop over single records reads that only once.
    current: RefCell<Option<Workspace>>,
    conversions: RefCell<Vec<Outcome>>,
    updates: RefCell<Vec<Update>>,
    /// Why the migration cannot be done in this run, whatever its code makes of the error.
    unfinished: RefCell<Option<super::Error>>,
}

impl Context {
    /// Converts a field to Structured Text, as a `[[convert]]` table does.
    pub async fn convert(&self, conversion: Conversion) -> Result<()> {
        self.prepare_to_write().await?;
        let outcome = self.convert_alone(conversion).await;
        self.forget_schema();
        Ok(self.must_finish(outcome)?)
    }

    /// The records of the model with this API key.
    pub fn records(&self, model: &str) -> Records<'_> {
        Records::new(self, model)
    }

    /// Refuses to take up code whose earlier steps are unknown here, or cannot be repeated.
    pub(super) async fn new(
        env: &Workspace,
        choices: &Choices,
        observers: &Observers,
        name: &str,
        progress: &Entry<Progress>,
    ) -> super::Result<Self> {
        let journal_id = env.journal.id().await?;
        let is_elsewhere = progress.note.steps_in.as_ref().is_some_and(|id| *id != journal_id);
        if (is_elsewhere || progress.note.unrepeatable) && !choices.rerun {
            return Err(super::Error::Interrupted(name.to_owned()));
        }
        let direction = if progress.note.undoing { "down" } else { "up" };
        let scope = format!("{}/{direction}", progress.id);
        Ok(Self {
            env: env.clone(),
            choices: choices.clone(),
            observers: observers.clone(),
            journal_id,
            name: name.to_owned(),
            progress: RefCell::new(progress.clone()),
            steps: Steps::default(),
            authorship: Authorship::new(&env.journal, &scope),
            scope,
            current: RefCell::default(),
            conversions: RefCell::default(),
            updates: RefCell::default(),
            unfinished: RefCell::default(),
        })
    }

    pub(super) async fn run(&self, hook: &Hook) -> super::Result<()> {
        let outcome = hook(self).await.map_err(|error| error.of_migration(&self.name));
        if outcome.is_err() && self.steps.has_replayed_a_read.get() {
            self.env.events.notice(
                "`find` and `list` answered as they did in the earlier run; --rerun reads afresh",
            );
        }
        outcome?;
        self.unfinished.take().map_or(Ok(()), Err)
    }

    /// Remembers an error that leaves work half done, in case the code does not pass it on.
    fn must_finish<T>(&self, outcome: super::Result<T>) -> super::Result<T> {
        let unfinished = match &outcome {
            // The work never began, and code may well ask to find that out.
            Ok(_) | Err(super::Error::Conversion(conversion::Error::Mismatch(_))) => None,
            Err(super::Error::Paused) => Some(super::Error::Paused),
            Err(cause) => {
                Some(super::Error::Swallowed { name: self.name.clone(), cause: cause.to_string() })
            }
        };
        self.unfinished.replace_with(|first| first.take().or(unfinished));
        outcome
    }

    fn check_stop(&self) -> super::Result<()> {
        if matches!(*self.unfinished.borrow(), Some(super::Error::Paused)) {
            // What follows a conversion counts on its swap.
            return Err(super::Error::Paused);
        }
        self.must_finish(self.env.check_stop().map_err(Into::into))
    }

    /// Hands over what was done.
    pub(super) fn finish(self, outcome: &mut MigrationOutcome) {
        outcome.conversions.extend(self.conversions.take());
        outcome.updates.extend(self.updates.take());
    }

    async fn convert_alone(&self, conversion: Conversion) -> super::Result<()> {
        let migration = self.progress.borrow().note.migration.clone();
        let declared = Declared { migration: &migration, conversions: &[conversion] };
        let ending =
            conversion::run(&self.env, &self.observers, &[declared], self.choices.swap()).await;
        self.conversions.borrow_mut().extend(ending.outcomes);
        match ending.result? {
            Swap::Now => Ok(()),
            Swap::Later => Err(super::Error::Paused),
        }
    }

    /// The environment, under the schema as this migration last left it.
    async fn current(&self) -> super::Result<Workspace> {
        self.check_stop()?;
        let known = self.current.borrow().clone();
        let env = match known {
            Some(env) => env,
            None => self.env.reloaded().await?,
        };
        self.current.replace(Some(env.clone()));
        Ok(env)
    }

    fn forget_schema(&self) {
        self.current.take();
    }

    /// Adds to what the summary says about the records of `model`.
    fn report(&self, model: &str, add: impl FnOnce(&mut Update)) {
        let mut updates = self.updates.borrow_mut();
        if updates.iter().all(|update| update.model != model) {
            updates.push(Update { model: model.to_owned(), ..Update::default() });
        }
        if let Some(update) = updates.iter_mut().find(|update| update.model == model) {
            add(update);
        }
    }

    /// Changes the migration's note. An unchanged note costs no request.
    pub(super) async fn note(&self, change: impl FnOnce(&mut Progress)) -> super::Result<()> {
        change(&mut self.progress.borrow_mut().note);
        let entry = self.progress.borrow().clone();
        Ok(self.env.notes.put(&entry.id, &entry.note).await?)
    }
}
