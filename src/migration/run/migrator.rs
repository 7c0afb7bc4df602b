//! The settings of a run.

use std::{path::PathBuf, rc::Rc};

use tokio_util::sync::CancellationToken;

use crate::{
    assets,
    cma::{Client, gate::Token},
    events::Events,
    field_conversion::Observers,
    journal::Folder,
    migration::{choices::Choices, script::Scripts},
};

/// Everything that a command needs to work on one project.
#[derive(Clone)]
pub(crate) struct Migrator {
    pub(crate) client: Client,
    pub(crate) state_dir: PathBuf,
    /// Whether that folder is thrown away afterwards.
    pub(crate) state_is_temporary: bool,
    /// In a dry run: the environment that `client` has a copy of.
    pub(crate) original: Option<Client>,
    /// In a dry run: the file of that environment's journal.
    pub(crate) original_journal: Option<PathBuf>,
    /// The key of the ledger's model.
    pub(crate) ledger: String,
    pub(crate) assets: assets::Settings,
    /// In a dry run too, these are kept in the real state folder.
    pub(crate) downloads: Rc<assets::Downloads>,
    pub(crate) scripts: Scripts,
    pub(crate) events: Events,
    pub(crate) stop: CancellationToken,
    pub(crate) choices: Choices,
    pub(crate) observers: Observers,
}

impl Migrator {
    /// The token, under the rules of `environment`; in a dry run, of the one that was copied.
    pub(crate) fn token(&self, environment: &str) -> Token {
        let client =
            self.original.clone().unwrap_or_else(|| self.client.in_environment(environment));
        Token { client, is_trusted: self.choices.trust_token }
    }

    pub(crate) fn folder(&self, project: &str) -> Folder {
        Folder::new(&self.state_dir, project, !self.state_is_temporary)
            .seeded_from(self.original_journal.clone())
    }
}
