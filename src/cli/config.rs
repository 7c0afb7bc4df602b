//! Settings: a flag beats the environment, which beats `runner.toml`.

use std::{
    env,
    path::{Path, PathBuf},
};

use secrecy::{ExposeSecret, SecretString};
use serde::Deserialize;
use url::Url;

use super::{
    failure::{Exit, Failure},
    input,
    terminal::Terminal,
};
use crate::{
    Module, assets,
    cma::{self, Client},
    migration::{self, Choices, DEFAULT_LEDGER, Migration, Runner},
    toml_file,
};

const DEFAULT_BASE_URL: &str = "https://site-api.datocms.com";
const TOKEN_VARIABLE: &str = "DATOCMS_API_TOKEN";

/// The flags that every command accepts.
#[derive(clap::Args)]
#[command(next_help_heading = "Project")]
pub(super) struct Flags {
    /// The API token; safer in DATOCMS_API_TOKEN, which other processes cannot list
    #[arg(long, global = true, value_name = "TOKEN")]
    api_token: Option<SecretString>,
    /// Where the API is [default: the DatoCMS service]
    #[arg(long, global = true, value_name = "URL")]
    base_url: Option<String>,
    /// The config file [default: runner.toml, if it exists]
    #[arg(long, global = true, value_name = "FILE")]
    config: Option<PathBuf>,
    /// The folder of migrations [default: migrations]
    #[arg(long, global = true, value_name = "DIR")]
    migrations_dir: Option<PathBuf>,
    /// The key of the ledger's model [default: schema_migration]
    #[arg(long, global = true, value_name = "KEY")]
    migrations_model: Option<String>,
}

/// `runner.toml`. Its paths are relative to the file.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct File {
    source: Option<String>,
    base_url: Option<String>,
    migrations_dir: Option<PathBuf>,
    migrations_model: Option<String>,
    assets: assets::Settings,
}

pub(super) struct Config {
    source: Option<String>,
    base_url: String,
    token: Option<SecretString>,
    pub(super) migrations_dir: PathBuf,
    ledger: String,
    state_dir: PathBuf,
    assets: assets::Settings,
}

impl Config {
    pub(super) fn load(flags: Flags) -> Result<Self, Failure> {
        let path =
            flags.config.as_deref().or(Some(Path::new("runner.toml")).filter(|path| path.exists()));
        let file: File = match path {
            Some(path) => toml_file::parse(path, &input::read_text(path)?)?,
            None => File::default(),
        };
        let home = path.and_then(Path::parent).unwrap_or(Path::new(""));
        let token = flags.api_token.or_else(|| env::var(TOKEN_VARIABLE).ok().map(Into::into));
        let in_file = file.migrations_dir.map(|directory| home.join(directory));
        Ok(Self {
            source: file.source,
            base_url: flags
                .base_url
                .or(file.base_url)
                .unwrap_or_else(|| DEFAULT_BASE_URL.to_owned()),
            token: token.map(|token| token.expose_secret().trim().into()),
            migrations_dir: flags.migrations_dir.or(in_file).unwrap_or_else(|| "migrations".into()),
            ledger: flags
                .migrations_model
                .or(file.migrations_model)
                .unwrap_or_else(|| DEFAULT_LEDGER.to_owned()),
            state_dir: ".runner".into(),
            assets: file.assets,
        })
    }

    /// The environment to work from: the flag, else the config's. `None` is the primary.
    pub(super) fn source<'a>(&'a self, flag: &'a Option<String>) -> Option<&'a str> {
        flag.as_deref().or(self.source.as_deref())
    }

    pub(super) fn migrations(
        &self,
        modules: &[Module],
        terminal: &Terminal,
    ) -> Result<Vec<Migration>, Failure> {
        migration::discover(&self.migrations_dir, modules, input::read_text, &terminal.events())
    }

    pub(super) fn runner(&self, terminal: &Terminal, choices: Choices) -> Result<Runner, Failure> {
        Ok(Runner {
            client: self.client()?,
            state_dir: self.state_dir.clone(),
            rehearsing: false,
            ledger: self.ledger.clone(),
            assets: self.assets.clone(),
            events: terminal.events(),
            stop: tokio_util::sync::CancellationToken::new(),
            choices,
            witnesses: Vec::new(),
        })
    }

    fn client(&self) -> Result<Client, Failure> {
        let token =
            self.token.clone().filter(|token| !token.expose_secret().is_empty()).ok_or_else(
                || {
                    Failure::new(Exit::Usage, "there is no API token").help(format!(
                "set {TOKEN_VARIABLE} to a full-access token, from Project settings > API tokens"
            ))
                },
            )?;
        let is_web = |url: &Url| {
            matches!(url.scheme(), "http" | "https") && url.authority().find('@').is_none()
        };
        let base_url = Url::parse(self.base_url.trim()).ok().filter(is_web).ok_or_else(|| {
            Failure::new(Exit::Usage, "the base URL is not a plain http or https address")
                .help(format!("write --base-url in full, such as {DEFAULT_BASE_URL}"))
        })?;
        Ok(Client::new(cma::Settings { base_url, token })?)
    }
}
