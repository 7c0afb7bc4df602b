//! Questions about a whole run, which come before its first change.
//!
//! Each is about something that cannot be taken back. The user answers beforehand with `--accept`,
//! or at a terminal. With no answer the run stops.

use std::{cell::RefCell, collections::BTreeSet, sync::Arc};

use miette::Diagnostic;

use crate::support::named::{Named, serde_by_name};

/// Asks a yes-or-no question. `None` if there is nobody to ask.
pub(crate) type Ask = Arc<dyn Fn(&str) -> Option<bool> + Send + Sync>;

/// Something that cannot be taken back, and that a run does only if it is accepted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Question {
    /// The records that it writes fire webhooks.
    Webhooks,
    /// It takes more API calls than the month's quota has left.
    Quota,
    /// Its fork is one more sandbox than the plan includes.
    BilledSandbox,
    /// A promotion puts skipped records online with an empty field.
    SkippedRecords,
    /// A promotion makes an environment the primary in which a migration has not run.
    PendingMigrations,
}

impl Named for Question {
    fn all() -> impl Iterator<Item = Self> {
        [
            Self::Webhooks,
            Self::Quota,
            Self::BilledSandbox,
            Self::SkippedRecords,
            Self::PendingMigrations,
        ]
        .into_iter()
    }

    fn name(self) -> &'static str {
        match self {
            Self::Webhooks => "webhooks",
            Self::Quota => "quota",
            Self::BilledSandbox => "billed-sandbox",
            Self::SkippedRecords => "skipped-records",
            Self::PendingMigrations => "pending-migrations",
        }
    }
}

serde_by_name!(Question);

impl Question {
    /// What to do so that it need not be asked.
    fn remedy(self) -> &'static str {
        match self {
            Self::Webhooks => "disable those webhooks for the run, or filter them by environment",
            Self::Quota => "wait for the 1st of the month, or change the plan",
            Self::BilledSandbox => "free a sandbox with `runner environments destroy`",
            Self::SkippedRecords => "mend those records and migrate them",
            Self::PendingMigrations => "run those migrations there first",
        }
    }
}

/// A question that this run raises.
#[derive(Debug, Clone)]
pub(crate) struct Concern {
    pub(crate) question: Question,
    /// What would happen, as a sentence with no full stop.
    pub(crate) detail: String,
}

#[derive(Debug, thiserror::Error, Diagnostic)]
#[error("stopped to ask first: {}", self.details())]
#[diagnostic(help("{}; or, to go ahead all the same, pass --accept {}", self.remedies(), self.names()))]
pub(crate) struct Unanswered(Vec<Concern>);

impl Unanswered {
    fn details(&self) -> String {
        Vec::from_iter(self.0.iter().map(|concern| concern.detail.as_str())).join("; ")
    }

    fn remedies(&self) -> String {
        Vec::from_iter(self.questions().map(Question::remedy)).join(", and ")
    }

    fn names(&self) -> String {
        Vec::from_iter(self.questions().map(Question::name)).join(",")
    }

    fn questions(&self) -> impl Iterator<Item = Question> {
        BTreeSet::from_iter(self.0.iter().map(|concern| concern.question)).into_iter()
    }
}

/// The answers of one run.
pub(crate) struct Questions {
    accepted: RefCell<BTreeSet<Question>>,
    otherwise: Otherwise,
}

/// What becomes of a question that is not accepted yet.
enum Otherwise {
    Ask(Ask),
    /// A dry run rehearses to its end, and stops there.
    Postpone(RefCell<Vec<Concern>>),
}

impl Questions {
    pub(crate) fn new(accepted: BTreeSet<Question>, ask: Ask) -> Self {
        Self { accepted: RefCell::new(accepted), otherwise: Otherwise::Ask(ask) }
    }

    /// For a run whose caller has asked already.
    pub(crate) fn all_accepted() -> Self {
        Self::new(Question::all().collect(), Arc::new(|_| None))
    }

    /// The same answers for a dry run, which has to end with [`Self::raise_postponed`].
    pub(crate) fn postponed(&self) -> Self {
        Self { accepted: self.accepted.clone(), otherwise: Otherwise::Postpone(RefCell::default()) }
    }

    pub(crate) fn is_accepted(&self, question: Question) -> bool {
        self.accepted.borrow().contains(&question)
    }

    /// Fails unless each of `concerns` is accepted. Nobody is asked the same question twice.
    pub(crate) fn confirm(&self, mut concerns: Vec<Concern>) -> Result<(), Unanswered> {
        concerns.retain(|concern| !self.is_accepted(concern.question));
        let ask = match &self.otherwise {
            Otherwise::Ask(ask) => ask,
            Otherwise::Postpone(postponed) => {
                postponed.borrow_mut().extend(concerns);
                return Ok(());
            }
        };
        while let Some(Concern { question, detail }) = concerns.first() {
            if ask(&format!("Careful: {detail}. Go ahead?")) != Some(true) {
                return Err(Unanswered(concerns));
            }
            self.accepted.borrow_mut().insert(*question);
            concerns.remove(0);
        }
        Ok(())
    }

    /// Fails with what the real run would ask about.
    pub(crate) fn raise_postponed(&self) -> Result<(), Unanswered> {
        match &self.otherwise {
            Otherwise::Postpone(postponed) if !postponed.borrow().is_empty() => {
                Err(Unanswered(postponed.take()))
            }
            _ => Ok(()),
        }
    }
}
