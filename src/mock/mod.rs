//! A stateful stand-in for the DatoCMS Content Management API, served on loopback.
//!
//! It refuses what the real API refuses, and takes the harsher reading where the real behaviour
//! is unknown, so that a client which works here does not depend on luck. It shares no wire types
//! with this crate's client: one misreading cannot pass on both sides unseen.
//!
//! A request goes down through `server` (HTTP), `api` (endpoints), `rules` (what may be saved and
//! published) and `state` (what is stored). `wire` is the vocabulary of all four.

mod api;
mod import;
mod options;
mod rate_limit;
mod rules;
mod sample;
mod server;
mod state;
mod wire;

use std::{
    io,
    net::Ipv4Addr,
    sync::{Arc, MutexGuard},
};

use serde_json::Value;
use tokio::{net::TcpListener, sync::oneshot};

pub(crate) use import::{ImportError, References, listings};
pub use options::{Options, Switches};
use server::Server;
use state::{Change, Disk, Project};

/// A running mock of one project, which stops when dropped. A token that it issued is held to its
/// role; any other non-empty token may do everything.
pub struct Mock {
    base_url: String,
    server: Arc<Server>,
    _stop_on_drop: oneshot::Sender<()>,
}

impl Mock {
    /// Serves an empty project: a primary environment `main` with the locale `en`.
    ///
    /// # Errors
    /// If the port cannot be bound.
    pub async fn start(options: Options) -> io::Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, options.port)).await?;
        let base_url = format!("http://{}", listener.local_addr()?);
        let server = Arc::new(Server::new(options, &base_url));
        api::add_built_in(&mut server.project());
        let (stop, stopped) = oneshot::channel();
        tokio::spawn(Arc::clone(&server).serve(listener, stopped));
        Ok(Self { base_url, server, _stop_on_drop: stop })
    }

    /// Serves the sample project: HTML, Markdown and Modular Content in two locales, with drafts,
    /// pending drafts and images.
    ///
    /// # Errors
    /// If the port cannot be bound.
    pub async fn start_sample(options: Options) -> io::Result<Self> {
        let mock = Self::start(options).await?;
        sample::fill(&mut mock.project()).map_err(io::Error::other)?;
        Ok(mock)
    }

    /// Serves a messy blog: 300 posts from WordPress in three locales, and their old host's files.
    ///
    /// # Errors
    /// If the port cannot be bound.
    pub async fn start_blog(options: Options) -> io::Result<Self> {
        let mock = Self::start(options).await?;
        sample::blog::fill(&mut mock.project()).map_err(io::Error::other)?;
        Ok(mock)
    }

    /// Where the API is served, with no trailing slash.
    pub fn base_url(&self) -> &str {
        &self.base_url
    }

    /// Opens or closes a record in an imaginary editor. While it is open, updating it fails with
    /// `ITEM_LOCKED`, and a fast fork or maintenance mode needs `force`.
    pub fn set_editing(&self, record_id: &str, editing: bool) {
        let open = &mut self.project().open_in_editor;
        if editing {
            open.insert(record_id.into());
        } else {
            open.remove(record_id);
        }
    }

    /// Makes the role of any token that the mock did not issue show permissions for these locales
    /// only.
    pub fn limit_token_to_locales(&self, locales: &[&str]) {
        self.project().default_locales =
            Some(locales.iter().map(|&locale| locale.into()).collect());
    }

    /// The fields of every version of a record that was ever published, oldest first, with nested
    /// blocks and as they read at that moment. Empty unless [`Options::record_live`] is set.
    pub fn ever_live(&self, environment: &str, record_id: &str) -> Vec<Value> {
        let mut project = self.project();
        api::catch_up(&mut project);
        let environment = project.environments.get(environment);
        let log = environment.and_then(|environment| environment.live_log.get(record_id));
        log.into_iter().flatten().map(|fields| fields.parse()).collect()
    }

    /// `METHOD /path` of each request that was answered with `INVALID_ENDPOINT`.
    pub(crate) fn unserved(&self) -> Vec<String> {
        self.project().unserved.clone()
    }

    /// The file that holds the content of its records, if one does.
    pub(crate) fn disk(&self) -> Option<Arc<Disk>> {
        self.project().settings.disk.clone()
    }

    /// From now on, notes under this name what is changed outside `environment`.
    pub(crate) fn watch(&self, author: &str, environment: &str) {
        self.project().author = Some((author.to_owned(), environment.to_owned()));
    }

    pub(crate) fn changes(&self) -> Vec<Change> {
        self.project().changes.clone()
    }

    fn project(&self) -> MutexGuard<'_, Project> {
        self.server.project()
    }
}
