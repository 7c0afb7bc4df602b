//! Work that answers 202 and runs later.
//!
//! A job reads the project as it is when the job runs, not as it was when it was submitted. No
//! timer is needed: due jobs run before each request, which nobody can tell from running on time.

use std::{
    collections::{HashMap, VecDeque},
    time::{Duration, Instant},
};

use super::Project;
use crate::mock::{
    Options,
    wire::{Reply, Result},
};

/// A result that has been polled is dropped after so many further polls.
const POLLED_RESULTS: usize = 2_000;

type Work = Box<dyn FnOnce(&mut Project) -> Result + Send>;

pub(crate) struct Jobs {
    delay: Duration,
    lifetime: Option<Duration>,
    waiting: VecDeque<(String, Instant, Work)>,
    finished: HashMap<String, (Instant, Reply)>,
    /// The ids of the results that were polled last, oldest first.
    polled: VecDeque<String>,
}

impl Jobs {
    pub(super) fn new(options: &Options) -> Self {
        Self {
            delay: options.job_time,
            lifetime: options.job_lifetime,
            waiting: VecDeque::new(),
            finished: HashMap::new(),
            polled: VecDeque::new(),
        }
    }

    /// Queues `work` and gives the 202 that names it.
    pub(crate) fn submit(
        &mut self,
        work: impl FnOnce(&mut Project) -> Result + Send + 'static,
    ) -> Reply {
        let id = format!("{:024x}", fastrand::u128(..) >> 32);
        let accepted = Reply::accepted(&id);
        self.waiting.push_back((id, Instant::now(), Box::new(work)));
        accepted
    }

    pub(super) fn next_due(&mut self) -> Option<(String, Work)> {
        let delay = self.delay;
        let (id, _, work) = self.waiting.pop_front_if(|(_, since, _)| since.elapsed() >= delay)?;
        Some((id, work))
    }

    pub(super) fn finish(&mut self, id: String, outcome: Reply) {
        self.finished.insert(id, (Instant::now(), outcome));
    }

    /// The outcome of the job that `reply` names, if it has run; otherwise `reply` itself.
    pub(crate) fn settle(&mut self, reply: Reply) -> Reply {
        let finished = reply.job.as_ref().and_then(|id| self.finished.remove(id));
        finished.map_or(reply, |(_, outcome)| outcome)
    }

    /// Nothing for a job that is running, expired or unknown: a client cannot tell them apart.
    pub(crate) fn poll(&mut self, id: &str) -> Option<&Reply> {
        if self.finished.contains_key(id) {
            self.polled.push_back(id.to_owned());
        }
        if self.polled.len() > POLLED_RESULTS
            && let Some(oldest) = self.polled.pop_front()
        {
            self.finished.remove(&oldest);
        }
        let (since, outcome) = self.finished.get(id)?;
        self.lifetime.is_none_or(|lifetime| since.elapsed() < lifetime).then_some(outcome)
    }
}
