//! Finds migrations, and runs the pending ones in order, once per environment.

pub(crate) mod context;
mod discover;
mod error;
mod held;
pub(crate) mod history;
mod lease;
mod ledger;
mod lock;
mod migrate;
pub(crate) mod module;
mod outcome;
mod preflight;
mod rollback;
mod route;
mod script;
mod validity;

use std::{collections::BTreeSet, path::PathBuf, rc::Rc};

use tokio_util::sync::CancellationToken;

pub(crate) use self::{
    discover::{Body, Migration, conversions_in, discover, numbered_files, stem},
    error::Error,
    lease::UPKEEP_PER_SECOND,
    ledger::{DEFAULT_LEDGER, Ledger, Standing},
    outcome::{Ending, MigrationOutcome, RollbackOutcome, RunOutcome, Update},
    route::{Destination, Route},
    script::Scripts,
};
use crate::{
    assets,
    cma::{Client, gate::Token},
    events::Events,
    field_conversion::Witness,
    journal::Folder,
    records::Decisions,
};

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Everything that a command needs to work on one project.
#[derive(Clone)]
pub(crate) struct Runner {
    pub(crate) client: Client,
    pub(crate) state_dir: PathBuf,
    /// Whether that folder is thrown away afterwards.
    pub(crate) state_is_temporary: bool,
    /// In a dry run: the environment that `client` has a copy of.
    pub(crate) original: Option<Client>,
    /// The key of the ledger's model.
    pub(crate) ledger: String,
    pub(crate) assets: assets::Settings,
    pub(crate) scripts: Scripts,
    pub(crate) events: Events,
    pub(crate) stop: CancellationToken,
    pub(crate) choices: Choices,
    pub(crate) witnesses: Vec<Rc<dyn Witness>>,
}

/// The user's answers to whatever may stop a run.
#[derive(Debug, Clone, Default)]
pub(crate) struct Choices {
    pub(crate) no_swap: bool,
    /// Whether the fork is to be promoted straight away.
    pub(crate) release: bool,
    /// Whether that release has turned maintenance mode on itself.
    pub(crate) owns_maintenance: bool,
    /// Take a role that cannot be read to cover all records.
    pub(crate) trust_token: bool,
    pub(crate) break_lock: bool,
    /// Run interrupted code again although it may repeat itself.
    pub(crate) rerun: bool,
    pub(crate) discard_edits: bool,
    /// Names of migrations whose new text is accepted.
    pub(crate) accept_edits: BTreeSet<String>,
    pub(crate) records: Decisions,
}

impl Choices {
    fn accepts_edit(&self, migration: &Migration) -> bool {
        [&migration.name, migration.stem()].iter().any(|name| self.accept_edits.contains(*name))
    }
}

impl Runner {
    /// With every setting at its default.
    pub(crate) fn new(client: Client, events: Events) -> Self {
        Self {
            client,
            state_dir: ".runner".into(),
            state_is_temporary: false,
            original: None,
            ledger: DEFAULT_LEDGER.to_owned(),
            assets: assets::Settings::default(),
            scripts: Scripts::default(),
            events,
            stop: CancellationToken::new(),
            choices: Choices::default(),
            witnesses: Vec::new(),
        }
    }

    /// The token, under the rules of `environment`; in a dry run, of the one that was copied.
    pub(crate) fn token(&self, environment: &str) -> Token {
        let client =
            self.original.clone().unwrap_or_else(|| self.client.in_environment(environment));
        Token { client, is_trusted: self.choices.trust_token }
    }

    pub(crate) fn folder(&self, project: &str) -> Folder {
        Folder::new(&self.state_dir, project, !self.state_is_temporary)
    }
}
