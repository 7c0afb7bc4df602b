//! Applies a change to records: plan, write, and start over with any record that moves meanwhile.

use std::cell::RefCell;

use futures::Stream;
use tokio::sync::Mutex;

use super::{
    content::Content,
    environment::LockedEnvironment,
    error::{Blocked, Cause, Error, Result},
    read::Stored,
    recovery::recover,
    sweep::for_each,
    write::{
        self,
        bulk::{self, AwaitingPublish},
        plan::{Wanted, WritePlan},
    },
};
use crate::cma::{RecordId, Status, Version};

const ATTEMPTS: usize = 8;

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
    Unchanged,
    Written,
    /// Saved, and to be published with others.
    Saved(Box<AwaitingPublish>),
}

/// Applies `change` to each of `records` that is not skipped, and returns those that are blocked.
pub(crate) async fn rewrite_each(
    env: &LockedEnvironment,
    records: impl Stream<Item = Result<Stored>>,
    change: &impl Change,
) -> Result<Vec<Blocked>> {
    let (unique_values, saved) = (Mutex::new(()), RefCell::new(Vec::new()));
    let work = async |record: Stored| {
        let (id, status) = (record.id.clone(), record.status);
        if env.is_skipped(&id) {
            return Ok(());
        }
        match rewrite(env, record, change, &unique_values).await? {
            Rewritten::Unchanged => return change.done(&id, None).await,
            Rewritten::Written => {}
            Rewritten::Saved(record) => saved.borrow_mut().push(*record),
        }
        if saved.borrow().len() >= bulk::MOST {
            bulk::publish_all(env, saved.take()).await?;
        }
        change.done(&id, Some(status)).await
    };
    let blocked = for_each(env, records, work).await;
    let published = bulk::publish_all(env, saved.take()).await;
    blocked.and_then(|blocked| published.map(|()| blocked))
}

async fn rewrite(
    env: &LockedEnvironment,
    record: Stored,
    change: &impl Change,
    unique_values: &Mutex<()>,
) -> Result<Rewritten> {
    let (id, mut listed, mut so_far) = (record.id.clone(), Some(record), Rewritten::Unchanged);
    for _ in 0..ATTEMPTS {
        let mut recovered = Ok(());
        if let Some(pending) = env.pending.get(&id) {
            (recovered, listed) = (recover(env, pending).await, None);
        }
        if recovered.as_ref().is_err_and(|error| !another_save_may_mend(env, &id, error)) {
            return recovered.map(|()| so_far);
        }
        let record = match listed.take() {
            Some(record) => record,
            None => match env.records.load(&id).await? {
                Some(record) => record,
                None => return Ok(Rewritten::Unchanged),
            },
        };
        match attempt(env, record, change, unique_values).await {
            Ok(Rewritten::Unchanged) => return recovered.map(|()| so_far),
            Ok(rewritten) => return Ok(rewritten),
            // It may be stale because our own save landed and its answer was lost.
            Err(error) if error.is_stale() => so_far = Rewritten::Written,
            Err(error) => return Err(give_up(env, &id, error).await),
        }
    }
    let error =
        Cause::KeepsChanging.because("it changed each time that it was about to be written");
    Err(give_up(env, &id, error).await)
}

async fn attempt<C: Change>(
    env: &LockedEnvironment,
    record: Stored,
    change: &C,
    unique_values: &Mutex<()>,
) -> Result<Rewritten> {
    let current = change.apply(&record, record.name_of_current(), &record.current).await?;
    let live = match &record.live {
        Some(live) => change.apply(&record, Version::Published, live).await?,
        None => None,
    };
    let changes_live = live.is_some();
    let Some(plan) = WritePlan::choose(&record, Wanted { current, live }, C::REPEATABLE) else {
        return Ok(Rewritten::Unchanged);
    };

    // While one draft is parked, another record could take its unique values.
    let has_unique = env.model(&record.model)?.fields.iter().any(|it| it.has_validator("unique"));
    let _alone = if changes_live && has_unique { Some(unique_values.lock().await) } else { None };
    env.check_stop()?;
    let saved = write::carry_out(env, record, &plan, C::REPEATABLE).await?;
    Ok(saved.map_or(Rewritten::Written, |saved| Rewritten::Saved(Box::new(saved))))
}

/// The API has refused to publish a version of ours, and a newer one may fare better.
fn another_save_may_mend(env: &LockedEnvironment, id: &RecordId, error: &Error) -> bool {
    matches!(error, Error::Api(error) if error.is_refusal())
        && env.pending.get(id).is_some_and(|pending| pending.progress.parked().is_none())
}

/// Leaves a record in order after `error`, and returns the error to report.
async fn give_up(env: &LockedEnvironment, id: &RecordId, error: Error) -> Error {
    let Some(pending) = env.pending.get(id) else { return error };
    match (recover(env, pending).await, error.into_obstacle()) {
        (_, Err(fatal)) | (Err(fatal), Ok(_)) => fatal,
        (Ok(()), Ok(obstacle)) => obstacle.into(),
    }
}
