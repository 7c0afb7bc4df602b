//! Ctrl-C, SIGTERM and a hangup ask the work to wind down. A second Ctrl-C or SIGTERM ends the process.

use std::io;

use tokio_util::sync::CancellationToken;

use super::terminal::Terminal;
use crate::runner::{Failure, FailureKind};

/// A token that is cancelled by the first signal, unless `terminal` is waiting for an answer.
pub(super) fn listen(terminal: &Terminal) -> Result<CancellationToken, Failure> {
    let cannot_listen =
        |error| Failure::new(FailureKind::Failed, format!("cannot listen for Ctrl-C: {error}"));
    let mut next = source().map_err(cannot_listen)?;
    let stop = CancellationToken::new();
    stop_on_hangup(stop.clone()).map_err(cannot_listen)?;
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

/// A terminal that closes sends several hangups, so none of them counts as a second signal.
#[cfg(unix)]
fn stop_on_hangup(stop: CancellationToken) -> io::Result<()> {
    use tokio::signal::unix::{SignalKind, signal};

    // Under `nohup` the run is to go on. Safe Rust cannot ask whether a signal is ignored, but a
    // child inherits that, and so survives its own hangup.
    let child = std::process::Command::new("/bin/sh").args(["-c", "kill -HUP $$"]).output();
    if child.is_ok_and(|child| child.status.success()) {
        return Ok(());
    }
    let mut hangup = signal(SignalKind::hangup())?;
    tokio::spawn(async move {
        hangup.recv().await;
        stop.cancel();
    });
    Ok(())
}

#[cfg(windows)]
fn source() -> io::Result<tokio::signal::windows::CtrlC> {
    tokio::signal::windows::ctrl_c()
}

/// Windows gives a process a few seconds after its console is closed.
#[cfg(windows)]
fn stop_on_hangup(stop: CancellationToken) -> io::Result<()> {
    let mut closing = tokio::signal::windows::ctrl_close()?;
    tokio::spawn(async move {
        closing.recv().await;
        stop.cancel();
    });
    Ok(())
}
