//! What to do with one value: a field of one record or block, in one locale and one version.
//!
//! Every step asks [`decide`]. Where the facts allow two stories, one of which would lose content,
//! the record blocks. `TABLE`, in the tests below, shows every case at a glance.
//!
//! `fold` does not ask about a value that it has just found in step. In a rollback it also leaves
//! alone whatever of ours is inside another new value, since that is dropped whole.

use crate::engine::records::Cause;

/// What the work is for, which says whose field each of the two is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// Editors work in the old field, and the new one follows it.
    Fill,
    /// The fields are changing keys or just have. Editors may have worked in either.
    Swap,
    /// The swap went on without this record, and editors work in the new field.
    FinishSkipped,
    /// A rollback, while the old field still has its key.
    UndoFill,
    /// A rollback, while the new field has that key.
    UndoSwap,
    /// The end of that rollback: every old value has been back once, and editors return to it.
    DropNewField,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Old {
    Empty,
    Present,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum New {
    Empty,
    /// The conversion of the old value that is there now.
    InStep,
    /// What we made of an old value that is not there now.
    Ours,
    /// Nothing shows that we wrote it.
    Foreign,
    /// Someone has deleted the new field.
    FieldGone,
}

/// What the journal, or else the record's history, says about the value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Recorded {
    Nothing,
    /// Its old value was seen with its conversion beside it, so any difference came later.
    Converted,
    /// We emptied the old value, because the record has no room for both.
    Emptied,
    /// An old value may be missing through our doing, and nothing says which or whether.
    Unknown,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Decision {
    Leave,
    /// The new value becomes the conversion of the old one, which may be nothing.
    Write,
    /// The old value is the recorded one. A rollback writes it, and the other steps count on it.
    Restore,
    Block(Cause),
}

impl Purpose {
    pub(super) fn is_undoing(self) -> bool {
        matches!(self, Self::UndoFill | Self::UndoSwap | Self::DropNewField)
    }
}

pub(super) fn decide(purpose: Purpose, old: Old, new: New, recorded: Recorded) -> Decision {
    match purpose {
        _ if new == New::InStep => Decision::Leave,
        Purpose::Fill => fill(old, new, recorded),
        Purpose::Swap => swap(old, new, recorded),
        // An editor has written the skipped value anew.
        Purpose::FinishSkipped if new == New::Foreign => Decision::Leave,
        Purpose::FinishSkipped => swap(old, new, recorded),
        Purpose::UndoFill => undo_fill(old, new, recorded),
        Purpose::UndoSwap => undo_swap(old, new, recorded),
        Purpose::DropNewField => drop_new_field(old, new, recorded),
    }
}

/// What stands in for a block that the user has waived, by `--keep-current` or `--discard-edits`.
pub(super) fn when_waived(purpose: Purpose, old: Old) -> Decision {
    match (purpose, old) {
        (Purpose::UndoFill | Purpose::UndoSwap, Old::Empty) => Decision::Restore,
        _ => Decision::Leave,
    }
}

fn fill(old: Old, new: New, recorded: Recorded) -> Decision {
    match (old, new, recorded) {
        (Old::Empty, New::Ours, Recorded::Emptied) => Decision::Restore,
        (Old::Present, New::Ours, Recorded::Emptied) => Decision::Block(Cause::SavedIntoEmptied),
        // The new value is, or was, the only copy.
        (Old::Empty, New::Ours | New::Foreign, Recorded::Unknown)
        | (Old::Empty, New::Empty | New::FieldGone, Recorded::Emptied) => {
            Decision::Block(Cause::Unverified)
        }
        (_, New::Foreign, _) => Decision::Block(Cause::ForeignValue),
        (_, New::Ours, _) | (Old::Present, New::Empty | New::FieldGone, _) => Decision::Write,
        (Old::Empty, New::Empty | New::FieldGone, _) | (_, New::InStep, _) => Decision::Leave,
    }
}

fn swap(old: Old, new: New, recorded: Recorded) -> Decision {
    match (old, new, recorded) {
        (Old::Empty, New::Ours, Recorded::Emptied) => Decision::Restore,
        (Old::Present, New::Ours, Recorded::Emptied) => Decision::Block(Cause::SavedIntoEmptied),
        // An editor has either removed the text before the keys changed, or tidied up after.
        (Old::Empty, New::Ours, _) => Decision::Block(Cause::Unverified),
        // The new field is the editors' by now, and the old value has nothing that it never got.
        (Old::Empty, _, _) | (Old::Present, _, Recorded::Converted) => Decision::Leave,
        (Old::Present, New::Empty | New::Ours | New::FieldGone, _) => Decision::Write,
        (Old::Present, New::Foreign, _) => Decision::Block(Cause::ForeignValue),
        (_, New::InStep, _) => Decision::Leave,
    }
}

fn undo_fill(old: Old, new: New, recorded: Recorded) -> Decision {
    match (old, new, recorded) {
        (Old::Empty, New::Ours | New::FieldGone, Recorded::Emptied) => Decision::Restore,
        (Old::Present, New::Ours, Recorded::Emptied) => Decision::Block(Cause::SavedIntoEmptied),
        (Old::Empty, New::Ours | New::Foreign, Recorded::Unknown) => {
            Decision::Block(Cause::NoOldValue)
        }
        (Old::Empty, New::Empty, Recorded::Emptied) | (_, New::Foreign, _) => {
            Decision::Block(Cause::EditedSince)
        }
        (_, New::Empty | New::Ours | New::FieldGone | New::InStep, _) => Decision::Leave,
    }
}

fn undo_swap(old: Old, new: New, recorded: Recorded) -> Decision {
    let is_known = matches!(recorded, Recorded::Converted | Recorded::Emptied);
    match (old, new, recorded) {
        (Old::Empty, New::Ours | New::Foreign, Recorded::Unknown) => {
            Decision::Block(Cause::NoOldValue)
        }
        (Old::Empty, New::Ours | New::FieldGone, _) if is_known => Decision::Restore,
        // The swap never ended, so an editor may have removed the text just before it.
        (Old::Empty, New::Ours, _) => Decision::Block(Cause::Unverified),
        // Two old values are recorded, and nothing shows which of them this version had.
        (Old::Empty, New::FieldGone, Recorded::Unknown) => Decision::Block(Cause::Unverified),
        (Old::Empty, New::Empty, _) if is_known => Decision::Block(Cause::EditedSince),
        (Old::Present, New::Empty | New::Ours, Recorded::Converted) | (_, New::Foreign, _) => {
            Decision::Block(Cause::EditedSince)
        }
        (_, New::Empty | New::Ours | New::FieldGone | New::InStep, _) => Decision::Leave,
    }
}

fn drop_new_field(old: Old, new: New, recorded: Recorded) -> Decision {
    match (old, new) {
        // Someone has emptied the old value again, or brought back a version from before it.
        (Old::Empty, New::Ours | New::Foreign) => Decision::Block(Cause::EditedSince),
        (Old::Empty, _) => Decision::Leave,
        (Old::Present, _) => undo_swap(old, new, recorded),
    }
}

#[cfg(test)]
mod tests {
    use super::{Purpose::*, *};

    const RECORDED: [Recorded; 4] =
        [Recorded::Nothing, Recorded::Converted, Recorded::Emptied, Recorded::Unknown];
    const PURPOSES: [Purpose; 6] = [Fill, Swap, FinishSkipped, UndoFill, UndoSwap, DropNewField];

    /// A column for each purpose. Its four letters are for what is recorded: nothing, that the value
/// was converted, that we emptied it, or that this is unknown.
    ///
    /// `.` leaves, `w` writes and `r` restores. A capital blocks: `F` as a foreign value, `S` as
    /// saved into an emptied field, `U` as unverified, `E` as edited since, `N` for no old value.
    #[rustfmt::skip]
    const TABLE: [(Old, New, [&str; 6]); 10] = [
        //                               Fill    Swap    Skipped UndoFill UndoSwap Drop
        (Old::Empty,   New::Empty,     ["..U.", "....", "....", "..E.", ".EE.", "...."]),
        (Old::Empty,   New::InStep,    ["....", "....", "....", "....", "....", "...."]),
        (Old::Empty,   New::Ours,      ["wwrU", "UUrU", "UUrU", "..rN", "UrrN", "EEEE"]),
        (Old::Empty,   New::Foreign,   ["FFFU", "....", "....", "EEEN", "EEEN", "EEEE"]),
        (Old::Empty,   New::FieldGone, ["..U.", "....", "....", "..r.", ".rrU", "...."]),
        (Old::Present, New::Empty,     ["wwww", "w.ww", "w.ww", "....", ".E..", ".E.."]),
        (Old::Present, New::InStep,    ["....", "....", "....", "....", "....", "...."]),
        (Old::Present, New::Ours,      ["wwSw", "w.Sw", "w.Sw", "..S.", ".E..", ".E.."]),
        (Old::Present, New::Foreign,   ["FFFF", "F.FF", "....", "EEEE", "EEEE", "EEEE"]),
        (Old::Present, New::FieldGone, ["wwww", "w.ww", "w.ww", "....", "....", "...."]),
    ];

    fn letter(decision: Decision) -> char {
        match decision {
            Decision::Leave => '.',
            Decision::Write => 'w',
            Decision::Restore => 'r',
            Decision::Block(Cause::ForeignValue) => 'F',
            Decision::Block(Cause::SavedIntoEmptied) => 'S',
            Decision::Block(Cause::Unverified) => 'U',
            Decision::Block(Cause::EditedSince) => 'E',
            Decision::Block(Cause::NoOldValue) => 'N',
            Decision::Block(other) => panic!("no value blocks as {other:?}"),
        }
    }

    #[test]
    fn every_combination_has_its_decision() {
        for (old, new, columns) in TABLE {
            for (purpose, wanted) in PURPOSES.into_iter().zip(columns) {
                let decisions =
                    RECORDED.map(|recorded| letter(decide(purpose, old, new, recorded)));
                assert_eq!(String::from_iter(decisions), wanted, "{purpose:?}, {old:?}, {new:?}");
            }
        }
    }

    #[test]
    fn waiver_brings_back_an_old_value_only_until_editors_return_to_it() {
        let waived = |old| String::from_iter(PURPOSES.map(|it| letter(when_waived(it, old))));
        assert_eq!(waived(Old::Empty), "...rr.");
        assert_eq!(waived(Old::Present), "......");
    }
}
