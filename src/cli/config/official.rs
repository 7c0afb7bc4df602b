//! `datocms.config.json`, the official CLI's settings, and the choice of its profile.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
};

use serde::Deserialize;

use crate::{
    runner::{Failure, FailureKind},
    support::{input, words::did_you_mean},
};

const DEFAULT_FILE: &str = "datocms.config.json";
const DEFAULT_PROFILE: &str = "default";

#[derive(Deserialize)]
struct File {
    profiles: BTreeMap<String, Profile>,
}

/// Keys that are not here are the official CLI's own business.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct Profile {
    #[serde(skip)]
    name: Option<String>,
    /// The project that the official CLI reaches through a stored login.
    pub(super) site_id: Option<String>,
    api_token_env_name: Option<String>,
    pub(super) base_url: Option<String>,
    pub(super) migrations: Migrations,
}

/// Once loaded, the paths are relative to the working directory.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct Migrations {
    pub(super) directory: Option<PathBuf>,
    pub(super) model_api_key: Option<String>,
    pub(super) template: Option<PathBuf>,
    pub(super) tsconfig: Option<PathBuf>,
}

impl Profile {
    /// The profile `name` of the file at `path`; an empty one if there is no file.
    pub(super) fn load(path: Option<&Path>, name: Option<String>) -> Result<Self, Failure> {
        let Some(path) = path.or(Some(Path::new(DEFAULT_FILE)).filter(|path| path.exists())) else {
            return Ok(Self { name, ..Self::default() });
        };
        let refuse = |problem: String| {
            Failure::new(FailureKind::Usage, format!("{}: {problem}", path.display()))
        };
        let File { mut profiles } =
            serde_json::from_str(&input::read_text(path)?).map_err(|error| {
                refuse(error.to_string())
                    .help("correct the JSON; it takes no comments and no trailing commas")
            })?;

        let names: Vec<_> = profiles.keys().cloned().collect();
        let name = match (name, &names[..]) {
            (Some(name), _) => name,
            (None, []) => return Ok(Self::default()),
            (None, [only]) => only.clone(),
            (None, _) => {
                return Err(refuse(format!("it has several profiles: {}", names.join(", ")))
                    .help("choose one with --profile or DATOCMS_PROFILE"));
            }
        };
        let mut profile = profiles.remove(&name).ok_or_else(|| {
            refuse(format!("it has no profile `{name}`")).help(did_you_mean(
                &name,
                names.iter().map(String::as_str),
                "profiles",
            ))
        })?;

        let Migrations { directory, template, tsconfig, .. } = &mut profile.migrations;
        for setting in [directory, template, tsconfig] {
            let given = setting.take().filter(|given| !given.as_os_str().is_empty());
            *setting = given.map(|given| path.with_file_name("").join(given));
        }
        Ok(Self { name: Some(name), ..profile })
    }

    /// The variable that holds this profile's token. There is no falling back to another project's.
    pub(super) fn token_variable(&self) -> String {
        self.api_token_env_name.clone().unwrap_or_else(|| match self.name.as_deref() {
            None | Some(DEFAULT_PROFILE) => "DATOCMS_API_TOKEN".to_owned(),
            Some(name) => format!("DATOCMS_{}_PROFILE_API_TOKEN", name.to_uppercase()),
        })
    }
}
