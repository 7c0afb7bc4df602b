//! Works out from a dry run how many requests a release would send while editors are locked out.

use crate::{
    api::cma::{self, Client, Model, PAGE, Request, pages_of},
    engine::migration::{Migration, Migrator, RunOutcome},
};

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
        let look = requests_of_a_look(copy, migrations, run);
        let look = copy.stop.run_until_cancelled(look).await?.ok()? as u64;
        let promote = run.requests_since_fork + LOOKS * look + AROUND_THE_LOOKS;
        Some(Self { promote, after_fill: promote.saturating_sub(saved_by_fill(migrations, run)) })
    }
}

/// A look reads the schema, and lists the uploads and the records of every model but the ledger.
async fn requests_of_a_look(
    copy: &Migrator,
    migrations: &[Migration],
    run: &RunOutcome,
) -> cma::Result<usize> {
    let fork = copy.client.in_environment(&run.destination);
    let has_run = |file: &&Migration| run.migrations.iter().any(|it| it.name == file.name);
    // Without code the copy lacks records, but then none is made or destroyed either.
    let (client, new_uploads) = match &copy.original {
        Some(project) if !migrations.iter().filter(has_run).any(Migration::runs_code) => {
            (project, run.uploads)
        }
        _ => (&fork, 0),
    };
    let uploads = client.count(Request::get(&["uploads"])).await?.saturating_add(new_uploads);
    let schema = fork.schema().await?;
    let models = Vec::from_iter(schema.content_models(&copy.ledger));
    let records = match pages_of_each(client, [&*models]).await {
        Err(error) if error.is_refusal() => pages_of_each(client, models.chunks(1)).await?,
        pages => pages?,
    };
    Ok(1 + pages_of(uploads) + records)
}

/// The requests that list each model of the `groups`.
///
/// Models that fit on a page together take a page each, so only a larger group is counted by halves.
async fn pages_of_each<'a>(
    client: &Client,
    groups: impl IntoIterator<Item = &'a [&'a Model]>,
) -> cma::Result<usize> {
    let (mut counted, mut pages) = (Vec::new(), 0);
    for group in groups.into_iter().filter(|group| !group.is_empty()) {
        counted.push((group, client.count_records_of(group).await?));
    }
    while let Some((group, records)) = counted.pop() {
        if group.len() == 1 || records <= PAGE {
            pages += group.len() * pages_of(records);
        } else {
            let (first, rest) = group.split_at(group.len() / 2);
            let in_first = client.count_records_of(first).await?;
            counted.extend([(first, in_first), (rest, records.saturating_sub(in_first))]);
        }
    }
    Ok(pages)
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
        saved += declared.map(|it| it.requests_saved_by_fill).sum::<u64>();
        earlier.extend_from_slice(conversions);
    }
    saved
}
