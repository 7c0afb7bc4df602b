//! The whole report of a command that has changed something. A summary names only a few records of
//! each kind, and a terminal's scrollback does not last.

use std::{
    io::{self, BufWriter, Write},
    path::PathBuf,
};

use super::failure::Failure;
use crate::{
    engine::migration::Migrator,
    support::{events::Events, private, words::escape_controls},
    tools::report::lines::Line,
};

pub(crate) struct ReportFile {
    state_dir: PathBuf,
    command: &'static str,
    events: Events,
}

impl ReportFile {
    /// `None` if `migrator` has sent the project no write, or keeps nothing.
    pub(crate) fn for_changes(migrator: &Migrator, command: &'static str) -> Option<Self> {
        let Migrator { client, state_dir, state_is_temporary, events, .. } = migrator;
        let is_due = client.traffic().writes > 0 && !state_is_temporary;
        is_due.then(|| Self { state_dir: state_dir.clone(), command, events: events.clone() })
    }

    /// Writes `lines` and the `failure` to a new file, and returns its path.
    ///
    /// The work is done by now, so a file that cannot be written is only a warning.
    pub(crate) fn save(&self, mut lines: Vec<Line>, failure: Option<&Failure>) -> Option<PathBuf> {
        lines.extend(failure.map(|failure| Line::new(format!("error: {failure}"))));
        let next_step = failure.and_then(Failure::next_step);
        lines.extend(next_step.map(|step| Line::new(format!("  next: {step}"))));
        let warn = |error: &io::Error| {
            let folder = self.state_dir.display();
            self.events.warn(format!("the report could not be saved in {folder}: {error}"));
        };
        self.write(&lines).inspect_err(warn).ok()
    }

    fn write(&self, lines: &[Line]) -> io::Result<PathBuf> {
        let folder = self.state_dir.join("reports");
        private::create_folder(&self.state_dir, &folder)?;
        let prefix = format!("{}-{}-", chrono::Utc::now().format("%Y%m%dT%H%M%SZ"), self.command);
        let file = tempfile::Builder::new().prefix(&prefix).suffix(".txt").tempfile_in(&folder)?;
        let (file, path) = file.keep()?;
        let mut out = BufWriter::new(file);
        lines.iter().try_for_each(|line| writeln!(out, "{}", escape_controls(&line.text)))?;
        out.flush()?;
        Ok(folder.join(path.file_name().unwrap_or_default()))
    }
}
