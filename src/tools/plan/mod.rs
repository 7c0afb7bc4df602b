//! Saved plans: what a dry run would write, and a real run that writes exactly that.
//!
//! A plan has a *baseline*, the state that was reviewed, and the *writes*. The
//! real run starts only if the project still matches the baseline. It then
//! converts as usual, and holds back any value that is not among the writes.

mod baseline;
mod drift;
mod format;
mod view;
mod writes;

use std::{
    collections::HashSet,
    io::{self, BufRead, Write},
    rc::Rc,
};

use miette::Diagnostic;

use self::{
    baseline::Baseline,
    format::{Entry, Writer},
    writes::{Guard, Recorder},
};
use crate::{
    api::cma::Environment,
    engine::{
        migration::{self, Migration, Migrator},
        records,
    },
    support::spool::{Spool, Ticket},
};

type Result<T, E = Error> = std::result::Result<T, E>;

const PLAN_AGAIN: &str =
    "nothing was changed; make a new plan with --dry-run --save-plan, and review it";

#[derive(Debug, thiserror::Error, Diagnostic)]
pub(crate) enum Error {
    #[error(transparent)]
    #[diagnostic(transparent)]
    Run(#[from] migration::Error),

    #[error("cannot read or write the plan: {0}")]
    #[diagnostic(help("check the path and the free space on its disk"))]
    Io(#[from] io::Error),

    #[error("the plan {0}")]
    #[diagnostic(help("{PLAN_AGAIN}"))]
    Damaged(String),

    #[error("the plan has format {0}, newer than this runner's")]
    #[diagnostic(help("upgrade runner"))]
    Newer(u64),

    #[error("the plan is for another project: {planned}, not {actual}")]
    #[diagnostic(help("check the API token, or make a plan for this project"))]
    OtherProject { planned: String, actual: String },

    #[error("the project is not as it was reviewed: {0}")]
    #[diagnostic(help("{PLAN_AGAIN}"))]
    Stale(String),
}

impl From<records::Error> for Error {
    fn from(error: records::Error) -> Self {
        Self::Run(error.into())
    }
}

/// A plan in the making, during a dry run.
pub(crate) struct Recording {
    spool: Spool,
    /// The entries of the baseline, which has one for every record.
    baseline: Vec<Ticket>,
    recorder: Rc<Recorder>,
}

impl Recording {
    /// Takes the baseline of `environment`, and from now on notes what `migrator` writes.
    pub(crate) async fn begin(
        migrator: &mut Migrator,
        environment: &Environment,
        migrations: &[Migration],
    ) -> Result<Self> {
        let baseline = Baseline::take(migrator, environment, migrations).await?;
        for code in baseline.migrations.iter().filter(|migration| migration.runs_code) {
            migrator.events.warn(format!(
                "the plan pins the text of {}, and does not list what its code writes",
                code.name
            ));
        }
        let recorder = Rc::new(Recorder::default());
        migrator.observers.push(Rc::clone(&recorder) as _);
        let mut spool = Spool::default();
        let baseline = baseline.into_entries().map(|entry| spool.put(&entry));
        Ok(Self { baseline: baseline.collect::<io::Result<_>>()?, spool, recorder })
    }

    pub(crate) fn save(mut self, file: impl Write) -> Result<()> {
        let mut writer = Writer::new(file);
        self.baseline.iter().try_for_each(|entry| writer.write(&self.spool.get(*entry)?))?;
        self.recorder.replay(|write| writer.write(&Entry::Write(write)))?;
        Ok(writer.finish()?)
    }
}

/// A plan as read from its file.
pub(crate) struct Plan {
    baseline: Baseline,
    writes: HashSet<u64>,
}

impl Plan {
    pub(crate) fn read(file: impl BufRead) -> Result<Self> {
        let mut plan = Self { baseline: Baseline::default(), writes: HashSet::new() };
        format::read(file, |entry| match entry {
            Entry::Write(write) => drop(plan.writes.insert(write.identity())),
            entry => plan.baseline.add(entry),
        })?;
        Ok(plan)
    }

    /// Refuses if `environment` has moved since the plan was made, and else binds `migrator` to it.
    pub(crate) async fn enforce(
        self,
        migrator: &mut Migrator,
        environment: &Environment,
        migrations: &[Migration],
    ) -> Result<()> {
        drift::refuse(&self.baseline, migrator, environment, migrations).await?;
        migrator.observers.push(Rc::new(Guard(self.writes)));
        Ok(())
    }
}
