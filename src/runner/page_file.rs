//! The file behind `--report`.

use std::{
    fs::File,
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
    rc::Rc,
};

use super::failure::{Failure, FailureKind};
use crate::{
    support::private,
    tools::report::{
        Facts, Report,
        page::{self, Shortlist, Trouble},
    },
};

pub(super) struct PageFile {
    pub(super) path: PathBuf,
    file: File,
    pub(super) shortlist: Rc<Shortlist>,
}

impl PageFile {
    /// Empties the file at once, so that a killed run leaves no earlier verdict in it.
    pub(super) fn create(path: &Path) -> Result<Self, Failure> {
        let refuse = |cause: &dyn std::fmt::Display| {
            Failure::new(FailureKind::Usage, format!("cannot write {}: {cause}", path.display()))
                .help("give --report a name that ends in .html, in a folder that you can write to")
        };
        let ending = path.extension().unwrap_or_default().to_ascii_lowercase();
        if ending != "html" && ending != "htm" {
            return Err(refuse(&"that is not the name of a web page"));
        }
        let create = || {
            let file = private::open(path)?;
            file.set_len(0)?;
            private::keep_out_of_git(path)?;
            Ok::<_, io::Error>(file)
        };
        let file = create().map_err(|error| refuse(&error.kind()))?;
        Ok(Self { path: path.to_owned(), file, shortlist: Rc::default() })
    }

    pub(super) fn write(
        &self,
        run: Option<(&Report<'_>, &Facts)>,
        trouble: Option<Trouble<'_>>,
    ) -> io::Result<()> {
        let mut out = BufWriter::new(&self.file);
        page::write(&mut out, run, trouble, &self.shortlist)?;
        out.flush()
    }
}
