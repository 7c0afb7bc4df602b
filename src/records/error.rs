//! What can go wrong with records: an obstacle holds up one, and any other error ends the run.

use miette::Diagnostic;
use serde::Serialize;

use crate::{
    assets,
    cma::{self, RecordId, gate::Unproven},
    journal,
};

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error, Diagnostic)]
pub(crate) enum Error {
    #[error(transparent)]
    #[diagnostic(transparent)]
    Api(#[from] cma::Error),

    #[error(transparent)]
    #[diagnostic(transparent)]
    Journal(#[from] journal::Error),

    #[error(transparent)]
    #[diagnostic(transparent)]
    Unproven(#[from] Unproven),

    #[error(transparent)]
    Obstacle(#[from] Obstacle),

    #[error("stopped on request, with every record that was begun put in order")]
    #[diagnostic(help("run the same command again to go on"))]
    Interrupted,

    #[error("the schema changed during the run: `{model}.{field}` was added, renamed or removed")]
    #[diagnostic(help("run the same command again when the schema is left alone"))]
    SchemaChanged { model: String, field: String },

    #[error("the ledger's entry {id} was written by a newer runner, or edited by hand")]
    #[diagnostic(help("upgrade runner, or restore that record of the ledger from its history"))]
    UnreadableNote { id: RecordId },
}

impl From<assets::Error> for Error {
    fn from(error: assets::Error) -> Self {
        match error {
            assets::Error::Api(error) => error.into(),
            assets::Error::Journal(error) => error.into(),
        }
    }
}

/// Why one record cannot be finished.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Cause {
    StrandedDraft,
    Invalid,
    TooLarge,
    Image,
    Loss,
    ForeignValue,
    EditedSince,
    Unverified,
    Unplanned,
    BeingEdited,
    Scheduled,
    LinkedDraft,
    KeepsChanging,
    Refused,
}

impl Cause {
    /// Whether waiting a little may clear it.
    pub(crate) fn may_pass(self) -> bool {
        matches!(self, Self::BeingEdited | Self::LinkedDraft | Self::KeepsChanging)
    }

    pub(crate) fn remedy(self) -> &'static str {
        match self {
            Self::StrandedDraft => {
                "restore that version from the record's history; or merge it by hand and pass \
                 --keep-current ID"
            }
            Self::Invalid => "correct the record so that it can be saved and published",
            Self::TooLarge => {
                "shorten the record: the old and the new field both count until the swap"
            }
            Self::Image => {
                "mend or remove the image; a dead one is dropped under on_loss = \"accept\", and \
                 `[assets] dead_hosts` declares a host dead"
            }
            Self::Loss => "map a block for that content, or set on_loss = \"accept\"",
            Self::ForeignValue => {
                "move what should stay into the old field, then clear the new one"
            }
            Self::EditedSince => "copy the edit somewhere safe, then pass --discard-edits",
            Self::Unverified => "check its content in the new field, then pass --keep-current ID",
            Self::Unplanned => "make a new plan from this environment, or run without --plan",
            Self::BeingEdited => "ask the editor to close the record",
            Self::Scheduled => "wait until the schedule has fired, or remove it",
            Self::LinkedDraft => {
                "publish the linked record, or set the field to fail on unpublished references"
            }
            Self::KeepsChanging => "run this again when the record is left alone",
            Self::Refused => "correct the record, or the migration",
        }
    }

    pub(crate) fn because(self, detail: impl ToString) -> Error {
        Obstacle { cause: self, detail: detail.to_string() }.into()
    }
}

#[derive(Debug, Clone, thiserror::Error)]
#[error("{detail}")]
pub(crate) struct Obstacle {
    pub(crate) cause: Cause,
    pub(crate) detail: String,
}

impl Error {
    /// Tells trouble with one record from trouble with the run, which is handed back.
    pub(super) fn into_obstacle(self) -> Result<Obstacle, Self> {
        match self {
            Self::Obstacle(obstacle) => Ok(obstacle),
            Self::Api(error) if error.is_refusal() => {
                Ok(Obstacle { cause: cause_of(&error), detail: error.to_string() })
            }
            other => Err(other),
        }
    }

    /// Has a refusal block the record. A bare one would pass for a refused publish, and the record
    /// would be saved again.
    pub(super) fn blocking(self) -> Self {
        self.into_obstacle().map_or_else(|fatal| fatal, Self::from)
    }

    /// Whether the record changed or went away under us, so that reading it again is the cure.
    pub(super) fn is_stale(&self) -> bool {
        match self {
            Self::Api(error) => error.has_code("STALE_ITEM_VERSION") || error.has_code("NOT_FOUND"),
            Self::Obstacle(obstacle) => obstacle.cause == Cause::KeepsChanging,
            _ => false,
        }
    }
}

/// The error that has a record read again.
pub(super) fn moved() -> Error {
    Cause::KeepsChanging.because("it changed while it was being written")
}

fn cause_of(error: &cma::Error) -> Cause {
    let causes = [
        ("ITEM_LOCKED", Cause::BeingEdited),
        ("STALE_ITEM_VERSION", Cause::KeepsChanging),
        ("TECHNICAL_LIMIT_REACHED", Cause::TooLarge),
        ("INVALID_FIELD", Cause::Invalid),
        ("UNPUBLISHED_LINK", Cause::Invalid),
    ];
    causes
        .into_iter()
        .find(|(code, _)| error.has_code(code))
        .map_or(Cause::Refused, |(_, cause)| cause)
}

/// A record that holds up the run.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Blocked {
    pub(crate) record: RecordId,
    /// The key of its model.
    pub(crate) model: String,
    pub(crate) cause: Cause,
    pub(crate) reason: String,
    /// The record in the DatoCMS editor.
    pub(crate) url: Option<String>,
}
