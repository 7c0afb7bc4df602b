//! Why one record cannot be finished, and what its owner can do about it.

use serde::Serialize;

use super::Error;
use crate::cma;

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
}

#[derive(Debug, Clone, thiserror::Error)]
#[error("{detail}")]
pub(crate) struct Obstacle {
    pub(crate) cause: Cause,
    pub(crate) detail: String,
}

impl Cause {
    pub(crate) fn because(self, detail: impl ToString) -> Error {
        Obstacle { cause: self, detail: detail.to_string() }.into()
    }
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

    /// A record that is not found is an obstacle, so what ends a step that way is a field or model.
    pub(super) fn is_schema_change(&self) -> bool {
        match self {
            Self::Api(error) => error.has_code("NOT_FOUND"),
            other => matches!(other, Self::SchemaChanged { .. }),
        }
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
    pub(crate) record: String,
    pub(crate) model: String,
    pub(crate) cause: Cause,
    pub(crate) reason: String,
    /// The record in the DatoCMS editor.
    pub(crate) url: Option<String>,
}
