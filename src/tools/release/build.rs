//! Has the site built after a promotion, which by itself builds nothing.

use miette::Diagnostic;

use crate::{
    api::cma::{self, BuildTrigger},
    engine::migration::Migrator,
};

#[derive(Debug, thiserror::Error, Diagnostic)]
pub(crate) enum BuildError {
    #[error("the build triggers cannot be listed: {0}")]
    #[diagnostic(help(
        "nothing was changed; check the token's role, or leave out --build-trigger"
    ))]
    Unlisted(cma::Error),

    #[error("{0}")]
    #[diagnostic(help(
        "nothing was changed; add that trigger to the role's permissions, or leave out --build-trigger"
    ))]
    Denied(cma::Denied),

    #[error("the build trigger `{name}` {problem}")]
    #[diagnostic(help("nothing was changed; {help}"))]
    Unusable { name: String, problem: &'static str, help: String },

    #[error("the promotion is done, but firing the build trigger `{name}` failed: {cause}")]
    #[diagnostic(help(
        "the site may still have its old queries: deploy it from DatoCMS, or run the same command \
         again, which only fires the trigger; the token's role must be allowed to"
    ))]
    NotFired { name: String, cause: cma::Error },
}

/// A build trigger that exists, and that the token may fire as far as its role shows.
pub(crate) struct Build(BuildTrigger);

impl Build {
    /// Finds the trigger with this name or id. It only reads.
    pub(crate) async fn find(migrator: &Migrator, name: &str) -> Result<Self, BuildError> {
        let all = migrator.client.build_triggers().await.map_err(BuildError::Unlisted)?;
        let (mut named, others): (Vec<_>, Vec<_>) =
            all.into_iter().partition(|it| it.name() == name || it.id == name);
        let (problem, help) = match &named[..] {
            [only] if only.is_enabled() => {
                let role = migrator.client.role().await.map_err(BuildError::Unlisted)?;
                role.fires(&only.id).map_err(BuildError::Denied)?;
                return Ok(Self(named.remove(0)));
            }
            [_] => ("is disabled", "enable it in DatoCMS, or name another".to_owned()),
            [] if others.is_empty() => ("does not exist", "this token sees none".to_owned()),
            [] => {
                let names = listed(others.iter().map(BuildTrigger::name));
                ("does not exist", format!("the project has {names}"))
            }
            _ => {
                let ids = listed(named.iter().map(|it| it.id.as_str()));
                ("is one of several with that name", format!("pass one of their ids: {ids}"))
            }
        };
        Err(BuildError::Unusable { name: name.to_owned(), problem, help })
    }

    /// Returns the trigger's name.
    pub(crate) async fn fire(&self, migrator: &Migrator) -> Result<String, BuildError> {
        let name = self.0.name().to_owned();
        migrator.events.step(format!("fire the build trigger {name}"), None);
        match migrator.client.fire(&self.0).await {
            Ok(()) => Ok(name),
            Err(cause) => Err(BuildError::NotFired { name, cause }),
        }
    }
}

fn listed<'a>(names: impl Iterator<Item = &'a str>) -> String {
    Vec::from_iter(names.map(|name| format!("`{name}`"))).join(", ")
}
