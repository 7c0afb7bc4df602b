//! Settings, in one order of precedence: a flag, the environment, `.env.local`,
//! `.env`, `runner.toml`, and the profile in `datocms.config.json`.

mod dotenv;
mod official;

use std::{
    num::NonZeroU32,
    path::{Path, PathBuf},
};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use secrecy::{ExposeSecret, SecretString};
use serde::Deserialize;

use self::{dotenv::Variables, official::Profile};
use crate::{
    engine::{
        assets,
        migration::{Question, Scripts},
    },
    runner::{Failure, Settings},
    support::{input, named::Named, toml_file},
};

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
    /// Go ahead although this cannot be taken back; a terminal asks instead
    #[arg(long, global = true, value_name = "KIND", value_delimiter = ',', value_parser = question())]
    accept: Vec<Question>,
    /// The tsconfig.json that TypeScript migrations are loaded with
    #[arg(long, global = true, value_name = "FILE", hide_short_help = true)]
    migrations_tsconfig: Option<PathBuf>,
}

fn question() -> impl TypedValueParser<Value = Question> {
    let names = PossibleValuesParser::new(Question::all().map(Question::name));
    names.try_map(|name| Question::all().find(|known| known.name() == name).ok_or("it is unknown"))
}

/// `runner.toml`. Its paths are relative to the file.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct File {
    source: Option<String>,
    base_url: Option<String>,
    cda_url: Option<String>,
    migrations_dir: Option<PathBuf>,
    migrations_model: Option<String>,
    rate_limit: Option<u32>,
    max_record_kilobytes: Option<NonZeroU32>,
    accept: Vec<Question>,
    assets: assets::Settings,
}

impl File {
    fn read(path: &Path) -> Result<Self, Failure> {
        let text = input::read_text(path)?;
        let mut file: Self = toml_file::parse(path, &text)?;
        file.assets.file = assets::SettingsFile {
            name: path.display().to_string(),
            // No other table is allowed.
            has_header: text.lines().any(|line| line.trim_start().starts_with('[')),
        };
        Ok(file)
    }
}

pub(super) struct Config {
    source: Option<String>,
    pub(super) settings: Settings,
    pub(super) script_template: Option<PathBuf>,
}

impl Config {
    pub(super) fn load(flags: Flags) -> Result<Self, Failure> {
        let path =
            flags.config.as_deref().or(Some(Path::new("runner.toml")).filter(|path| path.exists()));
        let file: File = match path {
            Some(path) => File::read(path)?,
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
        let default = Settings::default();
        let token = by_flag.or_else(|| variables.get(&token_variable));
        let settings = Settings {
            base_url: flags
                .base_url
                .or(file.base_url)
                .or(profile.base_url)
                .unwrap_or(default.base_url),
            token: token.filter(|token| !token.is_empty()).map(Into::into),
            token_variable,
            cda_url: file.cda_url,
            cda_token: variables.get("DATOCMS_CDA_TOKEN").map(Into::into),
            site_id,
            migrations_dir: flags.migrations_dir.or(directory).unwrap_or(default.migrations_dir),
            ledger: ledger.filter(|key| !key.is_empty()).unwrap_or(default.ledger),
            rate_limit: flags.rate_limit.or(file.rate_limit).and_then(NonZeroU32::new),
            max_record_kilobytes: file.max_record_kilobytes,
            accept: flags.accept.into_iter().chain(file.accept).collect(),
            assets: file.assets,
            scripts: Scripts { tsconfig, variables: variables.0, ..Scripts::default() },
            ..default
        };
        Ok(Self { source: file.source, settings, script_template: profile.migrations.template })
    }

    /// The environment to work from: the flag, else the config's. `None` is the primary.
    pub(super) fn source<'a>(&'a self, flag: &'a Option<String>) -> Option<&'a str> {
        flag.as_deref().or(self.source.as_deref())
    }
}
