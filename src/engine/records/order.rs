//! Writes records in the order of their old dates, so that lists which go by those keep their order.
//!
//! The API sets `updated_at` on each save and `published_at` on each publish. The records of most
//! models start in that order and are under way side by side, so only near neighbours can change
//! places. Those of a model that keeps its order go strictly in turn.

use std::cell::{Cell, RefCell};

use chrono::{DateTime, Utc};
use futures::{StreamExt, stream};
use serde::{Deserialize, Serialize};

use super::{
    content::Content,
    error::{Blocked, Result},
    notes::{Entry, Note},
    read::{Cache, Stored},
    rewrite::{Change, Rewriter, Turn},
    settle::Goal,
    sweep::{for_each, for_each_in_turn},
    workspace::Workspace,
};
use crate::api::cma::{Model, ModelId, RecordId, RecordMeta, Status, Version};

/// A model with at most this many records keeps its order unasked, since that takes little time.
const SMALL_MODEL: usize = 100;
const MODELS_AT_ONCE: usize = 12;

/// A model whose records are to be written.
pub(crate) struct Lane<'a> {
    pub(crate) model: &'a Model,
    /// `None` leaves it to the model's size and ordering.
    pub(crate) keep_order: Option<bool>,
}

/// Says that a model's records are going in turn, so that a run after a kill goes on with the next.
#[derive(Clone, Serialize, Deserialize)]
struct Turns {
    model: ModelId,
    /// The old date of the first record that was written. Older ones stay where they are.
    first: DateTime<Utc>,
    /// The newest of the old dates. A record with a later one has had its turn.
    last: DateTime<Utc>,
}

impl Note for Turns {
    const KIND: &'static str = "order";
}

/// A record as it was listed.
struct Listed {
    /// `None` for one that has no place in the order, since it is not published.
    date: Option<DateTime<Utc>>,
    id: RecordId,
    /// Whether it may need the change.
    is_open: bool,
    status: Status,
}

/// The records of one model, oldest first.
struct Queue<'a> {
    model: &'a Model,
    records: Vec<Listed>,
    goes_in_turn: bool,
    /// What a killed run has noted.
    resumed: Option<Entry<Turns>>,
}

