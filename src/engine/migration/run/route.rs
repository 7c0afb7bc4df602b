//! Which environment a run works in, and the fork that makes it.

use std::time::Duration;

use chrono::TimeDelta;

use super::migrator::Migrator;
use crate::{
    api::cma::{Environment, ForkOptions},
    engine::{
        journal::{Claim, Folder},
        migration::{
            error::{Error, Result},
            ledger::Ledger,
        },
        records::unfinished_records,
    },
    support::{pause::pause, words::did_you_mean},
};

/// A fork this young may be another run's, which has yet to sign it. We wait a little for that.
const YOUNG: TimeDelta = TimeDelta::seconds(15);
const SIGNATURE_WAITS: [u64; 4] = [250, 500, 1000, 2000];

#[derive(Debug, Clone)]
pub(crate) struct Route {
    pub(crate) source: Environment,
    pub(crate) destination: Destination,
}

#[derive(Debug, Clone)]
pub(crate) enum Destination {
    InPlace,
    New {
        name: String,
        options: ForkOptions,
    },
    /// A fork of ours, from an earlier run.
    Resumed(Environment),
}

impl Route {
    pub(crate) fn in_place(source: Environment) -> Self {
        Self { source, destination: Destination::InPlace }
    }

    /// The name of the environment that is written.
    pub(crate) fn target(&self) -> &str {
        match &self.destination {
            Destination::New { name, .. } => name,
            _ => &self.start().id,
        }
    }

    pub(crate) fn writes_primary(&self) -> bool {
        self.start().meta.primary && self.start().id == self.target()
    }

    /// The environment whose content the run starts from.
    pub(crate) fn start(&self) -> &Environment {
        match &self.destination {
            Destination::Resumed(environment) => environment,
            _ => &self.source,
        }
    }
}

impl Migrator {
    /// The environment `name`, or the primary.
    pub(crate) async fn environment(&self, name: Option<&str>) -> Result<Environment> {
        pick(&self.client.environments().await?, name)
    }

    /// The route to a fork of `source`, with GETs alone.
    pub(crate) async fn route_to_fork(
        &self,
        source: Option<&str>,
        destination: Option<&str>,
        options: ForkOptions,
    ) -> Result<Route> {
        if let Some(name) = destination.filter(|name| !Environment::is_legal_name(name)) {
            return Err(Error::IllegalName(name.to_owned()));
        }
        let environments = self.client.environments().await?;
        let source = pick(&environments, source)?;
        let name =
            destination.map_or_else(|| format!("{}-post-migrations", source.id), str::to_owned);
        let destination = match environments.into_iter().find(|environment| environment.id == name)
        {
            None => Destination::New { name, options },
            Some(taken) if taken.meta.primary || taken.id == source.id => {
                return Err(Error::Taken(name));
            }
            Some(existing) => {
                // People try things out in a sandbox, and a release must not pick one up unasked.
                let must_be_release = self.choices.release && destination.is_none();
                Destination::Resumed(self.claim_fork(existing, &source, must_be_release).await?)
            }
        };
        Ok(Route { source, destination })
    }

    /// Accepts an existing environment only if our journal or its own ledger says that we made it.
    async fn claim_fork(
        &self,
        existing: Environment,
        source: &Environment,
        must_be_release: bool,
    ) -> Result<Environment> {
        let (name, source) = (&existing.id, &source.id);
        let folder = self.folder(&self.client.in_environment(source).site().await?.id);
        let is_from_source =
            existing.meta.forked_from.as_ref().is_none_or(|origin| origin == source);
        if is_from_source && folder.fork_source(name).await?.as_ref() == Some(source) {
            return self.client.ready(name).await?.ok_or_else(|| Error::ForkRace(name.clone()));
        }
        if existing.meta.status != "ready" {
            return Err(Error::ForkRace(name.clone()));
        }

        let is_young = self.client.now() - existing.created() < YOUNG;
        let mut waits = SIGNATURE_WAITS.into_iter().filter(|_| is_young);
        loop {
            let ledger = Ledger::read(&self.client, &existing, &self.ledger).await?;
            match (ledger.origin()?, waits.next()) {
                (Some(origin), _) if must_be_release && !origin.releasing => {
                    return Err(Error::NotARelease(name.clone()));
                }
                (Some(origin), _) if origin.source == *source => return Ok(existing),
                (None, Some(wait)) => pause(Duration::from_millis(wait)).await,
                (None, None) if ledger.is_being_set_up(&self.ledger)? => {
                    return Err(Error::Unsigned(name.clone()));
                }
                _ => return Err(Error::Taken(name.clone())),
            }
        }
    }

    /// Forks the environment of `source`, under our `_claim` on the new name.
    pub(super) async fn fork(
        &self,
        source: &Ledger,
        (name, options): (&str, ForkOptions),
        folder: &Folder,
        _claim: &Claim,
    ) -> Result<Environment> {
        let from = &source.environment.id;
        if let Some(record) = unfinished_records(&source.notes)?.pop() {
            return Err(Error::SourceUnsettled { environment: from.clone(), record });
        }
        self.events.step(format!("fork {from} into {name}"), None);
        folder.begin_fork(name, from).await?;
        if let Err(error) = self.client.fork(from, name, options).await {
            if error.left_no_trace() {
                folder.end_fork(name)?;
            }
            let is_taken = error.is_refusal() && self.client.environment(name).await?.is_some();
            return Err(if is_taken { Error::ForkRace(name.to_owned()) } else { error.into() });
        }
        let ready = self.stop.run_until_cancelled(self.client.ready(name)).await;
        ready
            .ok_or(crate::engine::records::Error::Interrupted)??
            .ok_or_else(|| Error::ForkRace(name.to_owned()))
    }
}

fn pick(environments: &[Environment], name: Option<&str>) -> Result<Environment> {
    let is_wanted = |found: &&Environment| name.map_or(found.meta.primary, |name| found.id == name);
    environments.iter().find(is_wanted).cloned().ok_or_else(|| {
        let name = name.unwrap_or("(primary)");
        let known = environments.iter().map(|environment| environment.id.as_str());
        Error::NoEnvironment {
            name: name.to_owned(),
            help: did_you_mean(name, known, "environments"),
        }
    })
}
