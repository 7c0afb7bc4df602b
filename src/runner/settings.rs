//! All that a `Runner` has been told, and the way from that to a project.

use std::{collections::BTreeSet, num::NonZeroU32, path::PathBuf, sync::Arc};

use secrecy::SecretString;
use tokio_util::sync::CancellationToken;
use url::Url;

use super::failure::{Failure, FailureKind};
use crate::{
    api::{
        cda,
        cma::{self, Client, DEFAULT_BASE_URL, Environment},
    },
    engine::{
        assets,
        migration::{
            self, Ask, Choices, DEFAULT_LEDGER, Migration, Migrator, Module, Question, Questions,
            Scripts,
        },
    },
    support::{
        events::{Events, Listener},
        http::is_on_the_web,
        private,
    },
};

const DEFAULT_CDA_URL: &str = "https://graphql.datocms.com";

#[derive(Clone)]
pub(crate) struct Settings {
    /// Only a command that calls the API fails without one.
    pub(crate) token: Option<SecretString>,
    /// The environment variable that the token is looked for in.
    pub(crate) token_variable: String,
    /// The project that the token has to open.
    pub(crate) site_id: Option<String>,
    pub(crate) base_url: String,
    /// Where the Content Delivery API is.
    pub(crate) cda_url: Option<String>,
    /// Takes the place of `token` there.
    pub(crate) cda_token: Option<SecretString>,
    pub(crate) rate_limit: Option<NonZeroU32>,
    pub(crate) max_record_kilobytes: Option<NonZeroU32>,
    /// The questions that are answered with yes beforehand.
    pub(crate) accept: BTreeSet<Question>,
    pub(crate) migrations_dir: PathBuf,
    pub(crate) modules: Vec<Module>,
    /// The key of the ledger's model.
    pub(crate) ledger: String,
    pub(crate) state_dir: PathBuf,
    pub(crate) state_is_temporary: bool,
    pub(crate) assets: assets::Settings,
    pub(crate) scripts: Scripts,
    pub(crate) choices: Choices,
    pub(crate) allow_primary: bool,
    pub(crate) ask: Ask,
    pub(crate) listener: Listener,
    pub(crate) stop: CancellationToken,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            token: None,
            token_variable: "DATOCMS_API_TOKEN".to_owned(),
            site_id: None,
            base_url: DEFAULT_BASE_URL.to_owned(),
            cda_url: None,
            cda_token: None,
            rate_limit: None,
            max_record_kilobytes: None,
            accept: BTreeSet::new(),
            migrations_dir: "migrations".into(),
            modules: Vec::new(),
            ledger: DEFAULT_LEDGER.to_owned(),
            state_dir: private::STATE_FOLDER.into(),
            state_is_temporary: false,
            assets: assets::Settings::default(),
            scripts: Scripts::default(),
            choices: Choices::default(),
            allow_primary: false,
            ask: Arc::new(|_| None),
            listener: Arc::new(drop),
            stop: CancellationToken::new(),
        }
    }
}

impl Settings {
    pub(crate) fn events(&self) -> Events {
        Events::new(Arc::clone(&self.listener))
    }

    pub(crate) fn migrations(&self, events: &Events) -> Result<Vec<Migration>, Failure> {
        Ok(migration::discover(&self.migrations_dir, &self.modules, events)?)
    }

    pub(crate) async fn connect(&self, events: Events) -> Result<Migrator, Failure> {
        Ok(Migrator {
            client: self.client().await?,
            state_dir: self.state_dir.clone(),
            state_is_temporary: self.state_is_temporary,
            original: None,
            original_journal: None,
            ledger: self.ledger.clone(),
            max_record_bytes: self.max_record_kilobytes.map(|size| size.get() as usize * 1000),
            assets: self.assets.clone(),
            downloads: assets::Downloads::new(&self.state_dir).into(),
            scripts: self.scripts.clone(),
            events,
            stop: self.stop.clone(),
            choices: self.choices.clone(),
            questions: Questions::new(self.accept.clone(), Arc::clone(&self.ask)).into(),
            observers: Vec::new(),
        })
    }

    /// The primary is changed only on a yes or a flag.
    pub(super) fn consent(&self, environment: &Environment) -> Result<(), Failure> {
        let name = &environment.id;
        let question =
            format!("`{name}` is the primary environment: your live content. Change it?");
        if !environment.meta.primary || self.allow_primary || (self.ask)(&question) == Some(true) {
            return Ok(());
        }
        let message = format!("`{name}` is the primary environment, and was left unchanged");
        Err(Failure::new(FailureKind::Usage, message)
            .help("work in a sandbox, or pass --allow-primary"))
    }

    /// A client of the Content Delivery API for `environment`, or else the primary.
    pub(crate) fn delivery(&self, environment: Option<&str>) -> Result<cda::Client, Failure> {
        let usage = |cause: &str| Failure::new(FailureKind::Usage, cause);
        let url = match &self.cda_url {
            Some(url) => url,
            None if Some(self.base_url()?) == web_address(DEFAULT_BASE_URL) => DEFAULT_CDA_URL,
            // A token for another server must not go to the live service unasked.
            None => {
                return Err(usage(
                    "the base URL is not DatoCMS's own, so the Content Delivery API's address is \
                     unknown",
                )
                .help("pass --cda-url, or set `cda_url` in runner.toml"));
            }
        };
        let url = web_address(url).ok_or_else(|| {
            usage("the Content Delivery API's URL is not a plain http or https address")
                .help(format!("write --cda-url in full, such as {DEFAULT_CDA_URL}"))
        })?;
        let token = self.cda_token.as_ref().or(self.token.as_ref()).ok_or_else(|| {
            usage("there is no token for the Content Delivery API").help(format!(
                "set DATOCMS_CDA_TOKEN or {}, in the environment or in .env",
                self.token_variable
            ))
        })?;
        Ok(cda::Client::new(url, token.clone(), environment)?)
    }

    fn base_url(&self) -> Result<Url, Failure> {
        web_address(&self.base_url).ok_or_else(|| {
            Failure::new(FailureKind::Usage, "the base URL is not a plain http or https address")
                .help(format!("write --base-url in full, such as {DEFAULT_BASE_URL}"))
        })
    }

    async fn client(&self) -> Result<Client, Failure> {
        let usage = |cause: &str| Failure::new(FailureKind::Usage, cause);
        let variable = &self.token_variable;
        let token = self.token.clone().ok_or_else(|| {
            let cause = match self.site_id {
                Some(_) => {
                    "there is no API token, and runner cannot use the official CLI's stored OAuth \
                     login"
                }
                None => "there is no API token",
            };
            usage(cause).help(format!(
                "set {variable}, in the environment or in .env, to a token for the Content \
                 Management API, from Project settings > API tokens"
            ))
        })?;
        let base_url = self.base_url()?;
        let client = Client::new(cma::Settings { base_url, token, rate_limit: self.rate_limit })?;

        if let Some(linked) = &self.site_id
            && let actual = client.site().await?.id
            && actual != *linked
        {
            let cause = format!(
                "the profile is linked to project {linked}, and {variable} opens project {actual}"
            );
            let help =
                format!("set {variable} to a token of the linked project, or pass --api-token");
            return Err(usage(&cause).help(help));
        }
        Ok(client)
    }
}

/// `text` as an http or https address with no user name or password in it.
fn web_address(text: &str) -> Option<Url> {
    let url = Url::parse(text.trim()).ok()?;
    (is_on_the_web(&url) && !url.authority().contains('@')).then_some(url)
}