/// Applies `goal` to each record of `lanes` that is not known to have it, and returns those that
/// are blocked. `announce` hears how many records there are to go through.
pub(crate) async fn rewrite_in_order(
    env: &Workspace,
    lanes: &[Lane<'_>],
    goal: &impl Goal,
    cache: &Cache,
    announce: impl FnOnce(usize),
) -> Result<Vec<Blocked>> {
    let mut queues = Vec::new();
    for lane in lanes {
        queues.push(Queue::read(env, lane, goal).await?);
    }
    announce(queues.iter().map(|queue| queue.records.len()).sum());
    let (in_turn, side_by_side): (Vec<_>, Vec<_>) = queues.iter().partition(|it| it.goes_in_turn);

    let rewriter = Rewriter::new(env, goal);
    let ids = Vec::from_iter(side_by_side.into_iter().flat_map(Queue::ids));
    let together = for_each(env, env.records.fetch_in_order(&ids, cache), async |record| {
        rewriter.visit(record).await
    });
    let turns = stream::iter(in_turn).map(|queue| queue.take_turns(env, &rewriter, goal, cache));
    let turns = turns.buffer_unordered(MODELS_AT_ONCE).collect::<Vec<_>>();
    let (together, turns) = tokio::join!(together, turns);

    let blocked: Result<Vec<_>> = turns.into_iter().chain([together]).collect();
    rewriter.finish(blocked.map(|of_each| of_each.concat())).await
}

/// Gives their turn to the records that a killed run has not got to, without changing them.
///
/// Other work can then take the order of their dates for the true one.
pub(crate) async fn finish_order(env: &Workspace) -> Result<()> {
    let mut lanes = Vec::new();
    for Entry { id, note } in env.notes.all::<Turns>()? {
        match env.schema.model_by_id(&note.model) {
            Some(model) => lanes.push(Lane { model, keep_order: Some(true) }),
            None => env.notes.remove(&id).await?,
        }
    }
    let cache = Cache::new(&env.schema);
    rewrite_in_order(env, &lanes, &NoChange, &cache, |_| {}).await.map(drop)
}

impl<'a> Queue<'a> {
    async fn read(env: &Workspace, lane: &Lane<'a>, goal: &impl Goal) -> Result<Self> {
        let model = lane.model;
        let mut records = Vec::new();
        let list = |id: RecordId, meta: RecordMeta| {
            let is_open =
                !env.is_skipped(&id) && (env.pending.has(&id) || !goal.is_known(&id, &meta));
            records.push(Listed {
                date: date_of(model, &meta),
                id,
                is_open,
                status: meta.status(),
            });
        };
        env.client.for_each_stamp(&model.id, list).await?;
        records.sort_by(|a, b| (a.date, &a.id).cmp(&(b.date, &b.id)));

        let resumed = env.notes.all::<Turns>()?.into_iter().find(|it| it.note.model == model.id);
        let goes_in_turn = resumed.is_some()
            || lane.keep_order.unwrap_or(keeps_order_unasked(model, records.len()));
        match &resumed {
            _ if !goes_in_turn => records.retain(|record| record.is_open),
            Some(Entry { note: turns, .. }) => {
                // One that has had its turn may have been left half-way, and then comes first.
                let has_had_turn = |record: &Listed| record.date > Some(turns.last);
                let waits =
                    |record: &Listed| record.date >= Some(turns.first) && !has_had_turn(record);
                let may_await_publish =
                    |it: &Listed| has_had_turn(it) && it.status == Status::Updated;
                records.retain(|it| it.is_open || waits(it) || may_await_publish(it));
                records.sort_by_key(|record| !has_had_turn(record));
            }
            None => {
                let first_open = records.iter().position(|record| record.is_open);
                records.drain(..first_open.unwrap_or(records.len()));
            }
        }
        Ok(Self { model, records, goes_in_turn, resumed })
    }

    fn ids(&self) -> impl Iterator<Item = RecordId> {
        self.records.iter().map(|record| record.id.clone())
    }

    /// Once a record is written, each newer one is saved too, even if it has nothing to change.
    async fn take_turns<G: Goal>(
        &self,
        env: &Workspace,
        rewriter: &Rewriter<'_, G>,
        goal: &G,
        cache: &Cache,
    ) -> Result<Vec<Blocked>> {
        let note = RefCell::new(self.resumed.clone());
        let has_written = Cell::new(self.resumed.is_some());
        let last = self.records.iter().filter_map(|record| record.date).max();

        let take_turn = async |record: Stored| {
            let date = date_of(self.model, &record.meta);
            let has_had_turn = self.resumed.as_ref().is_some_and(|it| date > Some(it.note.last));
            let is_saved_unchanged = record
                .live
                .as_ref()
                .is_some_and(|live| live.fingerprint() == record.current.fingerprint());
            if has_had_turn
                && is_saved_unchanged
                && !env.is_skipped(&record.id)
                && !env.pending.has(&record.id)
            {
                // Whatever it needs besides is caught up when the records are verified.
                return rewriter.publish_unchanged(record).await;
            }
            if let Some((first, last)) = date.zip(last).filter(|(first, last)| first < last)
                && note.borrow().is_none()
                && !env.is_skipped(&record.id)
                && !goal.is_reached(&record).await.or_else(|it| it.into_obstacle().map(|_| true))?
            {
                let turns = Turns { model: self.model.id.clone(), first, last };
                let entry = Entry { id: RecordId::random(), note: turns };
                env.notes.put(&entry.id, &entry.note).await?;
                note.replace(Some(entry));
            }
            // An editor may have saved it since it was listed, which is a place of its own.
            let is_waiting = note.borrow().as_ref().is_some_and(|Entry { note: turns, .. }| {
                date.is_some_and(|date| (turns.first..=turns.last).contains(&date))
            });
            let turn = Turn {
                saves_anyway: has_written.get() && is_waiting,
                publishes_at_once: is_by_publication(self.model),
            };
            let is_written = rewriter.visit_in_turn(record, turn).await?;
            has_written.update(|earlier| earlier || (is_written && is_waiting));
            Ok(())
        };
        let ids = Vec::from_iter(self.ids());
        let records = env.records.fetch_in_order(&ids, cache);
        let blocked = for_each_in_turn(env, records, take_turn).await?;
        if let Some(entry) = note.take() {
            // Without the journal, only the note says that an unchanged save is ours to publish.
            rewriter.publish_saved().await?;
            env.notes.remove(&entry.id).await?;
        }
        Ok(blocked)
    }
}

/// Whether a model with this many `records` goes in turn if no migration says.
pub(crate) fn keeps_order_unasked(model: &Model, records: usize) -> bool {
    let is_by_date = matches!(model.ordering_meta.as_deref(), Some("updated_at" | "published_at"));
    is_by_date || (records <= SMALL_MODEL && !model.is_ordered_by_hand)
}

fn is_by_publication(model: &Model) -> bool {
    model.ordering_meta.as_deref() == Some("published_at")
}

fn date_of(model: &Model, meta: &RecordMeta) -> Option<DateTime<Utc>> {
    if is_by_publication(model) { meta.published() } else { meta.updated_at }
}

/// Leaves every record's content as it is.
struct NoChange;

impl Change for NoChange {
    const REPEATABLE: bool = false;

    async fn apply(&self, _: &Stored, _: Version, _: &Content) -> Result<Option<Content>> {
        Ok(None)
    }
}

impl Goal for NoChange {
    fn is_known(&self, _: &RecordId, _: &RecordMeta) -> bool {
        true
    }

    async fn is_reached(&self, _: &Stored) -> Result<bool> {
        Ok(true)
    }
}
