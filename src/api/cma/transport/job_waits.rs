//! How long each kind of job is given before its first poll.
//!
//! Nothing at first, since a quick job is over by the time that its poll arrives. A job that needs
//! a second poll doubles the wait for the next of its kind, and each that does not takes a little off.

use std::{
    collections::HashMap,
    sync::{Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use crate::api::cma::{Request, retry};

/// The wait shrinks by one part in so many, so about one job in twenty is polled twice.
const SHRINK: u32 = 32;

#[derive(Default)]
pub(in crate::api::cma) struct JobWaits(Mutex<HashMap<String, Duration>>);

impl JobWaits {
    pub(in crate::api::cma) fn before_first_poll(&self, request: &Request) -> Duration {
        self.waits().get(&kind_of(request)).copied().unwrap_or_default()
    }

    /// Notes whether the job of `request` was over once it had `waited`.
    pub(in crate::api::cma) fn learn(&self, request: &Request, waited: Duration, was_over: bool) {
        let mut waits = self.waits();
        let wait = waits.entry(kind_of(request)).or_default();
        *wait = if was_over { *wait - *wait / SHRINK } else { retry::longer(waited) };
    }

    fn waits(&self) -> MutexGuard<'_, HashMap<String, Duration>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn kind_of(request: &Request) -> String {
    format!("{} {}", request.method, request.segments().first().unwrap_or(&""))
}
