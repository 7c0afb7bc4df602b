//! Maps a stream on all cores, keeping its order and holding only a few items a core.
//!
//! Items are dealt to the workers in turn, and their results collected in the same turn. The
//! threads are not scoped, so that a caller can give up while the source still waits for input.

use std::{
    num::NonZero,
    panic::resume_unwind,
    sync::mpsc::{Receiver, SyncSender, sync_channel},
    thread::{self, JoinHandle},
};

/// How many items may wait before a worker, and how many results after it.
const BACKLOG: usize = 2;

/// Where the source puts its items.
pub(super) struct Feed<T> {
    lanes: Vec<SyncSender<T>>,
}

impl<T> Feed<T> {
    /// Waits for room, and says whether results are still wanted.
    pub(super) fn push(&mut self, item: T) -> bool {
        let is_taken = self.lanes[0].send(item).is_ok();
        self.lanes.rotate_left(1);
        is_taken
    }
}

/// The results, each as soon as it and those before it are ready.
pub(super) struct Results<U, End> {
    lanes: Vec<(Receiver<U>, JoinHandle<()>)>,
    source: JoinHandle<End>,
}

impl<U, End> Iterator for Results<U, End> {
    type Item = U;

    fn next(&mut self) -> Option<U> {
        let result = self.lanes[0].0.recv().ok()?;
        self.lanes.rotate_left(1);
        Some(result)
    }
}

impl<U, End> Results<U, End> {
    /// After the last result, what the source returned. A panic that cut them short goes on here.
    pub(super) fn finish(self) -> End {
        self.lanes.into_iter().for_each(|(_, worker)| join(worker));
        join(self.source)
    }
}

fn join<T>(thread: JoinHandle<T>) -> T {
    thread.join().unwrap_or_else(|panic| resume_unwind(panic))
}

/// Runs `source` on a thread of its own, and `work` on each item that it feeds.
pub(super) fn map<T: Send + 'static, U: Send + 'static, End: Send + 'static>(
    source: impl FnOnce(Feed<T>) -> End + Send + 'static,
    work: impl Fn(T) -> U + Clone + Send + 'static,
) -> Results<U, End> {
    let cores = thread::available_parallelism().map_or(1, NonZero::get);
    let lane = |_| {
        let ((feed, items), (done, results)) = (sync_channel(BACKLOG), sync_channel(BACKLOG));
        let work = work.clone();
        let worker = thread::spawn(move || {
            // A result can only be refused by a caller that has given up.
            let _ = items.into_iter().try_for_each(|item| done.send(work(item)));
        });
        (feed, (results, worker))
    };
    let (feeds, lanes) = (0..cores).map(lane).unzip();
    Results { lanes, source: thread::spawn(move || source(Feed { lanes: feeds })) }
}
