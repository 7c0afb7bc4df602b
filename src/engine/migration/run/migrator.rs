//! The settings of a run.

use std::{path::PathBuf, rc::Rc};

use tokio_util::sync::CancellationToken;

use crate::{
    api::cma::{self, Client, Environment, Limits, gate::Token},
    engine::{
        assets,
        conversion::Observers,
        journal::Folder,
        migration::{choices::Choices, questions::Questions, script::Scripts},
        records,
    },
    support::events::Events,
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
    /// What the plan allows a record, if the user has said. The API does not.
    pub(crate) max_record_bytes: Option<usize>,
    pub(crate) assets: assets::Settings,
    /// In a dry run too, these are kept in the real state folder.
    pub(crate) downloads: Rc<assets::Downloads>,
    pub(crate) scripts: Scripts,
    pub(crate) events: Events,
    pub(crate) stop: CancellationToken,
    pub(crate) choices: Choices,
    pub(crate) questions: Rc<Questions>,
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

    /// The project's folder, in which the journal of `environment` goes by its name of today.
    ///
    /// Anyone can rename an environment in the dashboard. Its time of creation stays.
    pub(crate) async fn folder_for(
        &self,
        project: &str,
        environment: &Environment,
    ) -> records::Result<Folder> {
        let folder = self.folder(project);
        let (name, created_at) = environment.identity();
        let mut former = folder.former_names(name, created_at);
        if !former.is_empty() {
            let all = self.client.environments().await?;
            former.retain(|name| all.iter().all(|other| other.identity() != (name, created_at)));
        }
        if let Some(former) = former.first() {
            folder.rename(former, name, created_at)?;
        }
        Ok(folder)
    }

    /// The technical limits on a record in the environment of `client`.
    pub(crate) async fn limits(&self, client: &Client) -> cma::Result<Limits> {
        let stated = client.limits().await?;
        Ok(Limits { bytes: self.max_record_bytes.unwrap_or(stated.bytes), ..stated })
    }
}
