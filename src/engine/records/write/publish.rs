//! Publishes our own version and no other.
//!
//! A publish takes no lock and sends live whatever is current. So we look just before, and
//! remember the publish until `races` has found out what it did.

use std::cell::{Cell, RefCell};

use super::schedules;
use crate::{
    api::cma::{Attempts, Record, RecordId, RecordMeta, Status, Version},
    engine::records::{
        content::Fingerprint,
        error::{Error, Result},
        pending::{
            PendingWrite,
            publishes::{Landing, Meant, SentPublish},
        },
        workspace::Workspace,
    },
    support::pause::pause,
};

/// What has to be live for a publish to go ahead.
pub(super) struct ExpectedLive<'a> {
    pub(super) any_of: Vec<Fingerprint>,
    /// While the record's `published_at` is this, the live content need not be read to know.
    pub(super) known_at: Option<&'a str>,
}

/// Ends a write whose version `ours` is current: publishes it if that is due, restores the stage
/// and schedules, and closes the pending write. Returns the record's status.
pub(in crate::engine::records) async fn finish(
    env: &Workspace,
    mut pending: PendingWrite,
    ours: &RecordMeta,
    known_at: Option<&str>,
) -> Result<Status> {
    let mut outcome = Ok(ours.clone());
    if ours.status() == Status::Updated && !pending.replaces.is_empty() {
        let expected = ExpectedLive { any_of: pending.replaces.clone(), known_at };
        outcome = publish(env, &mut pending, ours, &expected).await;
    }
    schedules::restore(env, &pending, outcome.as_ref().unwrap_or(ours)).await?;
    let status = outcome?.status();
    env.pending.close(&pending).await?;
    Ok(status)
}

/// Publishes the version `ours` unless someone has touched the record, and returns its state.
pub(super) async fn publish(
    env: &Workspace,
    pending: &mut PendingWrite,
    ours: &RecordMeta,
    expected: &ExpectedLive<'_>,
) -> Result<RecordMeta> {
    let id = pending.record.clone();
    // The client asks before each attempt, so what the looks find out has to be shared.
    let (followed, latest, was_sent) =
        (RefCell::new(pending.clone()), RefCell::new(ours.clone()), Cell::new(false));
    let still_wanted = async || {
        // A retry may come long after, when a locale has been unpublished.
        let known_at = expected.known_at.filter(|_| !was_sent.get());
        let Some((now, is_wanted)) = look(env, &id, ours, &expected.any_of, known_at).await? else {
            return Ok(false);
        };
        let then = latest.replace(now.clone());
        // After an attempt that may have landed, a change could be our own doing.
        if is_wanted || !was_sent.get() {
            let mut pending = followed.borrow().clone();
            schedules::follow(env, &mut pending, &then, &now).await?;
            followed.replace(pending);
        }
        was_sent.update(|was_sent| was_sent || is_wanted);
        Ok::<_, Error>(is_wanted)
    };
    let published = send(env, &id, ours, still_wanted).await;
    *pending = followed.into_inner();

    Ok(published?.unwrap_or(latest.into_inner()))
}

/// Publishes the version `ours` if `still_wanted` says so, and returns the answer.
pub(in crate::engine::records) async fn send(
    env: &Workspace,
    id: &RecordId,
    ours: &RecordMeta,
    still_wanted: impl AsyncFn() -> Result<bool>,
) -> Result<Option<RecordMeta>> {
    let earlier = env.publishes.get(id).filter(|earlier| earlier.unanswered > 0);
    let (attempts, sent_at) = (Attempts::default(), Cell::new(None));
    let unanswered = || attempts.unanswered() + earlier.as_ref().map_or(0, |it| it.unanswered);
    let meant = Meant::new(id, ours);
    let announce = async || {
        if !still_wanted().await? {
            return Ok(false);
        }
        let now = env.client.now();
        sent_at.set(Some(now));
        let (meant, unanswered) = (meant.clone(), unanswered() + 1);
        env.publishes
            .put(SentPublish { meant, sent_at: now, landing: Landing::Unknown, unanswered })
            .await?;
        Ok::<_, Error>(true)
    };
    let answer =
        env.client.publish_if(id, &attempts, announce).await.map(|it| it.map(|it| it.meta));
    let Some(sent_at) = sent_at.get() else { return answer };

    let (landing, is_in_order) = match &answer {
        Ok(Some(now)) if now.status() == Status::Published => {
            // In the primary the history is read too, for an unpublication that this has undone.
            let is_in_order = now.current_version == meant.version && !env.is_primary;
            (
                Landing::Answered { version: now.current_version.clone(), at: now.published() },
                is_in_order,
            )
        }
        Ok(Some(_)) => (Landing::Unknown, false),
        Ok(None) | Err(_) => (Landing::Unknown, !attempts.may_have_landed()),
    };
    match (is_in_order, unanswered()) {
        (true, 0) => env.publishes.close(id).await?,
        (_, unanswered) => {
            let awaited = earlier.as_ref().filter(|_| attempts.unanswered() == 0);
            let sent_at = awaited.map_or(sent_at, |earlier| earlier.sent_at);
            env.publishes.put(SentPublish { meant, sent_at, landing, unanswered }).await?;
        }
    }
    answer
}

/// Gives the publishes of `records` that got no answer a moment to land, while that does no harm.
pub(in crate::engine::records) async fn await_unanswered(env: &Workspace, records: &[RecordId]) {
    let left = env.publishes.grace_left(records, env.client.now());
    if !left.is_zero() {
        pause(left).await;
    }
}

/// The record's state, and whether it is fit to publish. `None` if it is gone.
async fn look(
    env: &Workspace,
    id: &RecordId,
    ours: &RecordMeta,
    any_of: &[Fingerprint],
    known_at: Option<&str>,
) -> Result<Option<(RecordMeta, bool)>> {
    let mut is_expected = known_at.is_some() && known_at == ours.published_at.as_deref();
    if !is_expected && let Some(live) = env.client.record(id, Version::Published).await? {
        is_expected = any_of.contains(&env.records.content(live).await?.fingerprint());
    }
    let now = env.client.record(id, Version::Current).await?;
    Ok(now.map(|Record { meta: now, .. }| {
        let is_fit = is_expected && now.is_as(ours) && now.status() == Status::Updated;
        (now, is_fit)
    }))
}
