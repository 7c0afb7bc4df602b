//! Publishes our own version and no other.
//!
//! A publish takes no lock and sends live whatever is current. So we look just before, and check
//! just after.

use std::cell::{Cell, RefCell};

use super::schedules;
use crate::{
    cma::{Record, RecordId, RecordMeta, Status, Version},
    records::{
        content::Fingerprint,
        environment::LockedEnvironment,
        error::{Error, Result},
        pending::PendingWrite,
    },
};

/// What has to be live for a publish to go ahead.
pub(super) struct ExpectedLive<'a> {
    pub(super) any_of: Vec<Fingerprint>,
    /// While the record's `published_at` is this, the live content need not be read to know.
    pub(super) known_at: Option<&'a str>,
}

/// Ends a write whose version `ours` is current: publishes it if that is due, restores the stage
/// and schedules, and closes the pending write. Returns the record's status.
pub(in crate::records) async fn finish(
    env: &LockedEnvironment,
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
    env: &LockedEnvironment,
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
    let published = env.client.publish_if(&id, still_wanted).await;
    *pending = followed.into_inner();

    let now = published?.map_or(latest.into_inner(), |record| record.meta);
    if was_sent.get() {
        report_race(env, &id, ours, &now);
    }
    Ok(now)
}

/// Warns if the publish that we sent for the version `ours` may have caught another.
pub(in crate::records) fn report_race(
    env: &LockedEnvironment,
    id: &RecordId,
    ours: &RecordMeta,
    now: &RecordMeta,
) {
    if now.current_version != ours.current_version && now.published_at != ours.published_at {
        env.events.warn(format!(
            "record {id} was saved by someone in the instant that it was republished, so their \
             version {} may have gone live; please review it",
            now.current_version
        ));
    }
}

/// The record's state, and whether it is fit to publish. `None` if it is gone.
async fn look(
    env: &LockedEnvironment,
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
