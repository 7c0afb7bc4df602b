//! Applies a change to records: plan, write, and start over with any record that moves meanwhile.

use std::cell::RefCell;

use futures::{Stream, future::join_all};
use tokio::sync::{Mutex, Semaphore};

use super::{
    content::Content,
    error::{Blocked, Cause, Error, Result},
    races,
    read::Stored,
    recovery::recover,
    sweep::for_each,
    workspace::Workspace,
    write::{
        self, Batching, Deferred,
        bulk::{self, AwaitingPublish},
        plan::{Wanted, WritePlan},
        under_draft::{self, PendingDraft},
    },
};
use crate::api::cma::{RecordId, Status, Version};

const ATTEMPTS: usize = 8;
/// Batches of pending drafts under way: one writes while the other waits for a shared request.
const BATCHES: usize = 2;

/// What to do to each version of each record.
pub(crate) trait Change {
    /// Whether `apply` is a function of the content that leaves its own result alone.
    ///
    /// If so, two versions that it makes equal differ only by its own work, and a record's publish
    /// may wait until after [`done`](Self::done). [`settle`](super::settle) must then follow.
    const REPEATABLE: bool;

    /// What one version should hold, or `None` if it is as it should be.
    async fn apply(
        &self,
        record: &Stored,
        version: Version,
        content: &Content,
    ) -> Result<Option<Content>>;

    /// Hears of each record that is through, with the status that it had if it was `written`.
    async fn done(&self, _record: &RecordId, _written: Option<Status>) -> Result<()> {
        Ok(())
    }
}

enum Rewritten {
    Gone,
    Unchanged,
    Written,
    Deferred(Deferred),
}

/// Applies `change` to each of `records` that is not skipped, and returns those that are blocked.
pub(crate) async fn rewrite_each(
    env: &Workspace,
    records: impl Stream<Item = Result<Stored>>,
    change: &impl Change,
) -> Result<Vec<Blocked>> {
    let rewriter = Rewriter::new(env, change);
    let blocked = for_each(env, records, async |record| rewriter.visit(record).await).await;
    rewriter.finish(blocked).await
}

/// What a record's place in its model's order asks of its write.
#[derive(Clone, Copy)]
pub(super) struct Turn {
    /// An older record has been written, so this one's dates have to move even if nothing changes.
    pub(super) saves_anyway: bool,
    /// The order is that of the publishes, so this one cannot wait for others.
    pub(super) publishes_at_once: bool,
}

pub(super) struct Rewriter<'a, C> {
    env: &'a Workspace,
    change: &'a C,
    /// Held while a draft is parked whose unique values another record could take.
    unique_values: Mutex<()>,
    /// These wait for a bulk publish.
    saved: RefCell<Vec<AwaitingPublish>>,
    /// These wait for a batch.
    drafts: RefCell<Vec<PendingDraft>>,
    batches: Semaphore,
    /// The records that were blocked in a batch.
    blocked: RefCell<Vec<Blocked>>,
}

impl<'a, C: Change> Rewriter<'a, C> {
    pub(super) fn new(env: &'a Workspace, change: &'a C) -> Self {
        Self {
            env,
            change,
            unique_values: Mutex::new(()),
            saved: RefCell::default(),
            drafts: RefCell::default(),
            batches: Semaphore::new(BATCHES),
            blocked: RefCell::default(),
        }
    }

    /// Does what has been left to do together, after a sweep that has found some records `blocked`.
    pub(super) async fn finish(self, blocked: Result<Vec<Blocked>>) -> Result<Vec<Blocked>> {
        // What is saved has to be published however the sweep has ended. The drafts are not begun.
        let last_drafts =
            async { if blocked.is_ok() { self.move_drafts(1).await } else { Ok(()) } };
        let (published, moved) = tokio::join!(self.publish_saved(), last_drafts);
        let mut blocked = blocked?;
        published.and(moved)?;
        blocked.extend(self.blocked.take());
        blocked.sort_by(|a, b| a.record.cmp(&b.record));
        Ok(blocked)
    }

    pub(super) async fn visit(&self, record: Stored) -> Result<()> {
        self.write(record, Batching::DraftsToo).await.map(drop)
    }

