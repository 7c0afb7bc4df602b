//! What a command that works on a project is given.

use std::sync::Arc;

use super::{
    config::{Config, Flags},
    signals,
    terminal::Terminal,
};
use crate::{
    engine::migration::{Migration, Migrator, Module},
    runner::{Failure, Runner, Settings},
};

pub(super) struct Invocation<'a> {
    /// Its settings report to `terminal`, and ask there.
    pub(super) config: Config,
    pub(super) terminal: &'a Terminal,
}

impl<'a> Invocation<'a> {
    pub(super) fn new(
        flags: Flags,
        modules: &[Module],
        terminal: &'a Terminal,
    ) -> Result<Self, Failure> {
        let mut config = Config::load(flags)?;
        let asked = terminal.clone();
        config.settings.modules = modules.to_vec();
        config.settings.listener = terminal.listener();
        config.settings.ask = Arc::new(move |question| asked.ask(question));
        Ok(Self { config, terminal })
    }

    /// A runner that winds down on Ctrl-C.
    pub(super) fn runner(&self) -> Result<Runner, Failure> {
        let stop = signals::listen(self.terminal)?;
        Ok(Runner(Settings { stop, ..self.config.settings.clone() }))
    }

    pub(super) fn migrations(&self) -> Result<Vec<Migration>, Failure> {
        self.config.settings.migrations(&self.config.settings.events())
    }

    pub(super) async fn connect(&self) -> Result<Migrator, Failure> {
        self.config.settings.connect(self.config.settings.events()).await
    }
}
