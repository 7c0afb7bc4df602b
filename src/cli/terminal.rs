//! Everything that is printed: results on stdout, progress and errors on stderr.
//!
//! Content is untrusted, so control characters are shown and never obeyed. A
//! stream that nobody reads any more is no reason to stop a migration.

use std::{
    io::{self, IsTerminal, Write},
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use indicatif::{ProgressBar, ProgressStyle};
use serde_json::{Value, json};

use crate::{
    events::{Event, Listener},
    runner::Failure,
    words::escape_controls,
};

/// How often a long step reports when there is no terminal to draw on.
const PLAIN_INTERVAL: Duration = Duration::from_secs(10);

/// Clones share one screen.
#[derive(Clone)]
pub(super) struct Terminal {
    pub(super) json: bool,
    screen: Arc<Mutex<Screen>>,
    is_asking: Arc<AtomicBool>,
}

struct Screen {
    /// Hidden unless stderr is a terminal; it keeps the counts either way.
    bar: ProgressBar,
    last_line: Instant,
    /// With `--json`, what stdout gets when the command ends.
    document: Option<Value>,
}

impl Terminal {
    pub(super) fn new(json: bool) -> Self {
        let screen =
            Screen { bar: ProgressBar::hidden(), last_line: Instant::now(), document: None };
        Self { json, screen: Arc::new(Mutex::new(screen)), is_asking: Arc::default() }
    }

    fn screen(&self) -> MutexGuard<'_, Screen> {
        self.screen.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn listener(&self) -> Listener {
        let terminal = self.clone();
        Arc::new(move |event| terminal.screen().show(event))
    }

    /// Whether a question waits for its answer.
    pub(super) fn is_asking(&self) -> bool {
        self.is_asking.load(Relaxed)
    }

    /// A line on stderr.
    pub(super) fn tell(&self, line: &str) {
        self.screen().line(line);
    }

    /// Lines on stdout.
    pub(super) fn print(&self, lines: &[String]) {
        self.screen().bar.finish_and_clear();
        let mut stdout = io::stdout().lock();
        let _ = lines.iter().try_for_each(|line| writeln!(stdout, "{}", escape_controls(line)));
    }

    /// A command's result: `lines` for a person, or `document` with `--json`.
    pub(super) fn answer(&self, document: impl serde::Serialize, lines: &[String]) {
        if self.json {
            self.screen().document = serde_json::to_value(document).ok();
        } else {
            self.print(lines);
        }
    }

    /// Asks a yes-or-no question. `None` if there is nobody to ask.
    pub(super) fn ask(&self, question: &str) -> Option<bool> {
        if !io::stdin().is_terminal() || !io::stderr().is_terminal() {
            return None;
        }
        self.screen().bar.finish_and_clear();
        let _ = write!(io::stderr(), "{} [y/N] ", escape_controls(question));
        let mut answer = String::new();
        self.is_asking.store(true, Relaxed);
        let is_read = io::stdin().read_line(&mut answer).is_ok();
        self.is_asking.store(false, Relaxed);
        Some(is_read && matches!(&*answer.trim().to_lowercase(), "y" | "yes"))
    }

    /// Ends the command, with the one JSON document if that was asked for.
    pub(super) fn close(&self, failure: Option<&Failure>) {
        self.screen().bar.finish_and_clear();
        let mut document = self.screen().document.take();
        if let Some(failure) = failure {
            let (message, help) = (failure.to_string(), failure.next_step());
            self.tell(&format!("error: {message}"));
            help.iter().for_each(|help| self.tell(&format!("  next: {help}")));
            let error =
                json!({ "message": message, "help": help, "exitCode": failure.kind() as u8 });
            let document = document.get_or_insert_with(|| json!({ "status": failure.verdict() }));
            document.as_object_mut().map(|members| members.insert("error".to_owned(), error));
        }
        if let Some(document) = document.filter(|_| self.json) {
            let _ = writeln!(io::stdout(), "{document:#}");
        }
    }
}

impl Screen {
    fn show(&mut self, event: Event) {
        match event {
            Event::Migration(name) => {
                self.bar.finish_and_clear();
                self.line(&name);
            }
            Event::Step { name, total } => self.start(escape_controls(&name), total),
            Event::Advanced => self.advance(),
            Event::Notice(text) => self.line(&format!("  {text}")),
            Event::Resuming { environment, forked_at } => {
                self.line(&format!("Resuming `{environment}`, forked at {forked_at}."));
            }
            Event::Warning(text) => self.line(&format!("warning: {text}")),
        }
    }

    fn start(&mut self, name: String, total: Option<usize>) {
        self.bar.finish_and_clear();
        let (bar, template) = match total {
            Some(total) => {
                (ProgressBar::new(total as u64), "  {msg} {wide_bar} {pos}/{len}, {eta} left")
            }
            None => (ProgressBar::no_length(), "  {msg} {spinner} {elapsed}"),
        };
        if bar.is_hidden() {
            let total = total.map(|total| format!(" ({})", crate::words::count(total, "record")));
            self.line(&format!("  {name}{}", total.unwrap_or_default()));
        } else {
            bar.set_style(
                ProgressStyle::with_template(template)
                    .unwrap_or_else(|_| ProgressStyle::default_bar()),
            );
            bar.enable_steady_tick(Duration::from_millis(120));
        }
        self.bar = bar.with_message(name);
    }

    fn advance(&mut self) {
        let bar = &self.bar;
        // Records that are caught up are visited more than once.
        let Some(total) = bar.length().filter(|total| bar.position() < *total) else { return };
        bar.inc(1);
        if bar.is_hidden() && self.last_line.elapsed() >= PLAIN_INTERVAL {
            let (name, done, left) = (bar.message(), bar.position(), bar.eta().as_secs());
            self.line(&format!("  {name}: {done}/{total}, about {left} s left"));
        }
    }

    fn line(&mut self, line: &str) {
        self.last_line = Instant::now();
        let _ = self.bar.suspend(|| writeln!(io::stderr(), "{}", escape_controls(line)));
    }
}
