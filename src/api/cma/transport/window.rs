//! Spends the whole budget of the server's present window, once its bounds are known.
//!
//! The answer that leaves all but one of the limit is the first of a fixed window. That window
//! began before the answer came, so it is surely over three seconds after, however long requests
//! travel. The budget is spread over the time until shortly before its end, which also makes up for
//! a slow start; then nothing is sent until it is over.

use std::{ops::Range, time::Duration};

use tokio::time::Instant;

pub(super) const WINDOW: Duration = Duration::from_secs(3);
/// How long before its end a window's last request goes, to arrive in time.
const LEEWAY: Duration = Duration::from_millis(100);
/// A slower answer says too little about when its window began.
const SLOWEST_ANSWER: Duration = Duration::from_millis(500);
/// What the server's clock may lose on ours in a window.
const DRIFT: Duration = Duration::from_millis(1);
/// Lateness that is made up for at once.
const LATE: Duration = Duration::from_millis(50);
/// How many times the even pace we go to catch up.
const CATCH_UP: u32 = 3;
/// One in so many requests is kept back in a window that we did not count from its start, since
/// earlier ones may have arrived in it. A limit with none to spare is not worth filling.
const SPARE: u32 = 30;

/// Leave to send one request.
#[derive(Clone, Copy)]
pub(in crate::api::cma) struct Turn {
    number: u64,
    at: Instant,
}

#[derive(Debug, PartialEq)]
pub(super) enum Next {
    At(Instant),
    /// Ask again then.
    SpentUntil(Instant),
    /// Keep the even pace.
    Unknown,
}

#[derive(Default)]
pub(super) struct Windows {
    turns: u64,
    present: Option<Window>,
}

struct Window {
    limit: u32,
    /// The numbers of the turns that it has room for.
    room: Range<u64>,
    next_turn: Instant,
    last_turn: Instant,
    over: Instant,
    /// Whether its first answer has come.
    is_confirmed: bool,
}

impl Windows {
    pub(super) fn next(&mut self, now: Instant) -> Next {
        if let Some(past) = self.present.take_if(|window| window.over <= now)
            && past.is_confirmed
            && past.room.end <= self.turns
            && now < past.over + SLOWEST_ANSWER
        {
            self.present = Some(Window {
                room: self.turns..self.turns + u64::from(past.limit),
                next_turn: now,
                last_turn: past.last_turn + WINDOW + DRIFT,
                over: past.over + WINDOW + DRIFT,
                is_confirmed: false,
                ..past
            });
        }
        match &self.present {
            Some(window) if self.turns < window.room.end => Next::At(window.next_turn),
            Some(window) => Next::SpentUntil(window.over),
            None => Next::Unknown,
        }
    }

    pub(super) fn take_turn(&mut self, now: Instant) -> Turn {
        let turn = Turn { number: self.turns, at: now };
        self.turns += 1;
        if let Some(window) = &mut self.present {
            let due = window.next_turn.max(now.checked_sub(LATE).unwrap_or(now));
            let left = window.room.end.saturating_sub(self.turns).max(1) as u32;
            let even = window.last_turn.saturating_duration_since(due) / left;
            window.next_turn = due + even.max(WINDOW / window.limit / CATCH_UP);
        }
        turn
    }

    /// Takes note that the request of `turn`, answered `now`, was the first of a window.
    pub(super) fn began_with(&mut self, turn: Turn, limit: u32, now: Instant) {
        match &mut self.present {
            Some(window)
                if !window.is_confirmed
                    && window.room.contains(&turn.number)
                    && window.limit == limit =>
            {
                window.is_confirmed = true;
            }
            _ if limit < SPARE || now > turn.at + SLOWEST_ANSWER => self.present = None,
            _ => {
                self.present = Some(Window {
                    limit,
                    room: turn.number..turn.number + u64::from(limit - limit / SPARE),
                    next_turn: now,
                    last_turn: turn.at + WINDOW - LEEWAY,
                    over: now + WINDOW,
                    is_confirmed: true,
                });
            }
        }
    }

    /// Returns whether a window was being filled.
    pub(super) fn forget(&mut self) -> bool {
        self.present.take().is_some()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    /// The arrivals in each window of a server with a limit of 60, in five minutes.
    ///
    /// Each way takes 75 ms and up to `jitter` more. Nothing is sent in the first `idle` ms of 10 s.
    fn arrivals(seed: u64, jitter: u64, idle: u64) -> Vec<u32> {
        let (mut random, start) = (fastrand::Rng::with_seed(seed), Instant::now());
        let phase = random.u64(..3000);
        let (mut windows, mut counts) = (Windows::default(), BTreeMap::<u64, u32>::new());
        let [mut outward, mut back] = [(); 2].map(|()| Vec::<(u64, Turn)>::new());
        let mut even_turn = 0;
        for ms in 0..300_000 {
            let now = start + Duration::from_millis(ms);
            for (_, turn) in outward.extract_if(.., |(at, _)| *at == ms) {
                let count = counts.entry((ms + phase) / 3000).or_default();
                *count += 1;
                back.extend((*count == 1).then(|| (ms + 75 + random.u64(..=jitter), turn)));
            }
            for (_, turn) in back.extract_if(.., |(at, _)| *at == ms) {
                windows.began_with(turn, 60, now);
            }
            let may_go = ms % 10_000 >= idle
                && match windows.next(now) {
                    Next::At(at) => at <= now,
                    Next::SpentUntil(_) => false,
                    Next::Unknown => even_turn <= ms,
                };
            if may_go {
                outward.push((ms + 75 + random.u64(..=jitter), windows.take_turn(now)));
                even_turn = ms + 52;
            }
        }
        counts.into_values().collect()
    }

    #[test]
    fn windows_are_filled_and_never_overfilled_whatever_their_phase_and_the_jitter() {
        for (seed, jitter) in (0..12).zip([0, 20, 80].into_iter().cycle()) {
            let counts = arrivals(seed, jitter, 0);

            assert_eq!(counts.iter().max(), Some(&60), "seed {seed}: {counts:?}");
            assert!(counts.iter().sum::<u32>() >= 5960, "seed {seed}: {counts:?}");
        }
    }

    #[test]
    fn catching_up_after_an_idle_stretch_overfills_no_window() {
        for (seed, idle) in (0..12).zip([700, 1900, 4400].into_iter().cycle()) {
            let counts = arrivals(seed, 40, idle);

            assert!(counts.iter().all(|count| *count <= 60), "seed {seed}: {counts:?}");
            let at_the_even_pace = 30 * (10_000 - idle) / 52;
            assert!(u64::from(counts.iter().sum::<u32>()) > at_the_even_pace, "seed {seed}");
        }
    }
}
