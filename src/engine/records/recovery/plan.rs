//! Decides what is left to do for a write that was cut short, from what the record holds now.
//!
//! Only a version that is provably ours is ever overwritten.

use crate::{
    api::cma::{Status, VersionId},
    engine::records::{
        content::Fingerprint,
        pending::{ParkedDraft, PendingWrite, Progress},
        read::Stored,
    },
};

/// How far a pending write's account of the record still holds.
#[derive(Debug, PartialEq)]
pub(super) enum Trust {
    /// Its note is gone: it never got far, or another machine has finished it.
    Nothing,
    /// We did not remove the schedules ourselves, so an editor may have.
    CheckSchedules,
    All,
}

impl Trust {
    pub(super) fn in_write(write: &PendingWrite, version: &VersionId, is_note_gone: bool) -> Self {
        match write.progress {
            _ if is_note_gone && write.progress.displaced_by() != Some(version) => Self::Nothing,
            Progress::Saving if !write.stage_and_schedules.is_empty() => Self::CheckSchedules,
            _ => Self::All,
        }
    }
}

/// What is known of a record whose draft was parked. Fingerprints ignore defaults of new blocks.
pub(super) struct Evidence<'a> {
    pub(super) version: &'a VersionId,
    pub(super) status: Status,
    pub(super) current: Fingerprint,
    /// The version that we know to have put in the draft's place.
    pub(super) displaced_by: Option<&'a VersionId>,
    /// The versions from the draft's own on, if the record's history still shows that one.
    pub(super) history: Option<Vec<Fingerprint>>,
    /// Whether a version of ours may have a fingerprint that we do not know: the API rewrites HTML,
    /// or the fields have changed and the journal is lost.
    pub(super) may_miss_ours: bool,
}

/// Where a parked draft has ended up.
#[derive(Debug, PartialEq)]
pub(super) enum Whereabouts {
    /// It is the current version, or someone has carried on from it.
    Safe,
    /// Our copy of the live content is still in its place, so it can be saved again.
    Displaced,
    /// Someone has saved on top of that copy, so only a person can merge the two.
    Buried,
}

impl Whereabouts {
    pub(super) fn of(parked: &ParkedDraft, now: &Evidence<'_>) -> Self {
        let ParkedDraft { version, draft_print, live_print, .. } = parked;
        if draft_print == live_print {
            // The two have the same content, and only the status tells them apart.
            let is_ours = now.current == *live_print && now.status == Status::Published;
            return if is_ours { Self::Displaced } else { Self::Safe };
        }
        if now.version == version || now.current == *draft_print {
            return Self::Safe;
        }

        let history = now.history.iter().flatten();
        let mut since_ours = history.skip_while(|print| *print != live_print).peekable();
        let was_displaced = since_ours.peek().is_some() || now.displaced_by.is_some();
        // A history that merges our saves lacks the live content, and has the draft where it came back.
        let is_merged = since_ours.peek().is_none();
        // We publish only a version that we have noted, so an editor has saved and published this one.
        let is_editors = now.status == Status::Published
            && now.displaced_by.is_some_and(|ours| ours != now.version);
        let mut since_parked = now.history.iter().flatten().skip(1);
        if since_ours.any(|print| print == draft_print)
            || (is_merged && since_parked.any(|print| print == draft_print))
        {
            Self::Safe
        } else if (now.current == *live_print && !is_editors)
            || now.displaced_by == Some(now.version)
        {
            Self::Displaced
        } else if now.history.is_some() && !was_displaced && !now.may_miss_ours {
            Self::Safe
        } else {
            Self::Buried
        }
    }
}

/// Whether the record's current version is still to be published.
#[derive(Debug, PartialEq)]
pub(super) enum Publication {
    /// It is not the version that we meant to save.
    Never,
    /// It is ours, and the record was live.
    Due,
    /// It is an editor's draft or is not pending; see [`PendingWrite::replaces`].
    IfEditorPublished,
}

