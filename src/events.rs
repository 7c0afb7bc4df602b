//! How the lower layers tell the command line what is going on, without printing.

use std::rc::Rc;

#[derive(Debug, Clone)]
pub(crate) enum Event {
    /// A migration starts.
    Migration(String),
    /// A step starts, and ends the one before. `total` counts its records.
    Step { name: String, total: Option<usize> },
    /// The running step is done with one more record.
    Advanced,
    /// Something was done that is worth a line.
    Notice(String),
    /// Something that a person should look at. The run goes on.
    Warning(String),
}

#[derive(Clone)]
pub(crate) struct Events(Rc<dyn Fn(Event)>);

impl Events {
    pub(crate) fn new(listener: impl Fn(Event) + 'static) -> Self {
        Self(Rc::new(listener))
    }

    pub(crate) fn emit(&self, event: Event) {
        (self.0)(event);
    }

    pub(crate) fn step(&self, name: impl Into<String>, total: Option<usize>) {
        self.emit(Event::Step { name: name.into(), total });
    }

    pub(crate) fn notice(&self, text: impl Into<String>) {
        self.emit(Event::Notice(text.into()));
    }

    pub(crate) fn warn(&self, text: impl Into<String>) {
        self.emit(Event::Warning(text.into()));
    }
}
