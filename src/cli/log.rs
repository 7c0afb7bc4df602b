//! The log: on stderr if that is asked for, and in a file if the command fails.
//!
//! It has requests, ids and statuses. No event or span takes a token, a header or a body.

use std::{
    collections::VecDeque,
    io::{self, Write},
    path::{Path, PathBuf},
    sync::{Arc, Mutex, PoisonError},
};

use tracing::{Level, level_filters::LevelFilter};
use tracing_subscriber::{
    Layer, filter::Targets, fmt, layer::SubscriberExt, util::SubscriberInitExt,
};

/// How much of the log's end is kept in memory.
const KEPT_BYTES: usize = 1 << 20;
/// Their events could show a header.
const HTTP_STACK: [&str; 6] = ["reqwest", "hyper", "h2", "rustls", "axum", "tower"];

#[derive(Clone, Default)]
pub(super) struct Log(Arc<Mutex<VecDeque<u8>>>);

impl Log {
    /// Stderr gets what `RUST_LOG` names, or with `verbose` as much as the file.
    pub(super) fn start(&self, verbose: bool) {
        let ours = Targets::new().with_target(env!("CARGO_CRATE_NAME"), Level::DEBUG);
        let asked = std::env::var("RUST_LOG").ok().filter(|names| !names.is_empty());
        let asked = asked.and_then(|names| names.parse::<Targets>().ok());
        let shown = asked.or(verbose.then(|| ours.clone())).unwrap_or_default();
        let shown = shown.with_targets(HTTP_STACK.map(|name| (name, LevelFilter::OFF)));

        let kept = self.clone();
        let memory = fmt::layer().with_writer(move || kept.clone()).with_target(false);
        let stderr = fmt::layer().with_writer(io::stderr).with_target(false);
        let layers = tracing_subscriber::registry().with(memory.with_filter(ours));
        // A binary that embeds this may have a subscriber of its own.
        let _ = layers.with(stderr.with_filter(shown)).try_init();
    }

    /// Writes a new file in `folder`, or among the temporary files if there is no such folder.
    ///
    /// `None` if nothing was logged, or if it cannot be written.
    pub(super) fn save(&self, folder: &Path) -> Option<PathBuf> {
        let mut bytes = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        bytes.front()?;
        let folder = if folder.is_dir() { folder.to_owned() } else { std::env::temp_dir() };
        let mut file =
            tempfile::Builder::new().prefix("runner-").suffix(".log").tempfile_in(folder).ok()?;
        file.write_all(bytes.make_contiguous()).ok()?;
        Some(file.keep().ok()?.1)
    }
}

impl Write for Log {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        let mut bytes = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        bytes.extend(line);
        let excess = bytes.len().saturating_sub(KEPT_BYTES);
        bytes.drain(..excess);
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
