//! Paces every request to the API, retries and job polls included.
//!
//! The server counts requests in fixed windows as they arrive, so we space
//! them evenly and a little under its limit. A saved-up burst would share a
//! window with the requests after it and be refused.
//!
//! Other clients draw on the same budget. When it runs out although we kept
//! our pace, we take a smaller share, and win it back a little at a time.

use std::{
    num::NonZeroU32,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use governor::{DefaultDirectRateLimiter, Quota, RateLimiter};
use tokio::time::{Instant, sleep_until};

const WINDOW: Duration = Duration::from_secs(3);
/// Assumed until the server states its limit.
const USUAL_LIMIT: NonZeroU32 = NonZeroU32::new(60).expect("not zero");
/// Stretches the even spacing, to absorb jitter on the way to the server.
const MARGIN: f64 = 1.03;
const LONGEST_PAUSE: Duration = Duration::from_secs(60);
/// Our share of the limit, in percent: the least, what a spent budget leaves of it, and
/// what each quiet window gives back.
const LEAST_SHARE: u32 = 20;
const SHARE_KEPT: u32 = 70;
const SHARE_REGAINED: u32 = 3;

pub(super) struct Pacer {
    /// Ordinary requests wait here first, so that urgent ones overtake them.
    queue: tokio::sync::Mutex<()>,
    /// Held by the request that goes next. Tokio serves waiters in order.
    turn: tokio::sync::Mutex<()>,
    state: Mutex<State>,
}

struct State {
    /// `None` when there is no limit at all.
    pace: Option<(NonZeroU32, Arc<DefaultDirectRateLimiter>)>,
    limit: Limit,
    /// The user's own limit.
    cap: Option<NonZeroU32>,
    share: u32,
    share_since: Instant,
    paused_until: Instant,
    /// Pauses since the last success; sizes the next one if the server does not.
    pauses: u64,
}

#[derive(Clone, Copy)]
enum Limit {
    Unknown,
    Stated(NonZeroU32),
    Lifted,
}

impl Pacer {
    pub(super) fn new(cap: Option<NonZeroU32>) -> Self {
        let now = Instant::now();
        let mut state = State {
            pace: None,
            limit: Limit::Unknown,
            cap,
            share: 100,
            share_since: now,
            paused_until: now,
            pauses: 0,
        };
        state.repace();
        Self { queue: Default::default(), turn: Default::default(), state: Mutex::new(state) }
    }

    /// Returns when the next request may be sent, and whether it had to sit out a pause.
    ///
    /// The queueing is a task of its own. A caller that is not polled for a while,
    /// such as a read-ahead, would otherwise hold up everyone behind it.
    pub(super) async fn wait(self: &Arc<Self>, urgent: bool) -> bool {
        if self.state().is_wide_open() {
            return false;
        }
        let (pacer, started) = (Arc::clone(self), Instant::now());
        // It fails only when the runtime shuts down.
        let _ = tokio::spawn(async move { pacer.take_turn(urgent).await }).await;
        self.state().paused_until > started
    }

    async fn take_turn(&self, urgent: bool) {
        let _place = if urgent { None } else { Some(self.queue.lock().await) };
        let _turn = self.turn.lock().await;
        loop {
            let limiter = self.state().pace.as_ref().map(|(_, limiter)| Arc::clone(limiter));
            if let Some(limiter) = limiter {
                limiter.until_ready().await;
            }
            let paused_until = self.state().paused_until;
            if paused_until <= Instant::now() {
                return;
            }
            sleep_until(paused_until).await;
        }
    }

    /// Takes note of a successful answer and its `x-ratelimit-limit`.
    pub(super) fn succeeded(&self, limit: Option<NonZeroU32>) {
        let mut state = self.state();
        state.pauses = 0;
        state.limit = match (limit, state.limit) {
            (Some(limit), _) | (None, Limit::Stated(limit)) => Limit::Stated(limit),
            (None, _) => Limit::Lifted,
        };
        if state.share < 100 && state.share_since.elapsed() >= WINDOW {
            (state.share, state.share_since) =
                (100.min(state.share + SHARE_REGAINED), Instant::now());
        }
        state.repace();
    }

    /// Takes note of the `x-ratelimit-limit` on an answer other than success.
    ///
    /// A gateway's error states none, so its absence says nothing.
    pub(super) fn failed(&self, limit: Option<NonZeroU32>) {
        if let Some(limit) = limit {
            let mut state = self.state();
            state.limit = Limit::Stated(limit);
            state.repace();
        }
    }

    /// Pauses every worker after a 429, for `x-ratelimit-reset` seconds if it was sent.
    ///
    /// A loaded platform also sends one while the budget is not `spent`; slowing down is no cure for that.
    pub(super) fn refused(&self, reset: Option<u64>, spent: bool) {
        let (mut state, now) = (self.state(), Instant::now());
        if state.paused_until <= now {
            state.pauses += 1;
            if spent {
                (state.share, state.share_since) =
                    (LEAST_SHARE.max(state.share * SHARE_KEPT / 100), now);
                state.repace();
            }
        }
        let pause = Duration::from_secs(reset.unwrap_or(state.pauses).max(1)).min(LONGEST_PAUSE);
        state.paused_until = state.paused_until.max(now + pause);
    }

    /// The lower of the server's limit, once it has stated one, and the user's.
    pub(super) fn stated_limit(&self) -> Option<NonZeroU32> {
        let state = self.state();
        let stated = if let Limit::Stated(limit) = state.limit { Some(limit) } else { None };
        stated.into_iter().chain(state.cap).min()
    }

    #[cfg(test)]
    pub(super) fn pace(&self) -> Option<NonZeroU32> {
        self.state().pace.as_ref().map(|(limit, _)| *limit)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    fn is_wide_open(&self) -> bool {
        self.pace.is_none() && self.paused_until <= Instant::now()
    }

    fn repace(&mut self) {
        let ours = |limit: NonZeroU32| {
            NonZeroU32::new(limit.get().saturating_mul(self.share) / 100).unwrap_or(NonZeroU32::MIN)
        };
        let by_server = match self.limit {
            Limit::Unknown => Some(USUAL_LIMIT),
            Limit::Stated(limit) => Some(ours(limit)),
            Limit::Lifted => None,
        };
        let limit = by_server.into_iter().chain(self.cap).min();
        if self.pace.as_ref().map(|(limit, _)| *limit) != limit {
            self.pace =
                limit.and_then(|limit| Some((limit, Arc::new(RateLimiter::direct(quota(limit)?)))));
        }
    }
}

/// The pace that we keep under a limit.
pub(crate) fn requests_per_second(limit: NonZeroU32) -> f64 {
    f64::from(limit.get()) / WINDOW.mul_f64(MARGIN).as_secs_f64()
}

pub(super) fn quota(limit: NonZeroU32) -> Option<Quota> {
    let period = WINDOW.mul_f64(MARGIN) / limit.get();
    // What the margin leaves of a window makes up for a late timer: two at the usual limit.
    let spare = limit.get().saturating_sub(WINDOW.div_duration_f64(period) as u32);
    Some(Quota::with_period(period)?.allow_burst(NonZeroU32::new(spare).unwrap_or(NonZeroU32::MIN)))
}
