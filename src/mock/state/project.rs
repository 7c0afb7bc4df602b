//! A project: its environments and what they have in common.

use std::{
    collections::{BTreeMap, HashSet},
    sync::Arc,
};

use serde::{Deserialize, Serialize};

use super::{Collections, Disk, Environment, Site, jobs::Jobs, storage::Storage};
use crate::mock::{
    Options,
    wire::{ApiError, Clock, Id, Request, Result},
};

/// The folder of files that the mock's host serves although they are not uploads.
pub(crate) const PUBLIC_FILES: &str = "files";
/// The folder in which the mock serves the files of the sample blog's old host.
pub(crate) const WORDPRESS_FILES: &str = "wp-content";

pub(crate) struct Project {
    pub(crate) settings: Arc<Settings>,
    pub(crate) environments: BTreeMap<String, Environment>,
    pub(crate) primary: String,
    pub(crate) in_maintenance: bool,
    pub(crate) clock: Clock,
    pub(crate) jobs: Jobs,
    pub(crate) storage: Storage,
    /// Roles, tokens, webhooks and build triggers.
    pub(crate) collections: Collections,
    pub(crate) open_in_editor: HashSet<Id>,
    /// The only locales that the default token's role shows, if it is limited.
    pub(crate) default_locales: Option<Vec<Id>>,
    /// Who is at work, and in which environment. Changes are noted only while that is known.
    pub(crate) author: Option<(String, String)>,
    pub(crate) changes: Vec<Change>,
    /// How many API requests it has had.
    pub(crate) calls: u64,
    pub(crate) unserved: Vec<String>,
    /// The environment that imported resources go to.
    pub(crate) imported: Option<String>,
}

/// Something done outside the environment that its author works in.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Change {
    pub(crate) author: String,
    /// The rest of a sentence about the author, such as "creates the role `Editor`".
    pub(crate) deed: String,
}

/// What no request can change.
#[derive(Debug, Clone)]
pub(crate) struct Settings {
    pub(crate) site_id: String,
    pub(crate) base_url: String,
    pub(crate) limits: Limits,
    pub(crate) options: Options,
    /// Where the content of records is, if not in memory.
    pub(crate) disk: Option<Arc<Disk>>,
}

/// The technical limits that `GET /public-info` reports.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Limits {
    pub(crate) blocks_per_item: usize,
    pub(crate) blocks_depth: usize,
    pub(crate) maximum_single_upload_bytes: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self { blocks_per_item: 500, blocks_depth: 5, maximum_single_upload_bytes: 1 << 30 }
    }
}

impl Project {
    pub(crate) fn new(options: Options, base_url: &str) -> Self {
        Self::with_settings(Settings {
            site_id: fastrand::u64(100_000_000..1_000_000_000_000).to_string(),
            base_url: base_url.to_owned(),
            limits: Limits::default(),
            disk: options.keep_content_on_disk.then(Arc::default),
            options,
        })
    }

    /// An empty project whose primary environment is `main`.
    pub(crate) fn with_settings(settings: Settings) -> Self {
        let settings = Arc::new(settings);
        let mut clock = Clock::default();
        let now = clock.tick();
        let main = Environment::new("main", &settings, Site::new(&settings, &now), &now);
        Self {
            primary: main.id.clone(),
            environments: BTreeMap::from([(main.id.clone(), main)]),
            in_maintenance: false,
            clock,
            jobs: Jobs::new(&settings.options),
            storage: Storage::new(&settings.options),
            collections: Collections::default(),
            open_in_editor: HashSet::new(),
            default_locales: None,
            author: None,
            changes: Vec::new(),
            calls: 0,
            unserved: Vec::new(),
            imported: None,
            settings,
        }
    }

    /// The environment that a request is addressed to.
    pub(crate) fn environment(&mut self, id: &str) -> Result<&mut Environment> {
        self.environments.get_mut(id).ok_or_else(|| ApiError::new(401, "INVALID_ENVIRONMENT"))
    }

    /// Notes a request that the mock cannot answer as the real API would, and refuses it.
    pub(crate) fn decline(&mut self, request: &Request) -> ApiError {
        self.unserved.push(format!("{} /{}", request.method, request.path.join("/")));
        ApiError::new(404, "INVALID_ENDPOINT")
    }

    pub(crate) fn note_change(&mut self, deed: String) {
        let change = self.author.clone().map(|(author, _)| Change { author, deed });
        self.changes.extend(change.filter(|change| !self.changes.contains(change)));
    }

    /// Whether a URL path belongs to the file host rather than to the API.
    pub(crate) fn hosts_files_at(&self, path: &str) -> bool {
        let folder = path.split('/').nth(1);
        folder
            .is_some_and(|it| [&self.settings.site_id, PUBLIC_FILES, WORDPRESS_FILES].contains(&it))
    }

    /// Runs every job whose time has come, in the order they were submitted.
    pub(crate) fn run_due_jobs(&mut self) {
        while let Some((id, work)) = self.jobs.next_due() {
            let outcome = work(self);
            self.jobs.finish(id, outcome.unwrap_or_else(Into::into));
        }
    }
}
