//! The kinds of history that are known to fail. Nothing else is allowed to.

use crate::{
    history::{History, Step, Verb},
    play::Played,
    world::{
        Event::{self, *},
        Promise::{self, *},
    },
};

pub(crate) struct KnownFailure {
    pub(crate) name: &'static str,
    pub(crate) applies: fn(&History, &Played) -> bool,
}

pub(crate) const KNOWN_FAILURES: &[KnownFailure] = &[
    KnownFailure {
        name: "a field or a block model is deleted after its conversion",
        applies: |_, played| {
            breaks(played, &[RollbackRestores, NoDeadEnd])
                && has_any(played, &[DeletedField, DeletedBlockModel])
        },
    },
    KnownFailure {
        name: "another field is renamed or added under a parked draft",
        applies: |_, played| has_any(played, &[ChangedOtherField]),
    },
    KnownFailure {
        name: "an editor changes the new or the kept field",
        applies: |_, played| has_any(played, &[EditBeside]),
    },
    KnownFailure {
        name: "a skipped record was filled before, or is copied",
        applies: |_, played| played.story.contains("--skip-record"),
    },
    KnownFailure {
        name: "a block's field is converted beside a field that holds or makes such blocks",
        applies: |history, played| {
            let conversions = || history.files.iter().flatten();
            !breaks(played, &[OnlyPublishedIsLive])
                && conversions().any(|it| it.name == "note.text")
                && conversions().any(|it| it.makes_blocks || it.name.ends_with(".parts"))
        },
    },
    KnownFailure {
        name: "a record is too large for both fields",
        applies: |_, played| {
            played.story.contains("Oversized") || played.story.contains("a long text")
        },
    },
    KnownFailure {
        name: "a dry run does not foresee the maintenance mode of a killed release",
        applies: |history, played| {
            let is_release = |step: &Step| matches!(step, Step::Run { command, .. } if command.verb == Verb::Release);
            breaks(played, &[DryRunForetells]) && history.steps.iter().any(is_release)
        },
    },
];

fn breaks(played: &Played, promises: &[Promise]) -> bool {
    played.violation.as_ref().is_some_and(|violation| promises.contains(&violation.promise))
}

fn has_any(played: &Played, events: &[Event]) -> bool {
    events.iter().any(|event| played.reached.contains(event))
}
