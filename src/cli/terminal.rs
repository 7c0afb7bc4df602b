//! Everything that is printed: results on stdout, progress and errors on stderr.
//!
//! Content is untrusted, so control characters are shown and never obeyed. A
//! stream that nobody reads any more is no reason to stop a migration.

use std::{
    cell::{Cell, RefCell},
    io::{self, IsTerminal, Write},
    rc::Rc,
    time::{Duration, Instant},
};

use indicatif::{ProgressBar, ProgressStyle};
use serde_json::{Value, json};

use super::failure::Failure;
use crate::events::{Event, Events};

/// How often a long step reports when there is no terminal to draw on.
const PLAIN_INTERVAL: Duration = Duration::from_secs(10);

pub(super) struct Terminal {
    pub(super) json: bool,
    progress: Rc<Progress>,
    /// With `--json`, what stdout gets when the command ends.
    document: RefCell<Option<Value>>,
}

struct Progress {
    /// Hidden unless stderr is a terminal; it keeps the counts either way.
    bar: RefCell<ProgressBar>,
    last_line: Cell<Instant>,
    warnings: RefCell<Vec<String>>,
}

impl Terminal {
    pub(super) fn new(json: bool) -> Self {
        let progress = Progress {
            bar: RefCell::new(ProgressBar::hidden()),
            last_line: Cell::new(Instant::now()),
            warnings: RefCell::default(),
        };
        Self { json, progress: Rc::new(progress), document: RefCell::default() }
    }

    pub(super) fn events(&self) -> Events {
        let progress = Rc::clone(&self.progress);
        Events::new(move |event| progress.show(event))
    }

    pub(super) fn warnings(&self) -> Vec<String> {
        self.progress.warnings.borrow().clone()
    }

    /// A line on stderr.
    pub(super) fn tell(&self, line: &str) {
        self.progress.line(line);
    }

    /// Lines on stdout.
    pub(super) fn print(&self, lines: &[String]) {
        self.progress.bar.borrow().finish_and_clear();
        let mut stdout = io::stdout().lock();
        let _ = lines.iter().try_for_each(|line| writeln!(stdout, "{}", escape_controls(line)));
    }

    /// A command's result: `lines` for a person, or `document` with `--json`.
    pub(super) fn answer(&self, document: impl serde::Serialize, lines: &[String]) {
        if self.json {
            self.document.replace(serde_json::to_value(document).ok());
        } else {
            self.print(lines);
        }
    }

    /// Asks a yes-or-no question. `None` if there is nobody to ask.
    pub(super) fn ask(&self, question: &str) -> Option<bool> {
        if !io::stdin().is_terminal() || !io::stderr().is_terminal() {
            return None;
        }
        self.progress.bar.borrow().finish_and_clear();
        let _ = write!(io::stderr(), "{} [y/N] ", escape_controls(question));
        let mut answer = String::new();
        let is_read = io::stdin().read_line(&mut answer).is_ok();
        Some(is_read && matches!(&*answer.trim().to_lowercase(), "y" | "yes"))
    }

    /// Ends the command, with the one JSON document if that was asked for.
    pub(super) fn close(self, failure: Option<&Failure>) {
        self.progress.bar.borrow().finish_and_clear();
        let mut document = self.document.take();
        if let Some(Failure { exit, message, help }) = failure {
            self.tell(&format!("error: {message}"));
            help.iter().for_each(|help| self.tell(&format!("  next: {help}")));
            let error = json!({ "message": message, "help": help, "exitCode": *exit as u8 });
            let document = document.get_or_insert_with(|| json!({ "status": exit.verdict() }));
            document.as_object_mut().map(|members| members.insert("error".to_owned(), error));
        }
        if let Some(document) = document.filter(|_| self.json) {
            let _ = writeln!(io::stdout(), "{document:#}");
        }
    }
}

impl Progress {
    fn show(&self, event: Event) {
        match event {
            Event::Migration(name) => {
                self.bar.borrow().finish_and_clear();
                self.line(&name);
            }
            Event::Step { name, total } => self.start(escape_controls(&name), total),
            Event::Advanced => self.advance(),
            Event::Notice(text) => self.line(&format!("  {text}")),
            Event::Warning(text) if self.warnings.borrow().contains(&text) => {}
            Event::Warning(text) => {
                self.line(&format!("warning: {text}"));
                self.warnings.borrow_mut().push(text);
            }
        }
    }

    fn start(&self, name: String, total: Option<usize>) {
        self.bar.borrow().finish_and_clear();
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
        self.bar.replace(bar.with_message(name));
    }

    fn advance(&self) {
        let bar = self.bar.borrow();
        // Records that are caught up are visited more than once.
        let Some(total) = bar.length().filter(|total| bar.position() < *total) else { return };
        bar.inc(1);
        if bar.is_hidden() && self.last_line.get().elapsed() >= PLAIN_INTERVAL {
            let (name, done, left) = (bar.message(), bar.position(), bar.eta().as_secs());
            self.line(&format!("  {name}: {done}/{total}, about {left} s left"));
        }
    }

    fn line(&self, line: &str) {
        self.last_line.set(Instant::now());
        let _ = self.bar.borrow().suspend(|| writeln!(io::stderr(), "{}", escape_controls(line)));
    }
}

/// Spells out what could move the cursor, or reorder the text around it.
pub(super) fn escape_controls(text: &str) -> String {
    let is_unsafe =
        |c: char| c.is_control() || matches!(c, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
    text.chars().fold(String::with_capacity(text.len()), |mut shown, c| {
        if is_unsafe(c) {
            shown.extend(c.escape_default())
        } else {
            shown.push(c)
        }
        shown
    })
}
