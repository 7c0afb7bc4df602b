//! What must be known about a record between our first write to it and our last.

use serde::{Deserialize, Serialize};

use crate::{
    api::cma::{Action, ModelId, RecordId, RecordMeta, Schedule, VersionId},
    engine::records::content::{Content, Fingerprint},
};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(in crate::engine::records) struct PendingWrite {
    pub(in crate::engine::records) record: RecordId,
    pub(in crate::engine::records) model: ModelId,
    /// The record's version before our first write.
    pub(in crate::engine::records) read_at: VersionId,
    /// The content that we mean the current version to end with.
    pub(in crate::engine::records) wanted: Fingerprint,
    /// The wanted content, ignoring defaults that the API adds to new blocks. Taken only for a
    /// record with a stage or a schedule, whose recovery has to recognise our save.
    pub(in crate::engine::records) wanted_loosely: Option<Fingerprint>,
    /// Our version is published only if the live content is one of these.
    pub(in crate::engine::records) replaces: Vec<Fingerprint>,
    /// Whether the current version is an editor's draft, behind a different live version.
    pub(in crate::engine::records) has_pending_draft: bool,
    /// What the record is to have when we are done.
    #[serde(rename = "placement")]
    pub(in crate::engine::records) stage_and_schedules: StageAndSchedules,
    #[serde(flatten)]
    pub(in crate::engine::records) progress: Progress,
    /// The id of the note that lists it, from just before that is written.
    pub(in crate::engine::records) note: Option<RecordId>,
    /// A write to the same record that waits for a person, while this one takes a publish back.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(in crate::engine::records) earlier: Option<Box<Self>>,
}

/// Only a write under a pending draft gets past `Saving`.
///
/// `Saving` and `Parked` are stored before the requests that they announce. `Displaced` and
/// `DraftBack` are stored after the save that they report, in the journal alone.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(from = "StoredProgress", into = "StoredProgress")]
pub(in crate::engine::records) enum Progress {
    /// The wanted content may have been saved, and may have been published.
    Saving,
    /// The schedules may have been removed, and the live content saved in the draft's place.
    Parked(ParkedDraft),
    /// The live content is in the draft's place as this version, and may have been published.
    Displaced(ParkedDraft, VersionId),
    /// The draft is current: it is back, or never left. Schedules that we removed are still missing.
    DraftBack,
}

/// An editor's draft, set aside while the live content passes through the current version.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(in crate::engine::records) struct ParkedDraft {
    /// The version that holds the draft in the record's history.
    pub(in crate::engine::records) version: VersionId,
    /// The draft and the content that displaces it, ignoring defaults of new blocks.
    pub(in crate::engine::records) draft_print: Fingerprint,
    pub(in crate::engine::records) live_print: Fingerprint,
    /// The [layout](Content::layout) under which those were taken.
    #[serde(default)]
    pub(in crate::engine::records) layout: Option<Fingerprint>,
    /// The two themselves, by the ids of their fields. The journal has them, and the note does not.
    pub(in crate::engine::records) draft: Option<Content>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(in crate::engine::records) live: Option<Content>,
}

/// A record's workflow stage and its schedules, which a save or a publish may reset.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(in crate::engine::records) struct StageAndSchedules {
    pub(in crate::engine::records) stage: Option<String>,
    pub(in crate::engine::records) schedules: Vec<Schedule>,
}

impl PendingWrite {
    pub(in crate::engine::records) fn has_parked_a_draft(&self) -> bool {
        self.progress.parked().is_some() || self.earlier.is_some()
    }

    /// Leaves out the content of parked drafts, for which a note has no room.
    pub(super) fn drop_drafts(&mut self) {
        if let Progress::Parked(parked) | Progress::Displaced(parked, _) = &mut self.progress {
            parked.draft = None;
            parked.live = None;
        }
        self.earlier.iter_mut().for_each(|earlier| earlier.drop_drafts());
    }
}

impl StageAndSchedules {
    pub(in crate::engine::records) fn is_empty(&self) -> bool {
        self.stage.is_none() && self.schedules.is_empty()
    }

    /// Whether a record has a stage or a schedule.
    pub(in crate::engine::records) fn show_in(meta: &RecordMeta) -> bool {
        meta.stage.is_some() || Action::ALL.iter().any(|action| action.due(meta).is_some())
    }
}

impl Progress {
    pub(in crate::engine::records) fn parked(&self) -> Option<&ParkedDraft> {
        match self {
            Self::Parked(draft) | Self::Displaced(draft, _) => Some(draft),
            Self::Saving | Self::DraftBack => None,
        }
    }

    pub(in crate::engine::records) fn displaced_by(&self) -> Option<&VersionId> {
        if let Self::Displaced(_, version) = self { Some(version) } else { None }
    }
}

/// [`Progress`] as journal format 1 and notes `runner/1` spell it.
#[derive(Serialize, Deserialize)]
struct StoredProgress {
    suspended: bool,
    transit: Option<StoredDraft>,
}

#[derive(Serialize, Deserialize)]
struct StoredDraft {
    #[serde(flatten)]
    parked: ParkedDraft,
    displaced_by: Option<VersionId>,
}

impl From<StoredProgress> for Progress {
    fn from(StoredProgress { suspended, transit }: StoredProgress) -> Self {
        match transit {
            Some(StoredDraft { parked, displaced_by: Some(by) }) => Self::Displaced(parked, by),
            Some(StoredDraft { parked, displaced_by: None }) => Self::Parked(parked),
            None if suspended => Self::DraftBack,
            None => Self::Saving,
        }
    }
}

impl From<Progress> for StoredProgress {
    fn from(progress: Progress) -> Self {
        let displaced_by = progress.displaced_by().cloned();
        let transit = progress.parked().cloned().map(|parked| StoredDraft { parked, displaced_by });
        Self { suspended: !matches!(progress, Progress::Saving), transit }
    }
}
