//! The handle that a Rust migration works through.
//!
//! Each operation is a step that the journal marks as done. A resumed migration
//! runs from its first line again, and its finished steps return at once.

mod error;
mod record;
mod schema;
mod update;

use std::{cell::RefCell, collections::HashMap, rc::Rc};

pub use self::{
    error::{Error, Result},
    record::{Patch, Record},
    schema::{Field, Model},
    update::Records,
};
use super::{MigrationOutcome, Update, held::Worksite, ledger::Progress, module::Hook};
use crate::{
    cma,
    field_conversion::{self, Conversion, Outcome},
    records::{Entry, Workspace},
};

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
    site: Rc<Worksite>,
    name: String,
    progress: RefCell<Entry<Progress>>,
    /// How often each kind of step has been asked for, which tells equal steps apart.
    asked: RefCell<HashMap<String, usize>>,
    conversions: RefCell<Vec<Outcome>>,
    updates: RefCell<Vec<Update>>,
}

impl Context {
    /// Converts a field to Structured Text, as a `[[convert]]` table does.
    pub async fn convert(&self, conversion: Conversion) -> Result<()> {
        Ok(self.convert_all(&[conversion]).await?)
    }

    /// The model or block model with this API key.
    pub fn model(&self, key: &str) -> Model<'_> {
        Model::new(self, key)
    }

    /// The records of the model with this API key.
    pub fn records(&self, model: &str) -> Records<'_> {
        Records::new(self, model)
    }

    /// Refuses to take up code whose earlier steps are unknown here, or cannot be repeated.
    pub(super) fn new(
        site: &Rc<Worksite>,
        name: &str,
        progress: Entry<Progress>,
    ) -> super::Result<Self> {
        let is_elsewhere = progress.note.steps_in.as_ref().is_some_and(|id| *id != site.journal_id);
        if (is_elsewhere || progress.note.unrepeatable) && !site.choices.rerun {
            return Err(super::Error::Interrupted(name.to_owned()));
        }
        Ok(Self {
            site: Rc::clone(site),
            name: name.to_owned(),
            progress: RefCell::new(progress),
            asked: RefCell::default(),
            conversions: RefCell::default(),
            updates: RefCell::default(),
        })
    }

    pub(super) async fn run(&self, hook: &Hook) -> super::Result<()> {
        hook(self).await.map_err(|error| error.of_migration(&self.name))
    }

    /// Hands over what was done, and returns whether code has taken any step.
    pub(super) fn finish(self, outcome: &mut MigrationOutcome) -> bool {
        outcome.conversions.extend(self.conversions.take());
        outcome.updates.extend(self.updates.take());
        self.progress.borrow().note.ran_code()
    }

    pub(super) async fn convert_all(&self, conversions: &[Conversion]) -> super::Result<()> {
        if conversions.is_empty() {
            return Ok(());
        }
        let (migration, swap) =
            (self.progress.borrow().note.migration.clone(), !self.site.choices.no_swap);
        let mut outcomes = Vec::new();
        let result =
            field_conversion::run(self.site.shared(), &migration, conversions, swap, &mut outcomes)
                .await;
        self.conversions.borrow_mut().extend(outcomes);
        result?;
        if swap { Ok(()) } else { Err(super::Error::Paused) }
    }

    fn workspace(&self) -> &Workspace {
        &self.site.workspace
    }

    /// Does `work` unless an earlier run has. It gets an id that is the same in every run.
    async fn step(
        &self,
        what: String,
        work: impl AsyncFnOnce(&str) -> super::Result<()>,
    ) -> Result<()> {
        let id = self.step_id(what);
        let done = self.workspace().journal.shelf::<bool>("steps");
        let once = async {
            if done.get(&id).await?.is_none() {
                self.workspace().check_stop()?;
                self.note(|progress| progress.steps_in = Some(self.site.journal_id.clone()))
                    .await?;
                work(&id).await?;
                done.put(&id, &true).await?;
            }
            Ok::<_, super::Error>(())
        };
        Ok(once.await?)
    }

    fn step_id(&self, what: String) -> String {
        let Entry { id, note } = &*self.progress.borrow();
        let direction = if note.undoing { "down" } else { "up" };
        let count = *self
            .asked
            .borrow_mut()
            .entry(what.clone())
            .and_modify(|count| *count += 1)
            .or_default();
        cma::derived_id(&[id, direction, &what, &count.to_string()])
    }

    /// Changes the migration's note. An unchanged note costs no request.
    pub(super) async fn note(&self, change: impl FnOnce(&mut Progress)) -> super::Result<()> {
        change(&mut self.progress.borrow_mut().note);
        let entry = self.progress.borrow().clone();
        Ok(self.workspace().notes.put(&entry.id, &entry.note).await?)
    }
}
