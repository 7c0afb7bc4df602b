//! What can go wrong with records: an obstacle holds up one, and any other error ends the run.

use miette::Diagnostic;
use serde::Serialize;

use crate::{
    api::cma::{self, RecordId, Version, gate::Unproven},
    engine::{assets, journal},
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

    #[error(
        "record {id}, where runner notes its progress, was written by a newer runner or by hand"
    )]
    #[diagnostic(help("upgrade runner, or restore that record from its history"))]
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
    CaughtDraft,
    PublishInDoubt,
    UndoneUnpublishing,
    MissedSchedule,
    Invalid,
    TooLarge,
    Image,
    Loss,
    ForeignValue,
    EditedSince,
    Unverified,
    NoOldValue,
    Unplanned,
    BeingEdited,
    Scheduled,
    LinkedDraft,
    Unpublished,
    SavedIntoEmptied,
    KeepsChanging,
    Refused,
}

impl Cause {
    /// Whether waiting a little may clear it.
    pub(crate) fn may_pass(self) -> bool {
        matches!(self, Self::BeingEdited | Self::LinkedDraft | Self::KeepsChanging)
    }

    /// Whether it tells of something that has happened, and that the next run will not stop for.
    pub(crate) fn is_race(self) -> bool {
        matches!(self, Self::CaughtDraft | Self::PublishInDoubt | Self::UndoneUnpublishing)
    }

    /// What is the matter with the records that have this cause, however many they are.
    pub(crate) fn meaning(self) -> &'static str {
        match self {
            Self::StrandedDraft => "a pending draft was set aside, and could not be put back",
            Self::CaughtDraft => "runner published a draft that was saved in the same instant",
            Self::PublishInDoubt => "a draft went live, and runner cannot tell who published it",
            Self::UndoneUnpublishing => "runner published it again just after it was unpublished",
            Self::MissedSchedule => "a schedule fell due while runner had it suspended",
            Self::Invalid => "invalid content, which DatoCMS refuses to save or publish",
            Self::TooLarge => "too large for DatoCMS",
            Self::Image => "a file cannot be fetched",
            Self::Loss => "content would be lost",
            Self::ForeignValue => "the new field has a value that runner did not write",
            Self::EditedSince => "edited since the migration",
            Self::Unverified => "runner cannot tell which content is meant",
            Self::NoOldValue => "its old value is not in this folder's journal",
            Self::Unplanned => "not as the plan has it",
            Self::BeingEdited => "open in the editor",
            Self::Scheduled => "a publishing schedule is in the way",
            Self::LinkedDraft => "publishing would also publish a linked record's draft",
            Self::Unpublished => "another record has to be published first",
            Self::SavedIntoEmptied => "saved while the old field was empty",
            Self::KeepsChanging => "changed again and again during the run",
            Self::Refused => "the new content cannot be made or saved",
        }
    }

    pub(crate) fn remedy(self) -> &'static str {
        match self {
            Self::StrandedDraft => {
                "restore that version from the record's history; or merge it by hand and pass \
                 --keep-current ID"
            }
            Self::CaughtDraft => {
                "tell its editor, and purge any cache that has the draft; the same command then \
     does whatever is left"
            }
            Self::PublishInDoubt => {
                "ask its editor. If nobody meant to publish it, restore and publish the version \
     that runner meant, then restore the draft; the same command then does whatever is left"
            }
            Self::UndoneUnpublishing => {
                "ask its editor, and unpublish it again; the same command then does whatever is left"
            }
            Self::MissedSchedule => {
                "publish or unpublish it yourself if that is still wanted, then pass --keep-current ID"
            }
            Self::Invalid => {
                "correct the record in DatoCMS; or, in a sandbox, set on_invalid = \"migrate\""
            }
            Self::TooLarge => {
                "the old and the new field both count until the swap, except in a sandbox without \
                 --no-swap or old_field = \"keep\": work in one (`runner migrate --promote`), or \
                 shorten the record. If your plan allows larger records, set max_record_kilobytes \
                 in runner.toml"
            }
            Self::Image => {
                "change any setting that the reason names, or run this again when its server \
                 answers. Only if it is gone for good: give it another address in \
                 [convert.replace_urls], or let it go by its URL in accept_urls; accept = \
                 [\"dead-image\", \"dead-file\"] lets all dead ones go, and `[assets] dead_hosts` \
                 in runner.toml declares a host dead"
            }
            Self::Loss => "map a block for that content, or name its kind in accept = [\"KIND\"]",
            Self::ForeignValue => {
                "move what should stay into the old field, then clear the new one"
            }
            Self::EditedSince => "copy the edit somewhere safe, then pass --discard-edits",
            Self::Unverified => "check its content in the new field, then pass --keep-current ID",
            Self::NoOldValue => {
                "roll back from the folder whose .runner/ ran the migration; or pass --skip-record ID, which keeps the new field"
            }
            Self::Unplanned => "make a new plan from this environment, or run without --plan",
            Self::BeingEdited => "ask the editor to close the record",
            Self::Scheduled => "wait until the schedule has fired, or remove it",
            Self::LinkedDraft => {
                "publish the linked record, or set the field to fail on unpublished references"
            }
            Self::Unpublished => "publish that other record, or take this one away from it",
            Self::SavedIntoEmptied => {
                "empty the old field again, and the converted content stands; or put the whole \
                 content there, and empty the new field"
            }
            Self::KeepsChanging => "run this again when the record is left alone",
            Self::Refused => "correct the record, or the migration",
        }
    }

    pub(crate) fn because(self, detail: impl ToString) -> Error {
        Obstacle::new(self, detail).into()
    }
}

