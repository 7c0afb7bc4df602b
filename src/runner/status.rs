//! Where each migration stands in one environment.

use serde::Serialize;

use super::{failure::Failure, settings::Settings};
use crate::{
    api::cma::RecordId,
    engine::{
        conversion::{Skipped, skipped_records},
        migration::{Ledger, Standing, history},
        records::unfinished_records,
    },
};

/// Where each migration stands. It serializes as the `--json` of `runner status`.
#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Status {
    environment_id: String,
    migrations: Vec<Line>,
    /// In the ledger, with no file here.
    pub(crate) without_file: Vec<String>,
    locked_by: Option<String>,
    #[serde(rename = "recordsInTransit")]
    pub(crate) unfinished_records: Vec<RecordId>,
    pub(crate) skipped: Vec<Skipped>,
    warnings: Vec<String>,
}

#[derive(Debug, Serialize)]
struct Line {
    name: String,
    status: Standing,
}

impl Status {
    /// The environment that was looked at.
    pub fn environment(&self) -> &str {
        &self.environment_id
    }

    /// Each migration's file name and standing, in order.
    pub fn migrations(&self) -> impl Iterator<Item = (&str, Standing)> {
        self.migrations.iter().map(|line| (line.name.as_str(), line.status))
    }

    /// The run that has the environment's lock, if any has.
    pub fn locked_by(&self) -> Option<&str> {
        self.locked_by.as_deref()
    }
}

pub(super) async fn read(
    settings: &Settings,
    environment: Option<&str>,
) -> Result<Status, Failure> {
    let events = settings.events();
    let migrations = settings.migrations(&events)?;
    let migrator = settings.connect(events).await?;
    let environment = migrator.environment(environment).await?;
    let client = migrator.client.read_only().in_environment(&environment.id);
    let ledger = Ledger::read(&client, &environment, &migrator.ledger).await?;

    let mut status = Status {
        environment_id: environment.id,
        migrations: Vec::new(),
        without_file: history::without_file(&ledger.notes, &migrations)?,
        locked_by: ledger.lock_holder()?,
        unfinished_records: unfinished_records(&ledger.notes)?,
        skipped: skipped_records(&client, &ledger.schema, &ledger.notes).await?,
        warnings: history::warnings(&ledger.notes, &ledger.schema, &migrations)?,
    };
    status.warnings.iter().for_each(|warning| migrator.events.warn(warning));
    for migration in &migrations {
        let standing = ledger.standing(migration)?;
        status.migrations.push(Line { name: migration.name.clone(), status: standing });
    }
    Ok(status)
}
