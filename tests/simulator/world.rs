//! All that a history has come to: the project, what people believe of it, and the story so far.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use datocms_runner::mock::Mock;

use crate::{
    history::{History, Place},
    model::{Belief, Beliefs},
    project::{self, Author},
    reading::Schema,
    support::*,
};

/// Something that histories have to reach for the simulator to be worth its name.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Event {
    Kill,
    KillWithDraftParked,
    KillInMidSwap,
    FailedRequest,
    LateRequest,
    BulkPublish,
    EmptiedValue,
    EditDuringRun,
    EditBeforePublish,
    EditBeside,
    ValueEmptiedByEditor,
    RestoredVersion,
    AddedLocale,
    Copy,
    SkippedRecord,
    BlockedRecord,
    DryRun,
    Promotion,
    Rollback,
    RollbackAfterRelease,
    DiscardedEdits,
    LostJournal,
    OtherFolder,
    RenumberedFile,
    RenamedEnvironment,
    ChangedOtherField,
    DeletedField,
    DeletedBlockModel,
}

impl Event {
    #[rustfmt::skip]
    pub(crate) const ALL: [Self; 28] = {
        use Event::*;
        [
            Kill, KillWithDraftParked, KillInMidSwap, FailedRequest, LateRequest, BulkPublish,
            EmptiedValue, EditDuringRun, EditBeforePublish, EditBeside, ValueEmptiedByEditor,
            RestoredVersion, AddedLocale, Copy, SkippedRecord, BlockedRecord, DryRun, Promotion,
            Rollback, RollbackAfterRelease, DiscardedEdits, LostJournal, OtherFolder, RenumberedFile,
            RenamedEnvironment, ChangedOtherField, DeletedField, DeletedBlockModel,
        ]
    };
}

/// A promise that the product has broken.
#[derive(Debug, Clone)]
pub(crate) struct Violation {
    pub(crate) promise: Promise,
    pub(crate) detail: String,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Promise {
    ContentStays,
    OnlyPublishedIsLive,
    RollbackRestores,
    NoDeadEnd,
    /// A run stops for an editor's deed or for a limit only if there is one.
    NoFalseAlarm,
    DryRunForetells,
}

impl Promise {
    pub(crate) fn broken<T>(self, detail: impl Into<String>) -> Result<T, Violation> {
        Err(Violation { promise: self, detail: detail.into() })
    }
}

pub(crate) struct Fork {
    pub(crate) name: String,
    pub(crate) beliefs: Beliefs,
    /// What the primary was believed to hold when the fork was made.
    pub(crate) origin: Beliefs,
}

pub(crate) struct World {
    pub(crate) mock: Arc<Mock>,
    pub(crate) api: Api,
    pub(crate) author: Author,
    /// The fields that the migrations convert, as `model.field`.
    pub(crate) converted: Vec<&'static str>,
    pub(crate) primary_name: String,
    pub(crate) primary: Beliefs,
    pub(crate) fork: Option<Fork>,
    /// Every record that ever was, in the order of their creation.
    pub(crate) ids: Vec<String>,
    /// The records that any command has named since they were last contested.
    pub(crate) named: BTreeSet<String>,
    pub(crate) reached: BTreeSet<Event>,
    pub(crate) story: Vec<String>,
}

impl World {
    pub(crate) async fn new(history: &History) -> Self {
        let plan = &history.project;
        let mock = Arc::new(project::start_mock(plan).await);
        let api = Api::new(mock.base_url());
        let mut author = Author::default();
        let ids = project::populate(&api, plan, &mut author).await;

        let schema = Schema::read(&api).await.unwrap();
        let mut records = BTreeMap::new();
        for (id, record) in schema.records(&api).await {
            records.insert(id, Belief::of(&schema, &record));
        }
        Self {
            mock,
            api,
            author,
            converted: history.files.iter().flatten().map(|conversion| conversion.name).collect(),
            primary_name: "main".to_owned(),
            primary: Beliefs { records, is_at_rest: true, ..Beliefs::default() },
            fork: None,
            ids,
            named: BTreeSet::new(),
            reached: BTreeSet::new(),
            story: Vec::new(),
        }
    }

    pub(crate) fn name(&self, place: Place) -> &str {
        match (&self.fork, place) {
            (Some(fork), Place::Fork) => &fork.name,
            _ => &self.primary_name,
        }
    }

    pub(crate) fn api(&self, place: Place) -> Api {
        self.api.env(self.name(place))
    }

    pub(crate) fn beliefs(&mut self, place: Place) -> &mut Beliefs {
        match (&mut self.fork, place) {
            (Some(fork), Place::Fork) => &mut fork.beliefs,
            _ => &mut self.primary,
        }
    }

    pub(crate) fn record(&self, number: usize) -> String {
        self.ids[number % self.ids.len()].clone()
    }

    pub(crate) fn has_reached(&self, events: &[Event]) -> bool {
        events.iter().any(|event| self.reached.contains(event))
    }

    pub(crate) fn tell(&mut self, sentence: impl Into<String>) {
        self.story.push(sentence.into());
    }
}