    /// Returns whether the record was written. Only its publish may still be to come.
    pub(super) async fn visit_in_turn(&self, record: Stored, turn: Turn) -> Result<bool> {
        let batching = if turn.publishes_at_once { Batching::None } else { Batching::Publishes };
        let unchanged = turn.saves_anyway.then(|| record.clone());
        let is_written = self.write(record, batching).await?;
        match unchanged.filter(|record| !is_written && !self.env.is_skipped(&record.id)) {
            Some(record) => self.save_unchanged(record, batching).await.map(|()| true),
            None => Ok(is_written),
        }
    }

    /// Publishes a record that a killed run has saved unchanged. Its two versions say the same.
    pub(super) async fn publish_unchanged(&self, record: Stored) -> Result<()> {
        let plan = WritePlan::SaveAndPublish(record.current.clone());
        self.write_unchanged(record, plan, Batching::None).await
    }

    async fn save_unchanged(&self, record: Stored, batching: Batching) -> Result<()> {
        let wanted = Wanted { current: Some(record.current.clone()), live: record.live.clone() };
        let Some(plan) = WritePlan::choose(&record, wanted, false) else { return Ok(()) };
        let batching = if C::REPEATABLE { batching } else { Batching::None };
        self.write_unchanged(record, plan, batching).await
    }

    /// Moves a record's dates. One that cannot be written only loses its place.
    async fn write_unchanged(
        &self,
        record: Stored,
        plan: WritePlan,
        batching: Batching,
    ) -> Result<()> {
        let (env, id) = (self.env, record.id.clone());
        match write::carry_out(env, record, plan, batching).await {
            Ok(Some(Deferred::Publish(saved))) => self.await_publish(*saved).await,
            Ok(_) => races::review(env, &id).await,
            Err(error) => match give_up(env, &id, error).await {
                Error::Obstacle(_) if !env.pending.has(&id) => Ok(()),
                error => Err(error),
            },
        }
    }

    /// Returns whether the record is written, or waits for a batch that will write it.
    async fn write(&self, record: Stored, batching: Batching) -> Result<bool> {
        let (id, status) = (record.id.clone(), record.status);
        if self.env.is_skipped(&id) {
            return Ok(false);
        }
        let batching = if C::REPEATABLE { batching } else { Batching::None };
        match self.rewrite(&id, Some(record), batching).await? {
            Rewritten::Gone | Rewritten::Unchanged => {
                return self.change.done(&id, None).await.map(|()| false);
            }
            Rewritten::Written => {}
            Rewritten::Deferred(Deferred::Publish(saved)) => self.await_publish(*saved).await?,
            Rewritten::Deferred(Deferred::Draft(draft)) => {
                self.drafts.borrow_mut().push(*draft);
                return self.move_drafts(under_draft::MOST).await.map(|()| true);
            }
        }
        self.change.done(&id, Some(status)).await.map(|()| true)
    }

    async fn await_publish(&self, saved: AwaitingPublish) -> Result<()> {
        self.saved.borrow_mut().push(saved);
        let is_full = self.saved.borrow().len() >= bulk::MOST;
        if is_full { self.publish_saved().await } else { Ok(()) }
    }

    pub(super) async fn publish_saved(&self) -> Result<()> {
        let saved = self.saved.take();
        let ids = Vec::from_iter(saved.iter().map(|it| it.id().clone()));
        bulk::publish_all(self.env, saved).await?;
        races::review_each(self.env, &ids).await
    }

    /// Starts batches while at least `fewest` drafts wait. Whoever comes while [`BATCHES`] are
    /// under way waits too, so that the drafts do not pile up.
    async fn move_drafts(&self, fewest: usize) -> Result<()> {
        while self.drafts.borrow().len() >= fewest {
            let _turn = self.batches.acquire().await;
            self.env.check_stop()?;
            let waiting = self.drafts.borrow().len();
            if waiting < fewest {
                break;
            }
            let batch = self.drafts.borrow_mut().drain(..waiting.min(under_draft::MOST)).collect();
            let outcomes = under_draft::publish_all(self.env, batch).await;
            let endings = outcomes.into_iter().map(async |(id, model, outcome)| {
                let Err(error) = self.after_batch(&id, outcome).await else { return Ok(()) };
                let blocked = self.env.blocked(&id, &model, error.into_obstacle()?);
                self.blocked.borrow_mut().push(blocked);
                Ok(())
            });
            // None is cut short, since any may have its draft parked.
            join_all(endings).await.into_iter().collect::<Result<()>>()?;
        }
        Ok(())
    }

