//! When to try again, and how long to wait first.

use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::{Error, Result};
use crate::support::http::Delays;

const RETRIES: u32 = 8;
/// A server that has never answered is more likely misspelt than busy.
const RETRIES_UNREACHABLE: u32 = 2;
/// A 429 says nothing against the request, so it is given more patience.
const RETRIES_RATE_LIMITED: u32 = 30;
/// About five minutes, for a revalidation or a fork to end.
const RETRIES_BUSY: u32 = 40;

const FIRST_POLL: Duration = Duration::from_millis(100);
const LONGEST_POLL: Duration = Duration::from_secs(2);

/// Repeats `attempt` while it fails for a passing reason, a bounded number of times.
pub(super) async fn persist<T, F: Future<Output = Result<T>>>(
    attempt: impl Fn() -> F,
) -> Result<T> {
    let mut delays = Delays::new();
    let (mut failures, mut rate_limited, mut busy) = (0, 0, 0);
    let mut in_doubt = false;
    loop {
        let error = match attempt().await {
            Err(error) if error.is_transient() => error,
            Err(Error::Api(mut error)) => {
                error.repeated |= in_doubt;
                return Err(Error::Api(error));
            }
            outcome => return outcome,
        };
        in_doubt |= error.may_have_landed();
        let (count, limit) = match &error {
            Error::Unreachable { .. } => (&mut failures, RETRIES_UNREACHABLE),
            error if error.is_rate_limit() => (&mut rate_limited, RETRIES_RATE_LIMITED),
            error if error.is_busy() => (&mut busy, RETRIES_BUSY),
            _ => (&mut failures, RETRIES),
        };
        *count += 1;
        if *count > limit {
            return Err(error);
        }
        // The error is not logged: it may quote the answer.
        tracing::debug!(failures = *count, "trying again");
        // After a 429 the pacer holds every worker back, this one included.
        if !error.is_rate_limit() {
            delays.wait().await;
        }
    }
}

/// Asks `look` at growing intervals until it has an answer or `deadline` has passed.
pub(super) async fn poll<T, F: Future<Output = Result<Option<T>>>>(
    what: impl ToString,
    deadline: Duration,
    look: impl Fn() -> F,
) -> Result<T> {
    poll_after(FIRST_POLL, what, deadline, look).await
}

/// As [`poll`], starting with this `interval`.
pub(super) async fn poll_after<T, F: Future<Output = Result<Option<T>>>>(
    mut interval: Duration,
    what: impl ToString,
    deadline: Duration,
    look: impl Fn() -> F,
) -> Result<T> {
    let started = Instant::now();
    while started.elapsed() < deadline {
        sleep(interval).await;
        if let Some(answer) = look().await? {
            return Ok(answer);
        }
        interval = longer(interval);
    }
    Err(Error::Deadline { what: what.to_string(), waited: deadline })
}

/// The interval between polls that follows one which was too short.
pub(super) fn longer(interval: Duration) -> Duration {
    (interval * 2).clamp(FIRST_POLL, LONGEST_POLL)
}
