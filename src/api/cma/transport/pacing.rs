//! Paces every request to the API, retries and job polls included.
//!
//! The server counts requests in fixed windows as they arrive. While we know
//! where a window ends, `window` spends all of its budget. Otherwise we space
//! requests evenly and a little under the limit: a saved-up burst would share
//! a window with the requests after it and be refused.
//!
//! Other clients draw on the same budget. Once it has run out, we keep to the
//! even pace. When it runs out even so, we take a smaller share, and win it
//! back a little at a time.

use std::{
    num::NonZeroU32,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use governor::{DefaultDirectRateLimiter, Quota, RateLimiter};
use tokio::time::{Instant, sleep_until};

use super::window::{Next, Turn, WINDOW, Windows};

/// Assumed until the server states its limit.
const USUAL_LIMIT: NonZeroU32 = NonZeroU32::new(60).expect("not zero");
/// Stretches the even spacing, to absorb jitter on the way to the server.
const MARGIN: f64 = 1.03;
/// A wait for the next window that is no longer than one for the next turn.
const BRIEF: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);
/// Our share of the limit, in percent: the least, what a spent budget leaves of it, and
/// what each quiet window gives back.
const LEAST_SHARE: u32 = 20;
const SHARE_KEPT: u32 = 70;
const SHARE_REGAINED: u32 = 3;

/// A request overtakes those of an earlier kind.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::api::cma) enum Priority {
    Ordinary,
    /// A read that the next step of a record waits for.
    Look,
    /// A write that takes no lock, and is justified by a look that has just been answered.
    AfterLook,
}

pub(in crate::api::cma) struct Pacer {
    /// A request takes each from that of its [`Priority`] on, and goes when it holds the last.
    /// Tokio serves waiters in order.
    queues: [tokio::sync::Mutex<()>; 3],
    state: Mutex<State>,
}

struct State {
    /// `None` when there is no limit at all.
    pace: Option<(NonZeroU32, Arc<DefaultDirectRateLimiter>)>,
    limit: Limit,
    /// The user's own limit.
    cap: Option<NonZeroU32>,
    windows: Windows,
    /// Whether the budget has ever run out.
    is_shared: bool,
    /// The end of the last window that we have spent.
    spent_until: Instant,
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
    pub(in crate::api::cma) fn new(cap: Option<NonZeroU32>) -> Self {
        let now = Instant::now();
        let mut state = State {
            pace: None,
            limit: Limit::Unknown,
            cap,
            windows: Windows::default(),
            is_shared: false,
            spent_until: now,
            share: 100,
            share_since: now,
            paused_until: now,
            pauses: 0,
        };
        state.repace();
        Self { queues: Default::default(), state: Mutex::new(state) }
    }

    /// Returns when the next request may be sent, and whether it had to sit out a pause
    /// or the rest of a window.
    ///
    /// The queueing is a task of its own. A caller that is not polled for a while,
    /// such as a read-ahead, would otherwise hold up everyone behind it.
    pub(in crate::api::cma) async fn wait(self: &Arc<Self>, priority: Priority) -> (Turn, bool) {
        let (pacer, started) = (Arc::clone(self), Instant::now());
        let at_once = || self.state().windows.take_turn(started);
        if self.state().is_wide_open() {
            return (at_once(), false);
        }
        // It fails only when the runtime shuts down.
        let turn = tokio::spawn(async move { pacer.take_turn(priority).await }).await;
        let (turn, state) = (turn.unwrap_or_else(|_| at_once()), self.state());
        (turn, state.paused_until > started || state.spent_until > started + BRIEF)
    }

    async fn take_turn(&self, priority: Priority) -> Turn {
        let mut places = Vec::new();
        for queue in &self.queues[priority as usize..] {
            places.push(queue.lock().await);
        }
        loop {
            let next = self.state().windows.next(Instant::now());
            match next {
                Next::At(at) if at > Instant::now() => sleep_until(at).await,
                Next::At(_) => {}
                Next::SpentUntil(over) => {
                    self.state().spent_until = over;
                    sleep_until(over).await;
                    continue;
                }
                Next::Unknown => {
                    let limiter = self.state().pace.as_ref().map(|(_, it)| Arc::clone(it));
                    if let Some(limiter) = limiter {
                        limiter.until_ready().await;
                    }
                }
            }
            let (paused_until, now) = (self.state().paused_until, Instant::now());
            if paused_until <= now {
                return self.state().windows.take_turn(now);
            }
            sleep_until(paused_until).await;
        }
    }

    /// Takes note of the `x-ratelimit-remaining` that the request of `turn` has left.
    pub(in crate::api::cma) fn counted(&self, turn: Turn, remaining: u32) {
        let mut state = self.state();
        if let Limit::Stated(limit) = state.limit
            && remaining == limit.get() - 1
            && !state.is_shared
            && state.cap.is_none_or(|cap| cap > limit)
        {
            state.windows.began_with(turn, limit.get(), Instant::now());
        }
    }

    /// Takes note of a successful answer and its `x-ratelimit-limit`.
    pub(in crate::api::cma) fn succeeded(&self, limit: Option<NonZeroU32>) {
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
    pub(in crate::api::cma) fn failed(&self, limit: Option<NonZeroU32>) {
        if let Some(limit) = limit {
            let mut state = self.state();
            state.limit = Limit::Stated(limit);
            state.repace();
        }
    }

    /// Pauses every worker after a 429, for `x-ratelimit-reset` seconds if it was sent.
    ///
    /// A loaded platform also sends one while the budget is not `spent`; slowing down is no cure for that.
    pub(in crate::api::cma) fn refused(&self, reset: Option<u64>, spent: bool) {
        let (mut state, now) = (self.state(), Instant::now());
        let was_filling = state.windows.forget();
        state.is_shared |= spent;
        if state.paused_until <= now {
            state.pauses += 1;
            if spent && !was_filling {
                (state.share, state.share_since) =
                    (LEAST_SHARE.max(state.share * SHARE_KEPT / 100), now);
                state.repace();
            }
        }
        let pause = Duration::from_secs(reset.unwrap_or(state.pauses).max(1)).min(LONGEST_PAUSE);
        state.paused_until = state.paused_until.max(now + pause);
    }

    /// The lower of the server's limit, once it has stated one, and the user's.
    pub(in crate::api::cma) fn stated_limit(&self) -> Option<NonZeroU32> {
        let state = self.state();
        let stated = if let Limit::Stated(limit) = state.limit { Some(limit) } else { None };
        stated.into_iter().chain(state.cap).min()
    }

    #[cfg(test)]
    pub(in crate::api::cma) fn pace(&self) -> Option<NonZeroU32> {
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

/// The even pace under a limit.
pub(crate) fn requests_per_second(limit: NonZeroU32) -> f64 {
    f64::from(limit.get()) / WINDOW.mul_f64(MARGIN).as_secs_f64()
}

pub(in crate::api::cma) fn quota(limit: NonZeroU32) -> Option<Quota> {
    let period = WINDOW.mul_f64(MARGIN) / limit.get();
    // What the margin leaves of a window makes up for a late timer: two at the usual limit.
    let spare = limit.get().saturating_sub(WINDOW.div_duration_f64(period) as u32);
    Some(Quota::with_period(period)?.allow_burst(NonZeroU32::new(spare).unwrap_or(NonZeroU32::MIN)))
}