    async fn after_batch(&self, id: &RecordId, outcome: Result<()>) -> Result<()> {
        let is_gone = match outcome {
            Ok(()) => races::review(self.env, id).await.map(|()| false)?,
            Err(error) if error.is_stale() => {
                matches!(self.rewrite(id, None, Batching::None).await?, Rewritten::Gone)
            }
            Err(error) => return Err(give_up(self.env, id, error).await),
        };
        self.change.done(id, (!is_gone).then_some(Status::Updated)).await
    }

    /// Reads the record unless it is `listed`, and again whenever it has moved.
    async fn rewrite(
        &self,
        id: &RecordId,
        mut listed: Option<Stored>,
        batching: Batching,
    ) -> Result<Rewritten> {
        let (env, mut so_far) = (self.env, Rewritten::Unchanged);
        for _ in 0..ATTEMPTS {
            if env.publishes.concern(id) || env.pending.has(id) {
                listed = None;
            }
            races::review(env, id).await?;
            let recovered = recover(env, id).await;
            if recovered.as_ref().is_err_and(|error| !another_save_may_mend(env, id, error)) {
                return recovered.map(|()| so_far);
            }
            // Recovery may have published.
            races::review(env, id).await?;
            races::refuse_if_exposed(env, id)?;
            let record = match listed.take() {
                Some(record) => record,
                None => match env.records.load(id).await? {
                    Some(record) => record,
                    None => return Ok(Rewritten::Gone),
                },
            };
            match self.attempt(record, batching).await {
                Ok(Rewritten::Unchanged) => return recovered.map(|()| so_far),
                Ok(deferred @ Rewritten::Deferred(_)) => return Ok(deferred),
                Ok(written) => return races::review(env, id).await.map(|()| written),
                // It may be stale because our own save landed and its answer was lost.
                Err(error) if error.is_stale() => so_far = Rewritten::Written,
                Err(error) => return Err(give_up(env, id, error).await),
            }
        }
        let error =
            Cause::KeepsChanging.because("it changed each time that it was about to be written");
        Err(give_up(env, id, error).await)
    }

    async fn attempt(&self, record: Stored, batching: Batching) -> Result<Rewritten> {
        let Self { env, change, .. } = *self;
        let current = change.apply(&record, record.name_of_current(), &record.current).await?;
        let live = match &record.live {
            Some(live) => change.apply(&record, Version::Published, live).await?,
            None => None,
        };
        let goes_alone = live.is_some() && env.model(&record.model)?.has_unique_field();
        let Some(plan) = WritePlan::choose(&record, Wanted { current, live }, C::REPEATABLE) else {
            return Ok(Rewritten::Unchanged);
        };

        let _alone = if goes_alone { Some(self.unique_values.lock().await) } else { None };
        env.check_stop()?;
        let batching = if goes_alone { Batching::None } else { batching };
        let deferred = write::carry_out(env, record, plan, batching).await?;
        Ok(deferred.map_or(Rewritten::Written, Rewritten::Deferred))
    }
}

/// The API has refused to publish a version of ours, and a newer one may fare better.
fn another_save_may_mend(env: &Workspace, id: &RecordId, error: &Error) -> bool {
    matches!(error, Error::Api(error) if error.is_refusal())
        && env.pending.get(id).is_some_and(|pending| !pending.has_parked_a_draft())
}

/// Leaves a record in order after `error`, and returns the error to report.
async fn give_up(env: &Workspace, id: &RecordId, error: Error) -> Error {
    let in_order = async {
        races::review(env, id).await?;
        recover(env, id).await
    };
    match (in_order.await, error.into_obstacle()) {
        (_, Err(fatal)) | (Err(fatal), Ok(_)) => fatal,
        (Ok(()), Ok(obstacle)) => obstacle.into(),
    }
}
