//! A history as plain data: a project, its migrations, and what happens to them.
//!
//! Steps name records and values by number, and each number is taken modulo what exists when the
//! step is played. So any part of a history can be left out, and the rest still makes sense.

use std::fmt;

#[derive(Debug, Clone)]
pub(crate) struct History {
    pub(crate) project: ProjectPlan,
    /// The conversions of each migration file.
    pub(crate) files: Vec<Vec<ConversionPlan>>,
    pub(crate) steps: Vec<Step>,
    /// Where the team wants to end up, however the steps have left the project.
    pub(crate) goal: Goal,
}

#[derive(Debug, Clone)]
pub(crate) struct ProjectPlan {
    /// One bit for each of the mock's switches.
    pub(crate) switches: u32,
    pub(crate) traits: Vec<Trait>,
    pub(crate) records: Vec<RecordPlan>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Trait {
    Localized,
    RequiredBody,
    Sortable,
    Workflow,
    /// HTML has embeds, which no migration maps to a block.
    Losses,
    /// The plan keeps no history of records.
    NoHistory,
    /// Over a hundred more posts.
    Crowded,
}

#[derive(Debug, Clone)]
pub(crate) struct RecordPlan {
    pub(crate) status: Status,
    pub(crate) oddity: Option<Oddity>,
    pub(crate) blocks: usize,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Status {
    Draft,
    Published,
    PendingDraft,
    /// A page, whose model has no draft mode.
    AlwaysLive,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Oddity {
    EmptyValues,
    OversizedBody,
    OversizedBlock,
    Invalid,
    Scheduled,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct ConversionPlan {
    /// As `model.field`.
    pub(crate) name: &'static str,
    pub(crate) old_field: Option<&'static str>,
    /// Whether a rule makes a `note` block of each `<aside>`.
    pub(crate) makes_blocks: bool,
    pub(crate) migrates_invalid: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Goal {
    Migrated,
    RolledBack,
}

#[derive(Debug, Clone)]
pub(crate) enum Step {
    Run {
        command: Command,
        mishaps: Vec<Mishap>,
        follows_advice: bool,
    },
    /// A dry run of the command, and then the command.
    Rehearse(Command),
    Act(Place, Deed),
    LoseJournal,
    ChangeFolder,
    Renumber(usize),
    RenameEnvironment(Place),
}

/// An environment. While there is no fork, both are the primary.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Place {
    Primary,
    Fork,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Command {
    pub(crate) verb: Verb,
    pub(crate) skip: Option<usize>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Verb {
    InPlace(Place),
    /// In the primary, with `--no-swap`.
    Fill,
    Fork,
    Release,
    Promote,
    Rollback(Place),
}

/// Something that happens at the `nth` request of a kind, counted from zero.
#[derive(Debug, Clone)]
pub(crate) struct Mishap {
    pub(crate) request: Request,
    pub(crate) nth: usize,
    pub(crate) luck: Luck,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Request {
    Save,
    Publish,
    Look,
    Listing,
    SchemaChange,
    OtherWrite,
    OtherRead,
}

#[derive(Debug, Clone)]
pub(crate) enum Luck {
    KillBefore,
    KillAfter,
    /// The request fails with this status, and has no effect.
    Failure(u16),
    /// The request takes effect, and its answer is lost.
    LostAnswer,
    /// The request gets no answer, and takes effect after the next one.
    LateEffect,
    /// Someone acts just before it, in the environment that it is for.
    Meanwhile(Deed),
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Deed {
    /// With no record, it is the one that the request is about.
    Editor {
        record: Option<usize>,
        edit: Edit,
        publishes: bool,
    },
    Administrator(SchemaChange),
}

/// A number picks one of the record's values or versions.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Edit {
    Write(usize),
    WriteMuch(usize),
    Empty(usize),
    ReverseBlocks,
    /// In the new field before the swap, or in the kept one after it.
    WriteBeside(usize),
    EmptyBeside(usize),
    AddLocale,
    Restore(usize),
    Publish,
    Unpublish,
    Duplicate,
    Delete,
    Create,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum SchemaChange {
    RenameOtherField,
    AddFieldWithDefault,
    DeleteConvertedField(usize),
    /// The new field before the swap, or the kept one after it.
    DeleteFieldBeside(usize),
    DeleteLabelOfBlocks,
    DeleteFlattenedModel,
}

impl ProjectPlan {
    pub(crate) fn has(&self, wanted: Trait) -> bool {
        self.traits.contains(&wanted)
    }
}

impl fmt::Display for ProjectPlan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "The project is {:?}, with the switches {:#b}.", self.traits, self.switches)?;
        for (number, RecordPlan { status, oddity, blocks }) in self.records.iter().enumerate() {
            let oddity = oddity.map(|oddity| format!(", {oddity:?}")).unwrap_or_default();
            writeln!(f, "  Record {number} is {status:?}{oddity}, with {blocks} blocks.")?;
        }
        Ok(())
    }
}

impl fmt::Display for ConversionPlan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)?;
        if let Some(fate) = self.old_field {
            write!(f, " (old field: {fate})")?;
        }
        if self.makes_blocks {
            f.write_str(" (a rule makes notes)")?;
        }
        if self.migrates_invalid {
            f.write_str(" (invalid records too)")?;
        }
        Ok(())
    }
}
