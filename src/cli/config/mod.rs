//! Settings, in one order of precedence: a flag, the environment, `.env.local`,
//! `.env`, `runner.toml`, and the profile in `datocms.config.json`.

mod dotenv;
mod official;

use std::{
    num::NonZeroU32,
    path::{Path, PathBuf},
};

use secrecy::{ExposeSecret, SecretString};
use serde::Deserialize;
use url::Url;

use self::{dotenv::Variables, official::Profile};
use super::{
    failure::{Exit, Failure},
    input,
    terminal::Terminal,
};
use crate::{
    Module, assets,
    cma::{self, Client},
    migration::{self, Choices, DEFAULT_LEDGER, Migration, Migrator, Scripts},
    toml_file,
};

const DEFAULT_BASE_URL: &str = "https://site-api.datocms.com";

/// The flags that every command accepts.
#[derive(clap::Args)]
#[command(next_help_heading = "Project")]
pub(super) struct Flags {
    /// The API token; safer in DATOCMS_API_TOKEN, which other processes cannot list
    #[arg(long, global = true, value_name = "TOKEN", alias = "token", allow_hyphen_values = true)]
    api_token: Option<SecretString>,
    /// Where the API is [default: the DatoCMS service]
    #[arg(long, global = true, value_name = "URL", alias = "cmaBaseUrl")]
    base_url: Option<String>,
    /// The runner's config file [default: runner.toml, if it exists]
    #[arg(long, global = true, value_name = "FILE")]
    config: Option<PathBuf>,
    /// The official CLI's config file [default: datocms.config.json, if it exists]
    #[arg(long, global = true, value_name = "FILE")]
    config_file: Option<PathBuf>,
    /// The profile of that file to use
    #[arg(long, global = true, value_name = "NAME")]
    profile: Option<String>,
    /// The folder of migrations [default: migrations]
    #[arg(long, global = true, value_name = "DIR", alias = "migrationsDir")]
    migrations_dir: Option<PathBuf>,
    /// The key of the ledger's model [default: schema_migration]
    #[arg(long, global = true, value_name = "KEY", alias = "migrationModel")]
    migrations_model: Option<String>,
    /// Send at most N requests per 3 seconds, to leave room for others [default: the API's limit]
    #[arg(long, global = true, value_name = "N")]
    rate_limit: Option<u32>,
    /// The tsconfig.json that TypeScript migrations are loaded with
    #[arg(long, global = true, value_name = "FILE", hide_short_help = true)]
    migrations_tsconfig: Option<PathBuf>,
}

/// `runner.toml`. Its paths are relative to the file.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct File {
    source: Option<String>,
    base_url: Option<String>,
    migrations_dir: Option<PathBuf>,
    migrations_model: Option<String>,
    rate_limit: Option<u32>,
    assets: assets::Settings,
}

pub(super) struct Config {
    source: Option<String>,
    base_url: String,
    token: Option<SecretString>,
    token_variable: String,
    /// The project that the profile is linked to.
    site_id: Option<String>,
    pub(super) migrations_dir: PathBuf,
    ledger: String,
    rate_limit: Option<NonZeroU32>,
    assets: assets::Settings,
    pub(super) scripts: Scripts,
    pub(super) script_template: Option<PathBuf>,
}

impl Config {
    pub(super) fn load(flags: Flags) -> Result<Self, Failure> {
        let path =
            flags.config.as_deref().or(Some(Path::new("runner.toml")).filter(|path| path.exists()));
        let file: File = match path {
            Some(path) => toml_file::parse(path, &input::read_text(path)?)?,
            None => File::default(),
        };
        let variables = Variables::load()?;
        let official =
            flags.config_file.or_else(|| variables.get("DATOCMS_CONFIG_FILE").map(PathBuf::from));
        let profile = Profile::load(
            official.as_deref(),
            flags.profile.or_else(|| variables.get("DATOCMS_PROFILE")),
        )?;

        let token_variable = profile.token_variable();
        // A token on the command line is meant, whichever project the profile names.
        let site_id = profile.site_id.filter(|_| flags.api_token.is_none());
        let by_flag = flags.api_token.map(|token| token.expose_secret().trim().to_owned());
        let home = path.and_then(Path::parent).unwrap_or(Path::new(""));
        let directory = file
            .migrations_dir
            .map(|directory| home.join(directory))
            .or(profile.migrations.directory);
        let ledger =
            flags.migrations_model.or(file.migrations_model).or(profile.migrations.model_api_key);
        let tsconfig = flags.migrations_tsconfig.or(profile.migrations.tsconfig);
        Ok(Self {
            source: file.source,
            base_url: flags
                .base_url
                .or(file.base_url)
                .or(profile.base_url)
                .unwrap_or_else(|| DEFAULT_BASE_URL.to_owned()),
            token: by_flag
                .or_else(|| variables.get(&token_variable))
                .filter(|token| !token.is_empty())
                .map(Into::into),
            token_variable,
            site_id,
            migrations_dir: flags
                .migrations_dir
                .or(directory)
                .unwrap_or_else(|| "migrations".into()),
            ledger: ledger
                .filter(|key| !key.is_empty())
                .unwrap_or_else(|| DEFAULT_LEDGER.to_owned()),
            rate_limit: flags.rate_limit.or(file.rate_limit).and_then(NonZeroU32::new),
            assets: file.assets,
            scripts: Scripts { tsconfig, variables: variables.0 },
            script_template: profile.migrations.template,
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

    pub(super) async fn runner(
        &self,
        terminal: &Terminal,
        choices: Choices,
    ) -> Result<Migrator, Failure> {
        Ok(Migrator {
            ledger: self.ledger.clone(),
            assets: self.assets.clone(),
            scripts: self.scripts.clone(),
            choices,
            ..Migrator::new(self.client().await?, terminal.events())
        })
    }

    async fn client(&self) -> Result<Client, Failure> {
        let variable = &self.token_variable;
        let token = self.token.clone().ok_or_else(|| {
            let cause = match self.site_id {
                Some(_) => "there is no API token, and runner cannot use the official CLI's stored OAuth login",
                None => "there is no API token",
            };
            Failure::new(Exit::Usage, cause).help(format!(
                "set {variable}, in the environment or in .env, to a token for the Content Management API, from Project settings > API tokens"
            ))
        })?;
        let is_web =
            |url: &Url| matches!(url.scheme(), "http" | "https") && !url.authority().contains('@');
        let base_url = Url::parse(self.base_url.trim()).ok().filter(is_web).ok_or_else(|| {
            Failure::new(Exit::Usage, "the base URL is not a plain http or https address")
                .help(format!("write --base-url in full, such as {DEFAULT_BASE_URL}"))
        })?;
        let client = Client::new(cma::Settings { base_url, token, rate_limit: self.rate_limit })?;

        if let Some(linked) = &self.site_id
            && let actual = client.site().await?.id
            && actual != *linked
        {
            return Err(Failure::new(Exit::Usage, format!("the profile is linked to project {linked}, and {variable} opens project {actual}"))
                .help(format!("set {variable} to a token of the linked project, or pass --api-token")));
        }
        Ok(client)
    }
}
