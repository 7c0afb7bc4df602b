//! `doctor --probe`: tries each assumption that safety rests on, in a sandbox of its own.
//!
//! A probe judges by reading back what the project holds. Nothing that is reported quotes the
//! project or the API's error details, so a report can be published as it is.

mod bench;
mod error;
mod report;
mod sandbox;
mod trials;

use self::{bench::Bench, error::Stop, sandbox::Sandboxes, trials::PROBES};
pub(crate) use self::{
    error::Error,
    report::{Probed, Report},
};
use crate::{
    api::cma::{Ability, Environment},
    engine::migration::{Allowance, Calls, Migrator, Need},
};

/// About how many API calls a probe takes, with room for polling slow jobs.
pub(crate) const CALLS: u64 = 1000;

/// Forks `source` if `may_fork` agrees, probes the fork and destroys it.
///
/// `report` is filled in however the probe ends.
pub(crate) async fn run(
    migrator: &Migrator,
    source: &Environment,
    may_fork: impl FnOnce() -> bool,
    report: &mut Report,
) -> Result<(), Error> {
    let role = migrator.client.role().await?;
    role.grants(Ability::Fork).and(role.grants(Ability::EditSchema)).map_err(|_| Error::Denied)?;
    let sandboxes = Sandboxes::claim(migrator, &source.id).await?;
    sandboxes.destroy_leftovers().await?;
    let allowance = Allowance::read(&migrator.client.in_environment(&source.id)).await;
    if let Ok(Calls::NotCovered { .. }) = allowance.calls(async { Ok(Need::about(CALLS)) }).await {
        return Err(Error::NoQuota);
    }
    if !may_fork() {
        return Err(Error::Declined);
    }
    if migrator.stop.is_cancelled() {
        return Err(Error::Interrupted);
    }

    let tag: String = std::iter::repeat_with(fastrand::lowercase).take(sandbox::TAG).collect();
    let name = sandbox::name(&tag);
    let probed = async {
        let sandbox = sandboxes.fork(&name).await?;
        let probing = Box::pin(try_all(migrator, (source, sandbox), &tag, report));
        migrator.stop.run_until_cancelled(probing).await.unwrap_or(Err(Error::Interrupted))
    };
    let probed = probed.await;
    let destroyed = sandboxes.destroy(&name).await;
    if destroyed.is_err() {
        report.sandbox_left = Some(name);
    }
    report.requests = migrator.client.traffic().requests;
    report.is_complete = probed.is_ok();
    probed.and(destroyed)
}

async fn try_all(
    migrator: &Migrator,
    (source, sandbox): (&Environment, Environment),
    tag: &str,
    report: &mut Report,
) -> Result<(), Error> {
    migrator.events.step("make models to try things on", None);
    let bench = match Bench::set_up(migrator, (source, sandbox), tag).await {
        Ok(bench) => bench,
        Err(Stop::Leaks) => return report.add(&trials::ISOLATION, Err(Stop::Leaks)),
        Err(Stop::Failed(error)) => return Err(error),
        Err(Stop::Broken(why) | Stop::Unknown(why)) => return Err(Error::NoBench(why)),
    };
    report.add(&trials::ISOLATION, Ok(Vec::new()))?;
    for (assumption, trial) in PROBES {
        // The engine would only stumble over the same fault, and slowly.
        if assumption.name == trials::MIGRATION && report.broken().next().is_some() {
            let why = "not tried, since it rests on what is broken";
            report.add(assumption, Err(Stop::Unknown(why.to_owned())))?;
            continue;
        }
        migrator.events.step(format!("try {}", assumption.name), None);
        report.add(assumption, trial(&bench).await)?;
    }
    Ok(())
}
