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

use console::Style;
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::{Value, json};

use crate::{
    runner::Failure,
    support::{
        events::{Event, Listener},
        words::escape_controls,
    },
    tools::report::lines::{Line, Tone},
};

/// With no terminal to draw on, a long step says how far it is after this much silence.
const LONGEST_SILENCE: Duration = Duration::from_secs(10);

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
    warnings: Vec<String>,
    /// With `--json`, what stdout gets when the command ends.
    document: Option<Value>,
}

impl Terminal {
    pub(super) fn new(json: bool) -> Self {
        let screen = Screen {
            bar: ProgressBar::hidden(),
            last_line: Instant::now(),
            warnings: Vec::new(),
            document: None,
        };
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

    /// Keeps the warnings so far out of the JSON document. Stderr has had them.
    pub(super) fn forget_warnings(&self) {
        self.screen().warnings.clear();
    }

    /// A line on stderr.
    pub(super) fn tell(&self, line: &str) {
        self.screen().line(line, Tone::Plain);
    }

    /// Lines on stdout.
    pub(super) fn print(&self, lines: &[String]) {
        self.print_toned(&plain(lines));
    }

    fn print_toned(&self, lines: &[Line]) {
        self.screen().bar.finish_and_clear();
        let mut stdout = io::stdout().lock();
        let has_colour = stdout.is_terminal() && console::colors_enabled();
        let mut lines = lines.iter().map(|line| painted(&line.text, line.tone, has_colour));
        let _ = lines.try_for_each(|line| writeln!(stdout, "{line}"));
    }

    /// A command's result: `lines` for a person, or `document` with `--json`.
    pub(super) fn answer(&self, document: impl serde::Serialize, lines: &[String]) {
        self.report(document, &plain(lines));
    }

    /// As [`Self::answer`], in colour on a terminal.
    pub(super) fn report(&self, document: impl serde::Serialize, lines: &[Line]) {
        if self.json {
            self.screen().document = serde_json::to_value(document).ok();
        } else {
            self.print_toned(lines);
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
            explanation(failure).iter().for_each(|line| self.screen().line(&line.text, line.tone));
            let error =
                json!({ "message": message, "help": help, "exitCode": failure.kind() as u8 });
            let document = document.get_or_insert_with(|| json!({ "status": failure.verdict() }));
            document.as_object_mut().map(|members| members.insert("error".to_owned(), error));
        }
        if let Some(mut document) = document.filter(|_| self.json) {
            let warnings = std::mem::take(&mut self.screen().warnings);
            if let Some(members) = document.as_object_mut().filter(|_| !warnings.is_empty()) {
                members.entry("warnings").or_insert(warnings.into());
            }
            let _ = writeln!(io::stdout(), "{document:#}");
        }
    }
}

impl Screen {
    fn show(&mut self, event: Event) {
        match event {
            Event::Migration(name) => {
                self.bar.finish_and_clear();
                self.line(&name, Tone::Heading);
            }
            Event::Step { name, total } => self.start(escape_controls(&name), total),
            Event::Advanced => self.advance(),
            Event::Notice(text) => self.line(&format!("  {text}"), Tone::Plain),
            Event::Resuming { environment, forked_at } => {
                self.line(
                    &format!("Resuming `{environment}`, forked at {forked_at}."),
                    Tone::Plain,
                );
            }
            Event::Warning(text) => self.warn(text),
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
            let total =
                total.map(|total| format!(" ({})", crate::support::words::count(total, "record")));
            self.line(&format!("  {name}{}", total.unwrap_or_default()), Tone::Plain);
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
        if bar.is_hidden() && self.last_line.elapsed() >= LONGEST_SILENCE {
            let (name, done, left) = (bar.message(), bar.position(), bar.eta().as_secs());
            self.line(&format!("  {name}: {done}/{total}, about {left} s left"), Tone::Plain);
        }
    }

    fn warn(&mut self, text: String) {
        self.line(&format!("warning: {text}"), Tone::Wary);
        self.warnings.push(text);
    }

    fn line(&mut self, line: &str, tone: Tone) {
        self.last_line = Instant::now();
        let has_colour = io::stderr().is_terminal() && console::colors_enabled_stderr();
        let _ = self.bar.suspend(|| writeln!(io::stderr(), "{}", painted(line, tone, has_colour)));
    }
}

fn plain(lines: &[String]) -> Vec<Line> {
    lines.iter().map(Line::new).collect()
}

/// Colour goes on after the text is escaped, so that content can never bring its own.
fn painted(text: &str, tone: Tone, has_colour: bool) -> String {
    let style = Style::new().force_styling(has_colour);
    let style = match tone {
        Tone::Plain => style,
        Tone::Heading => style.bold(),
        Tone::Good => style.green(),
        Tone::Wary => style.yellow(),
        Tone::Bad => style.red().bold(),
        Tone::Paste => style.cyan(),
    };
    style.apply_to(escape_controls(text)).to_string()
}

/// The error and its next step. A long list in the error is broken between its items.
fn explanation(failure: &Failure) -> Vec<Line> {
    const WIDE: usize = 200;

    let mut parts = vec!["error: ".to_owned()];
    for item in failure.to_string().split_inclusive("; ") {
        match parts.last_mut() {
            Some(last) if last.len() < WIDE => *last += item,
            _ => parts.push(format!("  {item}")),
        }
    }
    let message = parts.iter().map(|part| part.trim_end());
    let message = message.map(|text| Line::new(text).toned(Tone::Bad));
    let next = failure.next_step().map(|help| Line::new(format!("  next: {help}")));
    message.chain(next).collect()
}
