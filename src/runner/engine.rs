//! Gives a run a thread of its own.
//!
//! A run is one task with many records under way, and users' migrations need not be `Send`. So it
//! stays on one thread, and only its settings and its result cross to the caller's.

use std::{
    io,
    panic::{self, AssertUnwindSafe},
    thread,
};

use tokio::{runtime::Runtime, sync::oneshot};
use tracing::{Span, dispatcher};

use super::{
    failure::{Failure, FailureKind},
    settings::Settings,
};

/// An unoptimised build keeps large futures on the stack.
const STACK_BYTES: usize = 16 << 20;

pub(super) async fn on_engine_thread<T: Send + 'static>(
    mut settings: Settings,
    work: impl AsyncFnOnce(Settings) -> Result<T, Failure> + Send + 'static,
) -> Result<T, Failure> {
    settings.stop = settings.stop.child_token();
    let _stop_if_dropped = settings.stop.clone().drop_guard();
    let (subscriber, span) = (dispatcher::get_default(Clone::clone), Span::current());
    let run = move || {
        let _logging = (dispatcher::set_default(&subscriber), span.enter());
        let runtime = runtime()?;
        let result = runtime.block_on(Box::pin(work(settings)));
        // A name lookup that hangs must not hold up the answer.
        runtime.shutdown_background();
        result
    };

    let (sender, receiver) = oneshot::channel();
    let thread = roomy_thread("runner");
    let answer = move || drop(sender.send(panic::catch_unwind(AssertUnwindSafe(run))));
    thread.spawn(answer).map_err(cannot_start)?;
    let ended = receiver.await.expect("the thread answers even if it panics");
    ended.unwrap_or_else(|panic| panic::resume_unwind(panic))
}

/// Runs `work` on a stack as large as the engine's. Windows gives the main thread only 1 MiB.
pub(crate) fn on_large_stack<T: Send>(
    work: impl FnOnce() -> Result<T, Failure> + Send,
) -> Result<T, Failure> {
    thread::scope(|scope| {
        let thread = roomy_thread("command").spawn_scoped(scope, work).map_err(cannot_start)?;
        thread.join().unwrap_or_else(|panic| panic::resume_unwind(panic))
    })
}

fn roomy_thread(name: &str) -> thread::Builder {
    thread::Builder::new().name(name.to_owned()).stack_size(STACK_BYTES)
}

pub(crate) fn runtime() -> Result<Runtime, Failure> {
    // Conversion needs a thread per core, and name lookups a few. More would only hold memory.
    let cores = thread::available_parallelism().map_or(1, usize::from);
    let mut builder = tokio::runtime::Builder::new_multi_thread();
    builder.max_blocking_threads(cores + 4).enable_all().build().map_err(cannot_start)
}

fn cannot_start(error: io::Error) -> Failure {
    Failure::new(FailureKind::Failed, format!("cannot start: {error}"))
}