impl Publication {
    pub(super) fn of(write: &PendingWrite, record: &Stored) -> Self {
        let current = record.current.fingerprint();
        // If the field that we filled has been deleted since, our save differs in nothing.
        let changes_nothing =
            record.live.as_ref().is_some_and(|live| live.fingerprint() == current);
        if current != write.wanted && (write.has_pending_draft || !changes_nothing) {
            Self::Never
        } else if record.status == Status::Updated && !write.has_pending_draft {
            Self::Due
        } else {
            Self::IfEditorPublished
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Status::*, Whereabouts::*, *};
    use crate::engine::records::{
        pending::StageAndSchedules,
        read::tests::{content, stored},
    };

    fn print(text: &str) -> Fingerprint {
        content(text).fingerprint()
    }

    fn parked(draft: &str, live: &str) -> ParkedDraft {
        let (draft_print, live_print) = (print(draft), print(live));
        ParkedDraft {
            version: "1".into(),
            draft_print,
            live_print,
            layout: None,
            draft: None,
            live: None,
        }
    }

    fn write(progress: Progress, stage: Option<&str>, has_pending_draft: bool) -> PendingWrite {
        PendingWrite {
            record: "r".into(),
            model: "m".into(),
            read_at: "0".into(),
            wanted: print("ours"),
            wanted_loosely: None,
            replaces: Vec::new(),
            has_pending_draft,
            stage_and_schedules: StageAndSchedules {
                stage: stage.map(Into::into),
                schedules: vec![],
            },
            progress,
            note: None,
            earlier: None,
        }
    }

    #[test]
    fn parked_draft_is_found_wherever_the_run_was_killed() {
        #[rustfmt::skip]
        let table = [
            // live content; version, status, current; displaced by; history; API rewrites HTML
            ("live", "1", Updated, "draft", None, Some("draft"), false, Safe),
            ("live", "2", Updated, "live", None, None, false, Displaced),
            ("live", "2", Published, "live", Some("2"), Some("draft live"), false, Displaced),
            ("live", "2", Updated, "respelt", Some("2"), None, true, Displaced),
            ("live", "3", Updated, "draft", Some("2"), None, false, Safe),
            // An editor saved: before our save, on top of it, and on top of the restored draft.
            ("live", "2", Updated, "edit", None, Some("draft edit"), false, Safe),
            ("live", "2", Updated, "edit", None, Some("draft edit"), true, Buried),
            ("live", "2", Updated, "edit", None, None, false, Buried),
            ("live", "3", Updated, "edit", None, Some("draft live edit"), false, Buried),
            ("live", "3", Published, "live", Some("2"), Some("draft live live"), false, Buried),
            ("live", "4", Updated, "edit", Some("2"), Some("draft live draft edit"), false, Safe),
            // The API has merged our saves: the editor's own version comes first.
            ("live", "3", Updated, "live", None, Some("original live"), false, Displaced),
            ("live", "5", Updated, "edit", Some("3"), Some("original draft edit"), false, Safe),
            ("live", "4", Updated, "edit", Some("3"), Some("original live edit"), false, Buried),
            // The draft has the same content as the live version.
            ("draft", "2", Published, "draft", Some("2"), None, false, Displaced),
            ("draft", "3", Updated, "draft", Some("2"), None, false, Safe),
        ];
        for (row, (live, version, status, current, by, history, rewrites, place)) in
            (1..).zip(table)
        {
            let (version, by) = (version.into(), by.map(VersionId::from));
            let now = Evidence {
                version: &version,
                status,
                current: print(current),
                displaced_by: by.as_ref(),
                history: history.map(|texts| texts.split(' ').map(print).collect()),
                may_miss_ours: rewrites,
            };
            assert_eq!(Whereabouts::of(&parked("draft", live), &now), place, "row {row}");
        }
    }

    #[test]
    fn write_is_trusted_while_its_note_or_its_version_is_there() {
        let displaced = |by: &str| Progress::Displaced(parked("draft", "live"), by.into());
        let table = [
            (Progress::Saving, None, false, Trust::All),
            (Progress::Saving, Some("review"), false, Trust::CheckSchedules),
            (Progress::Saving, Some("review"), true, Trust::Nothing),
            (Progress::DraftBack, Some("review"), false, Trust::All),
            (displaced("2"), None, true, Trust::All),
            (displaced("1"), None, true, Trust::Nothing),
        ];
        for (progress, stage, is_note_gone, trust) in table {
            let write = write(progress, stage, true);
            assert_eq!(Trust::in_write(&write, &"2".into(), is_note_gone), trust, "{write:?}");
        }
    }

    #[test]
    fn only_our_own_unpublished_save_is_due() {
        let table = [
            (Updated, "edit", false, Publication::Never),
            (Updated, "ours", false, Publication::Due),
            (Updated, "ours", true, Publication::IfEditorPublished),
            (Draft, "ours", false, Publication::IfEditorPublished),
        ];
        let saved_in_vain = stored(Updated, "live", Some("live"));
        assert_eq!(
            Publication::of(&write(Progress::Saving, None, false), &saved_in_vain),
            Publication::Due
        );
        assert_eq!(
            Publication::of(&write(Progress::Saving, None, true), &saved_in_vain),
            Publication::Never
        );
        for (status, current, has_pending_draft, publication) in table {
            let write = write(Progress::Saving, None, has_pending_draft);
            assert_eq!(Publication::of(&write, &stored(status, current, None)), publication);
        }
    }
}
