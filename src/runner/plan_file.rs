//! The files behind `--plan` and `--save-plan`.

use std::{
    io::BufReader,
    path::{Path, PathBuf},
};

use tempfile::NamedTempFile;

use super::failure::{Failure, FailureKind};
use crate::{
    support::{input, private},
    tools::plan::{self, Plan, Recording},
};

pub(super) fn read(path: &Path) -> Result<Plan, Failure> {
    let file = input::utf8_stream(BufReader::new(input::open(path)?), &path.display().to_string())?;
    Ok(Plan::read(file)?)
}

/// A place for a plan. Whatever is there stays until the new one is whole.
pub(super) struct PlanFile {
    path: PathBuf,
    partial: NamedTempFile,
}

impl PlanFile {
    /// Finds out now, and not after the rehearsal, whether `path` can be written.
    pub(super) fn reserve(path: &Path) -> Result<Self, Failure> {
        let refuse = |cause: &dyn std::fmt::Display| {
            Failure::new(FailureKind::Usage, format!("cannot write {}: {cause}", path.display()))
                .help("name a file in a folder that exists")
        };
        if path.is_dir() {
            return Err(refuse(&"it is a folder"));
        }
        let folder =
            path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
        let partial = NamedTempFile::new_in(folder).map_err(|error| refuse(&error.kind()))?;
        private::keep_out_of_git(path).map_err(|error| refuse(&error.kind()))?;
        Ok(Self { path: path.to_owned(), partial })
    }

    pub(super) fn save(self, plan: Recording) -> Result<(), plan::Error> {
        plan.save(self.partial.as_file())?;
        self.partial.persist(&self.path).map_err(|failure| failure.error)?;
        Ok(())
    }
}
