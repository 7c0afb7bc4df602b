//! Works out from a dry run how many requests a release would send while editors are locked out.

use super::left_behind::Snapshot;
use crate::migration::{Migration, Migrator, RunOutcome};

/// A promotion looks at the primary three times, and once at the fork's records.
const LOOKS: u64 = 4;
/// What else a release adds to a run: maintenance mode, environments, the role, the switch.
const AROUND_THE_LOOKS: u64 = 18;

/// Requests under maintenance mode, by route.
pub(crate) struct Frozen {
    /// `migrate --promote` does it all.
    pub(crate) promote: u64,
    /// `migrate --in-place --no-swap` has filled the primary.
    pub(crate) after_fill: u64,
}

impl Frozen {
    /// `copy` is the migrator of the dry run, whose `run` has gone through every swap in a fork.
    pub(crate) async fn estimate(
        copy: &Migrator,
        migrations: &[Migration],
        run: &RunOutcome,
    ) -> Option<Self> {
        let before = copy.client.traffic().requests;
        Snapshot::take(copy, &run.destination).await.ok()?;
        let look = copy.client.traffic().requests - before;
        let promote = run.requests_since_fork + LOOKS * look + AROUND_THE_LOOKS;
        Some(Self { promote, after_fill: promote.saturating_sub(saved_by_fill(migrations, run)) })
    }
}

/// A fill ends at the first migration that needs an earlier one's swap, as any code may.
fn saved_by_fill(migrations: &[Migration], run: &RunOutcome) -> u64 {
    let (mut earlier, mut saved) = (Vec::new(), 0);
    for outcome in &run.migrations {
        let Some(migration) = migrations.iter().find(|it| it.name == outcome.name) else { break };
        let conversions = migration.conversions();
        if (migration.runs_code() && !earlier.is_empty())
            || conversions.iter().any(|it| it.flattens_any(&earlier))
        {
            break;
        }
        let declared = outcome.conversions.iter().take(conversions.len());
        saved += declared.map(|it| it.requests_saved_by_fill()).sum::<u64>();
        earlier.extend_from_slice(conversions);
    }
    saved
}
