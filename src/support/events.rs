//! How the lower layers say what is going on, without printing.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// A run's progress. Any text may hold content from the project.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Event {
    /// A migration starts.
    Migration(String),
    /// A step starts, and ends the one before.
    Step {
        /// What the step does, and to which field.
        name: String,
        /// How many records it goes through, if it goes through any.
        total: Option<usize>,
    },
    /// The running step is done with one more record.
    Advanced,
    /// Something was done that is worth a line.
    Notice(String),
    /// A run goes on in a fork that an earlier one made.
    Resuming {
        /// The fork's name.
        environment: String,
        /// When it was made.
        forked_at: String,
    },
    /// Something that a person should look at. The run goes on.
    Warning(String),
}

pub(crate) type Listener = Arc<dyn Fn(Event) + Send + Sync>;

/// The events of one run. Each warning is passed on once, and kept for the report.
#[derive(Clone)]
pub(crate) struct Events {
    listener: Listener,
    warnings: Arc<Mutex<Vec<String>>>,
}

impl Events {
    pub(crate) fn new(listener: Listener) -> Self {
        Self { listener, warnings: Arc::default() }
    }

    /// The same events, which `listener` hears first.
    pub(crate) fn overheard_by(&self, listener: impl Fn(&Event) + Send + Sync + 'static) -> Self {
        let next = Arc::clone(&self.listener);
        let both = move |event| {
            listener(&event);
            next(event);
        };
        Self { listener: Arc::new(both), ..self.clone() }
    }

    pub(crate) fn emit(&self, event: Event) {
        (self.listener)(event);
    }

    pub(crate) fn step(&self, name: impl Into<String>, total: Option<usize>) {
        let name = name.into();
        tracing::info!(total, "{name}");
        self.emit(Event::Step { name, total });
    }

    pub(crate) fn notice(&self, text: impl Into<String>) {
        self.emit(Event::Notice(text.into()));
    }

    pub(crate) fn warn(&self, text: impl Into<String>) {
        let text = text.into();
        if !self.warnings().contains(&text) {
            self.warnings().push(text.clone());
            self.emit(Event::Warning(text));
        }
    }

    pub(crate) fn warnings(&self) -> MutexGuard<'_, Vec<String>> {
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
