//! How far a migration has come, as noted beside its entry in the ledger.

use serde::{Deserialize, Serialize};

use super::{
    choices::Choices,
    error::{Error, Result},
};
use crate::engine::records::{Entry, Note, Notes};

/// Written before a migration's first change. It describes content, so it holds in forks too.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Progress {
    /// The file's name, without its extension.
    pub(super) migration: String,
    pub(super) checksum: String,
    #[serde(default)]
    pub(super) undoing: bool,
    /// The journal that knows which steps of its code are done, once it has taken any.
    #[serde(default)]
    pub(super) steps_in: Option<String>,
    /// Whether its code has done something that the runner cannot resume.
    #[serde(default)]
    pub(super) unrepeatable: bool,
    /// The checksum of the code that took those steps.
    #[serde(default)]
    pub(super) steps_by: Option<String>,
    /// How often changed code has been told to patch every record afresh.
    #[serde(default)]
    pub(super) restarts: u32,
}

impl Progress {
    pub(super) fn new(migration: &str) -> Self {
        Self { migration: migration.to_owned(), ..Self::default() }
    }

    pub(super) fn find(notes: &Notes, stem: &str) -> Result<Option<Entry<Self>>> {
        Ok(notes.all::<Self>()?.into_iter().find(|entry| entry.note.migration == stem))
    }

    /// Lets the code of the file `name` go on from here.
    ///
    /// Closures cannot be compared, so if the file has changed the user says whether its patches are done.
    pub(super) fn resume_with(
        &mut self,
        name: &str,
        checksum: &str,
        choices: &Choices,
    ) -> Result<()> {
        let earlier = self.steps_by.as_ref().or((!self.undoing).then_some(&self.checksum));
        let has_changed = earlier.is_some_and(|earlier| earlier != checksum);
        if self.steps_in.is_some() && has_changed && !choices.accepts_edit(name) {
            if !choices.rerun {
                return Err(Error::CodeChanged(name.to_owned()));
            }
            self.restarts += 1;
        }
        self.steps_by = Some(checksum.to_owned());
        Ok(())
    }

    pub(super) fn ran_code(&self) -> bool {
        self.steps_in.is_some() || self.unrepeatable
    }
}

impl Note for Progress {
    const KIND: &'static str = "migration";
}