#[derive(Debug, Clone, thiserror::Error)]
#[error("{detail}")]
pub(crate) struct Obstacle {
    pub(crate) cause: Cause,
    pub(crate) detail: String,
    pub(crate) place: Box<Place>,
    /// Those that are in the way.
    pub(crate) validators: Vec<Validator>,
}

/// Where in a record an obstacle is, as far as that is known.
#[derive(Debug, Clone, Default, Serialize)]
pub(crate) struct Place {
    pub(crate) field: Option<String>,
    pub(crate) locale: Option<String>,
    pub(crate) version: Option<Version>,
}

#[derive(Debug, Clone)]
pub(crate) struct Validator {
    /// The field's id. In an [`Obstacle`] that the API has raised it may be a path of keys.
    pub(crate) field: String,
    pub(crate) name: String,
    /// If not, it is one of those that only the API can judge.
    pub(crate) is_certain: bool,
}

impl Place {
    pub(crate) fn new(field: &str, locale: Option<&str>, version: Version) -> Self {
        let (field, locale) = (Some(field.to_owned()), locale.map(str::to_owned));
        Self { field, locale, version: Some(version) }
    }
}

impl Obstacle {
    pub(crate) fn new(cause: Cause, detail: impl ToString) -> Self {
        Self { cause, detail: detail.to_string(), place: Box::default(), validators: Vec::new() }
    }

    /// Whether it only names validators that may be in the way.
    pub(super) fn is_suspicion(&self) -> bool {
        self.validators.iter().any(|validator| !validator.is_certain)
    }

    pub(crate) fn at(self, place: Place) -> Self {
        Self { place: Box::new(place), ..self }
    }

    /// Says in words why the API has refused a record.
    fn of_refusal(error: &cma::Error) -> Self {
        if let Some(refused) = error.refused_value() {
            let (path, fault) = (refused.path, refused.code.to_lowercase());
            let Some(name) = fault.strip_prefix("validation_") else {
                let detail = format!("DatoCMS refuses `{path}`: {}", fault.replace('_', " "));
                return Self::new(Cause::Invalid, detail);
            };
            let field = refused.field_id.unwrap_or(path).to_owned();
            let invalid =
                Self::new(Cause::Invalid, format!("`{path}` fails the validator `{name}`"));
            return Self {
                validators: vec![Validator { field, name: name.to_owned(), is_certain: true }],
                ..invalid
            };
        }
        #[rustfmt::skip]
        let known = [
            ("ITEM_LOCKED", Cause::BeingEdited, "someone has it open in the editor"),
            ("STALE_ITEM_VERSION", Cause::KeepsChanging, "it changed while it was being written"),
            ("TECHNICAL_LIMIT_REACHED", Cause::TooLarge, "it would be over the limit of size or blocks"),
            ("INVALID_FIELD", Cause::Invalid, "DatoCMS finds it invalid, and its editor shows why"),
            ("UNPUBLISHED_LINK", Cause::Unpublished, "it links to a record that is not published"),
            ("UNPUBLISHED_PARENT", Cause::Unpublished, "its parent is not published"),
        ];
        match known.into_iter().find(|(code, ..)| error.has_code(code)) {
            Some((_, cause, detail)) => Self::new(cause, detail),
            None => Self::new(Cause::Refused, format!("DatoCMS has refused it: {error}")),
        }
    }
}

impl Error {
    /// Tells trouble with one record from trouble with the run, which is handed back.
    pub(crate) fn into_obstacle(self) -> Result<Obstacle, Self> {
        match self {
            Self::Obstacle(obstacle) => Ok(obstacle),
            Self::Api(error) if error.is_refusal() => Ok(Obstacle::of_refusal(&error)),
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
            Self::Api(error) => error.is_stale(),
            Self::Obstacle(obstacle) => obstacle.cause == Cause::KeepsChanging,
            _ => false,
        }
    }
}

/// The error that has a record read again.
pub(super) fn moved() -> Error {
    Cause::KeepsChanging.because("it changed while it was being written")
}

/// A record that holds up the run.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Blocked {
    pub(crate) record: RecordId,
    /// The key of its model.
    pub(crate) model: String,
    pub(crate) cause: Cause,
    pub(crate) reason: String,
    #[serde(flatten)]
    pub(crate) place: Place,
    #[serde(skip)]
    pub(crate) validators: Vec<Validator>,
    /// The record in the DatoCMS editor.
    pub(crate) url: Option<String>,
}
