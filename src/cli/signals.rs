//! Ctrl-C and SIGTERM: the first asks the work to wind down, the second ends the process.

use std::io;

use tokio_util::sync::CancellationToken;

use super::terminal::Terminal;
use crate::runner::{Failure, FailureKind};

/// A token that is cancelled by the first signal, unless `terminal` is waiting for an answer.
pub(super) fn listen(terminal: &Terminal) -> Result<CancellationToken, Failure> {
    let mut next = source().map_err(|error| {
        Failure::new(FailureKind::Failed, format!("cannot listen for Ctrl-C: {error}"))
    })?;
    let stop = CancellationToken::new();
    let (asked, terminal) = (stop.clone(), terminal.clone());
    tokio::spawn(async move {
        next.recv().await;
        if !terminal.is_asking() {
            asked.cancel();
            next.recv().await;
        }
        // Any run can be killed; the same command finishes it.
        std::process::exit(FailureKind::Failed as i32);
    });
    Ok(stop)
}

#[cfg(unix)]
struct Source([tokio::signal::unix::Signal; 2]);

#[cfg(unix)]
impl Source {
    async fn recv(&mut self) {
        let [interrupt, terminate] = &mut self.0;
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    }
}

#[cfg(unix)]
fn source() -> io::Result<Source> {
    use tokio::signal::unix::{SignalKind, signal};
    Ok(Source([signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?]))
}

#[cfg(windows)]
fn source() -> io::Result<tokio::signal::windows::CtrlC> {
    tokio::signal::windows::ctrl_c()
}
